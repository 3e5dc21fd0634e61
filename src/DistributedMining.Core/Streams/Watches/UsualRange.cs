using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Streams.Watches;

/// <summary>
/// The values that a statistic took over the windows of normal rows, and bounds some way beyond them. Windows of consecutive rows hold
/// their dependence and their seasons, which no formula for independent rows would.
/// </summary>
[Stored("UsualRange")]
internal sealed record UsualRange([Stored("Low")] double Low, [Stored("Usual")] double Usual, [Stored("High")] double High)
{
    // The margin is this share of the values' span, or so many times the length of their outer tenth, which a heavy tail makes long.
    private const double SpanShare = 0.35, TailLengths = 3;

    /// <param name="values">At least one.</param>
    /// <param name="leastGap">How far from their mean the bounds lie at least.</param>
    public static UsualRange Of(IEnumerable<double> values, double leastGap)
    {
        double[] sorted = [.. values.Order()];
        (double least, double greatest, double mean, int tenth) = (sorted[0], sorted[^1], sorted.Average(), sorted.Length / 10);
        double margin = SpanShare * (greatest - least);
        return new UsualRange(
            Math.Min(mean - leastGap, least - Math.Max(margin, TailLengths * (sorted[tenth] - least))),
            mean,
            Math.Max(mean + leastGap, greatest + Math.Max(margin, TailLengths * (greatest - sorted[^(tenth + 1)]))));
    }

    public bool Excludes(double value) => value < Low || value > High;

    /// <summary>The bounds if this value were normal too.</summary>
    public UsualRange Including(double value) =>
        this with { Low = Math.Min(Low, value - ((Usual - Low) / 2)), High = Math.Max(High, value + ((High - Usual) / 2)) };
}

/// <summary>A stretch of rows in which a condition keeps coming up. It is reported once.</summary>
[Stored("Episode")]
internal sealed class Episode
{
    // It ends after so many rows without the condition.
    private const int QuietRows = 300;

    [Stored("first")] private long first;
    [Stored("last")] private long last = -QuietRows - 1;

    public bool IsOn(long row) => row - last <= QuietRows;

    /// <summary>Notes the condition, and gives the rows since the episode began: 0 if it begins now.</summary>
    public long Note(long row)
    {
        (first, last) = (IsOn(row) ? first : row, row);
        return row - first;
    }
}
