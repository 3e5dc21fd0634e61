using DistributedMining.Core.Duplicates;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>What the stages of a search have found so far. Every shuffle in it has a partition for each partition.</summary>
internal sealed record SearchState
{
    public static SearchState Nothing { get; } = new();

    /// <summary>Links from copies to their originals: those within a partition, and those between partitions.</summary>
    public Shuffle<Records<Link>>[] Copies { get; init; } = [];

    /// <summary>Verified pairs, round by round. A row's pairs in a later round replace its earlier ones.</summary>
    public Shuffle<Records<Edge>>[] Edges { get; init; } = [];

    /// <summary>The rows that have more candidates than the last round allowed.</summary>
    public Shuffle<Records<int>>? Unfinished { get; init; }

    /// <summary>For each row at most one link to an earlier document of its connected group. A partition's latest links hold.</summary>
    public Shuffle<Records<Link>>[] Forest { get; init; } = [];

    /// <summary>A decision for every row. A partition's latest decisions hold.</summary>
    public Shuffle<Records<Decision>>[] Decisions { get; init; } = [];

    public IEnumerable<Shuffle> Shuffles => ((Shuffle?[])[.. Copies, .. Edges, Unfinished, .. Forest, .. Decisions]).OfType<Shuffle>();
}

internal static class ShuffleLists
{
    /// <summary>A partition's blocks in each shuffle in turn, one at a time.</summary>
    public static IEnumerable<Received<T>> Stream<T>(this Shuffle<T>[] shuffles, TaskContext context, int partition)
        where T : IBlock<T> => shuffles.Where(shuffle => shuffle.Has(partition)).SelectMany(shuffle => shuffle.Stream(context, partition));

    /// <summary>A partition's blocks in the last shuffle that has any.</summary>
    public static IEnumerable<Received<T>> StreamLatest<T>(this Shuffle<T>[] shuffles, TaskContext context, int partition)
        where T : IBlock<T> => Array.FindLast(shuffles, shuffle => shuffle.Has(partition))?.Stream(context, partition) ?? [];

    /// <summary>Adds a shuffle to a list that is read by <see cref="StreamLatest"/>, and drops those that no reader would reach.</summary>
    public static Shuffle<T>[] WithLatest<T>(this Shuffle<T>[] shuffles, Shuffle<T> latest)
        where T : IBlock<T>
    {
        HashSet<int> covered = [];
        List<Shuffle<T>> kept = [];
        foreach (Shuffle<T> shuffle in shuffles.Append(latest).Reverse())
        {
            if (!covered.IsSupersetOf(shuffle.Partitions))
            {
                kept.Insert(0, shuffle);
                covered.UnionWith(shuffle.Partitions);
            }
        }

        return [.. kept];
    }
}
