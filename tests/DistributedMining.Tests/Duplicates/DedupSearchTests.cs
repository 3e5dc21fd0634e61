using DistributedMining.Core.Duplicates;
using DistributedMining.Tests.Support;
using MathNet.Numerics.Distributions;
using static DistributedMining.Tests.Duplicates.DedupRig;
using static DistributedMining.Tests.Duplicates.PlainDedup;

namespace DistributedMining.Tests.Duplicates;

/// <summary>The distributed search against brute force. At the recall asked, a test misses a pair less than once in 10,000 seeds.</summary>
public class DedupSearchTests(DedupRig rig) : IClassFixture<DedupRig>
{
    private static readonly DedupOptions Thorough = new() { Recall = 1 - 1e-8, ListRemoved = true, Limits = Tiny };

    [Theory]
    [InlineData(1, 0.8, 70)]
    [InlineData(2, 0.7, 1000)]
    [InlineData(3, 0.9, 45)]
    public async Task Keepers_pairs_and_groups_are_those_of_brute_force(int seed, double threshold, int shardRows)
    {
        string[] texts = Tangle(seed);
        Dataset documents = await rig.LoadTextsAsync(texts, shardRows);
        List<(int A, int B, double Similarity)> truth = Pairs(texts, threshold);
        DedupOptions options = Thorough with { Threshold = threshold };

        DedupResult plain = await documents.DedupAsync(options with { Output = new RowOutput() });
        Assert.Equal(Removals(truth), await RemovalsAsync(plain));
        Assert.Equal(
            Enumerable.Range(0, texts.Length).Except(Removals(truth).Select(removal => removal.Id))
                .Select(id => new object[] { (long)id, texts[id] }),
            await RowsAsync(plain.Output));
        Assert.Equal(
            Removals(truth).CountBy(removal => removal.Keeper).OrderByDescending(group => group.Value).ThenBy(group => group.Key).Take(10)
                .Select(group => ((object)(long)group.Key, group.Value + 1L)),
            plain.LargestGroups.Select(group => (group.Keeper, group.Size)));
        Assert.All(plain.Histogram, bin => Assert.Equal(
            Removals(truth).Count(removal => removal.Similarity >= bin.From && (removal.Similarity < bin.To || bin.From == 1)), bin.Count));

        DedupResult listed = await documents.DedupAsync(options with { ListPairs = true });
        Assert.Equal(WithoutCopies(truth), await PairsAsync(listed));
        Assert.Equal(Removals(truth), await RemovalsAsync(listed));

        Dictionary<(int, int), double> all = Pairs(texts, 0).ToDictionary(pair => (pair.A, pair.B), pair => pair.Similarity);
        foreach (bool withPairs in new[] { false, true })
        {
            Assert.Equal(
                Groups(texts.Length, truth).Select(member => (member.Id, member.Keeper, all.GetValueOrDefault((member.Keeper, member.Id)))),
                await RemovalsAsync(await documents.DedupAsync(options with { Transitive = true, ListPairs = withPairs })));
        }
    }

    [Fact]
    public async Task A_batch_against_the_kept_rows_equals_both_at_once_even_when_the_bands_miss_pairs()
    {
        string[] texts = Tangle(4);
        DedupOptions options = Thorough with { Recall = 0.5, Output = new RowOutput() };
        var atOnce = await RemovalsAsync(await (await rig.LoadTextsAsync(texts)).DedupAsync(options with { Limits = new TaskLimits() }));
        Assert.NotEqual(Removals(Pairs(texts, 0.8)), atOnce);

        List<(int, int, double)> weekly = [];
        Dataset corpus = null;
        for (int first = 0; first < texts.Length; first += 120)
        {
            Dataset batch = await rig.LoadTextsAsync(texts.Skip(first).Take(120), shardRows: 15, first);
            var keep = new RowOutput { As = "weekly", Mode = corpus is null ? WriteMode.Create : WriteMode.Append };
            DedupResult week = await batch.DedupAsync(options with { Against = corpus, Output = keep });
            Assert.All(await RowsAsync(week.RemovedRows), row => Assert.Equal((long)row[1] < first ? "weekly" : "input", row[2]));
            weekly.AddRange(await RemovalsAsync(week));
            corpus = await rig.Client.OpenAsync("weekly");
        }

        Assert.Equal(atOnce, weekly);
        Assert.Equal(texts.Length - atOnce.Count, corpus.RowCount);
    }

    [Fact]
    public async Task A_corpus_with_duplicates_of_its_own_keeps_them_all()
    {
        const int Stored = 300;
        string[] texts = Tangle(5);
        Dataset corpus = await rig.LoadTextsAsync(texts[..Stored], shardRows: 16),
            batch = await rig.LoadTextsAsync(texts[Stored..], 50, Stored);
        var truth = Pairs(texts, 0.8).FindAll(pair => pair.B >= Stored);
        DedupOptions options = Thorough with { Against = corpus };
        Assert.Equal(Removals(truth), await RemovalsAsync(await batch.DedupAsync(options)));

        var ownCopies = truth.Where(pair => pair is { A: >= Stored, Similarity: 1 }).DistinctBy(pair => pair.B)
            .ToDictionary(pair => pair.B, pair => pair.A);
        Assert.Equal(
            truth.Where(pair => ownCopies.TryGetValue(pair.B, out int first) ? pair.A == first : !ownCopies.ContainsKey(pair.A)),
            await PairsAsync(await batch.DedupAsync(options with { ListPairs = true })));
        Assert.Equal(
            Groups(texts.Length, truth).Select(member => member.Id).Where(id => id >= Stored),
            (await RemovalsAsync(await batch.DedupAsync(options with { Transitive = true }))).Select(removal => removal.Id));
    }

