using DistributedMining.Core.Serialization;
using DistributedMining.Sql.Binding;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;

namespace DistributedMining.Sql.Synopses;

/// <summary>A column of numbers or times, whose rare and far values the sample favours.</summary>
/// <param name="Column">Its position.</param>
/// <param name="Center">A typical value, from which distances are taken.</param>
/// <param name="IsSummed">Whether each stratum keeps its sum.</param>
/// <param name="IsSkewed">Whether a row's chance also follows its share of that sum.</param>
[Stored("Measure")]
internal sealed record Measure(
    [Stored("Column")] int Column,
    [Stored("Center")] double Center,
    [Stored("IsSummed")] bool IsSummed,
    [Stored("IsSkewed")] bool IsSkewed);

/// <summary>What a synopsis keeps of a table. It is chosen from a few thousand rows, so a stratum may later prove too large.</summary>
/// <param name="Columns">The columns that the sample holds.</param>
/// <param name="Measures">The numbers and times among them.</param>
[Stored("SynopsisDesign")]
internal sealed record SynopsisDesign([Stored("Columns")] int[] Columns, [Stored("Measures")] Measure[] Measures)
{
    public const int MaxValues = 4096;
    public const int MaxChosenValues = 1 << 16;
    private const int MaxStrata = 16;
    private const int MaxMeasures = 64;
    private const int MaxSkewed = 4;
    private const int SumsPerColumn = 8;
    private const int MaxSampledTextLength = 200;

    public static bool IsScalar(Field field) => field.Type is not (ColumnType.Vector or ColumnType.Json);

    /// <summary>A number or a time as a double.</summary>
    public static Expr AsDouble(int column, Schema schema) => Typing.Cast(
        schema[column].Type == ColumnType.Double ? Expr.Column(column, schema[column]) : Expr.Column(column, DataType.Integer),
        DataType.Double);

    /// <summary>The design, and the strata and roll-ups to count.</summary>
    /// <param name="schema">The table's columns.</param>
    /// <param name="pilot">Some rows of its scalar columns.</param>
    /// <param name="rowCount">The table's rows.</param>
    public static (SynopsisDesign Design, Stratum[] Strata) Choose(Schema schema, Batch pilot, long rowCount)
    {
        Dictionary<int, Column> seen = Enumerable.Range(0, schema.Count).Where(column => IsScalar(schema[column])).Zip(pilot.Columns)
            .ToDictionary();
        int[] columns = [.. seen.Keys.Order().Where(column =>
            seen[column] is not TextColumn texts || texts.TextBytes(0, texts.Length) <= (long)MaxSampledTextLength * texts.Length)];
        int[] strata = [.. columns.Take(4 * MaxMeasures)
            .Select(column =>
                (Column: column, Values: KeyTable.Of(new Batch(new([schema[column]]), [seen[column]], pilot.RowCount), 1).Table.Count))
            .Where(candidate => candidate.Values <= Math.Max(8, pilot.RowCount / 3))
            .OrderBy(candidate => schema[candidate.Column].Type switch { ColumnType.Double => 2, ColumnType.Integer => 1, _ => 0 })
            .ThenBy(candidate => candidate.Values).Take(MaxStrata).Select(candidate => candidate.Column)];

        // Every stratum adds up every summed column at load, so their product is bounded by the table's width.
        int sums = Math.Min(MaxMeasures / 2, SumsPerColumn * schema.Count / Math.Max(1, strata.Length)), skewed = MaxSkewed;
        var frame = new Frame(column => seen[column], pilot.RowCount);
        List<Measure> measures = [];
        foreach ((int column, double center, double skew) in columns.Where(column =>
            schema[column].DataType is not ({ IsHeldAsText: true } or DataType.Boolean or DataType.Interval))
            .Take(4 * MaxMeasures).Select(column => Shape(column, (DoubleColumn)frame.Materialize(AsDouble(column, schema))))
            .OrderByDescending(shape => shape.Skew).Take(MaxMeasures))
        {
            bool summed = schema[column].IsNumeric && sums-- > 0;
            measures.Add(new Measure(column, center, summed, summed && skew > 16 && skewed-- > 0));
        }

        var design = new SynopsisDesign(columns, [.. measures]);
        return (design,
            [.. strata.Select(column => new Stratum([column], IsChosen: false)),
                .. new RollUps(schema, frame, rowCount).Choose(design, strata)]);
    }

    /// <summary>What is kept for each value of a stratum, or with no columns for the whole table.</summary>
    public Expr[] TotalsFor(int[] stratum, Schema schema) => stratum.Length > 0
        ? [.. Measures.Where(measure => measure.IsSummed).Select(measure => Of(Aggregates.Sum, measure, schema)),
            .. Measures.Where(measure => measure.IsSkewed).Select(measure => SumOfSizes(measure, schema))]
        : [.. Measures.SelectMany(measure => new[] { Of(Aggregates.Min, measure, schema), Of(Aggregates.Max, measure, schema) }),
            .. Measures.Where(measure => schema[measure.Column].IsNumeric).Select(measure => Of(Aggregates.Sum, measure, schema))];

    public static Expr SumOfSizes(Measure measure, Schema schema) =>
        Aggregates.Of(Aggregates.Sum, Expr.Call("abs", AsDouble(measure.Column, schema)));

    private static Expr Of(string aggregate, Measure measure, Schema schema) =>
        Aggregates.Of(aggregate, Expr.Column(measure.Column, schema[measure.Column]));

    /// <summary>The median, and how far sizes reach above their median or, less sensitively, below it.</summary>
    private static (int Column, double Center, double Skew) Shape(int column, DoubleColumn pilot)
    {
        double[] values =
            [.. Enumerable.Range(0, pilot.Length).Where(row => !pilot.IsNull(row)).Select(row => pilot[row]).Where(double.IsFinite)];
        double[] sizes = [.. values.Where(value => value != 0).Select(Math.Abs)];
        Array.Sort(values);
        Array.Sort(sizes);
        return sizes.Length == 0 ? (column, 0, 0)
            : (column, values[values.Length / 2],
                Math.Max(sizes[^1] / sizes[sizes.Length / 2], sizes[sizes.Length / 2] / sizes[sizes.Length / 10] / 64));
    }
}
