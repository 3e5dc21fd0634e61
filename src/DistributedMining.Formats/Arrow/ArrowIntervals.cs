using System.Buffers.Binary;
using System.Runtime.InteropServices;
using Apache.Arrow;
using Apache.Arrow.Types;
using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Arrow;

/// <summary>Turns the intervals in a file's columns into seconds, at any depth, as DuckDB's <c>epoch</c> does.</summary>
/// <param name="file">The name to report.</param>
/// <param name="parquetLeaves">Which leaves of a Parquet schema are intervals. Arrow's reader gives those as 12 plain bytes.</param>
internal sealed class ArrowIntervals(string file, bool[] parquetLeaves)
{
    private const double DaysPerMonth = 30, DaysPerYear = 365.25;

    /// <summary>The batch's columns, with doubles in place of intervals.</summary>
    public ArrayData[] ToSeconds(RecordBatch batch, Notes notes)
    {
        var columns = new ArrayData[batch.ColumnCount];
        for (int column = 0, leaf = 0; column < columns.Length; column++)
        {
            bool hasMonths = false;
            ArrayData data = batch.Column(column).Data;
            string name = Notes.Quote(batch.Schema.FieldsList[column].Name);
            columns[column] = Convert(data, ref leaf, ref hasMonths);
            if (columns[column] != data || data.DataType is DurationType)
            {
                notes.Remark($"lengths of time read as seconds in {name}");
            }

            if (hasMonths)
            {
                notes.Warn("months", $"{file}: the intervals in column {name} became seconds, "
                    + "with 30 days to a month and 365.25 to a year. To keep months, cast the column to text first.");
            }
        }

        return columns;
    }

    private ArrayData Convert(ArrayData data, ref int leaf, ref bool hasMonths)
    {
        if (data.Children is [_, ..] children)
        {
            var converted = new ArrayData[children.Length];
            for (int child = 0; child < children.Length; child++)
            {
                converted[child] = Convert(children[child], ref leaf, ref hasMonths);
            }

            return converted.SequenceEqual(children)
                ? data
                : new ArrayData(data.DataType, data.Length, data.NullCount, data.Offset, data.Buffers, converted);
        }

        bool isParquet = parquetLeaves.ElementAtOrDefault(leaf) && data.DataType is FixedSizeBinaryType { ByteWidth: 12 };
        leaf++;
        if (!isParquet && data.DataType is not IntervalType)
        {
            return data;
        }

        ReadOnlySpan<byte> values = ArrowColumns.Fixed(data);
        ReadOnlyMemory<byte> validity = ArrowColumns.Validity(data);
        byte[] bytes = new byte[data.Length * sizeof(double)];
        Span<double> seconds = MemoryMarshal.Cast<byte, double>(bytes.AsSpan());
        for (int row = 0, size = ((FixedWidthType)data.DataType).BitWidth / 8; row < data.Length; row++)
        {
            if (validity.IsEmpty || Bitmap.IsSet(validity.Span, row))
            {
                (int months, int days, double rest) = Parts(values.Slice(row * size, size));
                hasMonths |= months != 0;
                seconds[row] = (((months / 12 * DaysPerYear) + (months % 12 * DaysPerMonth) + days) * TimeSpan.SecondsPerDay) + rest;
            }
        }

        ArrowBuffer[] buffers = [new(validity), new(bytes)];
        return new ArrayData(DoubleType.Default, data.Length, validity.IsEmpty ? 0 : -1, 0, buffers);
    }

    /// <summary>The size tells the layout: Arrow's months, its days and milliseconds, Parquet's, and Arrow's with nanoseconds.</summary>
    private static (int Months, int Days, double Seconds) Parts(ReadOnlySpan<byte> value)
    {
        ReadOnlySpan<int> parts = MemoryMarshal.Cast<byte, int>(value);
        return parts.Length switch
        {
            1 => (parts[0], 0, 0),
            2 => (0, parts[0], parts[1] / 1e3),
            3 => (parts[0], parts[1], (uint)parts[2] / 1e3),
            _ => (parts[0], parts[1], BinaryPrimitives.ReadInt64LittleEndian(value[8..]) / 1e9),
        };
    }
}
