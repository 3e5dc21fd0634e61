using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Execution;

/// <summary>What happens to rows without their meeting: look-ups that widen them, then a filter, then expressions.</summary>
/// <param name="Lookups">The joins, in order.</param>
/// <param name="Width">The columns of a row after them.</param>
/// <param name="Filter">A condition over those.</param>
/// <param name="Outputs">Expressions over those.</param>
internal sealed record Pipeline(HashJoin[] Lookups, int Width, Expr Filter, Expr[] Outputs)
{
    /// <summary>Every column that it reads, of the source and of its look-ups.</summary>
    public int[] Columns => Expr.ColumnsOf(Expressions);

    public IEnumerable<Expr> Expressions =>
        [Filter, .. Outputs, .. Lookups.SelectMany(lookup => lookup.Keys.Append(lookup.Filter).Append(lookup.Residual))];

    /// <summary>The same, without the source's rows that fail a condition over its own columns.</summary>
    public Pipeline WhereSource(Expr condition) => Lookups.Length == 0
        ? this with { Filter = Expr.And(condition, Filter) }
        : this with { Lookups = [Lookups[0] with { Filter = Expr.And(condition, Lookups[0].Filter) }, .. Lookups[1..]] };

    /// <summary>The condition that the source's rows meet first.</summary>
    public Expr SourceFilter => Lookups.Length == 0 ? Filter : Lookups[0].Filter;

    public static Pipeline Over(Schema source) => new([], source.Count, Expr.True, Expr.ColumnsFor(source.Fields));

    public Pipeline Where(Expr condition) => this with { Filter = Expr.And(Filter, condition.Substitute(Outputs)) };

    public Pipeline Select(IEnumerable<Expr> outputs) => this with { Outputs = [.. outputs.Select(output => output.Substitute(Outputs))] };

    /// <summary>
    /// Joins a table whose first columns are its keys. The outputs, which the residual reads, gain all its columns; or, from a join that
    /// only tests, whether there is a partner.
    /// </summary>
    public Pipeline Join(Expr[] keys, Batch table, Expr residual, JoinKind kind)
    {
        Expr[] outputs = [.. Outputs, .. Expr.ColumnsFor(table.Schema.Fields, Width)];
        var lookup = new HashJoin(
            Filter, Select(keys).Outputs, table, Width, residual.Substitute(outputs), kind < JoinKind.Semi ? kind : JoinKind.Mark);
        int width = Width + table.Schema.Count;
        Expr VerdictIs(string relation, Verdict verdict) =>
            Expr.Call(relation, Expr.Column(width, DataType.Integer), Expr.Integer((int)verdict));
        return kind < JoinKind.Semi ? new Pipeline([.. Lookups, lookup], width, Expr.True, outputs) : new Pipeline(
            [.. Lookups, lookup],
            width + 1,
            VerdictIs(kind == JoinKind.Mark ? ">=" : "=", kind == JoinKind.Semi ? Verdict.HasPartner : Verdict.NoPartner),
            [.. Outputs, VerdictIs("=", Verdict.HasPartner)]);
    }

    /// <summary>The source's rows after the look-ups. The filter is still to be applied.</summary>
    /// <param name="source">The rows.</param>
    /// <param name="memory">May stop it after any frame, since a join can try pairs for hours and give no row.</param>
    public IEnumerable<Frame> Frames(Frame source, MemoryReservation? memory = null) => Lookups.Aggregate(
        (IEnumerable<Frame>)[source],
        (frames, lookup) => frames.SelectMany(frame => lookup.Join(frame)).Select(joined =>
        {
            memory?.GrowTo(0);
            return joined;
        }));
}
