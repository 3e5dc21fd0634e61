using System.Runtime.CompilerServices;
using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Execution;

/// <summary>A direct-mapped cache of the numbers of one key, for a column with few values but no codes, such as a rate.</summary>
internal sealed class RecentKeys
{
    private const int Bits = 10, MaxMissedBlocks = 8;
    private const ulong Golden = 0x9E3779B97F4A7C15;

    // An empty place holds the slot 0, whose own place is the first. That one starts with a slot that belongs elsewhere.
    private readonly long[] slots = [1, .. new long[(1 << Bits) - 1]];
    private readonly int[] numbers = new int[1 << Bits];
    private int missedBlocks;

    /// <summary>False unless every value of the block is known.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool TryNumber(Values keys, Span<int> result)
    {
        if (!Suits(keys))
        {
            return false;
        }

        ReadOnlySpan<long> values = keys.Slots[..result.Length];
        (long[] known, int[] found, long differences) = (slots, numbers, 0);
        for (int i = 0; i < values.Length; i++)
        {
            int place = PlaceOf(values[i]);
            differences |= known[place] ^ values[i];
            result[i] = found[place];
        }

        missedBlocks = differences == 0 ? 0 : missedBlocks + 1;
        return differences == 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Learn(Values keys, ReadOnlySpan<int> result)
    {
        ReadOnlySpan<long> values = Suits(keys) ? keys.Slots : default;
        for (int i = 0; i < values.Length; i++)
        {
            (slots[PlaceOf(values[i])], numbers[PlaceOf(values[i])]) = (values[i], result[i]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int PlaceOf(long slot) => (int)(((ulong)slot * Golden) >> (64 - Bits));

    private bool Suits(Values keys) => missedBlocks < MaxMissedBlocks && !keys.HasNulls && !keys.HasHighs;
}
