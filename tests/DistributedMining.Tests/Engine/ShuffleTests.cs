using DistributedMining.Core;
using DistributedMining.Engine.Drivers;
using DistributedMining.Engine.Shuffles;
using DistributedMining.Engine.Tasks;
using DistributedMining.Grains;
using DistributedMining.Grains.Shards;
using DistributedMining.Tests.Support;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging.Abstractions;

namespace DistributedMining.Tests.Engine;

public class ShuffleTests
{
    private const long SmallMemory = 16 << 20, AmpleMemory = 1 << 30;
    private const int Partitions = 7;

    [Theory]
    [InlineData(AmpleMemory, 30, 3000)]
    [InlineData(SmallMemory, 30, 3000)]
    [InlineData(SmallMemory, 3, 100_000)]
    public async Task A_partition_gets_its_blocks_in_the_senders_order_wherever_they_lie(long memory, int senders, int blockValues)
    {
        using var runner = new InMemoryRunner(memory);
        JobContext job = runner.NewJob(new ExportOptions());

        WriteTask write = await WriteAsync(job, senders, blockValues);

        await AssertDeliveredAsync(job, write, senders);
        Assert.Equal(memory == AmpleMemory, job.Describe(0).StoreWrites == 0);
        Assert.Single(write.Output.Files);
        Assert.InRange(runner.Runtime.Memory.PeakBytes, 1, memory);
    }

    [Fact]
    public async Task Blocks_in_memory_are_spilled_when_a_task_needs_their_room()
    {
        using var runner = new InMemoryRunner(64 << 20);
        JobContext job = runner.NewJob(new ExportOptions());
        WriteTask write = await WriteAsync(job, senders: 30, blockValues: 3000);
        Assert.Equal(0, job.Describe(0).StoreWrites);

        await job.ComputeAsync(context =>
        {
            context.Reserve(60 << 20);
            return true;
        });

        Assert.Equal(1, job.Describe(0).StoreWrites);
        await AssertDeliveredAsync(job, write, senders: 30);
    }

    [Theory, InlineData("lost"), InlineData("flipped"), InlineData("cut")]
    public async Task A_lost_or_damaged_file_is_written_again_by_its_tasks(string harm)
    {
        using var runner = new InMemoryRunner(SmallMemory);
        JobContext job = runner.NewJob(new ExportOptions());
        WriteTask write = await WriteAsync(job, senders: 30, blockValues: 3000);
        string key = write.Output.Files.Single().Key;
        byte[] bytes = File.ReadAllBytes(runner.Files[key]);
        bytes[bytes.Length / 2] ^= 1;
        File.Delete(runner.Files[key]);
        if (harm != "lost")
        {
            runner.Files.Write(key, harm == "cut" ? bytes[..(bytes.Length / 3)] : bytes);
        }

        await AssertDeliveredAsync(job, write, senders: 30);

        Assert.Equal(30, job.Describe(0).Retries);
    }

    [Fact]
    public async Task A_task_that_starts_again_after_writing_delivers_each_block_once()
    {
        using var runner = new InMemoryRunner();
        JobContext job = runner.NewJob(new ExportOptions());
        var write = new WriteTask(job.CreateShuffle<Records<long>>(), BlockValues: 10) { WritesTwice = true };

        await job.ShuffleAsync(write, Partition.Range(5));

        await AssertDeliveredAsync(job, write, senders: 5);
    }

    [Fact]
    public async Task Blocks_cross_between_silos_in_memory_and_are_made_again_when_their_silo_dies()
    {
        await using TestCluster cluster = await TestCluster.StartAsync(3, new EngineOptions { Timings = TestCluster.Hasty });
        var silo = cluster.Silos.Silos[0].ServiceProvider.GetRequiredService<SiloServices>();
        var job = new StageContext(new ClusterStageRunner(silo, NullLogger.Instance), new JobScope("job", "data/test/"), default);
        WriteTask write = await WriteAsync(job, senders: 9, blockValues: 100_000);
        await AssertDeliveredAsync(job, write, senders: 9);
        Assert.Equal(3, write.Output.Files.Length);
        Assert.Equal((0, 0), (job.Counters.Traffic.Writes, job.Counters.Retries));

        // Every block was read twice, and two in three from another silo.
        Assert.InRange(job.Counters.Traffic.BytesBetweenSilos / (2.0 * write.Output.Files.Sum(file => file.Bytes)), 0.66, 0.68);

        var victim = cluster.Silos.Silos[2];
        await cluster.Silos.KillSiloAsync(victim);
        await cluster.Silos.Silos[0].ServiceProvider.GetRequiredService<IClusterMembershipService>().TryKill(victim.SiloAddress);

        await AssertDeliveredAsync(job, write, senders: 9);
        Assert.InRange(job.Counters.Retries, 3, 3 + (3 * Partitions));
    }

