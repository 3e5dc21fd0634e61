using DistributedMining.Core.Numerics;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Encodings;

[Flags]
[Stored("TimeParts")]
internal enum TimeParts
{
    None = 0,

    /// <summary>Days since 1970.</summary>
    Instant = 1,

    /// <summary>The time of day, on a circle.</summary>
    Hour = 2,

    /// <summary>The day of the week, on a circle.</summary>
    Weekday = 4,
}

/// <summary>A date, a timestamp or a time of day. On their circles, 23:00 lies beside 01:00, and Sunday beside Monday.</summary>
/// <param name="parts">Which coordinates it has.</param>
/// <param name="zoneName">Where the hours of instants are read; null for UTC.</param>
[Stored("TimeEncoder")]
internal sealed class TimeEncoder([Stored("parts")] TimeParts parts, [Stored("zone")] string? zoneName) : FeatureEncoder
{
    // The length of a mean on the unit circle. Below it, the rows have no usual place there.
    private const double MinConcentration = 0.25;

    private const long Day = Epoch.MicrosecondsPerDay;

    [NonSerialized]
    private Zone? zone;

    public override int Width => Groups.Sum();

    public override int[] Groups => [.. Present.Select(part => part == TimeParts.Instant ? 1 : 2)];

    public override string Needs => parts == TimeParts.Hour ? "times of day" : "dates or timestamps";

    private IEnumerable<TimeParts> Present => Enum.GetValues<TimeParts>().Where(part => (parts & part) != 0);

    private Zone Zone => zone ??= Zone.OfOption(zoneName) ?? Zone.Utc;

    public static bool IsTime(Field field) => field.Type is ColumnType.Date or ColumnType.Timestamp || field.DataType == DataType.Time;

    public static TimeEncoder For(Field field, string? zone, bool hasInstant = true) => new(
        field.DataType == DataType.Time ? TimeParts.Hour
            : (hasInstant ? TimeParts.Instant : TimeParts.None) | TimeParts.Weekday
                | (field.Type == ColumnType.Date ? TimeParts.None : TimeParts.Hour),
        field.DataType == DataType.TimestampTz ? zone : null);

    public override bool Accepts(Field field) => IsTime(field) && (parts == TimeParts.Hour || field.DataType != DataType.Time);

    public override IEnumerable<string> Names(string column) => Present.SelectMany<TimeParts, string>(part => part == TimeParts.Instant
        ? [$"{column} (days since 1970)"]
        : [$"{column} ({Display.Word(part)}, cosine)", $"{column} ({Display.Word(part)}, sine)"]);

    public override RowEncoder Open(IRowSource rows, int[] columns)
    {
        Column column = rows.Column(columns[0]);
        return column is IntegerColumn times
            ? (row, coordinates) => Set(
                times.IsNull(row) ? null : times[row] * (times.Type == DataType.Date ? Day : 1), times.Type == DataType.TimestampTz,
                coordinates)
            : (row, coordinates) => TryEncode([column.GetValue(row)], coordinates);
    }

    public override bool TryEncode(ReadOnlySpan<object?> values, Span<double> coordinates)
    {
        long? time = values[0] switch
        {
            DateTime moment => Epoch.Microseconds(moment),
            DateTimeOffset moment => Epoch.Microseconds(moment.UtcDateTime),
            DateOnly date => Epoch.Days(date) * Day,
            TimeOnly clock when parts == TimeParts.Hour => clock.Ticks / TimeSpan.TicksPerMicrosecond,
            string text when parts == TimeParts.Hour => TimeOfDay.Parse(text) / TimeOfDay.NanosecondsPerMicrosecond,
            string text when DateTimeOffset.TryParse(text, CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out var moment) =>
                Epoch.Microseconds(moment.UtcDateTime),
            _ => null,
        };
        Set(time, isInstant: true, coordinates);
        return time is not null || values[0] is null or DBNull;
    }

    public override string? Describe(ReadOnlySpan<double> mean)
    {
        List<string> told = [];
        if (parts.HasFlag(TimeParts.Instant) && double.IsFinite(mean[0]))
        {
            told.Add(FormattableString.Invariant($"about {Epoch.ToDate((long)Math.Floor(mean[0] + Tolerances.Tie)):yyyy-MM-dd}"));
        }

        if (parts.HasFlag(TimeParts.Hour) && Turn(mean[(parts.HasFlag(TimeParts.Instant) ? 1 : 0)..]) is { } hour)
        {
            told.Add(FormattableString.Invariant($"around {TimeOnly.MinValue.AddMinutes(Math.Round(hour * 24 * 60)):HH:mm}"));
        }

        if (parts.HasFlag(TimeParts.Weekday) && Turn(mean[^2..]) is { } weekday)
        {
            told.Add($"around {(DayOfWeek)((int)Math.Round(weekday * 7) % 7)}");
        }

        return told is [] ? null : string.Join(", ", told);
    }

    public override EncoderDocument ToDocument() => new() { Kind = FeatureKind.Time, Parts = [.. Present], Zone = zoneName };

    /// <summary>How far round the circle a mean lies, from 0 to 1.</summary>
    private static double? Turn(ReadOnlySpan<double> mean) =>
        double.Hypot(mean[0], mean[1]) >= MinConcentration ? ((double.Atan2Pi(mean[1], mean[0]) / 2) + 1) % 1 : null;

    private void Set(long? microseconds, bool isInstant, Span<double> coordinates)
    {
        if (microseconds is not { } time)
        {
            coordinates.Fill(double.NaN);
            return;
        }

        (long days, long clock) = Math.DivRem((isInstant && zoneName is not null ? Zone.ToLocal(time) : time) - Epoch.FirstTime, Day);
        int at = 0;
        if ((parts & TimeParts.Instant) != 0)
        {
            coordinates[at++] = (double)time / Day;
        }

        if ((parts & TimeParts.Hour) != 0)
        {
            (coordinates[at + 1], coordinates[at]) = double.SinCosPi(2.0 * clock / Day);
        }

        if ((parts & TimeParts.Weekday) != 0)
        {
            // The first day was a Monday, and DayOfWeek counts from Sunday.
            (coordinates[^1], coordinates[^2]) = double.SinCosPi(2.0 * ((days + 1) % 7) / 7);
        }
    }
}
