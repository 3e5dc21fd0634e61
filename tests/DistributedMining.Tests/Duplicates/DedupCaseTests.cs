using static DistributedMining.Tests.Duplicates.DedupRig;
using static DistributedMining.Tests.Duplicates.PlainDedup;

namespace DistributedMining.Tests.Duplicates;

public class DedupCaseTests(DedupRig rig) : IClassFixture<DedupRig>
{
    private static readonly DedupOptions Listing = new() { ListRemoved = true };

    [Fact]
    public async Task Texts_shorter_than_a_shingle_are_told_apart() =>
        Assert.Equal([(2, 0, 1.0)], await RemovedAsync(["cat", "dog", "cat"]));

    [Fact]
    public async Task Texts_without_a_token_stay_and_are_counted()
    {
        Dataset documents = await rig.LoadTextsAsync(["", null, "?!", "", null, "?!", "—", "…", "word"]);
        foreach (SimilarityMethod method in Enum.GetValues<SimilarityMethod>().Except([SimilarityMethod.Cosine]))
        {
            DedupResult result = await documents.DedupAsync(new DedupOptions { Method = method });
            // Equal bytes are identical, whatever they spell.
            Assert.Equal(method == SimilarityMethod.Identical ? (9, 8, 1, 4) : (9, 9, 0, 8),
                (result.Documents, result.Kept, result.Removed, result.Empty));
        }
    }

    [Fact]
    public async Task Other_scripts_are_compared_by_their_own_words()
    {
        string chinese = string.Concat(Enumerable.Range(0, 200).Select(i => (char)(0x4E00 + (7 * i))));
        string[] texts =
            ["ذهب الولد إلى المدرسة في الصباح الباكر", "السماء صافية والبحر هادئ هذا المساء", chinese, chinese.Replace(chinese[100], '好')];
        Assert.Equal([(3, 2, 191.0 / 201)], await RemovedAsync(texts));
    }

    [Fact]
    public async Task A_removed_document_removes_nothing_unless_groups_are_asked_for()
    {
        string[] texts = [Words("a", 104), Words("a", 90), Words("a", 74)];
        Assert.Equal([(1, 0, 0.86)], await RemovedAsync(texts));
        Assert.Equal([(1, 0, 0.86), (2, 0, 0.7)], await RemovedAsync(texts, Listing with { Transitive = true }));
    }

    [Fact]
    public async Task The_threshold_is_inclusive() =>
        Assert.Equal([(1, 0, 0.8)], await RemovedAsync([Words("a", 14), Words("a", 12)], Listing with { Recall = 0.999999 }));

    [Fact]
    public async Task Each_method_has_its_own_idea_of_the_same_text()
    {
        string[] texts = ["one two three", "One, two, three!", "three two one", "one two three"];
        Assert.Equal([(3, 0, 1.0)], await RemovedAsync(texts, Listing with { Method = SimilarityMethod.Identical }));
        Assert.Equal([(1, 0, 1.0), (3, 0, 1.0)], await RemovedAsync(texts, Listing with { Threshold = 1 }));
        Assert.Equal(
            [(1, 0, 1.0), (2, 0, 1.0), (3, 0, 1.0)], await RemovedAsync(texts, Listing with { Method = SimilarityMethod.SimHash }));
    }

    /// <summary>Each would take billions of comparisons if a bucket's pairs were listed.</summary>
    [Theory]
    [InlineData(60, false, false, 1)]
    [InlineData(60, true, false, 1)]
    [InlineData(60, true, true, 1)]
    [InlineData(10, true, false, 100_000)]
    public async Task A_hundred_thousand_texts_in_one_bucket_are_settled(int words, bool numbered, bool transitive, int kept)
    {
        string text = string.Join(' ', Enumerable.Range(0, words + 1));
        Dataset documents = await rig.LoadTextsAsync(Enumerable.Range(0, 100_000).Select(i => numbered ? $"{text} n{i}" : text));
        DedupResult result = await documents.DedupAsync(new DedupOptions { Transitive = transitive });
        Assert.Equal(kept, result.Kept);
        Assert.Equal(kept == 1 ? [100_000] : [], result.LargestGroups.Select(group => group.Size));
    }

