using System.Buffers;
using System.Numerics;
using System.Text;
using Apache.Arrow.Types;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Arrow;

/// <summary>Arrow's decimals and times in the table's types.</summary>
internal static class ArrowScalars
{
    private const long FirstTime = Epoch.FirstDay * Epoch.MicrosecondsPerDay;
    private const long LastTime = ((Epoch.LastDay + 1) * Epoch.MicrosecondsPerDay) - 1;
    private const long SafeDigits = 1_000_000_000_000_000;

    public static RawColumn Decimals(ReadOnlySpan<byte> source, int width, int scale, ReadOnlyMemory<byte> validity)
    {
        byte[] bytes = source.ToArray();
        double[] values = new double[bytes.Length / width];
        double divisor = double.Parse(Invariant($"1e{scale}"), CultureInfo.InvariantCulture);
        (Seen, int, string)? rounded = null;
        for (int row = 0; row < values.Length; row++)
        {
            if (!validity.IsEmpty && !Bitmap.IsSet(validity.Span, row))
            {
                continue;
            }

            ReadOnlySpan<byte> value = bytes.AsSpan(row * width, width);
            long low = width == 4 ? BitConverter.ToInt32(value) : BitConverter.ToInt64(value);
            if (scale is >= 0 and <= 22 && low is > -SafeDigits and < SafeDigits
                && !value[Math.Min(8, width)..].ContainsAnyExcept((byte)(low >> 63)))
            {
                values[row] = low / divisor;
                continue;
            }

            string exact = Exact(row);
            values[row] = double.Parse(exact, CultureInfo.InvariantCulture);
            rounded ??= Significant(exact) == Significant(values[row].ToString(CultureInfo.InvariantCulture))
                ? null
                : (Seen.LongInteger, row, exact);
        }

        return new Typed(new DoubleColumn(values, validity))
        {
            Finding = rounded,
            ExactText = () => Cells.Of(
                ArrowColumns.Build(ColumnType.Text, values.Length, validity, (row, text) => Encoding.ASCII.GetBytes(Exact(row), text))),
        };

        string Exact(int row)
        {
            var unscaled = new BigInteger(bytes.AsSpan(row * width, width));
            string digits = BigInteger.Abs(unscaled).ToString(CultureInfo.InvariantCulture), sign = unscaled.Sign < 0 ? "-" : "";
            return scale is <= 0 or > 100 ? sign + digits + (scale == 0 ? "" : Invariant($"e{-scale}"))
                : sign + digits.PadLeft(scale + 1, '0').Insert(Math.Max(1, digits.Length - scale), ".");
        }

        static string Significant(string number) => number.Split('E', 'e')[0].Replace(".", "", StringComparison.Ordinal).Trim('-', '0');
    }

    public static RawColumn Dates(PackedIntegers days, ReadOnlyMemory<byte> validity) =>
        InRange(new IntegerColumn(ColumnType.Date, days, validity), Epoch.FirstDay, Epoch.LastDay, "days");

    public static RawColumn DatesOfMilliseconds(long[] times, ReadOnlyMemory<byte> validity) =>
        Dates(PackedIntegers.Of<long>(Array.ConvertAll(times, time => time / TimeSpan.MillisecondsPerDay)), validity);

    public static RawColumn Timestamps(long[] times, TimeUnit unit, ReadOnlyMemory<byte> validity)
    {
        (Seen, int, string)? cut = null;
        for (int row = 0; unit != TimeUnit.Microsecond && row < times.Length; row++)
        {
            if (unit == TimeUnit.Nanosecond)
            {
                (long whole, long rest) = Math.DivRem(times[row], 1000);
                cut ??= rest == 0 ? null : (Seen.FineTime, row, Invariant($"{times[row]} ns"));
                times[row] = rest < 0 ? whole - 1 : whole;
            }
            else
            {
                times[row] = long.CreateSaturating((Int128)times[row] * (1_000_000 / PerSecond(unit)));
            }
        }

        return InRange(
            new IntegerColumn(ColumnType.Timestamp, PackedIntegers.Of<long>(times), validity), FirstTime, LastTime, "microseconds", cut);
    }

    public static RawColumn TimesOfDay(long[] times, TimeUnit unit, ReadOnlyMemory<byte> validity) =>
        new Typed(ArrowColumns.Build(ColumnType.Text, times.Length, validity, (row, text) =>
        {
            (long seconds, long rest) = Math.DivRem(times[row], PerSecond(unit));
            string fraction = Invariant($".{rest * (1_000_000_000 / PerSecond(unit)):D9}").TrimEnd('0').TrimEnd('.');
            Encoding.ASCII.GetBytes(Invariant($"{seconds / 3600:D2}:{seconds / 60 % 60:D2}:{seconds % 60:D2}{fraction}"), text);
        }));

    public static RawColumn Seconds(long[] durations, TimeUnit unit, ReadOnlyMemory<byte> validity) =>
        new Typed(new DoubleColumn(Array.ConvertAll(durations, duration => (double)duration / PerSecond(unit)), validity));

    private static long PerSecond(TimeUnit unit) =>
        unit switch { TimeUnit.Second => 1, TimeUnit.Millisecond => 1000, TimeUnit.Microsecond => 1_000_000, _ => 1_000_000_000 };

    /// <summary>A value outside the years 1 to 9999 becomes a text, and so is met as any stray value in a column of dates is.</summary>
    private static RawColumn InRange(IntegerColumn column, long first, long last, string unit, (Seen, int, string)? finding = null)
    {
        (long min, long max) = column.Values.Range();
        return min >= first && max <= last ? new Typed(column) { Finding = finding }
            : Cells.Of(ArrowColumns.Build(ColumnType.Text, column.Length, column.Validity, (row, text) =>
            {
                bool fits = column[row] >= first && column[row] <= last;
                ValueText.Write(fits ? column.Type : ColumnType.Integer, column[row], text);
                text.Write(fits ? default : Encoding.ASCII.GetBytes($" {unit} from 1970"));
            }));
    }
}
