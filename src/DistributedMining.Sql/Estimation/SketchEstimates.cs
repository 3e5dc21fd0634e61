using DistributedMining.Sql.Binding;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Functions;

namespace DistributedMining.Sql.Estimation;

/// <summary>
/// Distinct counts from a MinHash sketch: the values' hashes are dealt into buckets, and each keeps its least. Those are exponential,
/// cut off at the bucket's end, and the count is the maximum-likelihood estimate of their rate.
/// </summary>
internal sealed class SketchEstimates : GroupEstimates
{
    // With fewer buckets, the collisions among a small group's values would be too coarse for the error.
    private const double BucketsAtErrorOne = 10;

    private readonly EstimatePlan plan;

    // By estimated column and group.
    private readonly (double Filled, double Count)[][] counts;

    private SketchEstimates(EstimatePlan plan, Batch groups, (double, double)[][] counts)
        : base(groups) => (this.plan, this.counts) = (plan, counts);

    /// <summary>The bits of a bucket's number that a relative error calls for.</summary>
    public static int BitsFor(double error, CriticalValues critical) =>
        (int)Math.Ceiling(Math.Log2(Math.Max(4096, Math.Max(BucketsAtErrorOne, 1.3 * critical.Normal * critical.Normal) / error / error)));

    /// <summary>The aggregates of a group's buckets, given the column of their least hashes.</summary>
    public static Expr[] TotalsOf(Expr least, int bits) =>
    [
        Aggregates.Of(Aggregates.Count, least),
        Aggregates.Of(
            Aggregates.Sum, Typing.Cast(Expr.Call("%", least, Expr.Integer(1L << (ValueHashes.MaxBits - bits))), DataType.Double)),
    ];

    /// <param name="plan">The query.</param>
    /// <param name="exact">The groups' keys, then the aggregates that are not estimated.</param>
    /// <param name="sketches">For each of the others, the groups' keys and their <see cref="TotalsOf"/>.</param>
    /// <param name="bits">Of a bucket's number.</param>
    public static SketchEstimates Of(EstimatePlan plan, Batch exact, Batch[] sketches, int bits)
    {
        double buckets = 1L << bits, width = 1L << (ValueHashes.MaxBits - bits);
        (double, double)[][] counts =
            [.. sketches.Select(sketch => sketch.Take(GroupKeys.Find(exact, sketch, plan.KeyCount))).Select(sketch =>
            Enumerable.Range(0, exact.RowCount).Select(group => ((IntegerColumn)sketch.Columns[^2])[group] is > 0 and long filled
                ? (filled, buckets * filled / ((((DoubleColumn)sketch.Columns[^1])[group] / width) + buckets - filled))
                : (0.0, 0.0)).ToArray())];
        Expr[] all = plan.Query.Groups.Columns;
        Column ColumnAt(int column) => Array.IndexOf(plan.Estimated, column) is >= 0 and int at
            ? new IntegerColumn([.. counts[at].Select(each => (long)Math.Round(each.Item2))])
            : exact.Columns[column - plan.Estimated.Count(before => before < column)];
        return new SketchEstimates(plan, new Batch(Expr.SchemaOf(all), [.. all.Select((_, at) => ColumnAt(at))], exact.RowCount), counts);
    }

    public override bool IsExact(int group) => Array.TrueForAll(counts, column => column[group].Filled == 0);

    /// <summary>Sketches of different columns may err together, so their errors are added in full.</summary>
    public override Bounds[] BoundsOf(int probe, CriticalValues critical)
    {
        (Expr value, var frame) = (plan.Probes[probe], new Frame(Groups));
        double[][] slopes = [.. plan.Estimated.Select(column => Bounds.Numbers(frame, Derivative.Of(value, column)))];
        return [.. Bounds.Numbers(frame, value).Select((estimate, group) =>
        {
            double error = counts.Zip(slopes, (column, slope) => Math.Abs(slope[group]) * ErrorOf(column[group])).Sum();
            double reach = critical.Normal * error;
            if (!value.IsColumn || error == 0)
            {
                return error == 0 ? Bounds.Exact : double.IsFinite(error) ? new Bounds(estimate - reach, estimate + reach, error)
                    : Bounds.Open;
            }

            (double filled, double count) = counts[Array.IndexOf(plan.Estimated, value.Index)][group];
            return new Bounds(Math.Max(filled, Math.Round(count - reach)), Math.Round(count + reach), error);
        })];
    }

    private static double ErrorOf((double Filled, double Count) sketch) =>
        sketch.Filled == 0 ? 0 : Math.Sqrt(Math.Max(0, (sketch.Count * sketch.Count / sketch.Filled) - sketch.Count));
}
