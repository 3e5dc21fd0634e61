using DistributedMining.Core;
using DistributedMining.Engine.Drivers;
using DistributedMining.Engine.Tasks;
using DistributedMining.Grains;
using DistributedMining.Grains.Shards;
using DistributedMining.Tests.Support;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging.Abstractions;

namespace DistributedMining.Tests.Cluster;

public sealed class StageTests : IAsyncLifetime
{
    private const int OverTheMessageLimit = 101 << 20;
    private TestCluster cluster;
    private StageContext job;

    public async Task InitializeAsync()
    {
        cluster = await TestCluster.StartAsync(2, new EngineOptions { Timings = TestCluster.Hasty });
        var silo = cluster.Silos.Silos[0].ServiceProvider.GetRequiredService<SiloServices>();
        job = new StageContext(new ClusterStageRunner(silo, NullLogger.Instance), new JobScope("job", "data/test/"), default);
    }

    public async Task DisposeAsync() => await cluster.DisposeAsync();

    [Fact]
    public async Task Parameters_outputs_and_rows_over_the_message_limit_arrive()
    {
        byte[] large = new byte[OverTheMessageLimit];
        large[^1] = 7;
        float[] values = new float[OverTheMessageLimit / sizeof(float)];
        values[^1] = 7;

        byte[][] echoes = await job.MapAsync(new EchoTask(large), Partition.Range(2));
        Dataset rows = await cluster.Client.LoadAsync(values, 1 << 16, new LoadOptions { ShardRows = 1000 });

        Assert.All(echoes, echo => Assert.True(echo.AsSpan().SequenceEqual(large)));
        Assert.Equal((1, 7), (rows.ShardCount, ((double[])(await rows.ReadRowsAsync().LastAsync())[0])[^1]));
    }

    [Fact]
    public async Task A_task_that_always_fails_ends_its_job_with_the_cause()
    {
        var error = await Assert.ThrowsAsync<MiningException>(() => job.MapAsync(new BrokenTask(), Partition.Range(6)));

        Assert.Equal(ErrorCodes.Internal, error.Code);
        Assert.Contains("InvalidOperationException: Partition 4 is cursed", error.Message);
        Assert.True(job.Counters.Retries >= 4);
    }

    private sealed record EchoTask(byte[] Bytes) : IShardTask<Partition, byte[]>
    {
        public byte[] Run(Partition input, TaskContext context) => Bytes;
    }

    private sealed record BrokenTask : IShardTask<Partition, int>
    {
        public int Run(Partition input, TaskContext context) =>
            input.Index == 4 ? throw new InvalidOperationException("Partition 4 is cursed") : input.Index;
    }
}
