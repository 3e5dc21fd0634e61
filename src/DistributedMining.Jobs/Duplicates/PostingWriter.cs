using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Duplicates;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>Postings, partitioned by ranges of their keys. When connected groups are sought, each has its document's label.</summary>
/// <param name="Shuffle">The postings and their labels.</param>
/// <param name="Ranges">How many ranges there are.</param>
internal sealed record Postings(Shuffle<Records<Posting, long>> Shuffle, int Ranges);

/// <summary>Sends a partition's postings to their key ranges, a cacheful at a time.</summary>
/// <param name="context">The task.</param>
/// <param name="partition">Its partition.</param>
/// <param name="postings">Where they go.</param>
/// <param name="labelOf">Each row's label, if postings carry them.</param>
internal sealed class PostingWriter(TaskContext context, DocumentPartition partition, Postings postings, Func<int, long>? labelOf = null)
{
    private const int BlockPostings = 1 << 18;
    private readonly ShuffleWriter<Records<Posting, long>> writer = postings.Shuffle.OpenWriter(context, partition.Index);

    // The list with its room to grow, its partitioned copy and the postings' ranges.
    private readonly MemoryReservation memory = new(context, (3 * Unsafe.SizeOf<Posting>()) + sizeof(int));

    /// <summary>Add to it, and call <see cref="FlushIfFull"/> between rows.</summary>
    public List<Posting> Waiting { get; } = [];

    /// <summary>Hands on the records of each key range, in their order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Partition<T>(ReadOnlySpan<T> records, int ranges, Action<int, ReadOnlySpan<T>> send)
        where T : unmanaged, IKeyedRow
    {
        int[] rangeOfRecord = ArrayPool<int>.Shared.Rent(records.Length);
        for (int record = 0; record < records.Length; record++)
        {
            rangeOfRecord[record] = (int)(((records[record].Key >> 32) * (ulong)ranges) >> 32);
        }

        T[] sorted = ArrayPool<T>.Shared.Rent(records.Length);
        var byRange = CountingSort.Counted(rangeOfRecord.AsSpan(0, records.Length), ranges);
        for (int i = 0; i < records.Length; i++)
        {
            sorted[byRange.NextPlace(rangeOfRecord[i])] = records[i];
        }

        ReadOnlySpan<int> starts = byRange.Starts;
        for (int range = 0; range < ranges; range++)
        {
            send(range, sorted.AsSpan(starts[range]..starts[range + 1]));
        }

        ArrayPool<T>.Shared.Return(sorted);
        ArrayPool<int>.Shared.Return(rangeOfRecord);
    }

    /// <summary>Posts each document that has a role under all its band keys.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Post(Signatures signatures, int bands, Func<int, Role> roleOf)
    {
        ReadOnlySpan<ulong> keys = signatures.BandKeys.Span;
        Waiting.EnsureCapacity(Math.Min(keys.Length, BlockPostings) + bands);
        for (int place = 0; place < signatures.Originals.Length; place++)
        {
            int row = signatures.Originals[place].Row;
            Role role = roleOf(row);
            if (role == Role.None)
            {
                continue;
            }

            foreach (ulong key in keys.Slice(place * bands, bands))
            {
                Waiting.Add(new Posting(key, row, role));
            }

            FlushIfFull();
        }

        Flush();
    }

    public void FlushIfFull()
    {
        if (Waiting.Count >= BlockPostings)
        {
            Flush();
        }
    }

    public void Flush()
    {
        memory.GrowTo(Waiting.Count);
        Partition<Posting>(CollectionsMarshal.AsSpan(Waiting), postings.Ranges, Send);
        Waiting.Clear();
    }

    private void Send(int range, ReadOnlySpan<Posting> own)
    {
        long[] labels = labelOf is null ? [] : new long[own.Length];
        for (int i = 0; i < labels.Length; i++)
        {
            labels[i] = labelOf!(own[i].Row);
        }

        writer.Write(range, own, labels);
    }
}
