using System.Runtime.CompilerServices;
using DistributedMining.Core.Encodings;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Features;

/// <summary>Points made from columns a block at a time, so that a shard of any size needs no memory of its own.</summary>
internal sealed class DecodedPoints : PointSet
{
    private const int MinWindow = 64;
    private readonly FeatureSpace space;
    private readonly int[]? positions;
    private readonly bool prepares;

    // Each has either a column of numbers or an encoder.
    private readonly (int Width, Column? Numbers, RowEncoder? Encode)[] parts;
    private double[] window = [], numbers = [];
    private int windowStart, windowEnd;

    /// <param name="space">How.</param>
    /// <param name="rows">A shard with the space's fields.</param>
    /// <param name="positions">The row of each point; null when all rows are kept.</param>
    /// <param name="weights">Of the points.</param>
    public DecodedPoints(FeatureSpace space, IRowSource rows, int[]? positions = null, double[]? weights = null)
        : base(positions?.Length ?? rows.RowCount, space.Dimension, weights)
    {
        (this.space, this.positions, prepares) = (space, positions, space.Fill is not null || space.Transforms);
        parts = Array.ConvertAll<FeaturePart, (int, Column?, RowEncoder?)>(space.Parts(), part => part.Encoder is NumberEncoder
            ? (part.Encoder.Width, rows.Column(part.ColumnsIn(rows.Schema)[0]), null)
            : (part.Encoder.Width, null, part.Encoder.Open(rows, part.ColumnsIn(rows.Schema))));
    }

    /// <summary>A column's values from a row on, with NaN for NULL.</summary>
    [MethodImpl(Lanes.Hot)]
    public static void ReadColumn(Column column, int start, Span<double> destination)
    {
        int width = 1;
        switch (column)
        {
            case DoubleColumn doubles:
                doubles.Values.Span.Slice(start, destination.Length).CopyTo(destination);
                break;
            case Int128Column wide:
                wide.CopyTo(start, destination);
                break;
            case IntegerColumn integers:
                integers.Values.CopyTo(start, destination);
                break;
            default:
                ((VectorColumn)column).CopyTo(start, destination);
                width = ((VectorColumn)column).Dimension;
                break;
        }

        ReadOnlySpan<byte> validity = column.Validity.Span;
        for (int i = 0; !validity.IsEmpty && i < destination.Length / width; i++)
        {
            if (!Bitmap.IsSet(validity, start + i))
            {
                destination.Slice(i * width, width).Fill(double.NaN);
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    public override ReadOnlySpan<double> Read(int start, int count = 1)
    {
        if (start < windowStart || start + count > windowEnd)
        {
            // Reading ahead pays only for a reader that goes in order.
            (windowStart, windowEnd) = (start, Math.Min(Count, start + Math.Max(count, start == windowEnd ? MinWindow : 1)));
            int cells = (windowEnd - start) * Dimension;
            window = window.Length < cells ? new double[cells] : window;
            Decode(start, window.AsSpan(0, cells));
        }

        return window.AsSpan((start - windowStart) * Dimension, count * Dimension);
    }

    public double[] ToArray()
    {
        double[] all = GC.AllocateUninitializedArray<double>(Count * Dimension);
        for (int start = 0, step = Math.Max(BlockRows, MinWindow); start < Count; start += step)
        {
            Decode(start, all.AsSpan(start * Dimension, Math.Min(step, Count - start) * Dimension));
        }

        return all;
    }

    [MethodImpl(Lanes.Hot)]
    private void Decode(int start, Span<double> destination)
    {
        int count = destination.Length / Dimension;
        for (int done = 0, run; done < count; done += run)
        {
            int row = positions?[start + done] ?? start;
            run = positions is null ? count : 1;
            while (done + run < count && positions![start + done + run] == row + run)
            {
                run++;
            }

            Interleave(row, run, destination[(done * Dimension)..]);
        }

        for (int i = 0; prepares && i < count; i++)
        {
            space.Prepare(destination.Slice(i * Dimension, Dimension));
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void Interleave(int row, int count, Span<double> destination)
    {
        int offset = 0, dimension = Dimension;
        foreach ((int width, Column? column, RowEncoder? encode) in parts)
        {
            if (column is null)
            {
                for (int i = 0; i < count; i++)
                {
                    encode!(row + i, destination.Slice((i * dimension) + offset, width));
                }

                offset += width;
                continue;
            }
            if (width == dimension)
            {
                ReadColumn(column, row, destination[..(count * width)]);
                return;
            }

            numbers = numbers.Length < count * width ? new double[count * width] : numbers;
            Span<double> values = numbers.AsSpan(0, count * width);
            ReadColumn(column, row, values);
            for (int j = 0; j < width; j++, offset++)
            {
                for (int i = 0; i < count; i++)
                {
                    destination[(i * dimension) + offset] = values[(i * width) + j];
                }
            }
        }
    }
}
