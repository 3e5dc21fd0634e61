namespace DistributedMining.Core.Streams;

/// <summary>A value and its variance as an estimate.</summary>
internal readonly record struct PointEstimate(double Value, double Variance)
{
    public static PointEstimate None => new(double.NaN, double.NaN);

    /// <summary>The mean of some values. Its variance is NaN for fewer than two.</summary>
    public static PointEstimate MeanOf(IReadOnlyCollection<double> values)
    {
        double first = values.FirstOrDefault(), mean = first + (values.Sum(value => value - first) / values.Count);
        double squares = values.Sum(value => (value - mean) * (value - mean));
        return new(mean, values.Count < 2 ? double.NaN : squares / (values.Count - 1) / values.Count);
    }
}

/// <summary>Weighs a window's mean in each cluster by the cluster's share of the whole stream, which is known far better.</summary>
internal static class StratifiedMean
{
    /// <param name="values">Of the window's rows; NaN is NULL, and is left out as SQL's AVG leaves it out.</param>
    /// <param name="labels">Their clusters.</param>
    /// <param name="members">The rows that each cluster has had in the stream.</param>
    /// <param name="standIn">For a cluster that is absent from the window. A variance of NaN stands for that of one row.</param>
    public static PointEstimate Of(double[] values, int[] labels, long[] members, Func<int, PointEstimate> standIn)
    {
        ILookup<int, double> window = Enumerable.Range(0, values.Length).ToLookup(row => labels[row], row => values[row]);
        var strata = members.Select((rows, c) =>
        {
            double[] known = [.. window[c].Where(value => !double.IsNaN(value))];
            int seen = window[c].Count();
            PointEstimate mean = seen > 0 ? PointEstimate.MeanOf(known) : rows > 0 ? standIn(c) : PointEstimate.None;
            return (Mean: mean, Known: known.Length, Rows: seen > 0 ? (double)Math.Max(rows, seen) * known.Length / seen : rows);
        }).Where(stratum => !double.IsNaN(stratum.Mean.Value)).ToArray();

        var spread = strata.Where(stratum => stratum.Known > 1).ToArray();
        double pooled = spread.Sum(stratum => stratum.Mean.Variance * stratum.Known * (stratum.Known - 1))
            / spread.Sum(stratum => stratum.Known - 1);
        double total = strata.Sum(stratum => stratum.Rows), estimate = strata.Sum(stratum => stratum.Rows / total * stratum.Mean.Value);
        double within = strata.Sum(
            stratum => Math.Pow(stratum.Rows / total, 2) * (double.IsNaN(stratum.Mean.Variance) ? pooled : stratum.Mean.Variance));

        // The shares are estimates too.
        double between = strata.Sum(stratum => stratum.Rows / total * Math.Pow(stratum.Mean.Value - estimate, 2)) / total;
        return strata.Length == 0 ? PointEstimate.None : new PointEstimate(estimate, within + between);
    }
}
