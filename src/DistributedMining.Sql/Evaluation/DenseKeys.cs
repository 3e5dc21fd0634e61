using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using DistributedMining.Core.Tables;

namespace DistributedMining.Sql.Evaluation;

/// <summary>A set of integers as a bitmap over their range. Counting the bits before a member numbers it without any hashing.</summary>
internal sealed class DenseKeys
{
    private const long MaxBits = 1 << 26, FreeBits = 1 << 23, BitsPerKey = 256, FoldedBitsPerKey = 512;

    // A last, empty word stands for all values outside the range.
    private readonly ulong[] words;
    private readonly long least;

    // Of a value's distance from the least. It has all bits set unless the set is folded.
    private readonly ulong mask;

    [NonSerialized]
    private int[]? ranks;

    private DenseKeys(long least, long greatest, ulong mask = ulong.MaxValue) =>
        (this.least, this.mask, words) = (least, mask, new ulong[((greatest - least) >> 6) + 2]);

    public int Count { get; private set; }

    /// <summary>Whether the processor can gather, and every member is so far inside 32 bits that no difference wraps onto one.</summary>
    public bool TestsInts => Avx2.IsSupported && least >= int.MinValue && least + (64L * words.Length) <= int.MaxValue;

    private int[] Ranks => LazyInitializer.EnsureInitialized(ref ranks, CountBefore);

    /// <summary>The values of some columns, without NULL. Null unless they are integers that lie close enough together.</summary>
    public static DenseKeys? Of(params IReadOnlyList<Column> columns)
    {
        if (columns.Any(column => column.Integers is null || column.Type == DataType.Interval))
        {
            return null;
        }

        (long Min, long Max)[] ranges =
            [.. columns.Where(column => column.Length > 0).Select(column => column.Integers!.Range).DefaultIfEmpty()];
        (long min, long max) = (ranges.Min(range => range.Min), ranges.Max(range => range.Max));
        long rows = columns.Sum(column => (long)column.Length);
        if ((Int128)max - min > Math.Min(MaxBits, Math.Max(rows < 16 ? 1 << 16 : FreeBits, rows * BitsPerKey)))
        {
            return null;
        }

        return new DenseKeys(min, max).Fill(columns);
    }

    /// <summary>
    /// A filter for integers that lie far apart: all values with the low bits of a member, which few others have. It can't number them.
    /// </summary>
    public static DenseKeys? Folded(Column column)
    {
        long bits = (long)BitOperations.RoundUpToPowerOf2((ulong)Math.Clamp(column.Length * FoldedBitsPerKey, 1 << 21, MaxBits));
        return column.Integers is null || column.Type == DataType.Interval
            ? null
            : new DenseKeys(0, bits - 1, (ulong)bits - 1).Fill([column]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong BitOf(long value)
    {
        ulong offset = (ulong)(value - least) & mask;
        return (words[Math.Min(offset >> 6, (ulong)words.Length - 1)] >> (int)offset) & 1;
    }

    /// <summary>A bit for each of 64 values, set for the members. It needs <see cref="TestsInts"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public unsafe ulong BitsOf(ReadOnlySpan<int> values)
    {
        (Vector256<int> first, Vector256<uint> last) = (Vector256.Create((int)least), Vector256.Create((uint)(2 * words.Length) - 1));
        ReadOnlySpan<Vector256<int>> eights = MemoryMarshal.Cast<int, Vector256<int>>(values[..64]);
        Vector256<uint> folding = Vector256.Create((uint)mask);
        ulong found = 0;
        fixed (ulong* bits = words)
        {
            for (int i = 0; i < eights.Length; i++)
            {
                Vector256<uint> offsets = (eights[i] - first).AsUInt32() & folding;
                Vector256<uint> halves = Avx2.GatherVector256((uint*)bits, Vector256.Min(offsets >>> 5, last).AsInt32(), sizeof(uint));
                found |= (ulong)Avx2.ShiftLeftLogicalVariable(halves, ~offsets & Vector256.Create(31u))
                    .ExtractMostSignificantBits() << (8 * i);
            }
        }

        return found;
    }

    /// <summary>Whether a member may lie in a range.</summary>
    public bool Overlaps(ValueRange range)
    {
        Int128 first = Int128.Max(0, (Int128)range.Min - least) >> 6, last = Int128.Min(words.Length - 1, ((Int128)range.Max - least) >> 6);
        return mask != ulong.MaxValue || (first <= last && words.AsSpan((int)first, (int)(last - first) + 1).ContainsAnyExcept(0UL));
    }

    /// <summary>Each value's place among the members in rising order; -1 for any other, and for NULL.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Number(Values keys, Span<int> numbers)
    {
        ReadOnlySpan<long> values = keys.Slots;
        (ulong[] bits, int[] before, long first) = (words, Ranks, least);
        for (int i = 0; i < values.Length; i++)
        {
            ulong offset = (ulong)(values[i] - first), place = Math.Min(offset >> 6, (ulong)bits.Length - 1);
            ulong upTo = bits[place] << (63 - (int)offset);
            numbers[i] = (before[place] + BitOperations.PopCount(upTo) - 1) | (int)~((long)upTo >> 63);
        }

        for (int i = 0; (keys.HasNulls || keys.HasHighs) && i < values.Length; i++)
        {
            numbers[i] = keys.IsNull(i) || keys.High(i) != 0 ? -1 : numbers[i];
        }
    }

    public bool HasMembersOf(DenseKeys other) => (least, mask) == (other.least, other.mask) && words.AsSpan().SequenceEqual(other.words);

    private DenseKeys Fill(IReadOnlyList<Column> columns)
    {
        var values = new Values(new TextBudget());
        foreach ((Column column, Rows block) in columns.SelectMany(column => Rows.Blocks(column.Length).Select(block => (column, block))))
        {
            ColumnReader.Read(column, block, values.Reset(column.Type, block.Count));
            Add(values);
        }

        Count = CountMembers();
        return this;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Add(Values keys)
    {
        ReadOnlySpan<long> values = keys.Slots;
        for (int i = 0; i < values.Length; i++)
        {
            if (!keys.IsNull(i))
            {
                ulong offset = (ulong)(values[i] - least) & mask;
                words[offset >> 6] |= 1UL << (int)offset;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int CountMembers()
    {
        int count = 0;
        foreach (ulong word in words)
        {
            count += BitOperations.PopCount(word);
        }

        return count;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int[] CountBefore()
    {
        int[] counts = GC.AllocateUninitializedArray<int>(words.Length);
        for (int word = 0, count = 0; word < words.Length; count += BitOperations.PopCount(words[word++]))
        {
            counts[word] = count;
        }

        return counts;
    }
}
