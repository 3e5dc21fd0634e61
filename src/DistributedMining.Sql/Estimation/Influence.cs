using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;

namespace DistributedMining.Sql.Estimation;

/// <summary>One row moves an aggregate by its weight times <c>Scale · (f − Center)</c>, where f depends on the kind of aggregate.</summary>
/// <param name="Scale">1 for a total; for the others, about one over the group's size.</param>
/// <param name="Center">The mean of f, or 0 for a total that is not calibrated.</param>
/// <param name="X">The mean of a covariance's first value, or a quantile.</param>
/// <param name="Y">The mean of its second.</param>
/// <param name="Leverage">One over the group's size, or 0 for such a total.</param>
/// <param name="OfNull">What stands for <c>f − Center</c> in a row without a value.</param>
internal readonly record struct Linearization(
    double Scale, double Center = 0, double X = 0, double Y = 0, double Leverage = 0, double OfNull = 0);

/// <summary>How fast a probe changes with one aggregate, in each group.</summary>
internal sealed record Slope(int Aggregate, double[] ByGroup);

/// <summary>The second pass over a sample: how much each row moves each probe, about the estimates of the first.</summary>
/// <param name="Reader">The sample.</param>
/// <param name="Groups">Its groups' keys.</param>
/// <param name="Aggregates">By aggregate and group.</param>
/// <param name="Probes">The slopes of each probe.</param>
internal sealed record Influence(SampleReader Reader, Batch Groups, Linearization[][] Aggregates, Slope[][] Probes)
{
    [NonSerialized]
    private KeyTable? table;

    private enum Form
    {
        One,
        Value,
        Product,
        Below,
    }

    public CellSpreads Measure(Frame source, bool isShard)
    {
        Expr[][] arguments = Reader.Arguments();
        double[] moves = new double[Rows.BlockLength];
        KeyTable known = LazyInitializer.EnsureInitialized(ref table, () => KeyTable.Of(Groups, Groups.Schema.Count).Table);
        var tally = new SpreadTally(Reader, Probes.Length, Groups.RowCount);
        if (isShard && Reader.Design is null)
        {
            return tally.ToSpreads();
        }

        Reader.Read(source, isShard, known, addGroups: false, (frame, rows, groups, weights) =>
        {
            ReadOnlySpan<int> cells = tally.Number(frame, rows, groups, weights);
            foreach ((int probe, Slope[] slopes) in Probes.Index().Where(probe => probe.Item.Length > 0))
            {
                Array.Clear(moves, 0, rows.Count);
                foreach (Slope slope in slopes)
                {
                    frame.Release();
                    AddMoves(slope, frame.Evaluate(arguments[slope.Aggregate], rows), groups, weights, moves);
                }

                tally.Add(probe, cells, weights, moves);
            }
        });
        return tally.ToSpreads();
    }

    /// <summary>By probe and group.</summary>
    public Spread[][] Merge(CellSpreads[] parts) => CellSpreads.Merge(parts, Reader.Design, Probes.Length, Groups.RowCount);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddMoves(Slope slope, Values[] arguments, ReadOnlySpan<int> groups, ReadOnlySpan<double> weights, double[] moves)
    {
        Expr aggregate = Reader.Aggregates[slope.Aggregate];
        Form form = aggregate.Name == Sql.Aggregates.Count ? Form.One
            : Sql.Aggregates.IsCovariance(aggregate) ? Form.Product : Sql.Aggregates.IsQuantile(aggregate) ? Form.Below : Form.Value;
        ReadOnlySpan<double> x = form == Form.One ? weights : arguments[0].Doubles, y = form == Form.Product ? arguments[1].Doubles : x;
        ReadOnlySpan<bool> nulls = arguments.Length > 0 ? arguments[0].Nulls : default;
        (Linearization[] lines, double[] slopes) = (Aggregates[slope.Aggregate], slope.ByGroup);
        for (int i = 0; i < groups.Length; i++)
        {
            ref readonly Linearization line = ref lines[groups[i]];
            double f = form == Form.Value ? x[i]
                : form == Form.One ? 1 : form == Form.Product ? (x[i] - line.X) * (y[i] - line.Y) : x[i] <= line.X ? 1 : 0;

            // A heavy row pulls the mean toward itself and so hides part of its own deviation; the jackknife's factor restores it.
            double move = slopes[groups[i]] * line.Scale * (!nulls.IsEmpty && nulls[i] ? line.OfNull : f - line.Center);
            moves[i] += line.Leverage == 0 || move == 0 ? move : move / (1 - ((weights[i] - 1) * line.Leverage));
        }
    }
}