    [Fact]
    public void A_merge_pass_divides_the_reads_of_large_files_by_its_fan_in()
    {
        const int Files = 640, Reducers = 10_000, RangeBytes = 100_000;
        int[] partitions = [.. Enumerable.Range(0, Reducers)];
        long[] offsets = [.. Enumerable.Range(0, Reducers + 1).Select(partition => (long)partition * RangeBytes)];
        ShuffleFile[] spilled = [.. Enumerable.Range(0, Files).Select(file => new ShuffleFile($"f{file}", null, partitions, offsets))];

        MergeGroup[] groups = FileMerge.Plan(spilled);

        Assert.True(FileMerge.IsWorthwhile(spilled, filesPerPartition: 8));
        Assert.Equal(spilled.Sum(file => file.Bytes), groups.Sum(group => group.Ranges.Sum(range => range.Bytes)));
        Assert.All(groups, group => Assert.InRange(group.Ranges.Sum(range => range.Bytes), 1, ShuffleFile.MaxBytes));
        Assert.Equal(Files * Reducers / ShuffleReader.MaxFanIn, groups.Sum(group => group.Ranges[0].Partitions.Length));
    }

    private static long ValueOf(int sender, int block, int place) => (sender * 1_000_003L) + (block * 7919L) + place;

    private static async Task<WriteTask> WriteAsync(StageContext job, int senders, int blockValues)
    {
        var write = new WriteTask(job.CreateShuffle<Records<long>>(), blockValues);
        await job.ShuffleAsync(write, [.. Partition.Range(senders).Reverse()]);
        return write;
    }

    private static async Task AssertDeliveredAsync(StageContext job, WriteTask write, int senders)
    {
        foreach (bool atOnce in new[] { false, true })
        {
            long[][] sums = await job.MapAsync(new ReadTask(write.Output, atOnce), write.Output.ToInputs());
            IEnumerable<long[]> expected = Enumerable.Range(0, Partitions).Select(partition => Enumerable.Range(0, senders)
                .SelectMany(sender => new[] { partition, partition + Partitions }.Select(block => write.ValuesOf(sender, block).Sum()))
                .ToArray());
            Assert.Equal(expected, sums);
        }
    }

    /// <summary>Writes two blocks to every partition.</summary>
    private sealed record WriteTask(Shuffle<Records<long>> Output, int BlockValues) : IShuffleTask<Partition>
    {
        public bool WritesTwice { get; init; }

        public long[] ValuesOf(int sender, int block) =>
            [.. Enumerable.Range(0, BlockValues).Select(place => ValueOf(sender, block, place))];

        public void Run(Partition input, TaskContext context)
        {
            for (int run = 0; run < (WritesTwice ? 2 : 1); run++)
            {
                ShuffleWriter<Records<long>> writer = Output.OpenWriter(context, input.Index);
                for (int block = 0; block < 2 * Partitions; block++)
                {
                    writer.Write(block % Partitions, ValuesOf(input.Index, block));
                }
            }
        }
    }

    /// <summary>Gives the sum of each block.</summary>
    private sealed record ReadTask(Shuffle<Records<long>> Input, bool AtOnce) : IShardTask<Partition, long[]>
    {
        public long[] Run(Partition input, TaskContext context) =>
            [.. (AtOnce ? Input.Read(context, input.Index) : Input.Stream(context, input.Index))
                .Select(each => each.Block.Span.ToArray().Sum())];
    }
}
