using System.Buffers.Binary;
using System.Runtime.InteropServices;
using System.Text;
using Apache.Arrow;
using Apache.Arrow.Scalars;
using Apache.Arrow.Types;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Values;
using static System.FormattableString;

namespace DistributedMining.Formats.Arrow;

/// <summary>Reads lengths of time. Parquet's own intervals, which Arrow's reader gives as 12 plain bytes, become Arrow's first.</summary>
/// <param name="file">The name to report.</param>
/// <param name="parquetLeaves">Which leaves of a Parquet schema are intervals.</param>
internal sealed class ArrowIntervals(string file, bool[] parquetLeaves)
{
    public const int ParquetBytes = 12;

    private const int ArrowBytes = 16;
    private const long Micro = TimeOfDay.NanosecondsPerMicrosecond, Milli = 1000 * Micro;

    public static RawColumn Durations(long[] lengths, TimeUnit unit, ReadOnlyMemory<byte> validity) =>
        Build(lengths.Length, validity, keepsCalendar: false, row => (0, 0, (Int128)lengths[row] * ArrowTypes.NanosecondsOf(unit)));

    public static RawColumn Read(ArrayData data, ReadOnlyMemory<byte> validity, int depth) =>
        Build(data.Length, validity, keepsCalendar: depth == 0, row => Parts(data, row));

    /// <summary>The batch's columns, with Arrow's intervals in place of Parquet's.</summary>
    public ArrayData[] Columns(RecordBatch batch, Notes notes)
    {
        var columns = new ArrayData[batch.ColumnCount];
        for (int column = 0, leaf = 0; column < columns.Length; column++)
        {
            bool hasMonths = false;
            columns[column] = Convert(batch.Column(column).Data, ref leaf, ref hasMonths);
            if (hasMonths)
            {
                string name = Notes.Quote(batch.Schema.FieldsList[column].Name);
                notes.Warn(
                    "months", $"{file}: the intervals in column {name} {(columns[column].Children is null or [] ? "show as" : "became")} "
                    + "seconds, with 30 days to a month and 365.25 to a year. To see months, cast them to text.");
            }
        }

        return columns;
    }

    /// <summary>Nanoseconds are kept for writing: as seconds, or as the list of the three parts.</summary>
    private static Typed Build(
        int length, ReadOnlyMemory<byte> validity, bool keepsCalendar, Func<int, (int Months, int Days, Int128 Nanoseconds)> parts)
    {
        var values = new Int128Builder(DataType.Interval, length);
        (Seen, int, string)? cut = null;
        TextColumn? originals = Original.Collect(length, (row, json) =>
        {
            if (!validity.IsEmpty && !Bitmap.IsSet(validity.Span, row))
            {
                values.AppendNull();
                return OriginalKind.None;
            }

            (int months, int days, Int128 nanoseconds) = parts(row);
            values.Append(Pack(months, days, nanoseconds));
            if (nanoseconds % Micro == 0)
            {
                return OriginalKind.None;
            }

            cut ??= (Seen.FineTime, row, Invariant($"{nanoseconds} ns"));
            Encoding.ASCII.GetBytes(
                keepsCalendar
                    ? Invariant($"[{months},{days},{nanoseconds}]")
                    : Decimals.Format(nanoseconds + (days * (Int128)TimeOfDay.NanosecondsPerDay), 9), json);
            return keepsCalendar || months == 0 ? OriginalKind.Arrow : OriginalKind.None;
        });
        return new Typed(values.Build().WithOriginals(originals)) { Finding = cut };
    }

    private static Int128 Pack(int months, int days, Int128 nanoseconds)
    {
        try
        {
            return new TimeInterval(months, days, checked((long)(nanoseconds / Micro))).Packed;
        }
        catch (OverflowException)
        {
            throw MiningException.Limit("An interval is longer than the limit of 290,000 years. Cast its column to a number first.");
        }
    }

    /// <summary>The size tells the layout: Arrow's months, its days and milliseconds, Parquet's, and Arrow's with nanoseconds.</summary>
    private static (int Months, int Days, Int128 Nanoseconds) Parts(ArrayData data, int row)
    {
        int size = ((FixedWidthType)data.DataType).BitWidth / 8;
        ReadOnlySpan<byte> value = ArrowColumns.Fixed(data).Slice(row * size, size);
        ReadOnlySpan<int> parts = MemoryMarshal.Cast<byte, int>(value);
        return parts.Length switch
        {
            1 => (parts[0], 0, 0),
            2 => (0, parts[0], parts[1] * Milli),
            3 => (parts[0], parts[1], (uint)parts[2] * Milli),
            _ => (parts[0], parts[1], BinaryPrimitives.ReadInt64LittleEndian(value[8..])),
        };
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

        bool isParquet = parquetLeaves.ElementAtOrDefault(leaf++) && data.DataType is FixedSizeBinaryType { ByteWidth: ParquetBytes };
        if (!isParquet && data.DataType is not IntervalType)
        {
            return data;
        }

        ReadOnlyMemory<byte> validity = ArrowColumns.Validity(data);
        byte[] bytes = new byte[data.Length * ArrowBytes];
        for (int row = 0; row < data.Length; row++)
        {
            (int months, int days, Int128 nanoseconds) = validity.IsEmpty || Bitmap.IsSet(validity.Span, row) ? Parts(data, row) : default;
            hasMonths |= months != 0;
            MemoryMarshal.Write(bytes.AsSpan(row * ArrowBytes), new MonthDayNanosecondInterval(months, days, (long)nanoseconds));
        }

        return new ArrayData(IntervalType.MonthDayNanosecond, data.Length, validity.IsEmpty ? 0 : -1, 0, [new(validity), new(bytes)]);
    }
}
