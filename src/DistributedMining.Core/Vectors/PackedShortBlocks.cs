using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace DistributedMining.Core.Vectors;

/// <summary>
/// Vectors of 16-bit whole numbers, packed for a product kernel with one in each lane. It does two multiplications where float32
/// does one, on half the memory, and its scores have the same bits on every processor.
/// A packed block holds 32 vectors: their terms, their factors, then their first two coordinates, and so on.
/// </summary>
/// <param name="cells">At least <see cref="CellsFor"/> long.</param>
/// <param name="dimension">Of the vectors.</param>
internal sealed unsafe class PackedShortBlocks(AlignedBuffer<float> cells, int dimension)
{
    public const int Width = 2 * Lanes.Float32s;

    private readonly int pairs = (dimension + 1) / 2;

    public PackedShortBlocks(int vectors, int dimension)
        : this(new AlignedBuffer<float>(CellsFor(vectors, dimension)), dimension)
    {
    }

    public static long CellsFor(int vectors, int dimension) => (long)Lanes.RoundUp(vectors, Width) * (((dimension + 1) / 2) + 2);

    /// <summary>A bit for each of the first 1 to 64 rows that has a hit. There must be room for 64.</summary>
    [MethodImpl(Lanes.Inline)]
    public static ulong RowsHit(uint* hits, int count)
    {
        ulong missed = 0;
        for (int row = 0; row < count; row += Vector256<uint>.Count)
        {
            missed |= (ulong)Vector256.Equals(Vector256.Load(hits + row), default).ExtractMostSignificantBits() << row;
        }

        return ~missed & (ulong.MaxValue >> (64 - count));
    }

    /// <summary>A packed block's cells, which begin with its vectors' terms.</summary>
    [MethodImpl(Lanes.Inline)]
    public Span<float> PackedBlock(int packedBlock) => cells.Span.Slice(packedBlock * Width * (pairs + 2), Width * (pairs + 2));

    /// <summary>Stores a vector, whose code must have a zero after an odd last coordinate.</summary>
    [MethodImpl(Lanes.Inline | Lanes.Hot)]
    public void Set(int place, ReadOnlySpan<short> code, float term, float factor)
    {
        fixed (float* packedBlock = PackedBlock(place / Width))
        fixed (int* first = MemoryMarshal.Cast<short, int>(code)[..pairs])
        {
            float* own = packedBlock + (place % Width);
            (own[0], own[Width]) = (term, factor);
            for (int* pair = first, end = first + pairs, cell = (int*)own + (2 * Width); pair < end; pair++, cell += Width)
            {
                *cell = *pair;
            }
        }
    }

    /// <summary>A score is the vector's term + the row's + the vector's factor · the row's step · their product.</summary>
    /// <param name="packedBlock">Which 32 vectors.</param>
    /// <param name="rows">The rows.</param>
    /// <param name="count">How many; it is rounded up to <see cref="ShortRows.AtOnce"/>.</param>
    /// <param name="scores">Row r's 32 scores go to r·32.</param>
    /// <param name="limits">One for each of the 32 vectors.</param>
    /// <param name="hits">Place r gets a bit for each of row r's scores that is under its limit.</param>
    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    public void Score<TLanes>(int packedBlock, ShortRows rows, int count, float* scores, float* limits, uint* hits)
        where TLanes : struct, ILanes<TLanes, float>
    {
        nint stride = rows.Stride / 2, length = pairs;
        fixed (float* first = PackedBlock(packedBlock), terms = rows.Terms, steps = rows.Steps)
        fixed (short* codes = rows.Codes)
        {
            for (int lane = 0; lane < Width; lane += 2 * TLanes.Count)
            {
                float* own = first + lane, scored = scores + lane;
                for (nint row = 0; row < count; row += ShortRows.AtOnce, scored += ShortRows.AtOnce * Width)
                {
                    Multiply(own, (float*)codes + (row * stride), stride, length, out FourSums<TLanes> a, out FourSums<TLanes> b);
                    Finish(a.First, b.First, own, terms + row, steps + row, scored, limits, lane, hits + row);
                    Finish(a.Second, b.Second, own, terms + row + 1, steps + row + 1, scored + Width, limits, lane, hits + row + 1);
                    Finish(a.Third, b.Third, own, terms + row + 2, steps + row + 2, scored + (2 * Width), limits, lane, hits + row + 2);
                    Finish(a.Fourth, b.Fourth, own, terms + row + 3, steps + row + 3, scored + (3 * Width), limits, lane, hits + row + 3);
                }
            }
        }
    }

    /// <summary>
    /// Finds each vector's three least scores, leaving out its own term. A score's lowest bits are replaced by its row's number.
    /// </summary>
    /// <param name="packedBlock">Which 32 vectors.</param>
    /// <param name="rows">All are scored.</param>
    /// <param name="rowMask">Covers every row's number.</param>
    /// <param name="least">Gets the 32 least scores, then the second and the third least.</param>
    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    public void Rank<TLanes>(int packedBlock, ShortRows rows, int rowMask, float* least)
        where TLanes : struct, ILanes<TLanes, float>
    {
        nint stride = rows.Stride / 2, length = pairs, count = rows.Terms.Length;
        new Span<float>(least, 3 * Width).Fill(float.PositiveInfinity);
        float kept = BitConverter.Int32BitsToSingle(~rowMask);
        fixed (float* first = PackedBlock(packedBlock), terms = rows.Terms, steps = rows.Steps)
        fixed (int* numbers = rows.Numbers)
        fixed (short* codes = rows.Codes)
        {
            for (int lane = 0; lane < Width; lane += 2 * TLanes.Count)
            {
                float* own = first + lane;
                for (nint row = 0; row < count; row += ShortRows.AtOnce)
                {
                    Multiply(own, (float*)codes + (row * stride), stride, length, out FourSums<TLanes> a, out FourSums<TLanes> b);
                    float* tags = (float*)numbers + row;
                    Enter(a, own + Width, terms + row, steps + row, tags, kept, least + lane);
                    Enter(b, own + Width + TLanes.Count, terms + row, steps + row, tags, kept, least + lane + TLanes.Count);
                }
            }
        }
    }

