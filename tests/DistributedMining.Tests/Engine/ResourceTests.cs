using System.Collections.Concurrent;
using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Tasks;
using DistributedMining.Grains.Shards;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Engine;

public sealed class ResourceTests : IDisposable
{
    private const long Megabyte = 1 << 20;
    private readonly Scratch scratch = new();
    private readonly WorkerRuntime runtime;

    public ResourceTests()
    {
        var options = new EngineOptions { Store = scratch.Folder, Threads = 4, MemoryBytes = 1000 * Megabyte };
        runtime = options.OpenRuntime(options.OpenStore(embedded: true));
    }

    public void Dispose()
    {
        runtime.Dispose();
        scratch.Dispose();
    }

    private Task<T> RunAsync<T>(Func<TaskContext, T> work, string job = "job") =>
        runtime.RunAsync(new JobScope(job, "data/out/"), runtime.SharedMemory, work, default);

    [Fact]
    public async Task A_short_job_goes_ahead_of_a_long_ones_queue()
    {
        using var pool = new KernelPool(1);
        using var gate = new ManualResetEventSlim();
        ConcurrentQueue<string> order = [];
        Task<bool> Queue(string job) => pool.RunAsync(job, () =>
        {
            gate.Wait();
            order.Enqueue(job);
            return true;
        });
        Task[] tasks = [.. Enumerable.Range(0, 50).Select(_ => Queue("long")), Queue("short")];

        gate.Set();
        await Task.WhenAll(tasks);

        Assert.InRange(order.ToList().IndexOf("short"), 0, 1);
    }

    [Fact]
    public async Task Tasks_that_reserve_in_steps_neither_deadlock_nor_pass_the_limit()
    {
        await Task.WhenAll(Enumerable.Range(0, 16).Select(task => RunAsync(context =>
        {
            context.Keep($"state {task}", "state", 100 * Megabyte);
            for (int step = 0; step < 7; step++)
            {
                context.Reserve(100 * Megabyte);
                Thread.Yield();
            }

            return true;
        })));
        var refusal = await Assert.ThrowsAsync<MiningException>(() => RunAsync(context =>
        {
            context.Reserve(1001 * Megabyte);
            return true;
        }));

        Assert.InRange(runtime.Memory.PeakBytes, 700 * Megabyte, 1000 * Megabyte);
        Assert.Contains("Raise `MemoryBytes`", refusal.Message);
        runtime.Forget(new JobScope("job", ""));
        Assert.Equal(0, runtime.Memory.UsedBytes);
    }

    [Fact]
    public async Task A_derived_file_is_built_once_and_again_when_damaged()
    {
        int builds = 0;
        Task<byte[]> Read() =>
            RunAsync(context => context.DerivedBytes("data/a/b.arrow", "index v1", () => new byte[] { 7, (byte)++builds }).ToArray());

        Assert.Equal([[7, 1], [7, 1]], new[] { await Read(), await Read() });
        runtime.Files.Forget("");
        File.WriteAllText(Directory.GetFiles(scratch["data/a"]).Single(), "not what was written");
        Assert.Equal([7, 2], await Read());
    }

    [Theory, InlineData(4, 3), InlineData(7, 3), InlineData(10_000, 100)]
    public void Shards_spread_evenly(int shards, int silos)
    {
        int[] loads =
            [.. ShardPlacement.Assign(Names("shard", shards), Names("silo", silos)).CountBy(silo => silo).Select(load => load.Value)];

        Assert.Equal(silos, loads.Length);
        Assert.InRange(loads.Max() - loads.Min(), 0, 1);
    }

    [Fact]
    public void A_silo_that_joins_takes_its_share_and_leaves_most_shards_with_their_caches()
    {
        string[] shards = Names("shard", 1000);

        int moved = ShardPlacement.Assign(shards, Names("silo", 4)).Zip(ShardPlacement.Assign(shards, Names("silo", 5)))
            .Count(pair => pair.First != pair.Second);

        Assert.InRange(moved, 200, 280);
    }

    private static string[] Names(string kind, int count) => [.. Enumerable.Range(0, count).Select(number => $"{kind}{number}")];
}
