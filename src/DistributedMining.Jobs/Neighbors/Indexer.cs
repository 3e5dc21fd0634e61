using System.IO.Hashing;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Vectors;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Jobs.Neighbors;

/// <summary>What a named dataset's index was trained on.</summary>
/// <param name="Shards">How many of the first shards.</param>
/// <param name="Id">As <see cref="IndexRecord.TrainingId"/>.</param>
/// <param name="Checksum">As <see cref="IndexRecord.TrainingChecksum"/>.</param>
/// <param name="Graphs">As <see cref="IndexRecord.Graphs"/>.</param>
internal sealed record Training(int Shards, string? Id, ulong? Checksum = null, ulong[]? Graphs = null);

/// <summary>Finds or builds the files of a table's index.</summary>
internal sealed class Indexer(JobContext job, Searcher searcher, SearchSettings settings)
{
    // The most rows that tuning takes for queries. They have no part in the training, which would flatter the recall.
    private const int HeldOutRows = 8000;

    private const int TunedBits = 24;

    private StoredTable Table => searcher.Table;

    private SearchFeatures Features => searcher.Features;

    /// <summary>Says what an index depends on, besides the rows. A graph adds to the files of the cells.</summary>
    public static string NameOf(SearchSettings settings, SearchFeatures features) => settings.Method == SearchMethod.Simhash
        ? FormattableString.Invariant($"simhash 1 {settings.Seed} {settings.Bits} {settings.Tables} {features.Name}")
        : FormattableString.Invariant($"cells 2 {settings.Seed} {settings.Metric == NeighborMetric.Dot} {features.Name}");

    /// <param name="training">That of a named dataset's index; null for this table's own index.</param>
    public async Task<StoredIndex> OpenAsync(Training? training) =>
        Assemble(await FindOrTrainAsync(training, copyTo: null), Table, settings, Features, training);

    /// <summary>A dataset's index, if it is of cells whose training is stored.</summary>
    public static StoredIndex? Find(TaskContext context, StoredTable table, IndexRecord record)
    {
        (string owner, string name) = TrainingFile(table, record.Name, record.Training);
        return record.Settings.Method != SearchMethod.Simhash && context.FindDerived<CellIndex>(owner, name) is { } cells
            ? Assemble(cells, table, record.Settings, record.Features, record.Training)
            : null;
    }

    /// <summary>Stores what the training gave beside the first shard of the next version, and says how to find it there.</summary>
    public async Task<Training> KeepTrainingAsync(Training training, string firstShard)
    {
        INeighborIndex index = await FindOrTrainAsync(training, copyTo: firstShard);
        return new Training(
            training.Shards, training.Id ?? Table.Shards[training.Shards - 1].Key, training.Checksum ?? ChecksumOf(index),
            [.. (await OpenAsync(training)).Groups.Where(group => group.HasGraph).Select(group => group.Id)]);
    }

    /// <summary>Returns the size of the shards' parts.</summary>
    public async Task<long> EncodeAsync(StoredIndex stored, Shard[] shards)
    {
        job.Phase("building the index", 0.1, 0.2);
        return (await job.MapAsync(new EncodeTask(searcher.Searched, stored), shards)).Sum();
    }

    /// <summary>Builds what the graph lacks, and returns its size.</summary>
    public async Task<long> LinkAsync(StoredIndex stored)
    {
        SearchGroup[] all = [.. stored.Groups.Where(group => group.HasGraph)];
        if (all is [])
        {
            return 0;
        }

        job.Phase("linking the rows", 0.2, 0.3);
        SearchGroup[] lacking = await job.ComputeAsync(context => Array.FindAll(all, group => !stored.HasLinks(context.Store, group)));
        long bytes = await PassAsync(GraphPass.Points, all);
        await PassAsync(GraphPass.Forward, lacking);
        bytes += await PassAsync(GraphPass.Links, all);
        job.Store.Delete([.. lacking.SelectMany(stored.ForwardKeys)]);
        return bytes;

        async Task<long> PassAsync(GraphPass pass, SearchGroup[] groups) => (await job.MapAsync(
            new GraphTask(searcher.Searched, stored, pass),
            [.. groups.SelectMany(group => group.Shards.Select((_, place) => new GroupMember(group, place)))])).Sum();
    }

