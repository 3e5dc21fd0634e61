using System.Runtime.CompilerServices;
using DistributedMining.Core.Numerics;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Streams.Watches;

/// <summary>Watches one number for a value far out of range, a run of equal values, and a window whose mean or spread is unusual.</summary>
[Stored("NumberWatch")]
internal sealed class NumberWatch
{
    // For independent rows, a window's mean may lie so many standard errors away, and its deviation be so many times the usual.
    private const double MeanErrors = 8, SpreadFactor = 3;

    // One value may pass the extremes by so many spans of the central 99%, or lengths of the outer half percent.
    private const double RangeSpans = 2, RangeTails = 12;

    // A value is stuck after twice the longest normal run, or so many rows, or a run that its commonest value would have by this chance.
    private const int MinStuckRun = 50;
    private const double RunChance = 1e-8;

    // Values are clipped to this range for the mean and the spread, so that one wild value moves neither.
    [Stored("clip")] private readonly UsualRange clip;
    [Stored("stuckRun")] private readonly int stuckRun;
    [Stored("leastSpread")] private double leastSpread;
    [Stored("outOfRange")] private readonly Episode outOfRange = new();
    [Stored("stuck")] private readonly Episode stuck = new();
    [Stored("shifted")] private readonly Episode shifted = new();
    [Stored("range")] private UsualRange range;
    [Stored("means")] private UsualRange means;
    [Stored("spreads")] private UsualRange spreads;

    // The count, the sum and the sum of squares about the usual value: of the last block, and then of this one.
    [Stored("sums")] private readonly double[] sums = new double[6];
    [Stored("last")] private double last = double.NaN;
    [Stored("run")] private int run;

    /// <param name="normal">Values in their order, with NaN for NULL. At least one is a number.</param>
    public NumberWatch(double[] normal)
    {
        double[] sorted = [.. normal.Where(double.IsFinite).Order()];
        (double low, double high) = (sorted[sorted.Length / 200], sorted[^((sorted.Length / 200) + 1)]);
        (low, high) = low < high ? (low, high) : (sorted[0], sorted[^1]);
        (double span, double median) = (high - low, sorted[sorted.Length / 2]);
        clip = new UsualRange(low - span, median, high + span);
        range = new UsualRange(
            sorted[0] - Math.Max(RangeSpans * span, RangeTails * (low - sorted[0])),
            median,
            sorted[^1] + Math.Max(RangeSpans * span, RangeTails * (sorted[^1] - high)));

        (List<(double Mean, double Deviation)> windows, int longest) = ([], 0);
        foreach ((int row, double value) in normal.Index())
        {
            longest = Math.Max(longest, double.IsFinite(value) ? Add(value) : 0);
            if ((row + 1) % ColumnWatches.BlockRows == 0 && EndBlock() is { } window)
            {
                windows.Add(window);
            }
        }

        double center = sorted.Average(Offset), deviation = Math.Sqrt(sorted.Average(value => Math.Pow(Offset(value) - center, 2)));
        bool hasWindows = windows.Count > 0;
        windows.AddRange(hasWindows ? [] : [(median + center, deviation)]);
        means = UsualRange.Of(windows.Select(each => each.Mean),
            MeanErrors * deviation * Math.Sqrt((double)normal.Length / sorted.Length / ColumnWatches.WindowRows));
        spreads = UsualRange.Of(windows.Select(each => each.Deviation), (SpreadFactor - 1) * deviation);

        // A spread shrinks by factors. Where a window was constant, none is too small.
        leastSpread = windows.Any(each => each.Deviation == 0) ? 0
            : Math.Exp(UsualRange.Of(windows.Select(each => Math.Log(each.Deviation)), Math.Log(SpreadFactor)).Low);
        double commonest = (double)sorted.CountBy(value => value).Max(each => each.Value) / sorted.Length;
        stuckRun = span > 0 ? (int)Math.Max(Math.Max(MinStuckRun, 2 * longest), Math.Log(RunChance) / Math.Log(commonest)) : int.MaxValue;
        Array.Clear(sums);
        (last, run) = (double.NaN, 0);
    }

