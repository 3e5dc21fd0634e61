using System.IO.Hashing;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Duplicates;

/// <summary>
/// Buckets for vectors. Each goes into the cells of its few nearest centres, so that a pair which straddles a border still shares one.
/// Without centres every pair is compared: a vector is a member of one cell, by lot, and asks in all.
/// </summary>
/// <param name="Codes">What stands for the vectors.</param>
/// <param name="Centers">Unit vectors in the codes' space, one after another; or none.</param>
/// <param name="PerVector">How many cells a vector goes into.</param>
internal sealed record OverlappingCells(VectorCodes Codes, float[] Centers, int PerVector)
{
    private const int VectorsPerExactCell = 4096, MaxExactCells = 32;

    [NonSerialized]
    private ShortRows[]? rounded;

    [NonSerialized]
    private ulong? checksum;

    public bool IsExact => Centers.Length == 0;

    public int Count => IsExact ? PerVector : Centers.Length / Codes.Width;

    /// <summary>In how many of its cells, the first, a vector can be found.</summary>
    public int Memberships => IsExact ? 1 : PerVector;

    public ulong Checksum => checksum ??= XxHash3.HashToUInt64(Codec.Encode(this));

    public static OverlappingCells Exact(long vectors, int dimension, double threshold) =>
        new(VectorCodes.Exact(dimension, threshold), [], (int)Math.Min(MaxExactCells, (vectors / VectorsPerExactCell) + 1));

    /// <summary>
    /// Keys are spread evenly, in the centres' order. Near centres follow one another, so a vector's cells fall into few ranges.
    /// </summary>
    public ulong KeyOf(int cell) => ((ulong)cell * (ulong.MaxValue / (ulong)Count)) + (ulong.MaxValue / (ulong)Count / 2);

    /// <summary>For each code in turn the keys of its cells, the nearest first.</summary>
    public void KeysOf(ReadOnlySpan<long> codes, Span<ulong> keys, CancellationToken cancellation)
    {
        int words = Codes.Words;
        if (IsExact)
        {
            for (int place = 0; place < codes.Length / words; place++)
            {
                ulong lot = XxHash3.HashToUInt64(MemoryMarshal.AsBytes(codes.Slice(place * words, words))) >> 1;
                for (int cell = 0; cell < PerVector; cell++)
                {
                    keys[(place * PerVector) + cell] = KeyOf((int)((lot + (ulong)cell) % (ulong)PerVector));
                }
            }

            return;
        }

        var search = new NearestCells(this, rounded ??= RoundCenters());
        for (int first = 0; first < codes.Length / words; first += ProductBlock.Width)
        {
            cancellation.ThrowIfCancellationRequested();
            int count = Math.Min(ProductBlock.Width, (codes.Length / words) - first);
            search.Find(codes.Slice(first * words, count * words), keys.Slice(first * PerVector, count * PerVector));
        }
    }

    private ShortRows[] RoundCenters()
    {
        ShortRows[] blocks =
            [.. Enumerable.Range(0, Count).Chunk(ProductBlock.Rows).Select(_ => new ShortRows(ProductBlock.Rows, Codes.Width))];
        float[] padded = new float[blocks[0].Stride];
        for (int cell = 0; cell < Count; cell++)
        {
            (ShortRows block, int row) = (blocks[cell / ProductBlock.Rows], cell % ProductBlock.Rows);
            Centers.AsSpan(cell * Codes.Width, Codes.Width).CopyTo(padded);
            (block.Terms[row], block.Steps[row]) = (0, ShortRows.Round(padded, 1, block[row]));
        }

        return blocks;
    }

    /// <summary>Finds the centres with the greatest products, for 32 codes at a time. Of equal ones the first wins.</summary>
    private sealed class NearestCells(OverlappingCells cells, ShortRows[] centers)
    {
        private readonly ProductBlock products = new();
        private readonly PackedShortBlocks packed = new(ProductBlock.Width, cells.Codes.Width);
        private readonly short[] widened = new short[cells.Codes.Width];
        private readonly float[] limits = new float[ProductBlock.Width], scores = new float[ProductBlock.Width * cells.PerVector];

        [MethodImpl(Lanes.Hot)]
        public void Find(ReadOnlySpan<long> codes, Span<ulong> keys)
        {
            (int words, int wanted, int all) = (cells.Codes.Words, cells.PerVector, cells.Count);
            scores.AsSpan().Fill(float.PositiveInfinity);
            limits.AsSpan().Fill(float.NegativeInfinity);
            for (int lane = 0; lane < codes.Length / words; lane++)
            {
                ProductBlock.Widen(cells.Codes.CoordinatesOf(codes.Slice(lane * words, words)), widened);
                packed.Set(lane, widened, term: 0, factor: -1);
                limits[lane] = float.PositiveInfinity;
            }

            for (int first = 0; first < all; first += ProductBlock.Rows)
            {
                ulong rows =
                    products.Score(packed, 0, limits, centers[first / ProductBlock.Rows], Math.Min(ProductBlock.Rows, all - first));
                for (; rows != 0; rows &= rows - 1)
                {
                    int row = BitOperations.TrailingZeroCount(rows);
                    for (uint lanes = products.HitsOf(row); lanes != 0; lanes &= lanes - 1)
                    {
                        int lane = BitOperations.TrailingZeroCount(lanes);
                        if (products.ScoreOf(row, lane) is float score && score < limits[lane])
                        {
                            limits[lane] = Insert(
                                score, cells.KeyOf(first + row), scores.AsSpan(lane * wanted, wanted), keys[(lane * wanted)..]);
                        }
                    }
                }
            }
        }

        /// <summary>Keeps a list in rising order, and returns its last score.</summary>
        [MethodImpl(Lanes.Inline)]
        private static float Insert(float score, ulong key, Span<float> scores, Span<ulong> keys)
        {
            int place = scores.Length - 1;
            for (; place > 0 && scores[place - 1] > score; place--)
            {
                (scores[place], keys[place]) = (scores[place - 1], keys[place - 1]);
            }

            (scores[place], keys[place]) = (score, key);
            return scores[^1];
        }
    }
}
