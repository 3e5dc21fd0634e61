namespace DistributedMining.Sql.Estimation;

/// <summary>
/// One group's quantile from weighted values. Its interval is the values that the weighted distribution does not rule out.
/// </summary>
internal sealed class WeightedQuantile
{
    private readonly double[] values;
    private readonly double share;

    // Sums over the first so many values: of the weights w, and of w·(w − 1), which is their variance.
    private readonly double[] mass;
    private readonly double[] doubt;
    private readonly double freedom;
    private readonly int place;

    /// <summary>There must be at least one value. The arrays are sorted in place.</summary>
    public WeightedQuantile(double[] values, double[] weights, Expr quantile, double sureWeight = 1)
    {
        Array.Sort(values, weights);
        (this.values, share) = (values, quantile.Arguments[1].Number);
        (mass, doubt) = (new double[values.Length + 1], new double[values.Length + 1]);
        double squares = 0;
        for (int i = 0; i < values.Length; i++)
        {
            double variance = weights[i] * (weights[i] - sureWeight);
            (mass[i + 1], doubt[i + 1]) = (mass[i] + weights[i], doubt[i] + variance);
            squares += variance * variance;
            UncertainRows += variance > 0 ? 1 : 0;
        }

        freedom = Math.Clamp(2 * doubt[^1] * doubt[^1] / Math.Max(squares, double.Epsilon), 1, Math.Max(1, UncertainRows - 1));

        // With all weights 1 these are the exact ranks.
        var ranks = Execution.QuantilePlace.Of(quantile, (long)Math.Round(mass[^1]));
        place = At(ranks.Lower);
        double upper = values[At(ranks.Upper)];
        Estimate = upper == values[place] ? upper : (values[place] * (1 - ranks.Share)) + (upper * ranks.Share);
    }

    public double Estimate { get; }

    public int UncertainRows { get; }

    /// <summary>The weighted share of the values that are at most the estimate.</summary>
    public double ShareBelow => mass[CountBelow] / mass[^1];

    /// <summary>The standard error of that share, times the total weight.</summary>
    public double RankError => Math.Sqrt(Variance(CountBelow, ShareBelow));

    private int CountBelow =>
        place + (values.AsSpan(place).IndexOfAnyExcept(values[place]) is int run and >= 0 ? run : values.Length - place);

    /// <param name="critical">The confidence.</param>
    /// <param name="designEffect">The variance of a rank, over what it would be if the rows were independent.</param>
    /// <param name="maxFreedom">The degrees of freedom of that variance.</param>
    public Bounds Around(CriticalValues critical, double designEffect = 1, double maxFreedom = double.MaxValue)
    {
        if (UncertainRows < Spread.MinRows || double.IsNaN(values[0]))
        {
            return Bounds.Open;
        }

        // Rows missing from the thin side would add to the variance too, each about as much as those that were seen there.
        (int from, int to) = share > 0.5
            ? (Math.Min(place, values.Length - Spread.MinRows), values.Length)
            : (0, Math.Max(place + 1, Spread.MinRows));
        double typical = (doubt[to] - doubt[from]) / (mass[to] - mass[from]), t = critical.Student(Math.Min(freedom, maxFreedom));
        int low = place, high = place + 1;
        while (low >= 0 && !RulesOut(low, -1))
        {
            low--;
        }

        while (high <= values.Length && !RulesOut(high, 1))
        {
            high++;
        }

        double least = low < 0 ? double.NegativeInfinity : Math.Min(Estimate, values[low]);
        double greatest = high > values.Length ? double.PositiveInfinity : Math.Max(Estimate, values[high - 1]);
        return new Bounds(least, greatest, double.IsFinite(greatest - least) ? (greatest - least) / (2 * t) : double.NaN);

        // Whether so many values are too few, or too many, to lie below the quantile.
        bool RulesOut(int count, int side)
        {
            double excess = mass[count] - (share * mass[^1]);
            double variance = Variance(count, share) + (Math.Max(0, ((2 * share) - 1) * excess) * typical);
            return side * excess > t * Math.Sqrt(designEffect * variance);
        }
    }

    private double Variance(int count, double below) =>
        ((1 - below) * (1 - below) * doubt[count]) + (below * below * (doubt[^1] - doubt[count]));

    /// <summary>The value whose weight covers a rank.</summary>
    private int At(long rank) =>
        Math.Clamp((Array.BinarySearch(mass, rank + 0.5) is var found && found < 0 ? ~found : found) - 1, 0, values.Length - 1);
}
