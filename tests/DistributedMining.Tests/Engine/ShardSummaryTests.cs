using DistributedMining.Core.Tables;
using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Tasks;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Engine;

public sealed class ShardSummaryTests : IDisposable
{
    private const int Shards = 8, ShardRows = 2000;
    private readonly Scratch files = new();

    public void Dispose() => files.Dispose();

    [Fact]
    public async Task Status_counts_the_shards_that_hold_each_kind_of_summary()
    {
        await using TestCluster cluster = await TestCluster.StartAsync(2);
        Dataset rows = await LoadAsync(cluster.Client);
        async Task<int> HoldersAsync(Func<SummaryCounts, int> kind) =>
            (await cluster.Client.GetStatusAsync()).Silos.Sum(silo => kind(silo.Summaries));
        Assert.Equal(0, await HoldersAsync(held => held.Reservoirs + held.Synopses + held.Buckets + held.Statistics + held.Indexes));

        await rows.SampleAsync(new() { Rows = 10 });
        await rows.DedupAsync(new() { Text = "text" });
        await rows.KMeansAsync(new() { K = 2, Columns = ["x0", "x1"] });
        await rows.IndexAsync(new() { Columns = ["x0", "x1"] });
        await cluster.Client.QueryAsync(new QueryOptions { Sql = "SELECT avg(x0) FROM t WHERE x1 > 0", SampleRows = 500 });

        Assert.Equal(Shards, await HoldersAsync(held => held.Reservoirs));
        Assert.Equal(Shards, await HoldersAsync(held => held.Buckets));
        Assert.Equal(Shards, await HoldersAsync(held => held.Statistics));
        Assert.InRange(await HoldersAsync(held => held.Indexes), Shards, 4 * Shards);
        Assert.InRange(await HoldersAsync(held => held.Synopses), 1, Shards);
    }

    [Fact]
    public async Task A_kept_summary_serves_a_second_job_and_only_one_that_asks_the_same()
    {
        using var runner = new InMemoryRunner();
        Dataset rows = runner.Store(Points.Blobs(400, 2, 2, 10).ToBatch(), shardRows: 100);
        var task = new CountingTask(Parameter: 1);

        int[] first = await runner.NewJob(new ExportOptions()).MapAsync(task, rows.Table.Shards);
        int[] again = await runner.NewJob(new ExportOptions()).MapAsync(task with { }, rows.Table.Shards);
        int[] other = await runner.NewJob(new ExportOptions()).MapAsync(task with { Parameter = 2 }, rows.Table.Shards);

        Assert.Equal([1, 2, 3, 4], first.Order());
        Assert.Equal(first, again);
        Assert.Equal([5, 6, 7, 8], other.Order());
    }

    [Fact]
    public async Task A_corpus_whose_texts_are_a_json_field_is_neither_copied_nor_signed_again()
    {
        static string Line(int row) => $$$"""{"meta":{"key":{{{row}}},"body":"{{{ScalingTests.Tables.TextOf(10 * row)}}}"}}""";
        await using MiningClient client = await MiningClient.StartEmbeddedAsync(files["store"]);
        string corpusFile = files.Write("corpus.jsonl", string.Join('\n', Enumerable.Range(0, 400).Select(Line)));
        Dataset corpus = await client.LoadAsync(corpusFile, new LoadOptions { As = "corpus", ShardRows = 20 });
        Dataset fresh = await client.LoadAsync(files.Write("new.jsonl", $"{Line(7)}\n{Line(1000)}"));
        var options = new DedupOptions { Against = corpus, Text = "meta.body", Id = "meta.key" };

        DedupResult first = await fresh.DedupAsync(options), second = await fresh.DedupAsync(options);

        Assert.Equal(7L, Assert.Single(second.LargestGroups).Keeper);
        Assert.True(first.Run.StoreWrites > corpus.ShardCount);

        // The one file is the source's own copy, with its fields as columns.
        Assert.Equal(1, second.Run.StoreWrites);
    }

    private Task<Dataset> LoadAsync(MiningClient client)
    {
        string csv = Points.Blobs(Shards * ShardRows, 2, 2, 10).ToCsv(("text", row => $"note {row} of {row * 7} and {row * 13} more"));
        return client.LoadAsync(files.Write("t.csv", csv), new LoadOptions { As = "t", ShardRows = ShardRows });
    }

    /// <summary>Gives the number of computations so far, so that a kept output shows.</summary>
    private sealed record CountingTask(int Parameter) : IShardTask<Shard, int>
    {
        private static int computations;

        public int Run(Shard shard, TaskContext context) =>
            context.Summaries.Reuse(SummaryKind.Statistics, this, shard, () => Interlocked.Increment(ref computations));
    }
}
