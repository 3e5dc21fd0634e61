using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Reports;

/// <summary>A column's values in a sample, reduced to what a picture needs.</summary>
/// <param name="Field">The column.</param>
/// <param name="Numbers">Numbers, times as days since the year 1, and the lengths of texts and vectors. NaN for NULL.</param>
/// <param name="Texts">The starts of texts, and booleans as words; empty for other types.</param>
[Stored("SampledColumn")]
internal sealed record SampledColumn([Stored("Field")] Field Field, [Stored("Numbers")] double[] Numbers, [Stored("Texts")] string?[] Texts)
{
    private const int MaxTextLength = 60;

    public static SampledColumn Of(Field field, Column column)
    {
        bool hasTexts = field.Type is ColumnType.Text or ColumnType.Json or ColumnType.Boolean;
        var sampled = new SampledColumn(field, new double[column.Length], new string?[hasTexts ? column.Length : 0]);
        for (int row = 0; row < column.Length; row++)
        {
            object? value = column.GetValue(row);
            sampled.Numbers[row] = ToNumber(value);
            if (hasTexts)
            {
                sampled.Texts[row] = value is bool flag ? (flag ? "true" : "false") : Shorten((string?)value);
            }
        }

        return sampled;
    }

    public static string? Shorten(string? text) =>
        text?.Length > MaxTextLength ? string.Concat(text.EnumerateRunes().Take(MaxTextLength - 1)) + "…" : text;

    public static double ToNumber(object? value) => value switch
    {
        double number => number,
        long whole => whole,
        bool flag => flag ? 1 : 0,
        DateOnly date => date.DayNumber,
        DateTime time => (double)time.Ticks / TimeSpan.TicksPerDay,
        string text => text.Length,
        double[] vector => Math.Sqrt(vector.Sum(element => element * element)),
        _ => double.NaN,
    };
}

/// <summary>Some rows of a table, in its order, for a report's pictures.</summary>
/// <param name="Total">The table's rows.</param>
/// <param name="Rows">The numbers by which users know those that were drawn.</param>
/// <param name="Columns">Some of the table's columns, and then any that a model added.</param>
/// <param name="Points">Their features in the source's units, with NaN for a gap; null if none were asked for.</param>
[Stored("RowSample")]
internal sealed record RowSample(
    [Stored("Total")] long Total,
    [Stored("Rows")] long[] Rows,
    [Stored("Columns")] SampledColumn[] Columns,
    [Stored("Points")] Matrix? Points)
{
    public int Count => Rows.Length;

    /// <summary>The columns that make up the points.</summary>
    [Stored("Features")]
    public Field[] Features { get; init; } = [];

    /// <summary>How many columns the table has.</summary>
    [Stored("ColumnCount")]
    public int ColumnCount { get; init; }

    public static RowSample Read(IRowSource rows, int[] columns, FeatureSpace? features)
    {
        Matrix? points = features is null ? null : PointSample.ReadAll([rows], features, rows.RowCount).Points;
        SampledColumn[] read = [.. columns.Select(column => SampledColumn.Of(rows.Schema[column], rows.Column(column)))];
        long[] numbers = [.. Enumerable.Range(0, rows.RowCount).Select(rows.RowNumber)];
        return new RowSample(rows.RowCount, numbers, read, points) { Features = features?.Fields ?? [], ColumnCount = rows.Schema.Count };
    }

    /// <summary>The parts end to end. There must be at least one.</summary>
    public static RowSample Join(RowSample[] parts, long total) => parts[0] with
    {
        Total = total,
        Rows = [.. parts.SelectMany(part => part.Rows)],
        Columns = [.. parts[0].Columns.Select((column, i) => new SampledColumn(
            column.Field, [.. parts.SelectMany(part => part.Columns[i].Numbers)], [.. parts.SelectMany(part => part.Columns[i].Texts)]))],
        Points = parts[0].Points is { } first ? new Matrix(first.Dimension, [.. parts.SelectMany(part => part.Points!.Values)]) : null,
    };

    /// <summary>The column of that name; of two, the one that a model added.</summary>
    public SampledColumn? Find(string name) => Array.FindLast(Columns, column => Names.Fold(column.Field.Name) == Names.Fold(name));
}
