using DistributedMining.Grains.Shards;
using DistributedMining.Tests.Support;
using Microsoft.Extensions.DependencyInjection;

namespace DistributedMining.Tests.OneAnswer;

public class FaultTests
{
    private const int Schedules = 200;

    /// <summary><c>DMINE_TEST_SCHEDULE=seed</c> replays one schedule.</summary>
    [Fact]
    public async Task Every_schedule_of_faults_ends_in_the_fault_free_answer()
    {
        var faults = new FaultSchedule();
        var options = new EngineOptions { Threads = 2, Timings = TestCluster.Hasty, Guard = faults.Wrap };
        await using TestCluster cluster = await TestCluster.StartAsync(3, options, silo => silo.AddOutgoingGrainCallFilter(faults));
        (JobCase Job, string Answer)[] cases = await Reference.AllAsync();
        int[] seeds = int.TryParse(Environment.GetEnvironmentVariable("DMINE_TEST_SCHEDULE"), out int one)
            ? [one]
            : [.. Enumerable.Range(0, Schedules)];

        foreach (int seed in seeds)
        {
            faults.Start(seed);
            (JobCase job, string expected) = cases[seed % cases.Length];
            Exception failure = await Record.ExceptionAsync(
                async () => Assert.Equal(expected, (await job.RunAsync(cluster.Client)).Answer));

            Assert.True(failure is null, $"Schedule {seed}: {failure?.Message}");
        }

        faults.Start(null);
        Assert.True(faults.Injected >= seeds.Length - 1);
    }

    [Fact]
    public async Task Every_job_gives_its_answer_when_a_silo_is_killed_under_it()
    {
        var trap = new Trap();
        await using TestCluster cluster =
            await TestCluster.StartAsync(3, new EngineOptions { Threads = 1, Timings = TestCluster.Hasty }, trap.Install);

        foreach ((JobCase job, string expected) in await Reference.AllAsync())
        {
            // The first silo is spared, so that the client always has a gateway that it knows.
            var victim = cluster.Silos.GetActiveSilos().Skip(1).First();
            Task killing = null;
            (string answer, _) = await job.RunAsync(
                cluster.Client, () => killing = KillAtWorkAsync(cluster, victim, trap.Set(victim.SiloAddress)));

            Assert.True(trap.Sprung.IsCompleted, $"{job.Name} gave the silo no work.");
            Assert.Equal(expected, answer);
            await killing;
        }
    }

    [Fact]
    public async Task A_silo_that_answers_but_never_finishes_loses_its_tasks_and_a_late_one_gets_its_share()
    {
        var options = new EngineOptions { Threads = 1, Timings = TestCluster.Hasty with { TaskDeadline = TimeSpan.FromSeconds(2) } };
        await using TestCluster cluster = await TestCluster.StartAsync(2, options);
        Dataset rows = await cluster.Client.LoadRowsAsync(Enumerable.Range(0, 900), new LoadOptions { ShardRows = 100 });
        Task<SampleResult> SampleAsync() => rows.SampleAsync(new() { Rows = 10 });
        SampleResult before = await SampleAsync();
        await cluster.Silos.StartAdditionalSiloAsync();
        await cluster.WaitForSilosAsync(3);
        SampleResult joined = await SampleAsync();

        using var stuck = new ManualResetEventSlim();
        var runtime = cluster.Silos.Silos[1].ServiceProvider.GetRequiredService<DistributedMining.Engine.Resources.WorkerRuntime>();
        var begun = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Task blocking = runtime.RunAsync(
            new("stuck", ""), runtime.SharedMemory, _ => begun.TrySetResult() && stuck.Wait(Timeout.Infinite), default);
        await begun.Task;
        SampleResult around = await SampleAsync();
        stuck.Set();
        await blocking;

        Assert.Equal((2, 3, 2), (before.Run.Silos, joined.Run.Silos, around.Run.Silos));
        Assert.True(around.Run.Retries >= 3);
        Assert.Equal(await before.Output.ReadRowsAsync().ToArrayAsync(), await around.Output.ReadRowsAsync().ToArrayAsync());
    }

    private static async Task KillAtWorkAsync(TestCluster cluster, Orleans.TestingHost.InProcessSiloHandle victim, Task atWork)
    {
        await atWork;
        await cluster.KillAsync(victim);
        await cluster.Silos.StartAdditionalSiloAsync();
        await cluster.WaitForSilosAsync(3);
    }

    /// <summary>Lets a silo do its first batch of work, and keeps the answer from ever leaving it.</summary>
    private sealed class Trap : IIncomingGrainCallFilter
    {
        private TaskCompletionSource sprung = new();
        private string victim;

        public Task Sprung => sprung.Task;

        public void Install(ISiloBuilder silo) => silo.AddIncomingGrainCallFilter(this);

        public Task Set(SiloAddress silo)
        {
            sprung = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            victim = silo.ToParsableString();
            return Sprung;
        }

        public async Task Invoke(IIncomingGrainCallContext context)
        {
            await context.Invoke();
            if (context.Grain is IWorkerGrain && context.MethodName == nameof(IWorkerGrain.StartAsync)
                && context.TargetId.Key.ToString() == victim)
            {
                sprung.TrySetResult();
                await Task.Delay(Timeout.Infinite,
                    context.TargetContext.ActivationServices.GetRequiredService<Grains.SiloServices>().Stopping);
            }
        }
    }
}