    /// <summary>Takes the values of some rows within one block.</summary>
    /// <param name="values">With NaN for NULL.</param>
    /// <param name="log">Knows the first row, and takes the findings.</param>
    [MethodImpl(Lanes.Hot)]
    public void Add(ReadOnlySpan<double> values, WatchLog log)
    {
        for (int i = 0; i < values.Length; i++)
        {
            if (!double.IsNaN(values[i]) && (Add(values[i]) >= stuckRun | range.Excludes(values[i])))
            {
                Judge(values[i], log.FirstRow + i + 1, log);
            }
        }
    }

    /// <summary>Judges the window that ends with this block. A fault that has been reported moves it too, which is no news.</summary>
    public void EndBlock(long row, WatchLog log)
    {
        if (EndBlock() is not var (mean, deviation) || outOfRange.IsOn(row) || stuck.IsOn(row))
        {
            return;
        }

        if (means.Excludes(mean) || deviation > spreads.High || deviation < leastSpread)
        {
            if (shifted.Note(row) == 0)
            {
                log.Add(means.Excludes(mean)
                    ? new(row, row - ColumnWatches.WindowRows, ChangeKind.Mean, means.Usual, mean)
                    : new(row, row - ColumnWatches.WindowRows, ChangeKind.Spread, spreads.Usual, deviation));
            }
            // A warm-up has not seen the seasons, so each new level is reported once.
            if (log.Adapts)
            {
                (means, spreads) = (means.Including(mean), spreads.Including(deviation));
                leastSpread = Math.Min(leastSpread, deviation / 2);
            }
        }
    }

    [MethodImpl(Lanes.Inline)]
    private double Offset(double value) => double.MinNative(double.MaxNative(value, clip.Low), clip.High) - clip.Usual;

    /// <summary>Gives the length of the run of equal values.</summary>
    [MethodImpl(Lanes.Inline)]
    private int Add(double value)
    {
        double offset = Offset(value);
        (sums[5], sums[4], sums[3]) = (sums[5] + (offset * offset), sums[4] + offset, sums[3] + 1);
        (run, last) = (value == last ? Math.Min(run, int.MaxValue - 2) + 1 : 1, value);
        return run;
    }

    /// <summary>Null if half the window is NULL.</summary>
    private (double Mean, double Deviation)? EndBlock()
    {
        (double count, double sum, double squares) = (sums[0] + sums[3], sums[1] + sums[4], sums[2] + sums[5]);
        sums.AsSpan(3).CopyTo(sums);
        sums.AsSpan(3).Clear();

        // What rounding leaves of a constant window's variance is none.
        double variance = (squares - (sum * sum / count)) / count;
        return 2 * count <= ColumnWatches.WindowRows ? null
            : (clip.Usual + (sum / count), variance > Tolerances.Tie * squares / count ? Math.Sqrt(variance) : 0);
    }

    private void Judge(double value, long row, WatchLog log)
    {
        if (range.Excludes(value))
        {
            long lasted = outOfRange.Note(row);
            if (lasted == 0)
            {
                log.Add(new(row, row - 1, ChangeKind.Range, range.Usual, value));
            }

            // A warm-up may have missed a value just beyond the bounds, or the rare one of a column that is mostly constant.
            bool isPlausible = clip.Low == clip.High || !range.Including(range.Low).Including(range.High).Excludes(value);
            range = lasted >= log.RowsToAccept || (isPlausible && log.Adapts) ? range.Including(value) : range;
        }
        else if (stuck.Note(row) == 0 && !outOfRange.IsOn(row))
        {
            log.Add(new(row, row - run, ChangeKind.Spread, spreads.Usual, 0.0));
        }
    }
}
