using System.Text;
using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Text;
using DistributedMining.Engine.Output;
using DistributedMining.Formats.Json;
using DistributedMining.Sql;

namespace DistributedMining.Jobs.Duplicates;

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

    public Column Read(ShardRows rows) => Index < 0 ? Take(rows, [.. Enumerable.Range(0, rows.RowCount)]) : rows.Column(Index);

    public Column Take(ShardRows rows, int[] picked) =>
        Path is not null ? JsonValues.Convert((TextColumn)Path.Evaluate(column => rows.Column(column).Take(picked), picked.Length), Field)
        : Index < 0 ? new IntegerColumn(rows.RowNumbers(picked))
        : rows.Column(Index).Take(picked);
}

/// <summary>A table of documents.</summary>
/// <param name="Table">The rows.</param>
/// <param name="Contents">Their vectors, or the columns of their texts.</param>
/// <param name="Id">What users know them by.</param>
/// <param name="Position">Each one's position in the source, if the table is a reordered copy of that.</param>
internal sealed record DocumentTable(StoredTable Table, ColumnPick[] Contents, ColumnPick Id, ColumnPick? Position = null)
{
    /// <summary>The first column of the contents.</summary>
    public Field Content => Contents[0].Field;

    /// <summary>As an option would name the contents.</summary>
    public string ContentName => string.Join(',', Contents.Select(column => column.Field.Name));
    /// <summary>Finds the columns that the user named, and guesses the others. <paramref name="reserved"/> has another part.</summary>
    public static DocumentTable Of(
        StoredTable table, string? content, string? id, bool vectors, string? reserved = null, NestedField[]? fields = null)
    {
        Schema schema = table.Schema;
        ColumnPick ids = id is not null || schema.IndexOf("id") >= 0 ? ColumnPick.Named(schema, id ?? "id", fields) : ColumnPick.RowNumbers;
        ColumnPick[] contents = content is null
            ? [DefaultContent(schema, [ids.Index, reserved is null ? -1 : schema.IndexOf(reserved)], vectors)]
            : Array.ConvertAll(vectors ? [content] : TextForm.ColumnNames(content, schema), name => ColumnPick.Named(schema, name, fields));
        if (Array.Find(contents, each =>
            vectors ? each.Field.Type != ColumnType.Vector : each.Field.Type is not (ColumnType.Text or ColumnType.Json)) is { } picked)
        {
            string remedy = vectors ? "Name a column of number lists with `Vector`."
                : picked.Field.Type == ColumnType.Vector ? "Compare vectors with `Vector`."
                : $"Name another with `Text`, or read it as text with `Types = {picked.Field.Name}=text`.";
            throw MiningException.BadInput(
                $"The column '{picked.Field.Name}' is {picked.Field.TypeName}, not {(vectors ? "a vector" : "text")}. {remedy}");
        }

        return new DocumentTable(table, contents, ids);
    }

    private static ColumnPick DefaultContent(Schema schema, int[] reserved, bool vectors)
    {
        if (!vectors && schema.IndexOf("text") is int named and >= 0)
        {
            return ColumnPick.At(schema, named);
        }

        ColumnType wanted = vectors ? ColumnType.Vector : ColumnType.Text;
        int[] fitting = [.. Enumerable.Range(0, schema.Count).Where(column => schema[column].Type == wanted)];
        fitting = fitting.Length > 1 ? [.. fitting.Except(reserved)] : fitting;
        string kind = vectors ? "vector" : "text", names = string.Join(", ", fitting.Take(12).Select(column => schema[column].Name));
        return fitting.Length == 1 ? ColumnPick.At(schema, fitting[0]) : throw MiningException.BadInput(fitting.Length > 1
            ? $"There are several {kind} columns: {names}. Name one with `{(vectors ? "Vector" : "Text")}`."
            : $"There is no {kind} column to compare. Name a column with `Text`, or one of embeddings with `Vector`.");
    }
}
