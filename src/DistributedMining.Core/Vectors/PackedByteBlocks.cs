using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace DistributedMining.Core.Vectors;

/// <summary>
/// Points in a byte a coordinate, packed for a product kernel with one in each lane. It does four multiplications where float32 does
/// one, but is right only to about 2% of |x|·|c|, so it can only rule centres out.
/// A packed block holds 32 points: their squared lengths, their steps, their misses in steps, then their first four coordinates, and so on.
/// </summary>
/// <param name="cells">At least <see cref="CellsFor"/> long.</param>
/// <param name="dimension">Of the points.</param>
internal sealed unsafe class PackedByteBlocks(AlignedBuffer<float> cells, int dimension)
{
    private const float RoundingMargin = 1.001f;

    public const int Width = 2 * Lanes.Float32s;

    private const int HeaderRows = 3, RunFours = ByteRounding.Run / 4;

    private readonly int fours = (dimension + 3) / 4;
    private readonly byte[] code = new byte[Lanes.RoundUp(dimension, Lanes.Float32s)];

    public static bool AreFast => Ssse3.IsSupported;

    public static long CellsFor(int points, int dimension) => (long)Lanes.RoundUp(points, Width) * (((dimension + 3) / 4) + HeaderRows);

    /// <summary>A packed block's cells, which begin with its points' squared lengths.</summary>
    [MethodImpl(Lanes.Inline)]
    public Span<float> PackedBlock(int packedBlock) =>
        cells.Span.Slice(packedBlock * Width * (fours + HeaderRows), Width * (fours + HeaderRows));

    /// <summary>Stores a point, which is padded with zeros to a multiple of 16. One that is too long is stored as infinite.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Set(int place, ReadOnlySpan<float> point, float squared)
    {
        bool fits = squared < Float32Frame.MaxSquared;
        (float step, float miss) = fits ? ByteRounding.OfPoints.Round(point, code) : default;
        fixed (float* packedBlock = PackedBlock(place / Width))
        fixed (byte* first = code)
        {
            float* own = packedBlock + (place % Width);
            (own[0], own[Width], own[2 * Width]) = (fits ? squared : float.PositiveInfinity, step, miss);
            for (int* four = (int*)first, end = four + fours, cell = (int*)own + (HeaderRows * Width); four < end; four++, cell += Width)
            {
                *cell = *four;
            }
        }
    }

    /// <summary>Marks, for each row, the packed block's points x for which |c|² - 2x·c may be under the point's limit.</summary>
    /// <param name="packedBlock">Which 32 points.</param>
    /// <param name="rows">The centres.</param>
    /// <param name="limits">One for each point.</param>
    /// <param name="hits">Place r gets a bit for each point that row r is not ruled out for.</param>
    /// <param name="coming">Memory to ask for meanwhile, a little with each few rows, as asking for it all at once would stall.</param>
    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    public void Filter<TLanes>(int packedBlock, ByteRows rows, float* limits, uint* hits, ReadOnlySpan<byte> coming)
        where TLanes : struct, ILanes<TLanes, float>
    {
        (nint stride, nint length, nint count) = (rows.Stride, fours, rows.Count);
        int share = Lanes.RoundUp((coming.Length / (rows.Count / ByteRows.AtOnce)) + 1, 64);
        fixed (float* header = PackedBlock(packedBlock), codes = rows.Cells, terms = rows.Terms, factors = rows.Factors)
        {
            for (int lane = 0; lane < Width; lane += 2 * TLanes.Count)
            {
                float* own = header + lane;
                TLanes allowanceA = Allowance<TLanes>(own, rows), allowanceB = Allowance<TLanes>(own + TLanes.Count, rows);
                for (nint row = 0; row < count; row += ByteRows.AtOnce)
                {
                    int asked = Math.Min(share, coming.Length);
                    Lanes.Prefetch(coming[..asked]);
                    coming = coming[asked..];

                    // The first run stands apart, so that its sums need no adding to zero.
                    FourSums<TLanes> a = default, b = default;
                    float* column = own + (HeaderRows * Width), run = codes + (row * stride);
                    AddRun(column, run, stride, length < RunFours ? length : RunFours, ref a, ref b);
                    for (nint left = length - RunFours; left > 0; left -= RunFours)
                    {
                        column += RunFours * Width;
                        run += 1 + RunFours;
                        AddRun(column, run, stride, left < RunFours ? left : RunFours, ref a, ref b);
                    }

                    Lane<TLanes> laneA = new(own, limits + lane, allowanceA);
                    Lane<TLanes> laneB = new(own + TLanes.Count, limits + lane + TLanes.Count, allowanceB);
                    Mark(laneA, laneB, a.First, b.First, terms + row, factors + row, lane, hits + row);
                    Mark(laneA, laneB, a.Second, b.Second, terms + row + 1, factors + row + 1, lane, hits + row + 1);
                    Mark(laneA, laneB, a.Third, b.Third, terms + row + 2, factors + row + 2, lane, hits + row + 2);
                    Mark(laneA, laneB, a.Fourth, b.Fourth, terms + row + 3, factors + row + 3, lane, hits + row + 3);
                }
            }
        }
    }

