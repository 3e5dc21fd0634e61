using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Duplicates;
using DistributedMining.Jobs.Documents;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>
/// Finds exactly the shingles that more than a share of the documents have. A first pass counts into shared counters, which rule out
/// nearly all, and a second one counts the others one by one.
/// </summary>
internal static class CommonShingleSearch
{
    private const int MinCounters = 1 << 16, MaxCounters = 1 << 22, MaxCommon = 1 << 22, BytesPerWord = 5;

    // A counter holds on average at most the limit over this.
    private const int Headroom = 8;

    public static async Task<CommonShingles> RunAsync(JobContext job, SearchPlan search, double share)
    {
        job.Phase("counting shingles", 0, 0.1);
        search = search.With(measure: search.Measure with { Kind = MeasureKind.Jaccard });
        long documents = search.Partitions.Sum(partition => (long)partition.Rows), limit = (long)((share * documents) + 1e-9);
        if (limit < 2 && documents > 1)
        {
            job.Warn($"`IgnoreCommon` is under two of these {Display.Whole(documents)} documents, so all that any two share is left out. "
                + "Raise it.");
        }

        long shingles = (search.Source!.Table.ByteCount + (search.Corpus?.Table.ByteCount ?? 0))
            / (search.Measure.Shingle.ByCharacter ? 1 : BytesPerWord);
        limit = Math.Max(1, limit);
        int counters = (int)Math.Clamp(Headroom * shingles / limit, MinCounters, MaxCounters);
        if (await job.ReduceAsync(new CountShinglesTask(search, HotBuckets: null, counters), search.Partitions) is not { } counts)
        {
            return new CommonShingles([]);
        }

        var list = new ListFrequentTask(
            search, counts, limit, job.CreateShuffle<Records<ShingleCount>>(), search.RangesFor(counts.TotalAbove(limit)));
        await job.ShuffleAsync(list, search.Partitions);
        ulong[][] ranges = await job.MapAsync(new SumFrequentTask(list.Counts, limit, MaxCommon), list.Counts.ToInputs());
        return ranges.Sum(range => (long)range.Length) <= MaxCommon
            ? new CommonShingles([.. ranges.SelectMany(range => range).Order()])
            : throw MiningException.Limit($"Over {Display.Whole(MaxCommon)} shingles are that common. Raise `IgnoreCommon`.");
    }
}

/// <summary>A shingle, and the number of a partition's documents that have it.</summary>
[StructLayout(LayoutKind.Sequential, Pack = 4)]
internal readonly record struct ShingleCount(ulong Key, int Documents) : IKeyed;

/// <summary>Counts a partition's shingles whose counters are above the limit.</summary>
internal sealed record ListFrequentTask(
    SearchPlan Search, ShingleCounts Bounds, long Limit, Shuffle<Records<ShingleCount>> Counts, int Ranges)
    : IShuffleTask<DocumentPartition>
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(DocumentPartition partition, TaskContext context)
    {
        var documents = new PartitionDocuments(Search, partition, context);
        var memory = new MemoryReservation(context, KeyNumbering.BytesPerKey + 48);
        var numbers = new KeyNumbering();
        List<ShingleCount> counts = [];
        for (int row = 0; row < partition.Rows; row++)
        {
            foreach (ulong shingle in documents.Load(row) ? ((JaccardComparer)documents.Comparer).Shingles : [])
            {
                if (Bounds[shingle] > Limit && numbers.Add(shingle) is int number)
                {
                    CollectionsMarshal.SetCount(counts, numbers.Count);
                    counts[number] = new ShingleCount(shingle, counts[number].Documents + 1);
                }
            }

            memory.GrowTo(numbers.Count);
        }

        KeyRanges.Split<ShingleCount>(CollectionsMarshal.AsSpan(counts), Ranges, Counts.OpenWriter(context, partition.Index).Write);
    }
}

/// <summary>Gives a key range's shingles that more documents than the limit have; if they are over the most allowed, one more.</summary>
internal sealed record SumFrequentTask(Shuffle<Records<ShingleCount>> Counts, long Limit, int Most) : IShardTask<Partition, ulong[]>
{
    public ulong[] Run(Partition range, TaskContext context)
    {
        var memory = new MemoryReservation(context, 64);
        Dictionary<ulong, long> totals = [];
        foreach ((_, Records<ShingleCount> block) in Counts.Stream(context, range.Index))
        {
            foreach ((ulong shingle, int documents) in block.Span)
            {
                CollectionsMarshal.GetValueRefOrAddDefault(totals, shingle, out _) += documents;
            }

            memory.GrowTo(totals.Count);
        }

        return [.. totals.Where(total => total.Value > Limit).Select(total => total.Key).Take(Most + 1)];
    }
}
