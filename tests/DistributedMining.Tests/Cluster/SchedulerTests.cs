using System.Collections.Concurrent;
using DistributedMining.Core;
using DistributedMining.Core.Serialization;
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

public sealed class SchedulerTests(Xunit.Abstractions.ITestOutputHelper output)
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
        Shard[] shards =
            [.. Enumerable.Range(0, 2000).Select(index => new Shard($"data/{Guid.NewGuid():N}/rows.arrow", index, index, 1, 1))];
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

    /// <summary>The workers answer without running a task, so the time that is printed is the coordinator's.</summary>
    [Fact]
    public async Task A_round_on_a_hundred_thousand_shards_sends_a_few_bytes_for_each()
    {
        var workers = new InstantWorkers();
        await using TestCluster cluster = await TestCluster.StartAsync(2, OneThread, silo => silo.AddIncomingGrainCallFilter(workers));
        StageContext job = NewJob(cluster);
        Shard[] shards = [.. Enumerable.Range(0, 100_000).Select(index => new Shard($"data/a/{index}.arrow", index, index, 1, 1))];
        List<(double Milliseconds, long Bytes)> rounds = [];

        for (int round = 0; round < 11; round++)
        {
            long start = System.Diagnostics.Stopwatch.GetTimestamp();
            Assert.Equal(shards.Length, (await job.ReduceAsync(new CountTask(), shards)).Value);
            rounds.Add((
                System.Diagnostics.Stopwatch.GetElapsedTime(start).TotalMilliseconds,
                job.Runtime.TrafficOf(job.Scope).Take().BytesBetweenSilos));
        }

        output.WriteLine(
            $"The first round took {rounds[0].Milliseconds:0} ms, and the median {rounds.Order().ElementAt(5).Milliseconds:0.0}.");
        Assert.All(rounds[1..], round => Assert.InRange(round.Bytes, 1, 3 * shards.Length));
    }

    [Fact]
    public async Task A_job_that_kills_its_silos_runs_alone_after_two_and_fails_at_the_third()
    {
        var poison = new Poison();
        await using TestCluster cluster = await TestCluster.StartAsync(5, OneThread, poison.AddTo);
        Dataset rows = await cluster.Client.LoadRowsAsync(Enumerable.Range(0, 100), new LoadOptions { As = "rows" });

        poison.IsActive = true;
        Task running = rows.SampleAsync(new() { Rows = 10 });
        int killed = 0;
        for (var clock = System.Diagnostics.Stopwatch.StartNew(); !running.IsCompleted; await Task.Delay(20))
        {
            Assert.True(clock.Elapsed.TotalMinutes < 1.5, $"The job hangs after {killed} kills.");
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
        new ClusterStageRunner(ServicesOf(cluster, 0), NullLogger.Instance), new JobScope(Guid.NewGuid().ToString("N"), "data/test/"),
            default);

    /// <summary>Cuts off, as a crash would, every silo that starts a task. A silo of the testing host takes too long to die.</summary>
    private sealed class Poison
    {
        private readonly ConcurrentDictionary<SiloAddress, bool> crashed = new();

        public bool IsActive { get; set; }

        public ConcurrentQueue<SiloAddress> Victims { get; } = new();

        public void AddTo(ISiloBuilder silo) => silo
            .AddIncomingGrainCallFilter(call => PassAsync(call, call.TargetContext, call.Invoke, call.Grain is IShardGrain))
            .ConfigureServices(services => services.AddSingleton<IOutgoingGrainCallFilter>(
                provider => new Outgoing(this, provider.GetRequiredService<ILocalSiloDetails>().SiloAddress)));

        private static bool IsOurs(IGrainCallContext call) => call.InterfaceMethod.DeclaringType.Assembly == typeof(IShardGrain).Assembly;

        private async Task PassAsync(IGrainCallContext call, IGrainContext target, Func<Task> invoke, bool isTask)
        {
            SiloAddress silo = target.Address.SiloAddress;
            if (IsActive && isTask && crashed.TryAdd(silo, true))
            {
                Victims.Enqueue(silo);
            }

            Check(call, silo);
            await invoke();
            Check(call, silo);
        }

        private void Check(IGrainCallContext call, SiloAddress silo)
        {
            if (IsOurs(call) && crashed.ContainsKey(silo))
            {
                throw new TimeoutException("The silo has crashed.");
            }
        }

        private sealed class Outgoing(Poison poison, SiloAddress own) : IOutgoingGrainCallFilter
        {
            public Task Invoke(IOutgoingGrainCallContext context) =>
                IsOurs(context) && poison.crashed.ContainsKey(own) ? new TaskCompletionSource().Task : context.Invoke();
        }
    }

    private sealed class InstantWorkers : IIncomingGrainCallFilter
    {
        private readonly ConcurrentDictionary<string, int[]> shares = new();

        public Task Invoke(IIncomingGrainCallContext context)
        {
            if (context.Grain is not IWorkerGrain || context.MethodName != nameof(IWorkerGrain.StartAsync))
            {
                return context.Invoke();
            }

            BatchRequest request = context.TargetContext.ActivationServices.GetRequiredService<SiloServices>().Store
                .Unpack<BatchRequest>((Envelope)context.Request.GetArgument(1));
            int[] places = shares.GetOrAdd(request.InputsId, request.Batch.Places);
            context.Result = Envelope.Of(new BatchReport(places, Codec.Encode<Count[]>([new(places.Length)]), [], Finished: true));
            return Task.CompletedTask;
        }
    }

    private sealed record Count(int Value) : ISummary<Count>
    {
        public Count Merge(Count other) => new(Value + other.Value);
    }

    private sealed record CountTask : IShardTask<Shard, Count>
    {
        public Count Run(Shard input, TaskContext context) => new(1);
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
