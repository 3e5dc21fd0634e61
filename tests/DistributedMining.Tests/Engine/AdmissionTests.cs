using DistributedMining.Engine.Drivers;
using DistributedMining.Engine.Resources;
using DistributedMining.Tests.Cluster;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Engine;

/// <summary>Queues for jobs and for memory, and the limits on a job's files.</summary>
public sealed class AdmissionTests : IDisposable
{
    private const long Megabyte = 1 << 20;
    private const string CrossJoin = "SELECT a.value AS x, b.value AS y FROM t a, t b";
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public async Task Jobs_are_admitted_in_order_as_memory_allows_and_queries_pass_them()
    {
        var queue = new JobQueue(100 * Megabyte, maxJobs: null, threads: 1);
        using var giveUp = new CancellationTokenSource();
        IDisposable first = await queue.EnterAsync(50 * Megabyte, isInteractive: false, default);
        Task<IDisposable> cancelled = queue.EnterAsync(30 * Megabyte, isInteractive: false, giveUp.Token);
        Task<IDisposable> huge = queue.EnterAsync(500 * Megabyte, isInteractive: false, default);
        Task<IDisposable> small = queue.EnterAsync(Megabyte, isInteractive: false, default);

        Assert.True(queue.EnterAsync(20 * Megabyte, isInteractive: true, default).IsCompleted);
        await giveUp.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => cancelled);
        Assert.False(huge.IsCompleted || small.IsCompleted);
        first.Dispose();
        using (await huge)
        {
            Assert.False(small.IsCompleted);
        }

        (await small).Dispose();
    }

    [Fact]
    public async Task A_small_reservation_does_not_pass_a_large_one_that_waits()
    {
        var budget = new MemoryBudget(100);
        Task<bool> ReserveAsync(long bytes) => Task.Factory.StartNew(
            () => budget.Reserve(bytes, bytes, wait: true, () => false, default), default, TaskCreationOptions.LongRunning,
                TaskScheduler.Default);
        await ReserveAsync(50);
        Task large = ReserveAsync(95);
        await Eventually.HoldsAsync(() => budget.HasWaiters);

        Task small = ReserveAsync(10);
        await Task.Delay(200);
        budget.Release(50);
        await large;

        Assert.False(small.IsCompleted);
        budget.Release(95);
        await small;
    }

    [Fact]
    public async Task A_job_past_the_limit_is_queued_and_says_for_how_long_while_a_query_is_answered()
    {
        await using MiningClient client = await MiningClient.StartEmbeddedAsync(new EngineOptions { Store = scratch.Folder, MaxJobs = 1 });
        Dataset rows = await client.LoadRowsAsync(Enumerable.Range(0, 100), new LoadOptions { As = "t" });
        Task<Outcome> endless = Dmine.RunOnAsync(client, LongJob.WithRounds(100_000_000));
        await Eventually.HoldsAsync(
            async () => (await client.Jobs.ListAsync()).Any(job => job is { Kind: "kmeans", State: JobState.Running }));

        Task<SampleResult> waiting = rows.SampleAsync(new() { Rows = 5 });
        await Eventually.HoldsAsync(async () => (await client.Jobs.ListAsync()).Any(job => job.State == JobState.Queued));
        QueryResult answer = await client.QueryAsync(new QueryOptions { Sql = "SELECT SUM(value) FROM t", Exact = true });
        Assert.False(waiting.IsCompleted);
        await client.Jobs.CancelAsync((await client.Jobs.ListAsync()).Single(job => job.Kind == "kmeans").Id);

        Assert.Equal((4950L, 0), (answer.Rows[0][0], answer.Run.QueuedSeconds));
        Assert.InRange((await waiting).Run.QueuedSeconds, double.Epsilon, (await waiting).Run.ComputeSeconds);
        Assert.NotEqual(0, (await endless).Status);
    }

    [Theory]
    [InlineData(CrossJoin, "answer has passed the limit of 20MB", "--max-answer")]
    [InlineData(
        $"SELECT COUNT(*) FROM ({CrossJoin} ORDER BY y DESC, x LIMIT 9000000000)", "files have passed the limit of 30MB", "--max-scratch")]
    public async Task A_query_that_would_fill_the_disk_is_stopped(string sql, string reason, string remedy)
    {
        var options = new EngineOptions { Store = scratch.Folder, MaxAnswerBytes = 20 * Megabyte, MaxScratchBytes = 30 * Megabyte };
        await using MiningClient client = await MiningClient.StartEmbeddedAsync(options);
        await client.LoadRowsAsync(Enumerable.Range(0, 100_000), new LoadOptions { As = "t" });

        var error = (await Dmine.RunOnAsync(client, "query", sql, "--exact", "--format", "json")).Json.GetProperty("error");

        Assert.Equal(ErrorCodes.Limit, error.GetProperty("code").GetString());
        Assert.Contains(reason, error.GetProperty("message").GetString());
        Assert.Contains(remedy, error.GetProperty("message").GetString());
    }

    [Fact]
    public async Task An_answer_that_gets_a_name_may_be_larger()
    {
        var options = new EngineOptions { Store = scratch.Folder, MaxAnswerBytes = Megabyte };
        await using MiningClient client = await MiningClient.StartEmbeddedAsync(options);
        await client.LoadRowsAsync(Enumerable.Range(0, 1000), new LoadOptions { As = "t" });

        Assert.Equal(1, (await Dmine.RunOnAsync(client, "query", CrossJoin)).Status);
        Assert.Equal(0, (await Dmine.RunOnAsync(client, "query", CrossJoin, "--as", "pairs")).Status);
        Assert.Equal(1_000_000, (await client.OpenAsync("pairs")).RowCount);
    }

    [Fact]
    public void By_default_a_job_may_take_the_free_space_less_a_margin()
    {
        var limits = new SpaceLimits(new JobLimits(), () => 1000 * Megabyte, hasUnnamedAnswer: true);

        limits.Check(new Traffic { ScratchBytes = 100 * Megabyte });
        limits.Check(new Traffic { ScratchBytes = 100 * Megabyte, OutputBytes = 900 * Megabyte });

        Assert.Contains(
            "the free space less a margin",
            Assert.Throws<MiningException>(() => limits.Check(new Traffic { ScratchBytes = 101 * Megabyte, OutputBytes = 900 * Megabyte }))
                .Message);
    }
}
