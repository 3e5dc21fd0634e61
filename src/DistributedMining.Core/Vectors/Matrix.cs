using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Vectors;

/// <summary>Points of one dimension, row after row.</summary>
[Stored("Matrix")]
internal sealed class Matrix(int dimension, double[] values)
{
    public Matrix(int count, int dimension)
        : this(dimension, new double[checked(count * dimension)])
    {
    }

    [Stored("Dimension")]
    public int Dimension { get; } = dimension;

    [Stored("Values")]
    public double[] Values { get; } = values;

    public int Count => Values.Length / Dimension;

    public Span<double> this[int row]
    {
        [MethodImpl(Lanes.Inline)]
        get => Values.AsSpan(row * Dimension, Dimension);
    }

    public static Matrix Of(int dimension, IEnumerable<IReadOnlyList<double>> rows) => new(dimension, [.. rows.SelectMany(row => row)]);

    public Matrix Copy() => new(Dimension, [.. Values]);

    public Matrix Append(Matrix more) => new(Dimension, [.. Values, .. more.Values]);

    public Matrix Take(ReadOnlySpan<int> rows)
    {
        var taken = new Matrix(rows.Length, Dimension);
        for (int i = 0; i < rows.Length; i++)
        {
            this[rows[i]].CopyTo(taken[i]);
        }

        return taken;
    }

    [MethodImpl(Lanes.Hot)]
    public Matrix Transpose()
    {
        (var transposed, int count) = (new Matrix(Dimension, Count), Count);
        for (int row = 0; row < count; row++)
        {
            for (int j = 0; j < Dimension; j++)
            {
                transposed.Values[(j * count) + row] = Values[(row * Dimension) + j];
            }
        }

        return transposed;
    }

    /// <summary>Repeats the last point until there are so many.</summary>
    public Matrix PaddedTo(int count) => Take([.. Enumerable.Range(0, count).Select(row => Math.Min(row, Count - 1))]);

    /// <summary>A copy with each coordinate multiplied by its factor.</summary>
    public Matrix Scaled(double[] factors)
    {
        Matrix scaled = Copy();
        for (int row = 0; row < Count; row++)
        {
            TensorPrimitives.Multiply(scaled[row], factors, scaled[row]);
        }

        return scaled;
    }

    public bool SameAs(Matrix other) => Dimension == other.Dimension && Values.AsSpan().SequenceEqual(other.Values);

    public double[][] ToRows() => [.. Values.Chunk(Dimension)];
}
