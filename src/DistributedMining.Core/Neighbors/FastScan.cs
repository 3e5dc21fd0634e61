using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>
/// Estimates a query's squared distances to coded points by byte shuffles (André, Kermarrec and Le Scouarnec). For each code, a table of 16
/// bytes holds the distances to its values. A block has 32 points, with 16 bytes for each code. The sums are of integers, and so the same
/// on every processor. It serves one thread.
/// </summary>
internal sealed unsafe class FastScan(ProductQuantizer quantizer)
{
    public const int BlockRows = 32, CodeBytes = 16;

    /// <summary>Of these, every fourth is summed in a byte, which stops at 255. Only far points reach that.</summary>
    public const int CodesAtOnce = 16;

    /// <summary>The sums of more could pass 16 bits.</summary>
    public const int MaxCodes = 1024;

    // A table's 255 stands for this many times the largest product of a coordinate's deviation and its distance from the query.
    private const float TableRange = 12;

    // The buffers have room to start on a cache line. Pinned ones would cost a single query as much as its scan.
    private const int Line = 64;

    private readonly float[] nearest = new float[quantizer.Dimension], mirrored = new float[quantizer.Dimension];
    private readonly int tableBytes = quantizer.Ends.Length * CodeBytes;
    private readonly float[] entries = new float[(quantizer.Ends.Length * CodeBytes) + Line];
    private readonly byte[] tables = new byte[(quantizer.Ends.Length * CodeBytes) + Line];
    private readonly Pass pass = new();

    /// <summary>Rearranges a block that holds its points' codes one point after another, two codes in a byte.</summary>
    /// <param name="block">The block.</param>
    /// <param name="room">As long, for a copy.</param>
    [MethodImpl(Lanes.Hot), SkipLocalsInit]
    public static void Arrange(Span<byte> block, Span<byte> room)
    {
        const ulong LowHalves = 0x0F0F_0F0F_0F0F_0F0F;
        block.CopyTo(room);
        ReadOnlySpan<ulong> points = MemoryMarshal.Cast<byte, ulong>(room);
        Span<Vector128<byte>> codes = MemoryMarshal.Cast<byte, Vector128<byte>>(block);
        Span<Vector128<byte>> from = stackalloc Vector128<byte>[CodeBytes], to = stackalloc Vector128<byte>[CodeBytes];
        for (int word = 0, words = points.Length / BlockRows; word < words; word++)
        {
            for (int place = 0; place < CodeBytes; place++)
            {
                // The sums come out as the even bytes' low halves, the odd ones', and then the same for the high halves.
                int point = (place >> 1) + ((place & 1) * 8);
                (ulong low, ulong high) = (points[(point * words) + word], points[((point + 16) * words) + word]);
                from[place] =
                    Vector128.Create((low & LowHalves) | ((high & LowHalves) << 4), ((low >> 4) & LowHalves) | (high & ~LowHalves))
                    .AsByte();
            }

            // Parting the even bytes from the odd ones four times transposes the square.
            Unzip(from, to);
            Unzip(to, from);
            Unzip(from, to);
            Unzip(to, from);
            for (int pair = 0; pair < CodesAtOnce / 2; pair++)
            {
                (codes[(word * CodesAtOnce) + (2 * pair)], codes[(word * CodesAtOnce) + (2 * pair) + 1]) = (from[pair], from[pair + 8]);
            }
        }

        [MethodImpl(Lanes.Inline)]
        static void Unzip(ReadOnlySpan<Vector128<byte>> from, Span<Vector128<byte>> to)
        {
            for (int i = 0; i < 8; i++)
            {
                (Vector128<ushort> a, Vector128<ushort> b) = (from[2 * i].AsUInt16(), from[(2 * i) + 1].AsUInt16());
                (to[i], to[i + 8]) = (Vector128.Narrow(a, b), Vector128.Narrow(a >>> 8, b >>> 8));
            }
        }
    }