    private static StoredIndex Assemble(
        INeighborIndex index, StoredTable table, SearchSettings settings, SearchFeatures features, Training? training)
    {
        (string Owner, string Name) file = TrainingFile(table, NameOf(settings, features), training);

        // If the training's file was lost after rows changed, the new one is another, and needs parts of its own.
        string name = file.Name
            + (training?.Checksum is { } expected && ChecksumOf(index) is var actual && actual != expected ? $" {actual:x}" : "");
        int trained = training?.Shards ?? table.ShardCount;
        return new StoredIndex(index, name, training is null ? table.Key : null, file)
        {
            Groups = [.. SearchGroup.Cut(table.Shards, index, trained).Select(group => group with
            {
                HasGraph = settings.Method == SearchMethod.Graph
                    && (training?.Graphs?.Contains(group.Id) ?? group.Shards[0].Index < trained),
            })],
        };
    }

    private static (string Owner, string Name) TrainingFile(StoredTable table, string index, Training? training) => (
        training is null ? table.Key : table.Shards[0].Key,
        $"{index} through {training?.Id ?? table.Shards[(training?.Shards ?? table.ShardCount) - 1].Key}");

    private static ulong ChecksumOf(INeighborIndex index) => XxHash3.HashToUInt64(Codec.Encode(index));

    private async Task<INeighborIndex> FindOrTrainAsync(Training? training, string? copyTo)
    {
        Shard[] trained = Table.Shards[..(training?.Shards ?? Table.ShardCount)];
        (string owner, string name) = TrainingFile(Table, NameOf(settings, Features), training);
        job.Phase("training the index", 0.02, 0.1);
        if (settings.Method != SearchMethod.Simhash)
        {
            return await FindAsync(() => TrainAsync(trained));
        }

        double[] origin =
            settings.Metric == NeighborMetric.Cosine ? new double[Features.Means.Length] : await FindAsync(() => CenterAsync(trained));
        return new HyperplaneIndex(origin, settings.Bits ?? TunedBits, settings.Tables, settings.Seed);

        async Task<T> FindAsync<T>(Func<Task<T>> train)
            where T : class
        {
            T found = await job.DerivedAsync(owner, name, train);
            return copyTo is null ? found : await job.DerivedAsync(copyTo, name, () => Task.FromResult(found));
        }
    }

    private async Task<CellIndex> TrainAsync(Shard[] trained)
    {
        Matrix few = await SampleAsync(trained, ReducedSpace.SampleSize(Features.Space.Dimension));
        ReducedSpace space = await job.ComputeAsync(context =>
        {
            context.Reserve(ReducedSpace.BytesToTrain(few));
            return ReducedSpace.Train(few, settings.Metric == NeighborMetric.Dot, settings.Seed);
        });
        int cells = CellIndex.CellsFor(trained.Sum(shard => (long)shard.Rows), space.Dimension);
        Matrix sample = await SampleAsync(trained, cells * CellIndex.SamplePerCell, space);
        return await job.ComputeAsync(context =>
        {
            context.Reserve((10L * sample.Values.Length) + (sample.Count * (cells / 4L)));
            return CellIndex.Train(space, sample, cells, settings.Seed, context);
        });
    }

    /// <summary>The mean of a sample, which an append leaves as it is.</summary>
    private async Task<double[]> CenterAsync(Shard[] trained)
    {
        Matrix sample = await SampleAsync(trained, 2000);
        double[] mean = new double[sample.Dimension];
        for (int point = 0; point < sample.Count; point++)
        {
            VectorMath.AddScaled(mean, sample[point], 1.0 / sample.Count);
        }

        return mean;
    }

    private async Task<Matrix> SampleAsync(Shard[] trained, int size, ReducedSpace? space = null)
    {
        double rows = trained.Sum(shard => (long)shard.Rows), heldOut = Math.Min(0.5, HeldOutRows / rows);
        var task = new DrawQueriesTask(Features.OwnReader, settings.Seed, heldOut, heldOut + (size / rows)) { Reduced = space };
        QueryPoints sample = await task.RunAsync(job, trained);

        // Only a handful of rows have a point if none was drawn.
        return (sample.Count > 0 ? sample : await (task with { From = 0, To = 1 }).RunAsync(job, trained)).Points;
    }
}
