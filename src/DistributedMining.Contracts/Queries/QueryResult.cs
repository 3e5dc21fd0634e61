using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;

namespace DistributedMining;

/// <summary>
/// The range that holds an estimated value's truth, at the query's confidence. An end that the sample can't give is null.
/// </summary>
/// <param name="Low">The lower end.</param>
/// <param name="High">The upper end.</param>
public sealed record Interval(double? Low, double? High);

/// <summary>An estimated cell.</summary>
[Stored("Estimate")]
internal readonly record struct Estimate(
    [Stored("IsEstimated")] bool IsEstimated,
    [Stored("Low")] double Low,
    [Stored("High")] double High,
    [Stored("StandardError")] double StandardError)
{
    public Interval? Interval => IsEstimated ? new Interval(Finite(Low), Finite(High)) : null;

    public double? Error => IsEstimated ? Finite(StandardError) : null;

    private static double? Finite(double value) => double.IsFinite(value) ? value : null;
}

/// <summary>A query's answer.</summary>
[Stored("DistributedMining.QueryResult,DistributedMining.Contracts")]
public sealed record QueryResult : JobResult
{
    internal QueryResult()
    {
    }

    /// <summary>The columns.</summary>
    [Stored("Columns")]
    public IReadOnlyList<Field> Columns { get; internal init; } = [];

    /// <summary>
    /// The rows, boxed as <see cref="ColumnType"/> says. Null if they fill more than a few megabytes; they are in
    /// <see cref="JobResult.Output"/> then. <c>ReadRowsAsync</c> and <c>ReadAsync</c> give them at any size.
    /// </summary>
    [field: NonSerialized]
    public IReadOnlyList<IReadOnlyList<object?>>? Rows => field ??= Cells((row, column) => Held!.Columns[column].GetValue(row));

    /// <summary>Shaped like <see cref="Rows"/>; null for a group's key or an exact value.</summary>
    [field: NonSerialized]
    public IReadOnlyList<IReadOnlyList<Interval?>>? Intervals => field ??= Cells((row, column) => EstimateAt(row, column).Interval);

    /// <summary>Shaped like <see cref="Rows"/>; null where a value is exact, or too little was seen of it.</summary>
    [field: NonSerialized]
    public IReadOnlyList<IReadOnlyList<double?>>? StandardErrors => field ??= Cells((row, column) => EstimateAt(row, column).Error);

    /// <summary>The places, from 0, of the columns that name a row's group. An answer without aggregates has none.</summary>
    public IReadOnlyList<int> Keys => Aggregates is [_, ..] ? [.. Enumerable.Range(0, Columns.Count).Except(Aggregates)] : [];

    /// <summary>The number of rows; for a <see cref="Statement"/> that writes, those that it wrote or changed.</summary>
    [Stored("RowCount")]
    public long RowCount { get; internal init; }

    /// <summary>The chance that each interval holds the truth.</summary>
    [Stored("Confidence")]
    public double Confidence { get; internal init; }

    /// <summary>Whether nothing is estimated and no group can be missing.</summary>
    [Stored("Exact")]
    public bool Exact { get; internal init; } = true;

    /// <summary>Whether no group can be missing.</summary>
    [Stored("Complete")]
    public bool Complete { get; internal init; } = true;

    /// <summary>Whether it is an early answer, as <see cref="QueryOptions.PreviewRows"/> asks for, that has not met the goal.</summary>
    [Stored("IsPreview", Default = false)]
    public bool IsPreview { get; internal init; }

    /// <summary>The share of the true partners that an APPROX NEAREST join found for a sample of its rows, if it used an index.</summary>
    [Stored("MeasuredRecall")]
    public double? MeasuredRecall { get; internal init; }

    /// <summary>The rows of datasets and samples that were read, each counted once. It is 0 for an answer from stored totals.</summary>
    [Stored("RowsRead")]
    public long RowsRead { get; internal init; }

    /// <summary>The rows of the datasets that the query names.</summary>
    [Stored("SourceRowCount")]
    public long SourceRowCount { get; internal init; }

    /// <summary>With <see cref="QueryOptions.Explain"/>, lines that say how the query would be answered.</summary>
    [Stored("Plan")]
    public IReadOnlyList<string>? Plan { get; internal init; }

    /// <summary>With <see cref="QueryOptions.Explain"/>, the rows that the answer would be computed from.</summary>
    [Stored("RowsNeeded")]
    public long? RowsNeeded { get; internal init; }

    /// <summary>For a statement that writes, its kind, such as <c>INSERT</c> or <c>CREATE TABLE</c>. It has no columns or rows.</summary>
    [Stored("Statement")]
    public string? Statement { get; internal init; }

    /// <summary>For a statement that writes, the name of its dataset or view, or the path of COPY.</summary>
    [Stored("Target")]
    public string? Target { get; internal init; }

    /// <summary>Whether <see cref="Rows"/> has the rows.</summary>
    [System.Text.Json.Serialization.JsonIgnore]
    public bool IsInMemory => Held is not null;

    [Stored("Held")]
    internal Batch? Held { get; init; }

    /// <summary>By column and row; a column that is exact throughout has none.</summary>
    [Stored("Estimates")]
    internal Estimate[]?[] Estimates { get; init; } = [];

    /// <summary>The columns that files follow with their bounds.</summary>
    [Stored("Bounded")]
    internal int[] Bounded { get; init; } = [];

    /// <summary>The columns that hold aggregates, exact or not.</summary>
    [Stored("Aggregates")]
    internal int[]? Aggregates { get; init; }

    [Stored("TimeZone")]
    internal string? TimeZone { get; init; }

    internal Estimate EstimateAt(long row, int column) => Estimates.ElementAtOrDefault(column)?[row] ?? default;

    /// <summary>Some rows with <c>NAME_low</c> and <c>NAME_high</c> after each bounded column. An exact value is its own bound.</summary>
    internal Batch WithBounds(Batch rows)
    {
        Column[] columns = [.. rows.Columns.SelectMany((column, i) =>
            Bounded.Contains(i) ? [column, Bound(column, i, each => each.Low), Bound(column, i, each => each.High)] : new[] { column })];
        return new Batch(SchemaWithBounds(), columns, rows.RowCount);
    }

    internal Schema SchemaWithBounds()
    {
        HashSet<string> taken = [.. Columns.Select(column => Core.Names.Fold(column.Name))];
        return new Schema(Columns.SelectMany((column, i) =>
            Bounded.Contains(i) ? [column, Named(column, "_low"), Named(column, "_high")] : new[] { column }));

        Field Named(Field column, string ending) =>
            taken.Add(Core.Names.Fold(column.Name + ending)) ? column with { Name = column.Name + ending } : Named(column, ending + "_");
    }

    private Column Bound(Column values, int column, Func<Estimate, double> end)
    {
        if (Estimates.ElementAtOrDefault(column) is not { } estimates)
        {
            return values;
        }

        ColumnBuilder builder = ColumnBuilder.For(Columns[column], values.Length);
        foreach ((int row, Estimate estimate) in estimates.Index())
        {
            builder.AppendValue(
                !estimate.IsEstimated ? values.GetExactValue(row) : Math.Abs(end(estimate)) < values.Type.Limit ? end(estimate) : null);
        }

        return builder.Build();
    }

    private T[][]? Cells<T>(Func<int, int, T> cell) =>
        Held is null ? null : [.. Enumerable.Range(0, Held.RowCount)
            .Select(row => Enumerable.Range(0, Columns.Count).Select(column => cell(row, column)).ToArray())];
}
