using DistributedMining.Core;
using DistributedMining.Core.Randomness;
using DistributedMining.Sql.Binding;
using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Estimation;

/// <summary>
/// Copies of estimated groups whose values are moved by their errors. What is computed from the copies differs from what is computed from
/// the estimates by its own error. Groups err independently, and the aggregates of one group together.
/// </summary>
internal sealed class Replicates
{
    public const int MaxCount = 64;

    private readonly EstimatePlan plan;
    private readonly int[,] probes;

    /// <summary>Adds to the plan the probes that give the estimates' covariances: each estimate, and the sum of each pair.</summary>
    public Replicates(EstimatePlan plan)
    {
        Expr[] columns = [.. plan.Estimated.Select(column => plan.Query.Groups.Columns[column])];
        (this.plan, probes) = (plan, new int[columns.Length, columns.Length]);
        for (int i = 0; i < columns.Length; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                probes[i, j] = plan.ProbeOf(i == j
                    ? columns[i]
                    : Expr.Call("+", Typing.Cast(columns[i], DataType.Double), Typing.Cast(columns[j], DataType.Double)));
            }
        }
    }

    /// <summary>The copies, and the factor for a sum of their squared differences. Null if some estimate has no standard error.</summary>
    public (Batch[] Copies, double Scale)? Of(GroupEstimates estimates, CriticalValues critical, long seed)
    {
        int width = plan.Estimated.Length;
        int[] groups = [.. Enumerable.Range(0, estimates.Groups.RowCount).Where(group => !estimates.IsExact(group))];
        Dictionary<int, Bounds[]> bounds =
            probes.Cast<int>().Distinct().ToDictionary(probe => probe, probe => estimates.BoundsOf(probe, critical));
        double[][,] factors = [.. groups.Select(group => FactorOf(probe => bounds[probe][group], critical))];
        if (factors.Any(factor => !factor.Cast<double>().All(double.IsFinite)))
        {
            return null;
        }

        // A few sources of error get a copy each. More are all moved in every copy, up or down at random.
        (int sources, var random) = (groups.Length * width, new RowRandom(seed, "replicates"));
        double Sign(int copy, int source) => sources <= MaxCount ? (copy == source ? 1 : 0) : (2 * random.Fork(copy).Below(source, 2)) - 1;
        double[][] values =
            [.. Enumerable.Range(0, width).Select(i => Bounds.Numbers(new Frame(estimates.Groups), plan.Probes[probes[i, i]]))];
        return ([.. Enumerable.Range(0, Math.Min(sources, MaxCount)).Select(Copy)], sources <= MaxCount ? 1 : 1.0 / MaxCount);

        Batch Copy(int copy)
        {
            Column[] columns = [.. estimates.Groups.Columns];
            foreach ((int i, int column) in plan.Estimated.Index())
            {
                double[] moves = new double[estimates.Groups.RowCount];
                foreach ((int at, int group) in groups.Index())
                {
                    moves[group] = Enumerable.Range(0, i + 1).Sum(j => factors[at][i, j] * Sign(copy, (at * width) + j));
                }

                columns[column] = Moved(columns[column], values[i], moves);
            }

            return new Batch(estimates.Groups.Schema, columns, estimates.Groups.RowCount);
        }
    }

    private static Column Moved(Column column, double[] values, double[] moves)
    {
        ColumnBuilder builder = ColumnBuilder.For(new Field("", column.Type), column.Length);
        foreach ((int row, double move) in moves.Index())
        {
            builder.AppendValue(move == 0 ? column.GetExactValue(row)
                : column.Type == DataType.Integer ? (object)(long)(values[row] + (Math.Sign(move) * Math.Max(
                    1, Math.Round(Math.Abs(move)))))
                : values[row] + move);
        }

        return builder.Build();
    }

    /// <summary>The Cholesky factor of a group's covariances. Each estimate's error is what its interval's width implies.</summary>
    private double[,] FactorOf(Func<int, Bounds> boundsOf, CriticalValues critical)
    {
        int width = plan.Estimated.Length;
        double Error(int i, int j) => boundsOf(probes[i, j]).StandardError;
        double[,] factor = new double[width, width];
        for (int i = 0; i < width; i++)
        {
            double left = 1;
            for (int j = 0; j < i; j++)
            {
                double correlation =
                    (Math.Pow(Error(i, j), 2) - Math.Pow(Error(i, i), 2) - Math.Pow(Error(j, j), 2)) / (2 * Error(i, i) * Error(j, j));
                double part = (correlation - Enumerable.Range(0, j).Sum(k => factor[i, k] * factor[j, k])) / factor[j, j];
                factor[i, j] = double.IsFinite(part) ? Math.Clamp(part, -Math.Sqrt(left), Math.Sqrt(left)) : 0;
                left = Math.Max(0, left - (factor[i, j] * factor[i, j]));
            }

            factor[i, i] = Math.Sqrt(left);
        }

        for (int i = 0; i < width; i++)
        {
            Bounds own = boundsOf(probes[i, i]);
            for (int j = 0; j <= i; j++)
            {
                factor[i, j] *= own.IsExact ? 0 : (own.High - own.Low) / (2 * critical.Normal);
            }
        }

        return factor;
    }
}

/// <summary>Rows that were computed from estimates, with the same rows from each of their <see cref="Replicates"/>.</summary>
/// <param name="plan">The query over the rows.</param>
/// <param name="rows">From the estimates.</param>
/// <param name="copies">From the replicates; null if there are none, which leaves the intervals open.</param>
/// <param name="scale">The factor for a sum of squared differences.</param>
internal sealed class DerivedEstimates(EstimatePlan plan, Batch rows, Batch[]? copies, double scale) : GroupEstimates(rows)
{
    public override bool IsExact(int group) => copies is [];

    public override Bounds[] BoundsOf(int probe, CriticalValues critical)
    {
        double[][] moved = [.. (copies ?? []).Select(copy => Bounds.Numbers(new Frame(copy), plan.Probes[probe]))];
        double z = scale == 1 ? critical.Normal : critical.Student(Replicates.MaxCount);
        return [.. Bounds.Numbers(new Frame(Groups), plan.Probes[probe]).Select((value, row) =>
        {
            double error = Math.Sqrt(scale * moved.Sum(copy => Math.Pow(copy[row] - value, 2)));
            return copies is null ? Bounds.Open
                : moved.All(copy => copy[row].Equals(value)) ? Bounds.Exact
                : double.IsFinite(error) ? new Bounds(value - (z * error), value + (z * error), error)
                : Bounds.Open;
        })];
    }
}
