using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace DistributedMining.Core.Vectors;

/// <summary>
/// Scores 32 packed vectors against up to 64 rows, as <see cref="PackedShortBlocks.Score"/> defines it. The products are of whole
/// numbers, so a score has the same bits at every width. One instance serves one thread.
/// </summary>
internal sealed unsafe class ProductBlock
{
    public const int Rows = 64, Width = PackedShortBlocks.Width;

    private readonly AlignedBuffer<float> scores = new(Rows * Width);
    private readonly uint[] hits = new uint[Rows];

    /// <summary>Copies bytes, whose number is a multiple of 8, into 16 bits each.</summary>
    [MethodImpl(Lanes.Hot)]
    public static void Widen(ReadOnlySpan<sbyte> bytes, Span<short> shorts)
    {
        fixed (sbyte* from = bytes)
        fixed (short* to = shorts[..bytes.Length])
        {
            for (int j = 0; j < bytes.Length; j += sizeof(long))
            {
                Vector128.WidenLower(Vector128.CreateScalar(*(long*)(from + j)).AsSByte()).Store(to + j);
            }
        }
    }

    /// <summary>Gives a bit for each row that has a score under a vector's limit.</summary>
    /// <param name="packed">The vectors.</param>
    /// <param name="block">Which 32 of them.</param>
    /// <param name="limits">One for each of the packed vectors, with a whole last block.</param>
    /// <param name="rows">The rows.</param>
    /// <param name="count">How many there are, from 1.</param>
    [MethodImpl(Lanes.Hot)]
    public ulong Score(PackedShortBlocks packed, int block, ReadOnlySpan<float> limits, ShortRows rows, int count)
    {
        fixed (float* scored = scores, limit = limits.Slice(block * Width, Width))
        fixed (uint* hit = hits)
        {
            Lanes.Run<float, Kernel>(new(packed, block, rows, count, scored, limit, hit));
            return PackedShortBlocks.RowsHit(hit, count);
        }
    }

    /// <summary>A bit for each vector whose score with a row was under its limit.</summary>
    [MethodImpl(Lanes.Inline)]
    public uint HitsOf(int row) => hits[row];

    [MethodImpl(Lanes.Inline)]
    public float ScoreOf(int row, int lane) => scores.Span[(row * Width) + lane];

    private readonly struct Kernel(PackedShortBlocks packed, int block, ShortRows rows, int count, float* scores, float* limits, uint* hits)
        : ILaneKernel<float>
    {
        public void Run<TLanes>()
            where TLanes : struct, ILanes<TLanes, float> => packed.Score<TLanes>(block, rows, count, scores, limits, hits);
    }
}