    /// <summary>Offers a shortlist those points of some blocks that may belong in it.</summary>
    /// <param name="query">In the quantizer's units.</param>
    /// <param name="unit">What a squared distance of 1 in those stands for.</param>
    /// <param name="lists">The points.</param>
    /// <param name="blocks">Those to scan.</param>
    /// <param name="shortlist">Gets the points' places in the lists, and the bits of their estimates.</param>
    [MethodImpl(Lanes.Hot)]
    public void Run(ReadOnlySpan<float> query, float unit, CellLists lists, (int First, int End) blocks, Shortlist shortlist)
    {
        (float outside, float step) = Aim(query);
        if (BitConverter.SingleToUInt32Bits(outside * unit) <= shortlist.Limit)
        {
            (pass.Lists, pass.First, pass.End, pass.Shortlist) = (lists, blocks.First, blocks.End, shortlist);
            (pass.Least, pass.Step, pass.Factor) = (outside * unit, step * unit, 1 / step);
            Lanes.Run<float, Kernel>(new(this));
        }
    }

    /// <summary>
    /// Finds the query's nearest point in the box around the codebook. The tables hold only what a value adds to the distance from there,
    /// so a far query loses no digits.
    /// </summary>
    [MethodImpl(Lanes.Hot)]
    private (float Outside, float Step) Aim(ReadOnlySpan<float> query)
    {
        (float[] lows, float[] highs, float[] deviations) = quantizer.Box;
        ReadOnlySpan<Vector256<float>> values = query.Eights(), low = lows.AsSpan().Eights(), high = highs.AsSpan().Eights();
        Span<Vector256<float>> near = nearest.AsSpan().Eights(), far = mirrored.AsSpan().Eights(), spread = deviations.AsSpan().Eights();
        Vector256<float> outside = default, widest = Vector256.Create(1e-12f);
        for (int j = 0; j < values.Length; j++)
        {
            near[j] = Vector256.MinNative(Vector256.MaxNative(values[j], low[j]), high[j]);
            Vector256<float> gap = values[j] - near[j];
            far[j] = values[j] + gap;
            outside += gap * gap;
            widest = Vector256.MaxNative(widest, (Vector256.Abs(values[j]) + spread[j]) * spread[j]);
        }

        return (Float32Math.Sum(outside), TableRange / byte.MaxValue * Float32Math.Max(widest));
    }

