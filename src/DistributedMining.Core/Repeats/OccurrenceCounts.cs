using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Duplicates;

namespace DistributedMining.Core.Repeats;

/// <summary>A run of words at some place of a row. Its fingerprint is the key and the check together.</summary>
[StructLayout(LayoutKind.Sequential, Pack = 4)]
internal readonly record struct Occurrence(ulong Key, uint Check, int Row, int Place) : IKeyed;

/// <summary>
/// An occurrence of a repeat. The first one has the number of documents with the repeat, and the others <see cref="Later"/>.
/// </summary>
internal readonly record struct RepeatMark(int Row, int Place, int Documents)
{
    public const int Later = -1;
}

/// <summary>
/// Groups occurrences by fingerprint. They are given twice, in the order of their documents: to be counted, and then to be marked.
/// So memory grows only with the distinct ones.
/// </summary>
internal sealed class OccurrenceCounts : IDisposable
{
    // A table that is a quarter full, beside the one that it has outgrown.
    public const int BytesPerKey = 6 * 32;

    // Open addressing. The pool gives a power of two when asked for one.
    private Tally[] tallies = Rent(1 << 10);

    public int Distinct { get; private set; }

    public void Dispose() => ArrayPool<Tally>.Shared.Return(tallies);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Count(int shard, ReadOnlySpan<Occurrence> occurrences)
    {
        foreach (Occurrence occurrence in occurrences)
        {
            if (Distinct == tallies.Length / 2)
            {
                Grow();
            }

            ref Tally tally = ref Find(occurrence.Key, occurrence.Check);
            long doc = Doc.At(shard, occurrence.Row);
            Distinct += tally.Documents == 0 ? 1 : 0;
            (tally.Key, tally.Check) = (occurrence.Key, occurrence.Check);
            tally.Recurs = tally.Documents > 0;
            tally.Documents += tally.Documents == 0 || (tally.LastDoc != doc && tally.Documents < int.MaxValue) ? 1 : 0;
            tally.LastDoc = doc;
        }
    }

    /// <summary>Lists those that occur twice or more, in at least so many documents.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Mark(ReadOnlySpan<Occurrence> occurrences, int minDocuments, List<RepeatMark> marks)
    {
        foreach (Occurrence occurrence in occurrences)
        {
            ref Tally tally = ref Find(occurrence.Key, occurrence.Check);
            if (tally.Recurs && tally.Documents >= minDocuments)
            {
                marks.Add(new RepeatMark(occurrence.Row, occurrence.Place, tally.IsMarked ? RepeatMark.Later : tally.Documents));
                tally.IsMarked = true;
            }
        }
    }

    private static Tally[] Rent(int slots)
    {
        Tally[] rented = ArrayPool<Tally>.Shared.Rent(slots);
        Array.Clear(rented);
        return rented;
    }

    /// <summary>A key's high bits chose its range, and its lowest may always be 1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref Tally Find(ulong key, uint check)
    {
        Tally[] table = tallies;
        int mask = table.Length - 1, place = (int)(key >> 1) & mask;
        while (table[place].Documents > 0 && (table[place].Key != key || table[place].Check != check))
        {
            place = (place + 1) & mask;
        }

        return ref table[place];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Grow()
    {
        // Small steps would only copy more often.
        const int UsualSlots = 1 << 17;
        Tally[] old = tallies;
        tallies = Rent(Math.Max(UsualSlots, 2 * old.Length));
        foreach (ref Tally tally in old.AsSpan())
        {
            if (tally.Documents > 0)
            {
                Find(tally.Key, tally.Check) = tally;
            }
        }

        ArrayPool<Tally>.Shared.Return(old);
    }

    private struct Tally
    {
        public ulong Key;
        public long LastDoc;
        public uint Check;
        public int Documents;
        public bool Recurs, IsMarked;
    }
}
