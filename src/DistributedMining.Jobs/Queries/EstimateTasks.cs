using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Tasks;
using DistributedMining.Sql;
using DistributedMining.Sql.Estimation;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Synopses;
using DistributedMining.Storage.Segments;

namespace DistributedMining.Jobs.Queries;

/// <summary>Reads one part of a sample, whose columns appear at their positions in the table.</summary>
/// <param name="Columns">The table's columns that the sample holds.</param>
internal abstract record SampleTask<TOutput>(int[] Columns) : IShardTask<SamplePart, TOutput>
{
    public TOutput Run(SamplePart part, TaskContext context)
    {
        SegmentReader segment = context.OpenSegment(part.File);
        context.Summaries.Own(SummaryKind.Synopsis, part.File.Key);
        Column Sampled(int column) => segment.Column(column == Synopsis.WeightColumn ? Columns.Length : Array.IndexOf(Columns, column));
        if (part.Retired is not [_, ..] retired)
        {
            return Run(new Frame(part.IsShard ? segment.Column : Sampled, part.Rows), part.IsShard);
        }

        Expr origin = Expr.Column(Columns.Length + 1, DataType.Integer);
        int[] live = RowFilter.Matches(
            new Frame(segment.Column, part.Rows),
            Expr.Call("not", Expr.In(origin, new ValueSet([.. retired.Select(each => Expr.Integer(each))]))));
        return Run(new Frame(column => Sampled(column).Take(live), live.Length), isShard: false);
    }

    protected abstract TOutput Run(Frame frame, bool isShard);
}

internal sealed record TotalsTask(int[] Columns, SampleReader Reader) : SampleTask<SampleTotals>(Columns)
{
    protected override SampleTotals Run(Frame frame, bool isShard) => SampleTotals.Of(Reader, frame, isShard);
}

internal sealed record SpreadTask(int[] Columns, Influence Influence) : SampleTask<Spread[][]>(Columns)
{
    protected override Spread[][] Run(Frame frame, bool isShard) => Influence.Measure(frame, isShard);
}

/// <summary>Counts the sampled rows of each value of some strata.</summary>
internal sealed record StratumCountTask(int[] Columns, Expr[][] Strata) : SampleTask<Batch[]>(Columns)
{
    protected override Batch[] Run(Frame frame, bool isShard) => Array.ConvertAll(Strata, keys =>
    {
        var counts = new Aggregator(keys, []);
        counts.Add(frame, Expr.True);
        return counts.State();
    });
}
