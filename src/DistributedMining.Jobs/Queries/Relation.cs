using DistributedMining.Sql;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;

namespace DistributedMining.Jobs.Queries;

/// <summary>Rows that are yet to be computed: a pipeline over a stored table, a few rows that the coordinator holds, or a join.</summary>
internal sealed record Relation(StoredTable? Table, Func<Frame>? Held, long SourceRows, Pipeline Pipeline)
{
    /// <summary>The held rows, as long as the pipeline leaves them as they are.</summary>
    public Batch? Rows { get => ReferenceEquals(Pipeline, Original) ? field : null; private init; }

    /// <summary>
    /// If its source is a join through a shuffle, this runs the join with a step on its rows, which are then never stored. Only
    /// <see cref="Stages.MapAsync"/> takes such a relation.
    /// </summary>
    public Func<MapStep, Task<Relation>>? Join { get; init; }

    public Expr[] Outputs => Pipeline.Outputs;

    /// <summary>Its columns, as expressions over it name them.</summary>
    public Expr[] Columns => Expr.ColumnsFor(Outputs.Select(output => output.ToField(output.Name)));

    /// <summary>Whether it is its source, unchanged.</summary>
    public bool IsPlain => ReferenceEquals(Pipeline, Original);

    private Pipeline? Original { get; init; }

    public static Relation Of(StoredTable table) => new Relation(table, null, table.RowCount, Pipeline.Over(table.Schema)).AsOriginal();

    public static Relation Of(Batch rows) =>
        new Relation(null, () => new Frame(rows), rows.RowCount, Pipeline.Over(rows.Schema)) { Rows = rows }.AsOriginal();

    public Relation Where(Expr condition) => this with { Pipeline = Pipeline.Where(condition) };

    public Relation Select(IEnumerable<Expr> outputs) => this with { Pipeline = Pipeline.Select(outputs) };

    /// <summary>Some of its columns. Rows can't be stored without a column, so a constant stands in for none.</summary>
    public Relation Pick(int[] columns) => columns.Length == 0 ? Select([Expr.True])
        : columns.SequenceEqual(Enumerable.Range(0, Outputs.Length)) ? this
        : this with { Pipeline = Pipeline with { Outputs = [.. columns.Select(column => Outputs[column])] } };

    /// <summary>
    /// Undoes <see cref="Pick"/>: its columns, from a first one on, go to their places among some fields, and the rest are NULL.
    /// </summary>
    public Relation Place(int[] places, IEnumerable<Field> fields, int first = 0) =>
        places.Length == Outputs.Length && places.SequenceEqual(Enumerable.Range(0, fields.Count())) ? this
        : this with { Pipeline = Pipeline with { Outputs = Placed(Outputs[first..], places, fields) } };

    public static Expr[] Placed(Expr[] values, int[] places, IEnumerable<Field> fields)
    {
        Expr[] all = [.. fields.Select(Expr.Null)];
        foreach ((int place, Expr value) in places.Zip(values))
        {
            all[place] = value;
        }

        return all;
    }

    private Relation AsOriginal() => this with { Original = Pipeline };
}
