using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Duplicates;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>Deals a home's postings out to the key ranges, a cacheful at a time.</summary>
internal sealed class PostingWriter
{
    private const int BlockPostings = 1 << 18;

    private readonly Outbox outbox;
    private readonly Channel channel;
    private readonly int ranges;
    private readonly Func<int, long>? labelOf;

    /// <param name="context">The task.</param>
    /// <param name="outbox">Its outbox.</param>
    /// <param name="channel">Where the postings go.</param>
    /// <param name="ranges">How many key ranges there are.</param>
    /// <param name="labelOf">Each row's label, if postings carry them.</param>
    public PostingWriter(TaskContext context, Outbox outbox, Channel channel, int ranges, Func<int, long>? labelOf = null)
    {
        (this.outbox, this.channel, this.ranges, this.labelOf) = (outbox, channel, ranges, labelOf);
        context.Reserve(3L * BlockPostings * Unsafe.SizeOf<Posting>());
    }

    /// <summary>Add to it, and call <see cref="FlushIfFull"/> between rows.</summary>
    public List<Posting> Waiting { get; } = [];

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
        Deal<Posting>(channel, CollectionsMarshal.AsSpan(Waiting));
        Waiting.Clear();
    }

    /// <summary>Sends each record to the range of its key, keeping their order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Deal<T>(Channel destination, ReadOnlySpan<T> records)
        where T : unmanaged, IKeyedRow
    {
        int[] ends = new int[ranges + 1];
        foreach (T record in records)
        {
            ends[RangeOf(record.Key) + 1]++;
        }

        for (int range = 1; range < ranges; range++)
        {
            ends[range] += ends[range - 1];
        }

        byte[] rented = ArrayPool<byte>.Shared.Rent(records.Length * Unsafe.SizeOf<T>());
        Span<T> dealt = MemoryMarshal.Cast<byte, T>(rented.AsSpan());
        foreach (T record in records)
        {
            dealt[ends[RangeOf(record.Key)]++] = record;
        }

        for (int range = 0, start = 0; range < ranges; start = ends[range++])
        {
            ReadOnlySpan<T> own = dealt[start..ends[range]];
            long[] labels = labelOf is null ? [] : new long[own.Length];
            for (int i = 0; i < labels.Length; i++)
            {
                labels[i] = labelOf!(own[i].Row);
            }

            outbox.Send(destination, range, own, MemoryMarshal.AsBytes(labels.AsSpan()));
        }

        ArrayPool<byte>.Shared.Return(rented);
    }

    private int RangeOf(ulong key) => (int)(((key >> 32) * (ulong)ranges) >> 32);
}
