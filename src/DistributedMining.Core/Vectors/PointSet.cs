using System.Numerics;
using System.Runtime.CompilerServices;

namespace DistributedMining.Core.Vectors;

/// <summary>A reader of weighted points, for one thread. Gaps are NaN.</summary>
internal abstract class PointSet(int count, int dimension, double[]? weights)
{
    private const int BlockCells = 8192;

    public int Count { get; } = count;

    public int Dimension { get; } = dimension;

    /// <summary>Null when every point counts once.</summary>
    public double[]? Weights { get; } = weights;

    /// <summary>How many rows to ask for at once, so that they stay in the cache.</summary>
    public int BlockRows => Math.Max(1, BlockCells / Dimension);

    public static PointSet Of(Matrix points, double[]? weights = null) => Of(points.Values, points.Dimension, weights);

    public static PointSet Of(ReadOnlyMemory<double> values, int dimension, double[]? weights) => new Doubles(values, dimension, weights);

    public static PointSet Of(ReadOnlyMemory<float> values, int dimension, double[]? weights) => new Floats(values, dimension, weights);

    public double Weight(int point) => Weights is null ? 1 : Weights[point];

    /// <summary>Consecutive points, valid until the next read.</summary>
    public abstract ReadOnlySpan<double> Read(int start, int count = 1);

    /// <summary>The same points if they are stored as float32, or else nothing.</summary>
    public virtual ReadOnlySpan<float> Singles(int start, int count) => default;

    private sealed class Doubles(ReadOnlyMemory<double> values, int dimension, double[]? weights)
        : PointSet(values.Length / dimension, dimension, weights)
    {
        [MethodImpl(Lanes.Hot)]
        public override ReadOnlySpan<double> Read(int start, int count = 1) => values.Span.Slice(start * Dimension, count * Dimension);
    }

    private sealed class Floats(ReadOnlyMemory<float> values, int dimension, double[]? weights)
        : PointSet(values.Length / dimension, dimension, weights)
    {
        private double[] widened = [];

        [MethodImpl(Lanes.Hot)]
        public override ReadOnlySpan<float> Singles(int start, int count) => values.Span.Slice(start * Dimension, count * Dimension);

        [MethodImpl(Lanes.Hot)]
        public override ReadOnlySpan<double> Read(int start, int count = 1)
        {
            ReadOnlySpan<float> source = Singles(start, count);
            if (widened.Length < source.Length)
            {
                widened = new double[source.Length];
            }

            Span<double> wide = widened.AsSpan(0, source.Length);
            int i = 0;
            for (; i <= source.Length - Vector<float>.Count; i += Vector<float>.Count)
            {
                Vector.Widen(new Vector<float>(source[i..]), out Vector<double> low, out Vector<double> high);
                low.CopyTo(wide[i..]);
                high.CopyTo(wide[(i + Vector<double>.Count)..]);
            }

            for (; i < source.Length; i++)
            {
                wide[i] = source[i];
            }

            return wide;
        }
    }
}
