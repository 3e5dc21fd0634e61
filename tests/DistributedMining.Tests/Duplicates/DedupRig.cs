using System.Text.Json;
using DistributedMining.Core.Duplicates;
using DistributedMining.Tests.Support;
using static DistributedMining.Tests.Duplicates.PlainDedup;

namespace DistributedMining.Tests.Duplicates;

/// <summary>An embedded silo, and documents to try it on.</summary>
public sealed class DedupRig : IAsyncLifetime, IDisposable
{
    private readonly Scratch scratch = new();
    private int files;

    /// <summary>Makes a few hundred documents need many partitions, ranges, resolvers and rounds.</summary>
    internal static TaskLimits Tiny { get; } =
        new(PartitionPostings: 1500, RangePostings: 3000, ResolverLoad: 150, IndexPartEntries: 2000, SortBytes: 20_000, FirstBudget: 2);

    internal MiningClient Client { get; private set; }

    internal string Store => scratch["store"];

    public async Task InitializeAsync() => Client = await MiningClient.StartEmbeddedAsync(Store);

    public async Task DisposeAsync() => await Client.DisposeAsync();

    public void Dispose() => scratch.Dispose();

    /// <summary>Cliques, drifting chains, boilerplate on both sides of the threshold, copies and empty texts, partly shuffled.</summary>
    internal static string[] Tangle(int seed)
    {
        var random = new Random(seed);
        string[] texts =
        [
            .. Enumerable.Range(0, 60).Select(i => $"{Words("clique", 60)} {i} {Words("tail", 60)}"),
            .. Enumerable.Range(0, 80).Select(i => Words("shuffled", 50, from: 2 * i)),
            .. Enumerable.Range(0, 150).Select(i => $"{Words("header", 64)} {Words($"own{i}", random.Next(2, 24))}"),
            .. Enumerable.Range(0, 30).Select(i => Words($"lone{i}", random.Next(1, 30))),
            "", "?!", null,
        ];
        texts = [.. texts, .. random.GetItems(texts, 80).Select(text => text?.ToUpperInvariant())];
        random.Shuffle(texts);
        return [.. texts.SelectMany((text, i) => i % 6 == 0 ? [text, Words("ordered", 50, from: i / 2)] : new[] { text })];
    }

    internal static async Task<object[][]> RowsAsync(Dataset rows) => await rows.ReadRowsAsync().ToArrayAsync();

    internal static async Task<List<(int A, int B, double Similarity)>> PairsAsync(DedupResult result) =>
        [.. (await RowsAsync(result.PairRows)).Select(row => ((int)(long)row[0], (int)(long)row[1], (double)row[2]))];

    internal static async Task<List<(int Id, int Keeper, double Similarity)>> RemovalsAsync(DedupResult result) =>
        [.. (await RowsAsync(result.RemovedRows)).Select(row => ((int)(long)row[0], (int)(long)row[1], (double)row[3]))];

    internal Task<Dataset> LoadTextsAsync(IEnumerable<string> texts, int? shardRows = null, int firstId = 0) =>
        LoadAsync(texts.Select((text, row) => new { id = firstId + row, text }), shardRows);

    internal Task<Dataset> LoadAsync<T>(IEnumerable<T> rows, int? shardRows = null)
    {
        string path = scratch[$"{Interlocked.Increment(ref files)}.jsonl"];
        File.WriteAllLines(path, rows.Select(row => JsonSerializer.Serialize(row)));
        return Client.LoadAsync(path, new LoadOptions { ShardRows = shardRows });
    }

    internal static async Task<string[]> TextsAsync(Dataset rows) => [.. (await RowsAsync(rows)).Select(row => (string)row[1])];

    internal string[] BucketFiles() => Directory.GetFiles(Store, "*.buckets-*", SearchOption.AllDirectories);
}