    [MethodImpl(Lanes.Hot)]
    private void FillTables<TLanes, TBytes>(byte* bytes)
        where TLanes : struct, ILanes<TLanes, float>
        where TBytes : struct, IByteLanes<TBytes>
    {
        // Adding 2^23 rounds to a whole number, which lands in the low bits.
        TLanes scale = TLanes.All(pass.Factor), most = TLanes.All(byte.MaxValue), rounder = TLanes.All(1 << 23);
        TLanes lowByte = TLanes.All(BitConverter.Int32BitsToSingle(byte.MaxValue));
        int[] ends = quantizer.Ends;
        fixed (float* book = quantizer.Codebook, near = nearest, far = mirrored, room = entries)
        {
            int* whole = (int*)Lanes.Aligned(room);
            for (nint lane = 0; lane < ProductQuantizer.Values; lane += TLanes.Count)
            {
                for (nint code = 0, j = 0; code < ends.Length; code++)
                {
                    TLanes sum = default;
                    nint end = ends[code];
                    do
                    {
                        TLanes values = TLanes.Load(book + (j * ProductQuantizer.Values) + lane);
                        sum = TLanes.Fused(values - TLanes.All(near[j]), values - TLanes.All(far[j]), sum);
                    }
                    while (++j < end);
                    TLanes entry = TLanes.Min(TLanes.Max(sum * scale, default), most);
                    TLanes.Store((entry + rounder) & lowByte, (float*)whole + (code * CodeBytes) + lane);
                }
            }

            for (int at = 0; at < tableBytes; at += TBytes.Count)
            {
                TBytes.Narrow(whole + at, bytes + at);
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void Scan<TBytes>(byte* first)
        where TBytes : struct, IByteLanes<TBytes>
    {
        const int Quarter = CodesAtOnce / 4 * CodeBytes;
        (nint length, nint end) = (tableBytes, pass.End);
        ushort* sums = stackalloc ushort[BlockRows];
        fixed (byte* allCodes = pass.Lists.Codes)
        fixed (uint* masks = pass.Lists.Masks)
        {
            Vector128<ushort> limit = Vector128.Create(pass.LargestSum());
            for (nint block = pass.First; block < end; block++)
            {
                if (masks[block] == 0)
                {
                    continue;
                }

                TBytes a = default, b = default, c = default, d = default;
                byte* codes = allCodes + (block * length);
                for (byte* table = first, last = first + length; table < last; table += 4 * Quarter, codes += 4 * Quarter)
                {
                    for (nint at = 0; at < Quarter; at += TBytes.Count)
                    {
                        TBytes low = default, high = default;
                        TBytes.LookUp(table + at, codes + at, ref low, ref high);
                        TBytes.LookUp(table + at + Quarter, codes + at + Quarter, ref low, ref high);
                        TBytes.LookUp(table + at + (2 * Quarter), codes + at + (2 * Quarter), ref low, ref high);
                        TBytes.LookUp(table + at + (3 * Quarter), codes + at + (3 * Quarter), ref low, ref high);
                        TBytes.Accumulate(low, ref a, ref b);
                        TBytes.Accumulate(high, ref c, ref d);
                    }
                }

                Vector128<ushort> p = TBytes.Fold(a), q = TBytes.Fold(b), r = TBytes.Fold(c), s = TBytes.Fold(d);
                if (Vector128.LessThanOrEqualAny(Vector128.Min(Vector128.Min(p, q), Vector128.Min(r, s)), limit))
                {
                    p.Store(sums);
                    q.Store(sums + 8);
                    r.Store(sums + 16);
                    s.Store(sums + 24);
                    uint hits = Hits(p, q, limit) | (Hits(r, s, limit) << 16);
                    limit = Vector128.Create(pass.Offer((int)block, hits & masks[block], sums));
                }
            }
        }

        [MethodImpl(Lanes.Inline)]
        static uint Hits(Vector128<ushort> low, Vector128<ushort> high, Vector128<ushort> limit) =>
            Vector128.Narrow(Vector128.LessThanOrEqual(low, limit), Vector128.LessThanOrEqual(high, limit)).ExtractMostSignificantBits();
    }

    /// <summary>
    /// The scan at hand. A point's estimate is <c>Least + Step · sum</c>. A distance times <c>Factor</c> is a table's entry.
    /// </summary>
    private sealed class Pass
    {
        public CellLists Lists = null!;
        public Shortlist Shortlist = null!;
        public int First, End;
        public float Least, Step, Factor;
        [MethodImpl(Lanes.Inline)]
        public ushort LargestSum() =>
            (ushort)Math.Clamp(((BitConverter.UInt32BitsToSingle(Shortlist.Limit) - Least) / Step) + 1, 0, ushort.MaxValue);

        /// <summary>Returns <see cref="LargestSum"/> afterwards.</summary>
        [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
        public ushort Offer(int block, uint lanes, ushort* sums)
        {
            for (; lanes != 0; lanes &= lanes - 1)
            {
                int lane = BitOperations.TrailingZeroCount(lanes);
                Shortlist.Add(BitConverter.SingleToUInt32Bits(Least + (Step * sums[lane])), (block * BlockRows) + lane);
            }

            return LargestSum();
        }
    }

    private readonly struct Kernel(FastScan scan) : ILaneKernel<float>
    {
        [MethodImpl(Lanes.Hot)]
        public void Run<TLanes>()
            where TLanes : struct, ILanes<TLanes, float>
        {
            if (TLanes.Count == Vector512<float>.Count && Avx512BW.IsSupported)
            {
                Run<TLanes, Bytes512>();
            }
            else if (TLanes.Count >= Vector256<float>.Count && Avx2.IsSupported)
            {
                Run<TLanes, Bytes256>();
            }
            else
            {
                Run<TLanes, Bytes128>();
            }
        }

        [MethodImpl(Lanes.Inline)]
        private void Run<TLanes, TBytes>()
            where TLanes : struct, ILanes<TLanes, float>
            where TBytes : struct, IByteLanes<TBytes>
        {
            fixed (byte* room = scan.tables)
            {
                byte* tables = (byte*)Lanes.Aligned((float*)room);
                scan.FillTables<TLanes, TBytes>(tables);
                scan.Scan<TBytes>(tables);
            }
        }
    }
}
