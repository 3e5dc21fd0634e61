using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;

namespace DistributedMining.Sql.Synopses;

/// <summary>Exact totals for each value of some columns.</summary>
/// <param name="Columns">The columns; none for the whole table.</param>
/// <param name="IsChosen">Whether the user asked for it.</param>
/// <param name="State">The values, then the state of an <see cref="Aggregator"/>. Null once there are too many values.</param>
[Stored("Stratum")]
internal sealed record Stratum([Stored("Columns")] int[] Columns, [Stored("IsChosen")] bool IsChosen, [Stored("State")] Batch? State = null)
{
    /// <summary>The buckets into which its first column, a timestamp, is cut.</summary>
    [Stored("Grain", Default = TimeGrain.None)]
    public TimeGrain Grain { get; init; }

    /// <summary>Whether it only keeps totals, and its rare values get no share of the sample.</summary>
    [Stored("IsRollUp", Default = false)]
    public bool IsRollUp { get; init; }

    public int ValueCount => State!.RowCount;

    public IntegerColumn RowCounts => (IntegerColumn)State!.Columns[Columns.Length];

    public int MaxValues => IsChosen || IsRollUp || Grain != TimeGrain.None ? SynopsisDesign.MaxChosenValues : SynopsisDesign.MaxValues;

    /// <summary>The columns whose values it has as they are.</summary>
    public int[] PlainColumns => Grain == TimeGrain.None ? Columns : Columns[1..];

    public string[] NamesIn(Schema schema) =>
        [.. Columns.Select((column, at) => at == 0 ? TimeGrains.NameOf(Grain, schema[column].Name) : schema[column].Name)];

    public string NameIn(Schema schema) => Columns.Length == 0 ? "the whole table" : string.Join('+', NamesIn(schema));

    public Expr[] Keys(Schema schema) =>
        [.. Columns.Select((column, at) => TimeGrains.KeyOf(at == 0 ? Grain : TimeGrain.None, Expr.Column(column, schema[column])))];

    /// <summary>Whether an expression is the same for all rows of a value, as far as the table's own columns go.</summary>
    public bool Decides(Expr value, Schema schema) => value.Columns.All(column => column >= schema.Count || Columns.Contains(column))
        && (Grain == TimeGrain.None || TimeGrains.Decides(Grain, Columns[0], value));

    /// <summary>
    /// A row for each value, with one time from each bucket. The table's columns keep their positions, and the state's are at -1, -2 and so
    /// on.
    /// </summary>
    public Frame ToFrame() => new(
        column => column < 0 ? State!.Columns[~column]
            : column == Columns[0] ? TimeGrains.TimesOf(Grain, State!.Columns[0])
            : State!.Columns[Array.IndexOf(Columns, column)],
        ValueCount);
}
