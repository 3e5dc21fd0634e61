using CustomJob;
using DistributedMining.Jobs.Custom;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Engine;

public sealed class CustomJobTests : IDisposable
{
    // The squares of 0 to 999, of which those below 99,800.1 fall in the first of ten bins, and so on.
    private static readonly long[] Counts =
        [.. Enumerable.Range(0, 1000).CountBy(root => Math.Min(9, root * root * 10 / (999 * 999))).Select(bin => (long)bin.Value)];

    private readonly Scratch files = new();

    private string Squares =>
        files.Write("t.csv", "id,x\n" + string.Concat(Enumerable.Range(0, 1000).Select(id => $"{id},{id * id}\n")) + "1000,\n");

    public void Dispose() => files.Dispose();

    [Fact]
    public async Task The_sample_runs_as_a_program_with_an_embedded_silo()
    {
        // Its own folder has the libraries that the tests get from ASP.NET.
        string output = Path.GetRelativePath(
            Path.Join(ReferenceData.RepositoryRoot, "tests", "DistributedMining.Tests"), AppContext.BaseDirectory);
        string program = Path.Join(ReferenceData.RepositoryRoot, "src", "Samples", "CustomJob", output, "CustomJob.dll");

        Outcome outcome = await ChildProcess.RunAsync("dotnet", ["exec", program, Squares, "x", files["store"]]);

        Assert.Equal((0, $"From 0 to 998001: {string.Join(' ', Counts)}"), (outcome.Status, outcome.Out.Trim()));
    }

    [Fact]
    public async Task The_sample_gives_the_same_answer_and_rows_on_three_silos()
    {
        await using TestCluster cluster = await TestCluster.StartAsync(3, configure: silo => silo.AddMiningJob<Histogram>());
        Dataset rows = await cluster.Client.LoadAsync(Squares, new LoadOptions { ShardRows = 100 });

        MiningOutcome<Bins> outcome = await rows.RunAsync(new Histogram("x", 10) { Output = new RowOutput { Select = ["id"] } });

        object[][] output = await outcome.Output.ReadRowsAsync().ToArrayAsync();
        Assert.Equal(Counts, outcome.Result.Counts);
        Assert.Equal((3, 2), (outcome.Run.Silos, outcome.Rounds));
        Assert.Equal(Counts, output[..^1].CountBy(row => row[1]).Select(bin => (long)bin.Value));
        Assert.Equal([1000L, null], output[^1]);
    }

    [Fact]
    public void The_sample_is_under_eighty_lines() => Assert.InRange(
        Directory.GetFiles(Path.Join(ReferenceData.RepositoryRoot, "src", "Samples", "CustomJob"), "*.cs")
            .Sum(file => File.ReadLines(file).Count()),
        1,
        79);

    [Fact]
    public async Task A_filter_and_a_seed_give_one_answer_at_any_shard_size()
    {
        MiningClient client = await Dmine.ClientAsync();
        async Task<long[]> DrawAsync(int shardRows, long seed)
        {
            Dataset rows = await client.LoadAsync(Squares, new LoadOptions { ShardRows = shardRows });
            return [.. (await rows.RunAsync(new Draw { Seed = seed, Where = "id >= 500" })).Result.Rows.Order()];
        }

        long[] drawn = await DrawAsync(70, seed: 5);

        // 501 rows with a chance of 0.1 each give fewer than 15 or more than 95 less than once in ten million seeds.
        Assert.InRange(drawn.Length, 15, 95);
        Assert.All(drawn, row => Assert.InRange(row, 500, 1000));
        Assert.Equal(drawn, await DrawAsync(1000, seed: 5));
        Assert.NotEqual(drawn, await DrawAsync(1000, seed: 6));
    }

    [Fact]
    public async Task A_silo_refuses_a_type_that_it_has_not_registered_and_another_build_of_one_that_it_has()
    {
        Dataset rows = await (await Dmine.ClientAsync()).LoadAsync(Squares);
        EncodedJob known = CustomJobKind.Register(typeof(Histogram)).Encode(new Histogram("x", 10));
        async Task<string> RefusalAsync(EncodedJob job) =>
            (await Assert.ThrowsAsync<MiningException>(() => rows.RunAsync(new CustomJobOptions(job), null, default))).Code;

        Assert.Equal(ErrorCodes.Denied, await RefusalAsync(known with { Type = typeof(FileInfo).FullName }));
        Assert.Equal(ErrorCodes.Incompatible, await RefusalAsync(known with { Build = "other" }));
    }

    [Fact]
    public async Task A_mistake_in_a_job_is_reported_as_that_jobs()
    {
        Dataset rows = await (await Dmine.ClientAsync()).LoadAsync(Squares);

        var thrown = await Assert.ThrowsAsync<MiningException>(() => rows.RunAsync(new Draw { Fails = true }));
        var unfit = await Assert.ThrowsAsync<MiningException>(() => rows.RunAsync(new WithDelegate(row => row)));

        Assert.Equal("The job Draw failed with FormatException: No such thing.", thrown.Message);
        Assert.StartsWith("WithDelegate.Pick can't travel between silos", unfit.Message);
    }

    private sealed record Drawn(List<long> Rows) : IShardSummary<Drawn>
    {
        public Drawn Merge(Drawn other) => new([.. Rows, .. other.Rows]);
    }

    private sealed record Draw : MiningJob<Drawn, Drawn>
    {
        public bool Fails { get; init; }

        public override Drawn Summarize(ShardView rows, Drawn previous) => Fails
            ? throw new FormatException("No such thing.")
            : new([.. Enumerable.Range(0, rows.RowCount).Where(row => rows.Uniform(row) < 0.1).Select(rows.RowNumber)]);

        public override Drawn Finish(Drawn total, Drawn previous) => total;
    }

    private sealed record WithDelegate(Func<int, int> Pick) : MiningJob<Drawn, Drawn>
    {
        public override Drawn Summarize(ShardView rows, Drawn previous) => new([Pick(0)]);

        public override Drawn Finish(Drawn total, Drawn previous) => total;
    }
}