    [Theory]
    [InlineData("score")]
    [InlineData("meta.label")]
    public async Task Prefer_takes_documents_in_falling_order_and_reports_in_row_order(string column)
    {
        string[] texts = Tangle(6);
        var random = new Random(6);
        double?[] scores = [.. texts.Select(_ => random.Next(8) == 0 ? (double?)null : random.Next(-20, 20) / 4.0)];
        Dataset documents = await rig.LoadAsync(
            texts.Select((text, id) => new
            {
                id,
                text,
                score = scores[id],
                meta = new { label = (scores[id] + 15)?.ToString("é0.00", CultureInfo.InvariantCulture) }
            }),
            shardRows: 90);
        int[] order = [.. Enumerable.Range(0, texts.Length).OrderByDescending(id => scores[id])];
        var expected = Removals(Pairs(order.Select(id => texts[id]), 0.8))
            .Select(removal => (order[removal.Id], order[removal.Keeper], removal.Similarity));

        DedupResult result = await documents.DedupAsync(Thorough with { Prefer = column, Output = new RowOutput { Select = ["id"] } });
        Assert.Equal(expected.Order(), await RemovalsAsync(result));
        Assert.Equal(order.Except(expected.Select(removal => removal.Item1)).Order(), (await RowsAsync(result.Output))
            .Select(row => (int)(long)row[0]));
    }

    [Fact]
    public async Task Vectors_are_matched_by_their_true_cosine()
    {
        var normal = new Normal(new Random(7));
        double[][] centers = [.. Enumerable.Range(0, 20).Select(_ => normal.Samples().Take(24).ToArray())];
        double[][] vectors =
            [.. Enumerable.Range(0, 200).Select(row => centers[row % 20].Select(x => (row + 1) * (x + (0.3 * normal.Sample()))).ToArray())];
        var truth = Enumerable.Range(0, 200)
            .SelectMany(b => Enumerable.Range(0, b).Select(a => (A: a, B: b, Similarity: Cosine(vectors[a], vectors[b]))))
            .Where(pair => pair.Similarity >= 0.92).ToList();
        Dataset rows =
            await rig.LoadAsync(vectors.Append(new double[24]).Append(null).Select(embedding => new { embedding }), shardRows: 64);

        DedupResult result = await rows.DedupAsync(
            Thorough with { Method = SimilarityMethod.SimHash, Threshold = 0.92, Limits = Tiny with { PartitionPostings = 9000 } });
        Assert.Equal(Removals(truth).Select(Rounded), (await RemovalsAsync(result)).Select(Rounded));
        Assert.Equal((2, true), (result.Empty, result.Removed > 100));

        static double Cosine(double[] a, double[] b) => a.Zip(b, (x, y) => x * y).Sum() / Math.Sqrt(a.Sum(x => x * x) * b.Sum(y => y * y));

        static (int, int, double) Rounded((int Id, int Keeper, double Similarity) removal) =>
            (removal.Id, removal.Keeper, Math.Round(removal.Similarity, 9));
    }

    /// <summary>The seed is fixed, so there are no false alarms; a change to the hashes draws the misses anew.</summary>
    [DataTheory]
    [InlineData("text/spdx_licenses.jsonl.gz")]
    [InlineData("text/bbc_news.jsonl.gz")]
    [InlineData("text/tang_poems.jsonl.gz")]
    [InlineData("text/licence_folder")]
    public async Task Real_texts_give_no_false_pair_and_the_stated_recall(string name)
    {
        Dataset documents = await rig.Client.LoadAsync(ReferenceData.PathOf(name));
        int column = documents.Columns.ToList().FindIndex(field => field.Name == "text");
        var all = Pairs((await RowsAsync(documents)).Select(row => (string)row[column]), 0.5);
        if (!name.Contains("tang", StringComparison.Ordinal))
        {
            int published = ReferenceData.Expected(name).GetProperty("near_duplicates").GetProperty("pair_count").GetInt32();
            Assert.Equal(published, all.Count(pair => pair.Similarity >= 0.8));
        }

        foreach (double threshold in new[] { 0.5, 0.8, 0.9 })
        {
            DedupResult result = await documents.DedupAsync(new DedupOptions { Threshold = threshold, Id = "_row", ListPairs = true });
            var truth = all.FindAll(pair => pair.Similarity >= threshold);
            var found = await PairsAsync(result);
            Assert.Empty(found.Except(WithoutCopies(truth)));
            int[] copies = [.. Enumerable.Range(0, (int)documents.RowCount)
                .Select(row => 1 + found.Count(pair => pair.A == row && pair.Similarity == 1))];
            int missed = WithoutCopies(truth).Except(found).Sum(pair => copies[pair.A] * copies[pair.B]);
            Assert.True(missed <= (1 - result.RecallAtThreshold) * truth.Count, $"Missed {missed} of {truth.Count} at {threshold}.");
        }
    }
}
