using DistributedMining.Core;

namespace DistributedMining.Reports.Drawing;

/// <summary>What an axis's numbers stand for.</summary>
internal enum Scale
{
    Number,
    Whole,
    Percent,

    /// <summary>Days since the year 1.</summary>
    Time,

    /// <summary>Exponents of ten.</summary>
    Powers,
}

internal readonly record struct Tick(double Value, string Label);

/// <summary>A range of values, never empty, with round ticks.</summary>
internal sealed record Axis(double Low, double High, string Title, Scale Scale = Scale.Number)
{
    private const double Largest = 1e300;
    private static readonly double[] ClockSteps = [1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200];

    /// <summary>Roughly how many ticks to give; 0 for none.</summary>
    public int TickCount { get; init; } = 5;

    public double Span => High - Low;

    /// <summary>Takes in the finite values, with a margin that does not cross zero.</summary>
    public static Axis Over(IEnumerable<double> values, string title, Scale scale = Scale.Number, double margin = 0.04)
    {
        double[] finite = [.. values.Where(double.IsFinite).Select(value => Math.Clamp(value, -Largest, Largest)).DefaultIfEmpty()];
        (double low, double high) = (finite.Min(), finite.Max());
        double size = Math.Max(Math.Abs(low), Math.Abs(high)), room = (high - low) * margin;
        if (high - low <= (1e-13 * size) + (1 / Largest))
        {
            room = scale is Scale.Time or Scale.Powers || size < 1 / Largest ? 1 : Math.Max(size / 10, scale == Scale.Whole ? 1 : 0);
        }

        return new Axis(low == 0 ? 0 : low - room, high == 0 && low < 0 ? 0 : high + room, title, scale);
    }

    /// <summary>
    /// The range of the finite values, less the outermost 0.5% at an end where those would squeeze the rest into a corner.
    /// </summary>
    public static (double Low, double High) Bulk(IEnumerable<double> values)
    {
        double[] sorted = [.. values.Where(double.IsFinite).DefaultIfEmpty().Order()];
        (double low, double high) = (sorted[sorted.Length / 200], sorted[^(1 + (sorted.Length / 200))]);
        double reach = high > low ? (high - low) / 2 : double.PositiveInfinity;
        return (low - sorted[0] > reach ? low : sorted[0], sorted[^1] - high > reach ? high : sorted[^1]);
    }

    public static Scale ScaleOf(Field field) => field.Type switch
    {
        ColumnType.Date or ColumnType.Timestamp => Scale.Time,
        ColumnType.Double or ColumnType.Vector => Scale.Number,
        _ => Scale.Whole,
    };

    /// <summary>From 0 at the low end to 1 at the high one. A value far outside is put nearer, which draws the same.</summary>
    public double Share(double value) => Math.Clamp((value - Low) / Span, -100, 100);

    public bool Holds(double value) => value >= Low && value <= High;

    public Axis Widened(double span) => this with { Low = Low - ((span - Span) / 2), High = High + ((span - Span) / 2) };

    public Tick[] Ticks()
    {
        Tick[] ticks = TickCount == 0 ? [] : Ticks(TickCount);
        return ticks.Length > 3 && ticks.Sum(tick => tick.Label.Length) > 11 * TickCount ? Ticks(3) : ticks;
    }

    private static double RoundStep(double rough)
    {
        double power = Math.Pow(10, Math.Floor(Math.Log10(rough)));
        return power * (rough / power) switch { < 1.5 => 1, < 3.2 => 2, < 7 => 5, _ => 10 };
    }

    private static string Label(double value, double step, double size)
    {
        int digit = (int)Math.Floor(Math.Log10(step) + 1e-9), thousands = (int)Math.Floor(Math.Log10(size) / 3);
        return value == 0 ? "0"
            : size >= 1e15 || size < 1e-3 ? Display.Scientific(value, Math.Clamp((int)Math.Floor(Math.Log10(size)) - digit + 1, 1, 15))
            : size >= 1e4 && digit >= (3 * thousands) - 2 ? Display.Number(value / Math.Pow(1000, thousands), 6) + " kMBT"[thousands]
            // Not grouped, as they may be years.
            : value.ToString(
                (size < 1e4 ? "F" : "N") + Math.Max(0, -digit).ToString(CultureInfo.InvariantCulture), CultureInfo.InvariantCulture);
    }

    private static DateTime TimeAt(double days) =>
        new((long)Math.Clamp(
            Math.Round(days * 86400), 0, (DateTime.MaxValue.Ticks / TimeSpan.TicksPerSecond) - 1) * TimeSpan.TicksPerSecond);

    private IEnumerable<double> Multiples(double step) => Enumerable.Range(0, 40)
        .Select(i => (Math.Ceiling((Low / step) - 1e-9) + i) * step).TakeWhile(value => value <= High + (step * 1e-9));

    private Tick[] Ticks(int count)
    {
        double step = RoundStep(Span / count), size = Math.Max(Math.Abs(Low), Math.Abs(High));
        step = Scale is Scale.Whole or Scale.Powers ? Math.Max(1, step) : step;
        return Scale switch
        {
            Scale.Time => TimeTicks(Span / count),
            Scale.Powers when Span < 2 => [.. Enumerable.Range((int)Math.Floor(Low), 3)
                .SelectMany(power => (double[])[power, power + Math.Log10(2), power + Math.Log10(5)]).Where(Holds).Select(PowerTick)],
            Scale.Powers => [.. Multiples(step).Select(PowerTick)],
            Scale.Percent => [.. Multiples(step).Select(value => new Tick(value, Label(100 * value, 100 * step, 100 * size) + "%"))],
            _ => [.. Multiples(step).Select(value => new Tick(value, Label(value, step, size)))],
        };

        static Tick PowerTick(double power) => new(power, Display.PowerOfTen(power));
    }

    private Tick[] TimeTicks(double days)
    {
        if (days < 20)
        {
            double step = days > 0.5 ? Array.Find([1, 2, 7, 14, 28.0], each => each >= days)
                : Array.Find(ClockSteps, seconds => seconds >= days * 86400) / 86400;
            string format = step >= 1 ? "yyyy-MM-dd" : Span > 1 ? "MM-dd HH:mm" : step * 1440 >= 0.99 ? "HH:mm" : "HH:mm:ss";
            return [.. Multiples(step).Select(value => new Tick(value, TimeAt(value).ToString(format, CultureInfo.InvariantCulture)))];
        }

        int months = days > 200 ? 12 * (int)Math.Max(1, RoundStep(days / 365)) : Array.Find([1, 2, 3, 6, 12], each => each * 34 >= days);
        DateTime first = TimeAt(Low);
        return [.. Enumerable.Range(((12 * first.Year) + first.Month - 1) / months, 40).Select(i => i * months)
            .Where(month => month is >= 12 and < 120_000).Select(month => new DateOnly(month / 12, (month % 12) + 1, 1))
            .Where(day => Holds(day.DayNumber))
            .Select(day => new Tick(day.DayNumber, day.ToString(months < 12 ? "MMM yyyy" : "yyyy", CultureInfo.InvariantCulture)))];
    }
}
