using System.IO.Compression;
using System.Text.Json;
using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Output;
using DistributedMining.Jobs.Contamination;
using DistributedMining.Tests.Reports;
using DistributedMining.Tests.Support;
using static DistributedMining.Tests.Duplicates.DedupRig;
using static DistributedMining.Tests.Duplicates.PlainDedup;

namespace DistributedMining.Tests.Duplicates;

public class DecontaminateTests(DedupRig rig) : IClassFixture<DedupRig>
{
    [Theory, InlineData("as it is"), InlineData("wrapped"), InlineData("upper"), InlineData("changed"), InlineData("edited")]
    public async Task Every_planted_item_is_found_and_no_clean_document_removed(string form)
    {
        var random = new Random(5);
        string[][] items = [.. Enumerable.Range(0, 200).Select(_ => Prose(random, random.Next(20, 90)))];
        string[] texts = [.. Enumerable.Range(0, 500).Select(row => string.Join(' ', (string[])
            [.. Prose(random, random.Next(400)), row % 5 == 0 ? Plant(items[row / 5], form, random)
                : "", .. Prose(random, random.Next(400))]))];

        DecontaminateResult result = await RunAsync(texts, items.Select(item => string.Join(' ', item)));

        Assert.Equal(Enumerable.Range(0, 100).Select(item => (5 * item, item)),
            (await MatchesAsync(result)).Select(match => (match.Id, match.Item)));
        Assert.Equal(texts.Where((_, row) => row % 5 != 0), await TextsAsync(result.Output));
        Assert.Equal((500, 400, 100, 200, 100), (result.Documents, result.Kept, result.Removed, result.Items, result.ItemsFound));
    }

    [DataFact]
    public async Task Sentences_of_real_news_are_found_in_other_articles_and_nowhere_else()
    {
        using var lines =
            new StreamReader(new GZipStream(File.OpenRead(ReferenceData.PathOf("text/bbc_news.jsonl.gz")), CompressionMode.Decompress));
        string[] articles =
            [.. lines.ReadToEnd().TrimEnd().Split('\n').Select(line => JsonElement.Parse(line).GetProperty("text").GetString())];
        var random = new Random(1);
        random.Shuffle(articles);
        string[] corpus = articles[..800];
        HashSet<string> known = [.. corpus.SelectMany(text => Shingles(text, 10))];

        // Some stories were published twice.
        string[][] items = [.. articles[800..].Select(text => text.Split((char[])null, StringSplitOptions.RemoveEmptyEntries)[40..70])
            .Where(item => Shingles(string.Join(' ', item), 10).All(known.Add)).Take(300)];
        for (int item = 0; item < 100; item++)
        {
            corpus[8 * item] = corpus[8 * item].Insert(corpus[8 * item].IndexOf(' ', 300), $" {Plant(items[item], "changed", random)}");
        }

        DecontaminateResult result = await RunAsync(corpus, items.Select(item => string.Join(' ', item)));

        Assert.Equal(Enumerable.Range(0, 100).Select(item => (8 * item, item)),
            (await MatchesAsync(result)).Select(match => (match.Id, match.Item)));
    }

    [Fact]
    public async Task The_share_is_that_of_the_items_words_in_one_neighbourhood()
    {
        string[] texts =
        [
            $"x {Words("a", 32)} y", $"x {Words("a", 31)} y", $"{Words("a", 20, from: 20)} {Words("between", 30)} {Words("a", 20)}",
            $"{Words("a", 20)} {Words("between", 200)} {Words("a", 20, from: 20)}", $"aw0 no {Words("a", 36, from: 2)} no aw39", null, "",
            string.Join(' ', Enumerable.Repeat(Words("a", 20), 9)),
        ];

        Assert.Equal([(0, 0, 0.8), (2, 0, 1), (4, 0, 0.95)], await MatchesAsync(await RunAsync(texts, [Words("a", 40)])));
    }

    [Fact]
    public async Task A_short_item_must_be_whole_and_a_shorter_one_is_counted_in_a_warning()
    {
        string[] texts =
        [
            $"x {Words("a", 12)}.", $"{Words("a", 11)} x", $"{Words("a", 6)} x {Words("a", 6, from: 6)}", Words("b", 4),
                "他说 床前 明月 光 疑是 地上 霜 了",
            "举头望明月",
        ];

        DecontaminateResult result = await RunAsync(texts, [Words("a", 12), Words("b", 4), null, "床前明月光，疑是地上霜。", "举头望明月"]);

        Assert.Equal([(0, 0, 1), (4, 3, 1)], await MatchesAsync(result));
        Assert.Equal(3, result.ItemsTooShort);
        Assert.StartsWith("3 of the 5 items had under 5 words", result.Warnings.Single());
    }

