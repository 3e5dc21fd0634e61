using System.IO.Hashing;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Duplicates;

/// <summary>Compares vectors by cosine, and signs them with SimHash. A NULL or zero vector is empty.</summary>
internal sealed class VectorCosineComparer(SimilarityMeasure measure, int dimension) : DocumentComparer
{
    // Rows are signed in order, so this many are projected at once while a panel of directions is in the cache.
    private const int BlockRows = 64, RowsAtOnce = 8;

    private readonly int bits = Lanes.RoundUp(measure.Banding.Hashes, Lanes.Float32s);

    // The scaled vector, then its squared length.
    private readonly double[] features = new double[dimension + 1];
    private float[]? block, projections;
    private VectorColumn? vectors, projected;
    private int current, blockStart;

    public override ContentHash Hash
    {
        get
        {
            UInt128 hash = XxHash128.HashToUInt128(Features);
            return new ContentHash((ulong)(hash >> 64), (ulong)hash);
        }
    }

    public override ReadOnlySpan<byte> Features => MemoryMarshal.AsBytes(features.AsSpan());

    public override bool Load(Column column, int row)
    {
        (vectors, current) = ((VectorColumn)column, row);
        Span<double> vector = features.AsSpan(0, dimension);
        double largest = Read(row, vector);
        features[^1] = double.IsFinite(largest) ? VectorMath.Dot(vector, vector) : throw new NotFiniteNumberException(largest);
        return largest > 0;
    }

    /// <summary>Writes the current vector, scaled to length 1.</summary>
    [MethodImpl(Lanes.Hot)]
    public void CopyUnitTo(Span<float> unit)
    {
        ReadOnlySpan<double> vector = features.AsSpan(0, dimension);
        double factor = 1 / Math.Sqrt(features[^1]);
        for (int j = 0; j < vector.Length; j++)
        {
            unit[j] = (float)(vector[j] * factor);
        }
    }

    public override void BandKeys(Span<ulong> keys)
    {
        if (projected != vectors || current < blockStart || current >= blockStart + BlockRows)
        {
            ProjectBlock();
        }

        SimHash.BandKeys<float>(projections.AsSpan((current - blockStart) * bits), measure.Banding, keys);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override double Similarity(ReadOnlySpan<byte> features, double floor)
    {
        ReadOnlySpan<double> own = this.features, other = MemoryMarshal.Cast<byte, double>(features);
        return SimHash.Cosine(VectorMath.Dot(own[..dimension], other), own[^1], other[^1]);
    }

    /// <summary>Scales a row by a power of two, which is exact, so that no square overflows. Returns its largest magnitude.</summary>
    [MethodImpl(Lanes.Hot)]
    private double Read(int row, Span<double> vector)
    {
        vectors!.CopyTo(row, vector);
        double largest = VectorMath.MaxMagnitude<double>(vector);
        double factor = largest > 0 && double.IsFinite(largest) ? Math.ScaleB(1, Math.Min(1000, -Math.ILogB(largest))) : 1;
        foreach (ref double value in vector)
        {
            value = (value * factor) + 0.0; // The sum turns -0 into 0.
        }

        return largest;
    }

    private unsafe void ProjectBlock()
    {
        block ??= new float[BlockRows * dimension];
        projections ??= new float[BlockRows * bits];
        (projected, blockStart) = (vectors, current);
        double[] vector = new double[dimension];
        for (int row = 0; row < BlockRows && blockStart + row < vectors!.Length; row++)
        {
            Read(blockStart + row, vector);
            TensorPrimitives.ConvertTruncating<double, float>(vector, block.AsSpan(row * dimension));
        }

        fixed (float* panels = measure.Gaussians(checked(bits * dimension)), rows = block, results = projections)
        {
            Lanes.Run<float, Projection>(new(panels, rows, results, dimension, bits));
        }
    }

    /// <summary>Each lane is one direction and sums in coordinate order, fused, so that every sign is the same at any width.</summary>
    private readonly unsafe struct Projection(float* panels, float* rows, float* results, int dimension, int bits) : ILaneKernel<float>
    {
        [MethodImpl(Lanes.Hot)]
        public void Run<TLanes>()
            where TLanes : struct, ILanes<TLanes, float>
        {
            nint length = dimension;
            for (int bit = 0; bit < bits; bit += TLanes.Count)
            {
                for (int row = 0; row < BlockRows; row += RowsAtOnce)
                {
                    TLanes s0 = default, s1 = default, s2 = default, s3 = default, s4 = default, s5 = default, s6 = default, s7 = default;
                    float* direction = panels + ((bit & -Lanes.Float32s) * length) + (bit & (Lanes.Float32s - 1));
                    for (float* x = rows + (row * length), end = x + length; x < end; x++, direction += Lanes.Float32s)
                    {
                        TLanes y = TLanes.Load(direction);
                        s0 = TLanes.Fused(y, TLanes.All(x[0]), s0);
                        s1 = TLanes.Fused(y, TLanes.All(x[length]), s1);
                        s2 = TLanes.Fused(y, TLanes.All(x[2 * length]), s2);
                        s3 = TLanes.Fused(y, TLanes.All(x[3 * length]), s3);
                        s4 = TLanes.Fused(y, TLanes.All(x[4 * length]), s4);
                        s5 = TLanes.Fused(y, TLanes.All(x[5 * length]), s5);
                        s6 = TLanes.Fused(y, TLanes.All(x[6 * length]), s6);
                        s7 = TLanes.Fused(y, TLanes.All(x[7 * length]), s7);
                    }

                    float* result = results + (row * bits) + bit;
                    TLanes.Store(s0, result);
                    TLanes.Store(s1, result + bits);
                    TLanes.Store(s2, result + (2 * bits));
                    TLanes.Store(s3, result + (3 * bits));
                    TLanes.Store(s4, result + (4 * bits));
                    TLanes.Store(s5, result + (5 * bits));
                    TLanes.Store(s6, result + (6 * bits));
                    TLanes.Store(s7, result + (7 * bits));
                }
            }
        }
    }
}
