using System.Text.Json;
using DistributedMining.Tests.Reports;
using DistributedMining.Tests.Support;
using static DistributedMining.Tests.Duplicates.DedupRig;
using static DistributedMining.Tests.Duplicates.PlainDedup;

namespace DistributedMining.Tests.Duplicates;

/// <summary>Groups, annotations, common shingles, and the warnings that point to them.</summary>
public class DedupOptionTests(DedupRig rig) : IClassFixture<DedupRig>
{
    private static readonly DedupOptions Thorough = new() { Recall = 1 - 1e-8, ListRemoved = true, Limits = Tiny };

    [Theory, InlineData(null), InlineData("rank")]
    public async Task By_equals_a_run_on_each_group(string? prefer)
    {
        var rows = Tangle(3)
            .Select((text, id) => new { id, text, a = id % 3 == 0 ? null : $"s{id % 3}", m = new { b = id % 2 }, rank = -id });
        var truth = Pairs(rows.Select(row => row.text), 0.8).FindAll(pair => pair.A % 6 == pair.B % 6);

        DedupResult result = await (await rig.LoadAsync(rows, 70))
            .DedupAsync(Thorough with { Text = "text", By = ["a", "m.b"], Prefer = prefer });

        Assert.Equal(Removals(truth), await RemovalsAsync(result));
    }

    [Fact]
    public async Task By_holds_against_a_corpus_whose_column_has_another_type()
    {
        Dataset corpus =
            await rig.LoadAsync([new { id = 0, text = Words("a", 40), site = "7" }, new { id = 1, text = Words("b", 40), site = "x" }]);
        Dataset batch =
            await rig.LoadAsync([new { id = 2, text = Words("a", 39), site = 7 }, new { id = 3, text = Words("b", 40), site = 7 }]);
        DedupOptions options = Thorough with { Against = corpus, Annotate = true, Output = new() };

        Assert.Equal(2, (await batch.DedupAsync(options)).Removed);
        Assert.Equal([[-1L, true], [1L, false]], (await RowsAsync((await batch.DedupAsync(options with { By = ["site"] })).Output))
            .Select(row => row[3..]));
    }

    [Theory, InlineData(null), InlineData("rank")]
    public async Task Annotate_gives_each_row_its_keepers_number_in_the_unfiltered_source(string? prefer)
    {
        string[] texts = Tangle(4);
        var keepers = Groups(texts.Length, Pairs(texts, 0.8).FindAll(pair => pair.A % 4 > 0 && pair.B % 4 > 0)).ToDictionary();
        Dataset rows = await rig.LoadAsync(texts.Select((text, row) => new { id = $"d{row}", text, rank = -row }), 70);

        DedupResult result = await rows.DedupAsync(
            Thorough with { Annotate = true, Transitive = true, Prefer = prefer, Where = "rank % 4 <> 0", Output = new() });

        Assert.Equal(
            Enumerable.Range(0, texts.Length).Where(row => row % 4 > 0)
                .Select(row => new object[] { $"d{row}", texts[row], (long)-row, (long)keepers.GetValueOrDefault(row, row),
                    keepers.ContainsKey(row) }),
            await RowsAsync(result.Output));
    }

    [Theory, InlineData(0.02), InlineData(0.2)]
    public async Task Ignoring_common_shingles_equals_brute_force(double share)
    {
        HashSet<string>[] sets = [.. Tangle(5).Select(text => Shingles(text))];
        HashSet<string> common = [.. sets.SelectMany(set => set).CountBy(shingle => shingle)
            .Where(shingle => shingle.Value > share * sets.Length).Select(shingle => shingle.Key)];
        IEnumerable<string> asWords = sets.Select(set => string.Join(
            ' ', (set.IsSubsetOf(common) ? set : set.Except(common)).Select(shingle => shingle.Replace(' ', 'x'))));

        DedupResult result = await (await rig.LoadTextsAsync(Tangle(5), 70)).DedupAsync(Thorough with { IgnoreCommon = share });

        Assert.Equal(common.Count, result.CommonShingles);
        Assert.Equal(Removals(Pairs(asWords, 0.8, width: 1)), await RemovalsAsync(result));
    }