    [Fact]
    public async Task A_long_header_removes_only_what_is_verified_and_shows_in_the_largest_group()
    {
        var random = new Random(1);
        string[] texts = [.. Enumerable.Range(0, 1000).Select(i => $"{Words("header", 104)}\n{Words($"own{i}", random.Next(5, 60))}")];
        DedupResult result = await (await rig.LoadTextsAsync(texts)).DedupAsync(Listing with { Recall = 1 - 1e-8 });
        Assert.Equal(Removals(Pairs(texts, 0.8)), await RemovalsAsync(result));
        Assert.StartsWith("headerw0 headerw1", result.LargestGroups[0].Excerpt, StringComparison.Ordinal);
    }

    [Fact]
    public async Task Too_many_pairs_are_refused_with_an_estimate()
    {
        Dataset documents = await rig.LoadTextsAsync(Enumerable.Range(0, 20_000).Select(i => $"{Words("a", 30)} {i}"));
        MiningException refusal =
            await Assert.ThrowsAsync<MiningException>(() => documents.DedupAsync(new DedupOptions { ListPairs = true }));
        Assert.Equal(ErrorCodes.Limit, refusal.Code);
        Assert.InRange(long.Parse(refusal.Message.Split(' ')[4], NumberStyles.AllowThousands, CultureInfo.InvariantCulture), 140e6, 280e6);

        // Documents that only share buckets, and copies, don't count.
        var modest = new DedupOptions { ListPairs = true, MaxPairs = 10, Threshold = 0.95, Where = "id < 3000" };
        Assert.Equal(0, (await documents.DedupAsync(modest)).Pairs);
    }

    [Fact]
    public async Task Stored_buckets_are_reused_extended_by_an_append_and_rebuilt_when_damaged()
    {
        string[] texts = [.. Enumerable.Range(0, 220).Select(i => Words($"s{i}", 40))];
        var keep = new ExportOptions { Output = new RowOutput { As = "stored" } };
        Dataset corpus = await (await rig.LoadTextsAsync(texts[..200], shardRows: 10)).ExportAsync(keep);
        string[] others = rig.BucketFiles();
        await AssertFindsAsync(37);
        Dictionary<string, DateTime> built = rig.BucketFiles().Except(others).ToDictionary(path => path, File.GetLastWriteTimeUtc);

        await (await rig.LoadTextsAsync(texts[200..], firstId: 200))
            .ExportAsync(keep with { Output = keep.Output with { Mode = WriteMode.Append } });
        corpus = await rig.Client.OpenAsync("stored");
        await AssertFindsAsync(210);
        Assert.Single(rig.BucketFiles().Except(others).Except(built.Keys));
        Assert.All(built, file => Assert.Equal(file.Value, File.GetLastWriteTimeUtc(file.Key)));

        foreach (string path in built.Keys)
        {
            using var file = new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
            file.Write(new byte[file.Length]);
        }

        await AssertFindsAsync(38);

        async Task AssertFindsAsync(int id)
        {
            SimilarResult found =
                await corpus.SimilarAsync(new SimilarOptions { To = Words($"s{id}", 36), Threshold = 0.8, Limits = Tiny });
            Assert.Equal([((object)(long)id, 32.0 / 36)], found.Matches.Select(match => (match.Id, match.Similarity)));
        }
    }

    [Theory]
    [InlineData(null)]
    [InlineData(0.6)]
    public async Task Similar_gives_the_best_matches_of_brute_force(double? threshold)
    {
        string[] texts = [.. Tangle(8), $"{Words("header", 60)} and more"];
        Dataset documents = await rig.LoadTextsAsync(texts[..^1], shardRows: 40);
        SimilarResult result = await documents.SimilarAsync(
            new SimilarOptions { To = texts[^1], K = 300, Threshold = threshold, Recall = threshold is null ? null : 1 - 1e-8 });
        Assert.Equal(
            Pairs(texts, threshold ?? 0).Where(pair => pair.B == texts.Length - 1).OrderByDescending(pair => pair.Similarity)
                .Select(pair => (pair.A, pair.Similarity)),
            result.Matches.Select(match => ((int)(long)match.Id, match.Similarity)));
    }

