using System.Buffers;
using System.Numerics;
using System.Runtime.InteropServices;
using System.Text;
using Apache.Arrow.Types;
using DistributedMining.Formats.Values;
using static System.FormattableString;

namespace DistributedMining.Formats.Arrow;

/// <summary>Arrow's decimals and times in the table's types.</summary>
internal static class ArrowScalars
{
    public static RawColumn Decimals(ReadOnlySpan<byte> source, int width, int precision, int scale, ReadOnlyMemory<byte> validity)
    {
        if (DataTypes.Named(Invariant($"decimal({precision},{scale})")) is not { } type)
        {
            return LongDecimals(source.ToArray(), width, scale, validity);
        }

        var values = new Int128Builder(type, source.Length / width);
        ReadOnlySpan<byte> present = validity.Span;
        for (int row = 0; row < source.Length / width; row++)
        {
            ReadOnlySpan<byte> bytes = source.Slice(row * width, width);
            Int128 value = width == 4 ? MemoryMarshal.Read<int>(bytes)
                : width == 8 ? MemoryMarshal.Read<long>(bytes)
                : MemoryMarshal.Read<Int128>(bytes);
            if (!present.IsEmpty && !Bitmap.IsSet(present, row))
            {
                values.AppendNull();
            }
            else
            {
                values.Append(Core.Tables.Decimals.Fits(value, precision)
                    ? value
                    : throw new InvalidDataException($"A value has more digits than its type {type.Name}"));
            }
        }

        return new Typed(values.Build());
    }

    public static RawColumn Dates(PackedIntegers days, ReadOnlyMemory<byte> validity) =>
        InRange(new IntegerColumn(DataType.Date, days, validity), Epoch.FirstDay, Epoch.LastDay, "days");

    public static RawColumn DatesOfMilliseconds(long[] times, ReadOnlyMemory<byte> validity) =>
        Dates(PackedIntegers.Of<long>(Array.ConvertAll(times, time => time / TimeSpan.MillisecondsPerDay)), validity);

    public static RawColumn Timestamps(long[] times, TimestampType type, ReadOnlyMemory<byte> validity)
    {
        long unit = ArrowTypes.NanosecondsOf(type.Unit);
        int fine = unit == 1 ? Array.FindIndex(times, time => time % TimeOfDay.NanosecondsPerMicrosecond != 0) : -1;
        (Seen, int, string)? cut = fine < 0 ? null : (Seen.FineTime, fine, Invariant($"{times[fine]} ns"));
        TextColumn? originals = fine < 0 ? null : Original.Collect(times.Length, (row, json) => WriteIfFine(times[row], json));
        for (int row = 0; type.Unit != TimeUnit.Microsecond && row < times.Length; row++)
        {
            times[row] = unit == 1
                ? TimeUnits.FloorDivide(times[row], TimeOfDay.NanosecondsPerMicrosecond)
                : long.CreateSaturating((Int128)times[row] * (unit / TimeOfDay.NanosecondsPerMicrosecond));
        }

        DataType exact = string.IsNullOrEmpty(type.Timezone) ? DataType.Timestamp : DataType.TimestampTz;
        var column = (IntegerColumn)new IntegerColumn(exact, PackedIntegers.Of<long>(times), validity).WithOriginals(originals);
        return InRange(column, Epoch.FirstTime, Epoch.LastTime, "microseconds", cut);
    }

    public static RawColumn TimesOfDay(long[] times, TimeUnit unit, ReadOnlyMemory<byte> validity) =>
        new Typed(ArrowColumns.Build(DataType.Time, times.Length, validity, (row, text) =>
        {
            Int128 time = (Int128)times[row] * ArrowTypes.NanosecondsOf(unit);
            Encoding.ASCII.GetBytes(
                time >= 0 && time <= TimeOfDay.NanosecondsPerDay
                    ? TimeOfDay.Format(time)
                    : throw new InvalidDataException("A time is not within a day"), text);
        }));

    /// <summary>Decimals of more than 38 digits, or with a negative scale, become doubles. Their digits are kept for writing.</summary>
    private static Typed LongDecimals(byte[] bytes, int width, int scale, ReadOnlyMemory<byte> validity)
    {
        TextColumn exact = ArrowColumns.Build(DataType.Text, bytes.Length / width, validity, (row, text) =>
        {
            var unscaled = new BigInteger(bytes.AsSpan(row * width, width));
            string digits = BigInteger.Abs(unscaled).ToString(CultureInfo.InvariantCulture), sign = unscaled.Sign < 0 ? "-" : "";
            Encoding.ASCII.GetBytes(
                scale is <= 0 or > 100
                    ? sign + digits + (scale == 0 ? "" : Invariant($"e{-scale}"))
                    : sign + digits.PadLeft(scale + 1, '0').Insert(Math.Max(1, digits.Length - scale), "."),
                text);
        });
        double[] values = [.. Enumerable.Range(0, exact.Length)
            .Select(row => exact.IsNull(row) ? 0 : double.Parse(exact[row], CultureInfo.InvariantCulture))];
        int rounded =
            Enumerable.Range(0, exact.Length).FirstOrDefault(row => NumberText.LosesDigits(exact.GetString(row), values[row]), -1);
        TextColumn? originals = Original.Collect(exact.Length, (row, json) =>
        {
            json.Write(exact[row]);
            return exact.IsNull(row) ? OriginalKind.None : OriginalKind.Arrow;
        });
        return new Typed(new DoubleColumn(values, validity).WithOriginals(originals))
        {
            Finding = rounded < 0 ? null : (Seen.LongInteger, rounded, exact.GetString(rounded)),
            ExactText = () => Cells.Of(exact),
        };
    }

    private static OriginalKind WriteIfFine(long nanoseconds, ArrayBufferWriter<byte> json)
    {
        if (nanoseconds % TimeOfDay.NanosecondsPerMicrosecond == 0)
        {
            return OriginalKind.None;
        }

        long day = TimeUnits.FloorDivide(nanoseconds, TimeOfDay.NanosecondsPerDay);
        Encoding.ASCII.GetBytes(
            Invariant($"\"{Epoch.ToDate(day):O}T{TimeOfDay.Format(nanoseconds - ((Int128)day * TimeOfDay.NanosecondsPerDay))}\""), json);
        return OriginalKind.Arrow;
    }

    /// <summary>A value outside the years 1 to 9999 becomes a text, and so is met as any stray value in a column of dates is.</summary>
    private static RawColumn InRange(IntegerColumn column, long first, long last, string unit, (Seen, int, string)? finding = null)
    {
        (long min, long max) = column.Values.Range();
        return min >= first && max <= last ? new Typed(column) { Finding = finding }
            : Cells.Of(ArrowColumns.Build(DataType.Text, column.Length, column.Validity, (row, text) =>
            {
                bool fits = column[row] >= first && column[row] <= last;
                ValueText.Write(fits ? column.Type : DataType.Integer, column[row], text);
                text.Write(fits ? default : Encoding.ASCII.GetBytes($" {unit} from 1970"));
            }));
    }
}