    [Fact]
    public async Task Items_with_one_template_are_found_by_their_own_words_with_the_template_counted()
    {
        string[] items = [.. Enumerable.Range(0, 200).Select(item => $"{Words("ask", 25)} {Words($"q{item}", 15)}")];

        DecontaminateResult result = await RunAsync([Words("ask", 25), $"x {items[77]}", $"{items[5]} {items[3]}"], items);

        Assert.Equal([(1, 77, 1), (2, 3, 1), (2, 5, 1)], await MatchesAsync(result));
        Assert.Equal((2, 3), (result.Removed, result.ItemsFound));
    }

    [Fact]
    public async Task A_text_of_one_word_over_and_over_is_matched()
    {
        string[] texts = [string.Concat(Enumerable.Repeat("la ", 200_000)), string.Concat(Enumerable.Repeat("la ", 700))];

        Assert.Equal([(0, 0, 1)], await MatchesAsync(await RunAsync(texts, [string.Concat(Enumerable.Repeat("la ", 1000))])));
    }

    [Fact]
    public async Task The_console_reads_pages_against_several_columns_and_shows_the_match()
    {
        using var scratch = new Scratch();
        string tests = scratch.Write(
            "tests.jsonl", """{"id": "q7", "question": "Which café opened first?", "choices": ["The Grand", "Le Procope"]}""");
        string pages = scratch.Write("pages.jsonl", """
            {"text": "<p>Quiz:\r\n<b>which</b> CAF&Eacute; opened first</p><li>The Grand</li><li>Le Procope</li> <i>&lt;end&gt;</i>"}
            {"text": "<p>Which café opened last?</p>"}
            """);
        object[] command = ["decontaminate", pages, "--against", tests, "--against-text", "question,choices"];

        ReportPage page = await ReportPage.OfAsync([.. command, "--strip-html", "--removed", scratch["why.csv"]]);

        Assert.Equal(["id,item,share", "0,q7,1.0"], File.ReadAllLines(scratch["why.csv"]));
        Assert.Equal(
            ["Which café opened first? The Grand Le Procope", "which CAFÉ opened first The Grand Le Procope"],
            page.Figure("Side by side").Descendants("ins")
                .Select(mark => string.Join(' ', mark.Value.Split((char[])null, StringSplitOptions.RemoveEmptyEntries))));
        Assert.Contains("--strip-html", (await Dmine.JsonAsync(command)).Warnings.Single());
        Assert.Contains(
            "--against-text", (await Dmine.RunAsync("decontaminate", pages, "--against", scratch.Write("t.csv", "a,b\nx,y\n"))).Error);
        Assert.Equal(2, (await Dmine.RunAsync("decontaminate", pages)).Status);
    }

    [Fact]
    public void Its_summary_merges_exactly() => MergeLaws.Check(
        60,
        (start, end) => Enumerable.Range(start, end - start).Aggregate(ContainmentSummary.None(), (all, shard) => all.Merge(new(
            1, new() { [shard % 7] = shard }, new(ContainmentSummary.Examples, [new ScoredDocument(shard * 37 % 11, shard)]),
            new ShardFiles(shard, new SegmentFile($"kept{shard}", 1, 1)),
            new ShardFiles(shard, shard % 2 == 0 ? null : new($"why{shard}", 1, 1))))),
        summary => string.Join(
            ' ', [summary.Removed, .. summary.DocumentsOfItems.OrderBy(item => item.Key), .. summary.Drawn.Best,
                .. summary.KeptFiles.InOrder,
                .. summary.RemovedFiles.InOrder]));

    /// <summary>Words of a Zipf-like vocabulary, so that short phrases recur by chance.</summary>
    private static string[] Prose(Random random, int words) =>
        [.. Enumerable.Range(0, words).Select(_ => $"w{(int)Math.Pow(3000, random.NextDouble())}é")];

    private static string Plant(string[] item, string form, Random random)
    {
        int offset = random.Next(Math.Min(30, item.Length));
        return form switch
        {
            "wrapped" => string.Join(",\r\n  > ", item.Chunk(7).Select(line => string.Join(' ', line))),
            "upper" => string.Join(' ', item).ToUpperInvariant(),
            "changed" => string.Join(' ', item.Select((word, at) => at % 30 == offset ? "other" : word)),
            "edited" => string.Join(
                ' ', item.Select((word, at) => at % 30 != offset ? word : random.Next(2) == 0 ? "" : $"two more {word}")),
            _ => string.Join(' ', item),
        };
    }

    private static async Task<(int Id, int Item, double Share)[]> MatchesAsync(DecontaminateResult result) =>
        [.. (await RowsAsync(result.RemovedRows)).Select(row => ((int)(long)row[0], (int)(long)row[1], (double)row[2]))];

    private async Task<DecontaminateResult> RunAsync(string[] texts, IEnumerable<string> items) =>
        await (await rig.LoadTextsAsync(texts, shardRows: 70)).DecontaminateAsync(
            new() { Against = await rig.LoadTextsAsync(items, shardRows: 33), ListRemoved = true, Output = new() });
}