    [Fact]
    public async Task Ids_may_be_paths_row_numbers_before_a_filter_or_of_another_type_than_the_corpus_has()
    {
        Dataset pages =
            await rig.LoadAsync(new[] { "a", "b", "b", "c" }.Select((body, row) => new { body, n = row, meta = new { url = $"u{row}" } }));
        Assert.Equal([["u2", "u1", "input", 1.0]], await RowsAsync((await pages.DedupAsync(Listing with { Id = "meta.url" })).RemovedRows));
        Assert.Equal("u3", (await pages.SimilarAsync(new SimilarOptions { To = "C", Id = "meta.url" })).Matches.Single().Id);
        await Assert.ThrowsAsync<MiningException>(() => pages.DedupAsync(Listing with { Text = "meta.missing" }));
        Assert.Equal([(2, 1, 1.0)], await RemovalsAsync(await pages.DedupAsync(Listing with { Where = "n > 0", Prefer = "body" })));
        Dataset corpus = await rig.LoadAsync(new[] { new { id = "old", text = "c" } });
        Assert.Equal(
            [[2L, "1", "input", 1.0], [3L, "old", "against", 1.0]],
            await RowsAsync((await pages.DedupAsync(Listing with { Against = corpus })).RemovedRows));
        DedupResult nothing =
            await pages.DedupAsync(Listing with { Where = "n > 9", Prefer = "n", ListPairs = true, Transitive = true, Against = corpus });
        Assert.Equal((0, 0, 0), (nothing.Documents, nothing.Pairs, nothing.RemovedRows.RowCount));
    }

    [Fact]
    public async Task Mistakes_are_explained()
    {
        Dataset rows = await rig.LoadAsync(new[] { new { title = "a", body = "b", n = 1, v = new[] { 1.5, 2 } } });
        Dataset wider = await rig.LoadAsync(new[] { new { v = new[] { 1.5, 2, 3 } } });
        (DedupOptions Options, string Message)[] mistakes =
        [
            (new(), "several text columns: title, body. Name one with --text."),
            (new() { Text = "bdy" }, "Did you mean 'body'?"),
            (new() { Text = "n" }, "'n' is integer, not text"),
            (new() { Vector = "body" }, "'body' is text, not a vector"),
            (new() { Vector = "v", Method = SimilarityMethod.MinHash }, "Use --method simhash or --method cosine."),
            (new() { Vector = "v", Against = wider }, "Its vectors have 3 dimensions, and the source's 2."),
            (new() { Text = "body", Against = rows }, "Against itself"),
            (new() { Text = "body", Prefer = "v" }, "which has no order"),
            (new() { Threshold = 80 }, "at most 1, such as 0.8, but it is 80."),
            (new() { Threshold = double.NaN }, "but it is NaN."),
            (new() { Recall = 1 }, "below 1"),
            (new() { Bands = 20 }, "go together"),
            (new() { Bands = 1000, BandRows = 60 }, "hashes in all"),
            (new() { Shingle = "words:5" }, "word:N or char:N"),
        ];
        foreach ((DedupOptions options, string message) in mistakes)
        {
            MiningException error = await Assert.ThrowsAsync<MiningException>(() => rows.DedupAsync(options));
            Assert.Contains(message, OptionNames.AsFlags(error.Message), StringComparison.Ordinal);
        }

        DedupResult careless = await rows.DedupAsync(new DedupOptions { Text = "body", Bands = 9, BandRows = 13 });
        Assert.Contains("only 39.9% of the pairs", Assert.Single(careless.Warnings), StringComparison.Ordinal);
    }

    private async Task<List<(int, int, double)>> RemovedAsync(string[] texts, DedupOptions options = null) =>
        await RemovalsAsync(await (await rig.LoadTextsAsync(texts)).DedupAsync(options ?? Listing));
}