    [Fact]
    public async Task A_shared_prompt_gets_a_warning_whose_advice_keeps_every_chat_and_near_copies_get_none()
    {
        static object Chat(string own) =>
            new { messages = new[] { new { role = "system", content = Words("be", 150) }, new { role = "user", content = own } } };
        Dataset chats = await rig.LoadAsync(Enumerable.Range(0, 50).Select(row => Chat(Words($"q{row}", 12))));
        Dataset copies = await rig.LoadAsync(Enumerable.Range(0, 50).Select(row => Chat($"number {row}")));
        DedupOptions options = Thorough with { Text = "messages" };

        Assert.Contains("`IgnoreCommon = 0.5`", (await chats.DedupAsync(options)).Warnings.Single());
        Assert.Equal(50, (await chats.DedupAsync(options with { IgnoreCommon = 0.5 })).Kept);
        Assert.Empty((await copies.DedupAsync(options)).Warnings);
    }

    [Fact]
    public async Task Pages_get_a_warning_whose_advice_removes_only_the_copy()
    {
        string[] texts =
            [.. Enumerable.Range(0, 10).Select(row => $"<style>{Words("css", 900)}</style><p>{Words($"p{row}", 50)}</p>"), Words("p4", 50)];
        Dataset pages = await rig.LoadTextsAsync(texts);

        DedupResult raw = await pages.DedupAsync(Thorough), stripped = await pages.DedupAsync(Thorough with { StripHtml = true });

        Assert.Contains("`StripHtml`", raw.Warnings.Single());
        Assert.Equal([(10, 4, 1.0)], await RemovalsAsync(stripped));
        Assert.Empty(stripped.Warnings);
    }

    [Fact]
    public async Task Similar_finds_a_faint_match_in_a_large_corpus_as_in_a_small_one()
    {
        Dataset corpus =
            await rig.LoadTextsAsync(Enumerable.Range(0, 21_000).Select(row => row == 20_500 ? Words("a", 104) : $"text {row}"));

        SimilarResult result = await corpus.SimilarAsync(new() { To = Words("a", 14) });

        Assert.Equal((20_500L, 0.1), ((long)result.Matches.Single().Id, result.Matches[0].Similarity));
    }

    [Fact]
    public async Task A_batch_reads_only_the_pages_of_its_candidates()
    {
        using var scratch = new Scratch();
        var random = new Random(1);
        string[] texts =
            [.. Enumerable.Range(0, 3000).Select(row => string.Join(' ', Enumerable.Range(0, 150).Select(_ => $"w{random.Next(9999)}")))];
        string Write(string name, IEnumerable<string> rows) =>
            scratch.Write(name, string.Join('\n', rows.Select((text, id) => JsonSerializer.Serialize(new { id, text }))));
        Task<Outcome> RunAsync(params object[] arguments) =>
            Dmine.RunOnAsync(null, [.. arguments, "--store", scratch["store"], "--format", "json"]);
        await RunAsync("load", Write("corpus.jsonl", texts), "--as", "corpus");
        object[] batch = ["dedup", Write("batch.jsonl", [texts[2] + " more", "other", texts[2999]]), "--against", "corpus", "--removed",
            scratch["why.csv"]];
        Assert.Equal(2, (await RunAsync(batch)).Get<int>("removed"));

        // Whatever reads the middle of the shard now fails its checksum.
        using (FileStream segment = File.OpenWrite(
            Directory.GetFiles(scratch["store"], "*.segment", SearchOption.AllDirectories).MaxBy(path => new FileInfo(path).Length)))
        {
            segment.Position = segment.Length / 2;
            segment.Write(new byte[64]);
        }

        Assert.Equal(2, (await RunAsync(batch)).Get<int>("removed"));
        Outcome whole = await RunAsync("dedup", "corpus");
        Assert.Contains("checksum", whole.Out + whole.Error);
    }

    [Fact]
    public async Task The_report_keeps_words_apart_at_every_kind_of_line_end()
    {
        using var scratch = new Scratch();
        string text = Words("a", 12).Replace(" aw3", "\r\naw3").Replace(" aw6", "\raw6");
        string file =
            scratch.Write("t.jsonl", $"{JsonSerializer.Serialize(new { text })}\n{JsonSerializer.Serialize(new { text = text + " x" })}");

        Assert.Matches(@"aw2\s+aw3 aw4 aw5\s+aw6", (await ReportPage.OfAsync("dedup", file)).Figure("Side by side").Value);
    }
}
