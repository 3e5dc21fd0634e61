using System.Numerics.Tensors;
using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Tables;

/// <summary>Vectors of one length, row after row, as float32 or float64. The precision may differ from shard to shard.</summary>
[Stored("DistributedMining.Core.Tables.VectorColumn,DistributedMining.Core")]
internal sealed class VectorColumn : Column
{
    public VectorColumn(int dimension, ReadOnlyMemory<float> float32s, ReadOnlyMemory<byte> validity = default)
        : base(DataType.Vector, float32s.Length / dimension, validity) => (Dimension, Float32s) = (dimension, float32s);

    public VectorColumn(int dimension, ReadOnlyMemory<double> doubles, ReadOnlyMemory<byte> validity = default)
        : base(DataType.Vector, doubles.Length / dimension, validity) => (Dimension, Doubles) = (dimension, doubles);

    [Stored("Dimension")]
    public int Dimension { get; }

    /// <summary>Whether the values are in <see cref="Doubles"/> rather than in <see cref="Float32s"/>.</summary>
    public bool IsDouble => !Doubles.IsEmpty;

    [Stored("Singles")]
    public ReadOnlyMemory<float> Float32s { get; }

    [Stored("Doubles")]
    public ReadOnlyMemory<double> Doubles { get; }

    protected override long ValueBytes => ((long)Float32s.Length * sizeof(float)) + ((long)Doubles.Length * sizeof(double));

    /// <summary>Joins runs, as float32 where that loses nothing.</summary>
    public static VectorColumn Concat(int dimension, ColumnRun[] runs, int length, ReadOnlyMemory<byte> validity)
    {
        int offset = 0;
        if (runs.All(run => ((VectorColumn)run.Column).FitsFloat32s(run.Start, run.Count)))
        {
            float[] float32s = GC.AllocateUninitializedArray<float>(length * dimension);
            foreach ((Column column, int start, int count) in runs)
            {
                ((VectorColumn)column).CopyTo(start, float32s.AsSpan(offset, count * dimension));
                offset += count * dimension;
            }

            return new VectorColumn(dimension, float32s, validity);
        }

        double[] doubles = GC.AllocateUninitializedArray<double>(length * dimension);
        foreach ((Column column, int start, int count) in runs)
        {
            ((VectorColumn)column).CopyTo(start, doubles.AsSpan(offset, count * dimension));
            offset += count * dimension;
        }

        return new VectorColumn(dimension, doubles, validity);
    }

    /// <summary>Fills the destination with whole rows from <paramref name="firstRow"/> on.</summary>
    public void CopyTo(int firstRow, Span<double> destination)
    {
        if (IsDouble)
        {
            Doubles.Span.Slice(firstRow * Dimension, destination.Length).CopyTo(destination);
        }
        else
        {
            TensorPrimitives.ConvertChecked(Float32s.Span.Slice(firstRow * Dimension, destination.Length), destination);
        }
    }

    /// <summary>Fills the destination with whole rows from <paramref name="firstRow"/> on, rounded if they are doubles.</summary>
    public void CopyTo(int firstRow, Span<float> destination)
    {
        if (IsDouble)
        {
            TensorPrimitives.ConvertTruncating(Doubles.Span.Slice(firstRow * Dimension, destination.Length), destination);
        }
        else
        {
            Float32s.Span.Slice(firstRow * Dimension, destination.Length).CopyTo(destination);
        }
    }

    protected override object Box(int row)
    {
        double[] vector = new double[Dimension];
        CopyTo(row, vector);
        return vector;
    }

    protected override Column Gather(ReadOnlySpan<int> rows, ReadOnlyMemory<byte> validity) => IsDouble
        ? new VectorColumn(Dimension, GatherRows(Doubles.Span, rows), validity)
        : new VectorColumn(Dimension, GatherRows(Float32s.Span, rows), validity);

    private T[] GatherRows<T>(ReadOnlySpan<T> values, ReadOnlySpan<int> rows)
    {
        var taken = new T[checked(rows.Length * Dimension)];
        for (int i = 0; i < rows.Length; i++)
        {
            if (rows[i] >= 0)
            {
                values.Slice(rows[i] * Dimension, Dimension).CopyTo(taken.AsSpan(i * Dimension));
            }
        }

        return taken;
    }

    private bool FitsFloat32s(int start, int count)
    {
        foreach (double value in IsDouble ? Doubles.Span.Slice(start * Dimension, count * Dimension) : default)
        {
            if ((float)value != value && !double.IsNaN(value))
            {
                return false;
            }
        }

        return true;
    }
}
