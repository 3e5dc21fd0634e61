using System.Collections.Concurrent;
using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Drivers;
using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Tasks;
using DistributedMining.Grains;
using DistributedMining.Grains.Cluster;
using DistributedMining.Grains.Shards;
using DistributedMining.Tests.Support;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging.Abstractions;
using Orleans.Serialization;

namespace DistributedMining.Tests.Cluster;

public sealed class SchedulerTests
{
    private static readonly EngineOptions OneThread = new() { Threads = 1, Timings = TestCluster.Hasty };

    // Tasks travel as bytes, so they find what they share with their test here.
    private static readonly ConcurrentDictionary<string, WorkerRuntime> SlowSilos = new();

    [Fact]
    public async Task An_idle_silo_takes_over_the_waiting_tasks_of_a_straggler()
    {
        await using TestCluster cluster = await TestCluster.StartAsync(2, OneThread);
        StageContext job = NewJob(cluster);
        SlowSilos[job.Scope.Id] = ServicesOf(cluster, 1).Runtime;

        bool[] wasSlow = await job.MapAsync(new StragglingTask(), Partition.Range(200));

        Assert.InRange(wasSlow.Count(slow => slow), 1, 60);
        Assert.Equal(0, job.Counters.Retries);
    }

    [Fact]
    public async Task A_silo_that_computes_past_the_deadline_keeps_its_tasks()
    {
        var options = OneThread with { Timings = TestCluster.Hasty with { TaskDeadline = TimeSpan.FromSeconds(1.5) } };
        await using TestCluster cluster = await TestCluster.StartAsync(2, options);
        StageContext job = NewJob(cluster);

        await job.MapAsync(new ComputingTask(TimeSpan.FromSeconds(3)), Partition.Range(1));

        Assert.Equal(0, job.Counters.Retries);
    }

    [Fact]
    public async Task A_tables_shards_travel_once_and_again_only_if_a_silo_has_dropped_them()
    {
        await using TestCluster cluster = await TestCluster.StartAsync(2, OneThread);
        StageContext job = NewJob(cluster);
        Shard[] shards = [.. Enumerable.Range(0, 2000).Select(index => new Shard($"data/{Guid.NewGuid():N}/rows.arrow", index, index, 1, 1))];
        async Task<long> BytesOfRoundAsync()
        {
            long before = job.Counters.Traffic.BytesBetweenSilos;
            Assert.Equal(Enumerable.Range(0, shards.Length), await job.MapAsync(new IndexTask(), shards));
            job.Counters.Add(job.Runtime.TrafficOf(job.Scope).Take());
            return job.Counters.Traffic.BytesBetweenSilos - before;
        }

        (long first, long second) = (await BytesOfRoundAsync(), await BytesOfRoundAsync());
        ServicesOf(cluster, 1).Runtime.Memory.Evict(job.Scope.Id);
        long afterEviction = await BytesOfRoundAsync();

        // The other silo's thousand keys alone have 48,000 bytes.
        Assert.True(Math.Min(first, afterEviction) - second > 40_000, $"{first}, {second} and {afterEviction} bytes");
    }

    [Fact]
    public async Task A_job_that_kills_its_silos_runs_alone_after_two_and_fails_at_the_third()
    {
        var poison = new Poison();
        await using TestCluster cluster = await TestCluster.StartAsync(5, OneThread, silo => silo.AddIncomingGrainCallFilter(poison));
        Dataset rows = await cluster.Client.LoadRowsAsync(Enumerable.Range(0, 100), new LoadOptions { As = "rows" });

        poison.IsActive = true;
        Task running = rows.SampleAsync(new() { Rows = 10 });
        int killed = 0;
        for (; !running.IsCompleted; await Task.Delay(20))
        {
            if (poison.Victims.TryDequeue(out SiloAddress victim))
            {
                await cluster.KillAsync(cluster.Silos.GetSiloForAddress(victim));
                killed++;
            }
        }

        poison.IsActive = false;
        Assert.Contains("the last while it ran alone", (await Assert.ThrowsAsync<MiningException>(() => running)).Message);
        Assert.Equal(3, killed);
        Assert.Equal(10, (await rows.SampleAsync(new() { Rows = 10 })).Output.RowCount);
    }

    [Fact]
    public async Task An_exception_of_any_library_can_be_sent()
    {
        await using TestCluster cluster = await TestCluster.StartAsync(1);
        var serializer = cluster.Silos.Silos[0].ServiceProvider.GetRequiredService<Serializer>();
        Exception[] errors = [new Polly.Timeout.TimeoutRejectedException("Late."), new Amazon.S3.AmazonS3Exception("Refused.")];

        Exception[] received = [.. errors.Select(error => serializer.Deserialize<Exception>(serializer.SerializeToArray(error)))];

        Assert.Equal(["Late.", "Refused."], received.Select(error => error.Message));
        Assert.True(Background.IsTransient(received[0]));
    }

    [Theory]
    [InlineData("b", "a", "b")]
    [InlineData("b c", "a", "a")]
    public void Of_two_silos_that_miss_each_other_one_leaves(string missedByA, string missedByB, string leaving)
    {
        string[] a = missedByA.Split(' '), b = missedByB.Split(' ');

        Assert.Equal(
            (leaving == "a", leaving == "b"), (LinkMonitor.IsTheOneToLeave("a", a, "b", b), LinkMonitor.IsTheOneToLeave("b", b, "a", a)));
    }

    private static SiloServices ServicesOf(TestCluster cluster, int silo) =>
        cluster.Silos.Silos[silo].ServiceProvider.GetRequiredService<SiloServices>();

    private static StageContext NewJob(TestCluster cluster) => new(
        new ClusterStageRunner(ServicesOf(cluster, 0), NullLogger.Instance), new JobScope(Guid.NewGuid().ToString("N"), "data/test/"), default);

    /// <summary>Holds up every task for good, and names its silo.</summary>
    private sealed class Poison : IIncomingGrainCallFilter
    {
        public bool IsActive { get; set; }

        public ConcurrentQueue<SiloAddress> Victims { get; } = new();

        public Task Invoke(IIncomingGrainCallContext context)
        {
            if (!IsActive || context.Grain is not IShardGrain)
            {
                return context.Invoke();
            }

            Victims.Enqueue(context.TargetContext.Address.SiloAddress);
            return new TaskCompletionSource().Task;
        }
    }

    private sealed record StragglingTask : IShardTask<Partition, bool>
    {
        public bool Run(Partition input, TaskContext context)
        {
            bool isSlow = SlowSilos[context.Job.Id] == context.Runtime;
            Thread.Sleep(isSlow ? 200 : 0);
            return isSlow;
        }
    }

    private sealed record ComputingTask(TimeSpan Time) : IShardTask<Partition, int>
    {
        public int Run(Partition input, TaskContext context)
        {
            for (var clock = System.Diagnostics.Stopwatch.StartNew(); clock.Elapsed < Time;)
            {
                Thread.SpinWait(1000);
            }

            return 0;
        }
    }

    private sealed record IndexTask : IShardTask<Shard, int>
    {
        public int Run(Shard input, TaskContext context) => input.Index;
    }
}
