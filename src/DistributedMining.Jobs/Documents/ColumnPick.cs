using DistributedMining.Engine.Output;
using DistributedMining.Formats.Json;
using DistributedMining.Sql;

namespace DistributedMining.Jobs.Documents;

/// <summary>
/// A stored column, the rows' numbers, or a field such as <c>meta.url</c>. A corpus's fields are read in place, since a
/// widened copy would cost as much as the corpus and have none of its stored buckets.
/// </summary>
internal sealed record ColumnPick(Field Field, int Index, RowExpression? Path = null)
{
    public static ColumnPick RowNumbers { get; } = new(OutputShape.RowField, -1);

    public static ColumnPick At(Schema schema, int index) => new(schema[index], index);

    /// <param name="schema">The table's columns.</param>
    /// <param name="name">A column or a field.</param>
    /// <param name="fields">The table's fields with their types, if those were looked for. Otherwise any field is taken for text.</param>
    public static ColumnPick Named(Schema schema, string name, NestedField[]? fields = null)
    {
        NestedField? nested = fields is null ? NestedField.Named(name, schema) : Array.Find(fields, field => field.Field.Name == name);
        if (nested is not null)
        {
            Field typed = fields is null ? new Field(name, ColumnType.Text) : nested.Field;
            return new ColumnPick(typed, -1, RowExpression.Bind(nested.Path, schema));
        }

        return schema.IndexOf(name) < 0 && name == RowNumbers.Field.Name ? RowNumbers : At(schema, schema.Require(name));
    }

    /// <summary>A column of the table itself, or the rows' numbers.</summary>
    public static ColumnPick Stored(Schema schema, string name) =>
        Named(schema, name) is { Path: null } column ? column : At(schema, schema.Require(name));

    public Column Read(ShardRows rows) => Index < 0 ? Take(rows, [.. Enumerable.Range(0, rows.RowCount)]) : rows.Column(Index);

    public Column Take(ShardRows rows, int[] picked) =>
        Path is not null ? JsonValues.Convert((TextColumn)Path.Evaluate(column => rows.Take(column, picked), picked.Length), Field)
        : Index < 0 ? new IntegerColumn(rows.RowNumbers(picked))
        : rows.Take(Index, picked);
}