    /// <summary>Four rows times two hardware vectors: eight sums in registers, which fit every instruction set.</summary>
    [MethodImpl(Lanes.Inline)]
    private static void Multiply<TLanes>(float* own, float* upper, nint stride, nint length, out FourSums<TLanes> a, out FourSums<TLanes> b)
        where TLanes : struct, ILanes<TLanes, float>
    {
        TLanes a0 = default, a1 = default, a2 = default, a3 = default, b0 = default, b1 = default, b2 = default, b3 = default;
        float* column = own + (2 * Width), lower = upper + (2 * stride);
        for (float* end = upper + length; upper < end; upper++, lower++, column += Width)
        {
            TLanes x = TLanes.Load(column), y = TLanes.Load(column + TLanes.Count), pair = TLanes.All(*upper);
            (a0, b0) = (TLanes.AddShortProducts(a0, x, pair), TLanes.AddShortProducts(b0, y, pair));
            pair = TLanes.All(upper[stride]);
            (a1, b1) = (TLanes.AddShortProducts(a1, x, pair), TLanes.AddShortProducts(b1, y, pair));
            pair = TLanes.All(*lower);
            (a2, b2) = (TLanes.AddShortProducts(a2, x, pair), TLanes.AddShortProducts(b2, y, pair));
            pair = TLanes.All(lower[stride]);
            (a3, b3) = (TLanes.AddShortProducts(a3, x, pair), TLanes.AddShortProducts(b3, y, pair));
        }

        (a.First, a.Second, a.Third, a.Fourth) = (a0, a1, a2, a3);
        (b.First, b.Second, b.Third, b.Fourth) = (b0, b1, b2, b3);
    }

    [MethodImpl(Lanes.Inline)]
    private static void Finish<TLanes>(
        TLanes a, TLanes b, float* own, float* term, float* step, float* scores, float* limits, int lane, uint* hits)
        where TLanes : struct, ILanes<TLanes, float>
    {
        TLanes terms = TLanes.All(*term), steps = TLanes.All(*step);
        a = TLanes.Load(own) + terms + (TLanes.Load(own + Width) * (steps * TLanes.FromWhole(a)));
        b = TLanes.Load(own + TLanes.Count) + terms + (TLanes.Load(own + Width + TLanes.Count) * (steps * TLanes.FromWhole(b)));
        TLanes.Store(a, scores);
        TLanes.Store(b, scores + TLanes.Count);
        uint bits = TLanes.LessBits(a, TLanes.Load(limits + lane))
            | (TLanes.LessBits(b, TLanes.Load(limits + lane + TLanes.Count)) << TLanes.Count);
        *hits = 2 * TLanes.Count == Width || lane == 0 ? bits : *hits | (bits << lane);
    }

    [MethodImpl(Lanes.Inline)]
    private static void Enter<TLanes>(
        FourSums<TLanes> sums, float* factors, float* terms, float* steps, float* numbers, float kept, float* least)
        where TLanes : struct, ILanes<TLanes, float>
    {
        TLanes first = TLanes.Load(least), second = TLanes.Load(least + Width), third = TLanes.Load(least + (2 * Width));
        TLanes factor = TLanes.Load(factors), mask = TLanes.All(kept);
        Insert(Tagged(sums.First, factor, mask, terms, steps, numbers), ref first, ref second, ref third);
        Insert(Tagged(sums.Second, factor, mask, terms + 1, steps + 1, numbers + 1), ref first, ref second, ref third);
        Insert(Tagged(sums.Third, factor, mask, terms + 2, steps + 2, numbers + 2), ref first, ref second, ref third);
        Insert(Tagged(sums.Fourth, factor, mask, terms + 3, steps + 3, numbers + 3), ref first, ref second, ref third);
        TLanes.Store(first, least);
        TLanes.Store(second, least + Width);
        TLanes.Store(third, least + (2 * Width));
    }

    [MethodImpl(Lanes.Inline)]
    private static TLanes Tagged<TLanes>(TLanes sum, TLanes factor, TLanes mask, float* term, float* step, float* number)
        where TLanes : struct, ILanes<TLanes, float> =>
        (TLanes.MultiplyAdd(TLanes.FromWhole(sum) * TLanes.All(*step), factor, TLanes.All(*term)) & mask) | TLanes.All(*number);

    [MethodImpl(Lanes.Inline)]
    private static void Insert<TLanes>(TLanes score, ref TLanes first, ref TLanes second, ref TLanes third)
        where TLanes : struct, ILanes<TLanes, float>
    {
        third = TLanes.Min(third, TLanes.Max(second, score));
        second = TLanes.Min(second, TLanes.Max(first, score));
        first = TLanes.Min(first, score);
    }
}

/// <summary>A hardware vector's products with four rows.</summary>
internal struct FourSums<TLanes>
{
    public TLanes First, Second, Third, Fourth;
}
