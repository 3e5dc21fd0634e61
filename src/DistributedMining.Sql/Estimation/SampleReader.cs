using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Synopses;

namespace DistributedMining.Sql.Estimation;

/// <summary>An aggregation over the sample at one level. Keys and aggregates are over the pipeline's own columns.</summary>
internal sealed record SampleReader(Pipeline Pipeline, Expr[] Keys, Expr[] Aggregates, int Level)
{
    /// <summary>Takes a block's rows, their groups, and how many rows of the table each stands for.</summary>
    public delegate void Visitor(Frame frame, Rows rows, ReadOnlySpan<int> groups, ReadOnlySpan<double> weights);

    /// <summary>Null for the synopsis's sample.</summary>
    public SamplingDesign? Design { get; init; }

    public double SureWeight => Design?.SureWeight ?? 1;

    /// <summary>The most that a row which was not drawn would stand for.</summary>
    public double MaxWeight => Design?.MaxWeight ?? 1 / SampleScale.ThresholdOf(Level);

    /// <summary>An aggregate's arguments as doubles. COUNT's is left as it is, and a quantile's share is left out.</summary>
    public Expr[][] Arguments() => [.. Aggregates.Select(aggregate => aggregate.Name == Sql.Aggregates.Count ? aggregate.Arguments
        : [.. aggregate.Arguments.Take(Sql.Aggregates.IsCovariance(aggregate) ? 2 : 1)
            .Select(value => Binding.Typing.Cast(value, DataType.Double))])];

    /// <summary>Visits the rows that pass the filter. Without a design, a shard has no weights, as every row of it is there.</summary>
    public void Read(Frame source, bool isShard, KeyTable groups, bool addGroups, Visitor visit)
    {
        double[] byCode = new double[SampleScale.WeightCodes], weights = new double[Rows.BlockLength];
        for (int code = 0; code < byCode.Length; code++)
        {
            byCode[code] = isShard ? 1 : 1 / SampleScale.Chance(Level, code);
        }

        Expr codes = isShard ? Expr.Integer(0) : Expr.Column(Synopsis.WeightColumn, DataType.Integer);
        foreach (Frame frame in Pipeline.Frames(source))
        {
            Grouper? grouper = null;
            foreach (Rows rows in RowFilter.Blocks(frame, Pipeline.Filter))
            {
                if (Design is null)
                {
                    Decode(frame.Evaluate(codes, rows).Slots, byCode, weights);
                }
                else
                {
                    frame.Evaluate(Design.Weight, rows).Doubles.CopyTo(weights);
                }

                visit(frame, rows, (grouper ??= new Grouper(frame, Keys, groups, addGroups)).Number(rows), weights.AsSpan(0, rows.Count));
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Decode(ReadOnlySpan<long> codes, double[] byCode, double[] weights)
    {
        for (int i = 0; i < codes.Length; i++)
        {
            weights[i] = byCode[codes[i]];
        }
    }
}