    /// <summary>
    /// What x·c may exceed the product of the codes by, in the centre's steps. With the misses e and f, that excess is
    /// e·c + (x - e)·f. A thousandth more covers the rounding of all this in float32.
    /// </summary>
    [MethodImpl(Lanes.Inline)]
    private static TLanes Allowance<TLanes>(float* header, ByteRows rows)
        where TLanes : struct, ILanes<TLanes, float>
    {
        TLanes miss = TLanes.Load(header + Width) * TLanes.Load(header + (2 * Width)), length = TLanes.Sqrt(TLanes.Load(header));
        return TLanes.All(RoundingMargin)
            * ((miss * TLanes.All(rows.Longest)) + ((length + miss) * TLanes.All(rows.WorstMiss)));
    }

    /// <summary>Four rows times two hardware vectors, over one run of coordinates.</summary>
    [MethodImpl(Lanes.Inline)]
    private static void AddRun<TLanes>(
        float* column, float* upper, nint stride, nint length, ref FourSums<TLanes> a, ref FourSums<TLanes> b)
        where TLanes : struct, ILanes<TLanes, float>
    {
        float* lower = upper + (2 * stride);
        TLanes a0 = TLanes.All(*upper), a1 = TLanes.All(upper[stride]), a2 = TLanes.All(*lower), a3 = TLanes.All(lower[stride]);
        TLanes b0 = a0, b1 = a1, b2 = a2, b3 = a3;
        for (float* last = upper + length; upper < last; column += Width)
        {
            upper++;
            lower++;
            TLanes x = TLanes.Load(column), y = TLanes.Load(column + TLanes.Count), four = TLanes.All(*upper);
            (a0, b0) = (TLanes.AddByteProducts(a0, x, four), TLanes.AddByteProducts(b0, y, four));
            four = TLanes.All(upper[stride]);
            (a1, b1) = (TLanes.AddByteProducts(a1, x, four), TLanes.AddByteProducts(b1, y, four));
            four = TLanes.All(*lower);
            (a2, b2) = (TLanes.AddByteProducts(a2, x, four), TLanes.AddByteProducts(b2, y, four));
            four = TLanes.All(lower[stride]);
            (a3, b3) = (TLanes.AddByteProducts(a3, x, four), TLanes.AddByteProducts(b3, y, four));
        }

        TLanes ones = TLanes.All(BitConverter.Int32BitsToSingle(0x0001_0001));
        (a.First, b.First) = (TLanes.AddShortProducts(a.First, a0, ones), TLanes.AddShortProducts(b.First, b0, ones));
        (a.Second, b.Second) = (TLanes.AddShortProducts(a.Second, a1, ones), TLanes.AddShortProducts(b.Second, b1, ones));
        (a.Third, b.Third) = (TLanes.AddShortProducts(a.Third, a2, ones), TLanes.AddShortProducts(b.Third, b2, ones));
        (a.Fourth, b.Fourth) = (TLanes.AddShortProducts(a.Fourth, a3, ones), TLanes.AddShortProducts(b.Fourth, b3, ones));
    }

    [MethodImpl(Lanes.Inline)]
    private static void Mark<TLanes>(
        Lane<TLanes> laneA, Lane<TLanes> laneB, TLanes a, TLanes b, float* term, float* factor, int lane, uint* hits)
        where TLanes : struct, ILanes<TLanes, float>
    {
        TLanes terms = TLanes.All(*term), factors = TLanes.All(*factor);
        uint bits = laneA.Hits(a, terms, factors) | (laneB.Hits(b, terms, factors) << TLanes.Count);
        *hits = 2 * TLanes.Count == Width || lane == 0 ? bits : *hits | (bits << lane);
    }

    /// <summary>One hardware vector of points.</summary>
    [method: MethodImpl(Lanes.Inline)]
    private readonly struct Lane<TLanes>(float* header, float* limits, TLanes allowance)
        where TLanes : struct, ILanes<TLanes, float>
    {
        private readonly TLanes step = TLanes.Load(header + Width), limit = TLanes.Load(limits);

        [MethodImpl(Lanes.Inline)]
        public uint Hits(TLanes sum, TLanes term, TLanes factor) =>
            TLanes.LessBits(TLanes.MultiplyAdd(TLanes.MultiplyAdd(TLanes.FromWhole(sum), step, allowance), factor, term), limit);
    }
}
