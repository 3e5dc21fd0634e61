using DistributedMining.Core;
using DistributedMining.Engine.Tasks;
using DistributedMining.Storage;

namespace DistributedMining.Engine.Shuffles;

/// <summary>Ranges of stored shuffle files that become one file.</summary>
internal sealed record MergeGroup(ShuffleFile[] Ranges) : IShardInput
{
    public string Key => FormattableString.Invariant($"{Ranges[0].Key}@{Ranges[0].Partitions[0]}");
}

internal sealed record MergeFilesTask : IShardTask<MergeGroup, ShuffleFile>
{
    public ShuffleFile Run(MergeGroup group, TaskContext context) => ShuffleFile.Write(
        context.Store, StoreLayout.NewKey(context.Job.ScratchFolder), ShuffleReader.Stream(context, group.Ranges, 0, int.MaxValue));
}

/// <summary>
/// Plans the passes of an external merge over spilled files. Without it every reader would read a piece of every file, and the requests
/// would grow with the square of the data. Each pass divides a reader's requests by <see cref="ShuffleReader.MaxFanIn"/>.
/// </summary>
internal static class FileMerge
{
    // Ranges and files of these sizes are worth a request each.
    private const long GoodRangeBytes = 1 << 20, GoodFileBytes = 64 << 20;

    /// <summary>How many pieces the readers of all partitions fetch.</summary>
    public static long CountRanges(ShuffleFile[] files) => files.Sum(file => (long)file.Partitions.Length);

    /// <summary>Whether the files are small, or in small ranges, and a partition lies in more than so many of them on average.</summary>
    public static bool IsWorthwhile(ShuffleFile[] files, int filesPerPartition)
    {
        long ranges = CountRanges(files), bytes = files.Sum(file => file.Bytes);
        return files.Length > 1
            && (bytes / ranges < GoodRangeBytes || bytes / files.Length < GoodFileBytes)
            && ranges > (long)filesPerPartition * files.SelectMany(file => file.Partitions).Distinct().Count();
    }

    /// <summary>Groups files that cover the same partitions, and cuts each group by partition so that no new file is too large.</summary>
    public static MergeGroup[] Plan(ShuffleFile[] files) =>
        [.. files.OrderBy(file => file.Partitions[0]).Chunk(ShuffleReader.MaxFanIn).SelectMany(CutByPartition)];

    private static IEnumerable<MergeGroup> CutByPartition(ShuffleFile[] files)
    {
        IEnumerable<KeyValuePair<int, long>> sizes = files
            .SelectMany(file => file.Partitions.Select((partition, i) => (partition, Bytes: file.Offsets[i + 1] - file.Offsets[i])))
            .AggregateBy(range => range.partition, 0L, (sum, range) => sum + range.Bytes)
            .OrderBy(size => size.Key);
        int first = 0;
        long gathered = 0;
        foreach ((int partition, long bytes) in sizes)
        {
            if (gathered > 0 && gathered + bytes > ShuffleFile.MaxBytes)
            {
                yield return Between(first, partition);
                first = partition;
                gathered = 0;
            }

            gathered += bytes;
        }

        yield return Between(first, int.MaxValue);

        MergeGroup Between(int start, int end) => new([.. files.Select(file => file.Slice(start, end)).OfType<ShuffleFile>()]);
    }
}
