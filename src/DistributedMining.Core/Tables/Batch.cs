using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Tables;

/// <summary>Some rows of a table, by column.</summary>
[Stored("Batch")]
internal sealed class Batch(Schema schema, Column[] columns, int rowCount)
{
    [Stored("Schema")]
    public Schema Schema { get; } = schema;

    [Stored("Columns")]
    public Column[] Columns { get; } = columns;

    [Stored("RowCount")]
    public int RowCount { get; } = rowCount;

    public long ByteCount => Columns.Sum(column => column.ByteCount);

    /// <summary>Builds a batch from boxed values, as <see cref="ColumnBuilder.AppendValue"/> takes them.</summary>
    public static Batch FromRows(Schema schema, IEnumerable<IReadOnlyList<object?>> rows)
    {
        ColumnBuilder[] builders = [.. schema.Fields.Select(field => ColumnBuilder.For(field))];
        int count = 0;
        foreach (IReadOnlyList<object?> row in rows)
        {
            for (int column = 0; column < builders.Length; column++)
            {
                builders[column].AppendValue(row[column]);
            }

            count++;
        }

        return new Batch(schema, [.. builders.Select(builder => builder.Build())], count);
    }

    /// <summary>Joins runs of rows into one batch, in its most compact form.</summary>
    public static Batch Concat(Schema schema, IReadOnlyList<(Batch Batch, int Start, int Count)> runs)
    {
        Column[] columns = [.. schema.Fields.Select((field, column) =>
            Column.Concat(field, [.. runs.Select(run => new ColumnRun(run.Batch.Columns[column], run.Start, run.Count))]))];
        return new Batch(schema, columns, runs.Sum(run => run.Count));
    }

    public static Batch Concat(Schema schema, IEnumerable<Batch> batches) =>
        Concat(schema, [.. batches.Select(batch => (batch, 0, batch.RowCount))]);

    /// <inheritdoc cref="Column.Take"/>
    public Batch Take(ReadOnlySpan<int> rows)
    {
        var taken = new Column[Columns.Length];
        for (int column = 0; column < taken.Length; column++)
        {
            taken[column] = Columns[column].Take(rows);
        }

        return new Batch(Schema, taken, rows.Length);
    }

    public object?[] GetRow(int row) => [.. Columns.Select(column => column.GetValue(row))];
}
