using System.Text;
using DistributedMining.Grains;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Engine;

/// <summary>Counts what jobs ask of the store and send between silos, as the shards grow tenfold. Nothing here is timed.</summary>
public sealed class ScalingTests(ScalingTests.Tables tables, Xunit.Abstractions.ITestOutputHelper output)
    : IClassFixture<ScalingTests.Tables>
{
    private const int ShardRows = 40, MaxGrowth = 15;
    private static readonly int[] ShardCounts = [100, 1000, 10_000];

    private static readonly Dictionary<string, string> Queries = new()
    {
        ["ten groups"] = "SELECT id % 10, count(*), sum(x) FROM t GROUP BY 1",
        ["distinct groups"] = "SELECT text, count(*), sum(x) FROM t GROUP BY 1",
        ["sort"] = "SELECT * FROM t ORDER BY x",
        ["join"] = "SELECT count(*), max(a.text || b.text) FROM t a JOIN t b ON a.id = b.id + 1",
    };

    public static TheoryData<string> Jobs => [.. Queries.Keys, "dedup", "repeats"];

    [Theory, MemberData(nameof(Jobs))]
    public async Task Ten_times_the_shards_cost_at_most_fifteen_times_the_traffic(string job)
    {
        RunInfo[] runs = await tables.RunOnNewSilosAsync(1L << 30, ShardCounts, (client, shards) => RunAsync(job, client, shards));

        AssertLinear(runs);
        Assert.All(runs, run => Assert.True(run.BytesBetweenSilos > 0 && run.StoreReads >= ShardCounts[Array.IndexOf(runs, run)]));
        if (job is "ten groups" or "dedup")
        {
            Assert.All(runs, run => Assert.Equal(0, run.StoreWrites));
        }
    }

    [Theory, InlineData("distinct groups"), InlineData("sort"), InlineData("join"), InlineData("dedup")]
    public async Task So_they_do_when_a_small_memory_forces_spills(string job)
    {
        int[] counts = ShardCounts[1..];
        RunInfo[] ample = await tables.RunOnNewSilosAsync(1L << 30, counts[..1], (client, shards) => RunAsync(job, client, shards));
        RunInfo[] runs = await tables.RunOnNewSilosAsync(16 << 20, counts, (client, shards) => RunAsync(job, client, shards));

        Assert.True(runs[0].StoreBytesWritten > ample[0].StoreBytesWritten, "The smaller run did not spill.");
        AssertLinear(runs);
    }

    [Fact]
    public async Task Dedup_finishes_on_forty_thousand_shards()
    {
        const int Shards = 40_000;
        using var runner = new InMemoryRunner();
        var texts = new Core.Tables.TextBuilder();
        for (int row = 0; row < Shards; row++)
        {
            texts.Append(Tables.TextOf(row));
        }

        var rows = new Core.Tables.Batch(new([new Field("text", ColumnType.Text)]), [texts.Build()], Shards);

        DedupResult result = await runner.RunAsync(new DedupOptions(), runner.Store(rows, shardRows: 1));

        Assert.Equal(Shards / Tables.CopyEvery, result.Removed);
        Assert.Equal(0, result.Run.StoreWrites);
    }

    private void AssertLinear(RunInfo[] runs)
    {
        Array.ForEach(runs, run => output.WriteLine(run.ToString()));
        (long Requests, long Bytes)[] costs = Array.ConvertAll(
            runs, run => (run.StoreReads + run.StoreWrites, run.StoreBytesRead + run.StoreBytesWritten + run.BytesBetweenSilos));
        Assert.True(
            costs.Zip(costs[1..]).All(pair => pair.Second.Requests <= MaxGrowth * pair.First.Requests
                && pair.Second.Bytes <= MaxGrowth * pair.First.Bytes),
            $"Requests and bytes: {string.Join(", ", costs)}");
    }

    private static async Task<RunInfo> RunAsync(string job, MiningClient client, int shards)
    {
        if (job == "dedup")
        {
            // So many bands that the postings and the candidates of 1,000 shards both exceed a small memory.
            var options = new DedupOptions { Text = "text", Bands = 32, BandRows = 4 };
            DedupResult found = await (await client.OpenAsync($"t{shards}")).DedupAsync(options);
            Assert.Equal(shards * ShardRows / Tables.CopyEvery, found.Removed);
            return found.Run;
        }

        if (job == "repeats")
        {
            RepeatsResult cut = await (await client.OpenAsync($"t{shards}")).RepeatsAsync(new() { Unit = RepeatUnit.Span, MinWords = 30 });
            Assert.Equal(shards * ShardRows / Tables.CopyEvery, cut.Changed);
            return cut.Run;
        }

        // Likewise, a small limit on what a stage may send in messages brings the shuffle into play.
        string sql = Queries[job].Replace(" t ", $" t{shards} ");
        QueryResult result = await client.QueryAsync(new QueryOptions { Sql = sql, Exact = true, HeldBytes = 256 << 10 });
        long rows = shards * ShardRows;
        Assert.Equal(job switch { "ten groups" => 10, "join" => 1, _ => rows }, result.RowCount);
        return result.Run;
    }

    /// <summary>A store with a table of each size, whose shards are all alike.</summary>
    public sealed class Tables : IAsyncLifetime, IDisposable
    {
        /// <summary>One row in so many is a near copy of the row before it.</summary>
        public const int CopyEvery = 5;
        private const int Words = 40;
        private readonly Scratch files = new();

        public static string TextOf(int row)
        {
            bool isCopy = row % CopyEvery == CopyEvery - 1;
            var random = new Random(isCopy ? row - 1 : row);
            IEnumerable<string> words = Enumerable.Range(0, Words).Select(_ => random.GetString("abcdefghijklmnopqrstuvwxyz", 7));
            return $"{string.Join(' ', words)}{(isCopy ? " again" : "")}";
        }

        public async Task InitializeAsync()
        {
            await using MiningClient client = await MiningClient.StartEmbeddedAsync(new EngineOptions { Store = files["store"] });
            foreach (int shards in ShardCounts)
            {
                var csv = new StringBuilder("id,x,text\n");
                for (int row = 0; row < shards * ShardRows; row++)
                {
                    csv.Append(CultureInfo.InvariantCulture, $"{row},{row * 7919L % 100_003}.5,{TextOf(row)}\n");
                }

                await client.LoadAsync(files.Write("t.csv", csv.ToString()), new LoadOptions { As = $"t{shards}", ShardRows = ShardRows });
            }
        }

        /// <summary>New silos have no file mapped, so every run pays for reading its table.</summary>
        public async Task<RunInfo[]> RunOnNewSilosAsync(long memoryBytes, int[] shardCounts, Func<MiningClient, int, Task<RunInfo>> run)
        {
            // A checkpoint falls due by the clock, and would make the counts depend on the machine's speed.
            var timings = new EngineTimings { CheckpointEvery = TimeSpan.FromHours(1) };
            await using TestCluster cluster = await TestCluster.StartAsync(
                2, new EngineOptions { Store = files["store"], Threads = 1, MemoryBytes = memoryBytes, Timings = timings });
            List<RunInfo> runs = [];
            foreach (int shards in shardCounts)
            {
                runs.Add(await run(cluster.Client, shards));
            }

            return [.. runs];
        }

        public Task DisposeAsync() => Task.CompletedTask;

        public void Dispose() => files.Dispose();
    }
}
