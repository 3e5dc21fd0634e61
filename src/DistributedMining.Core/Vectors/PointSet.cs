using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;

namespace DistributedMining.Core.Vectors;

/// <summary>A reader of weighted points, for one thread. Gaps are NaN.</summary>
internal abstract class PointSet(int count, int dimension, double[]? weights)
{
    private const int BlockCells = 2048;

    public int Count { get; } = count;

    public int Dimension { get; } = dimension;

    /// <summary>Null when every point counts once.</summary>
    public double[]? Weights { get; } = weights;

    /// <summary>How many rows to ask for at once, so that they stay in the cache.</summary>
    public int BlockRows => Math.Max(1, BlockCells / Dimension);

    public static PointSet Of(Matrix points, double[]? weights = null) => Of(points.Values, points.Dimension, weights);

    public static PointSet Of(ReadOnlyMemory<double> values, int dimension, double[]? weights) => new Doubles(values, dimension, weights);

    public static PointSet Of(ReadOnlyMemory<float> values, int dimension, double[]? weights) => new Floats(values, dimension, weights);

    [MethodImpl(Lanes.Inline)]
    public double Weight(int point) => Weights is null ? 1 : Weights[point];

    /// <summary>Consecutive points, valid until the next read.</summary>
    public abstract ReadOnlySpan<double> Read(int start, int count = 1);

    /// <summary>The same points if they are stored as float32, or else nothing.</summary>
    public virtual ReadOnlySpan<float> Float32s(int start, int count) => default;

    /// <summary>The memory that reading these points will touch, if it is known, so that it can be fetched ahead.</summary>
    public virtual ReadOnlySpan<byte> Stored(int start, int count) => default;

    /// <summary>Some of the points, without their weights. They are read where they lie.</summary>
    public PointSet Take(int[] points) => new Picked(this, points);

    private sealed class Picked(PointSet all, int[] points) : PointSet(points.Length, all.Dimension, null)
    {
        private double[] gathered = [];

        [MethodImpl(Lanes.Hot)]
        public override ReadOnlySpan<double> Read(int start, int count = 1)
        {
            if (count == 1)
            {
                return all.Read(points[start]);
            }

            gathered = gathered.Length < count * Dimension ? new double[count * Dimension] : gathered;
            for (int i = 0; i < count; i++)
            {
                Lanes.Prefetch(all.Stored(points[Math.Min(start + i + 2, Count - 1)], 1));
                all.Read(points[start + i]).CopyTo(gathered.AsSpan(i * Dimension));
            }

            return gathered.AsSpan(0, count * Dimension);
        }

        public override ReadOnlySpan<byte> Stored(int start, int count) => count == 1 ? all.Stored(points[start], 1) : default;
    }

    private sealed class Doubles(ReadOnlyMemory<double> values, int dimension, double[]? weights)
        : PointSet(values.Length / dimension, dimension, weights)
    {
        [MethodImpl(Lanes.Hot)]
        public override ReadOnlySpan<double> Read(int start, int count = 1) => values.Span.Slice(start * Dimension, count * Dimension);

        [MethodImpl(Lanes.Hot)]
        public override ReadOnlySpan<byte> Stored(int start, int count) => MemoryMarshal.AsBytes(Read(start, count));
    }

    private sealed class Floats(ReadOnlyMemory<float> values, int dimension, double[]? weights)
        : PointSet(values.Length / dimension, dimension, weights)
    {
        private const int ReadAhead = 2048;
        private AlignedBuffer<double> widened = new(0);

        [MethodImpl(Lanes.Hot)]
        public override ReadOnlySpan<float> Float32s(int start, int count) => values.Span.Slice(start * Dimension, count * Dimension);

        [MethodImpl(Lanes.Hot)]
        public override ReadOnlySpan<byte> Stored(int start, int count) => MemoryMarshal.AsBytes(Float32s(start, count));

        [MethodImpl(Lanes.Hot)]
        public override unsafe ReadOnlySpan<double> Read(int start, int count = 1)
        {
            ReadOnlySpan<float> source = Float32s(start, count);
            if (widened.Length < source.Length)
            {
                widened = new(source.Length);
            }

            fixed (float* from = source)
            fixed (double* to = widened)
            {
                int i = 0;
                for (; i <= source.Length - Vector<float>.Count; i += Vector<float>.Count)
                {
                    if (Sse.IsSupported && count > 1)
                    {
                        Sse.Prefetch1(from + i + ReadAhead);
                    }

                    Vector.Widen(Vector.Load(from + i), out Vector<double> low, out Vector<double> high);
                    low.Store(to + i);
                    high.Store(to + i + Vector<double>.Count);
                }

                for (; i < source.Length; i++)
                {
                    to[i] = from[i];
                }
            }

            return widened.Span[..source.Length];
        }
    }
}
