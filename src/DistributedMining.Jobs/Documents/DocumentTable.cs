using DistributedMining.Core.Text;
using DistributedMining.Engine.Output;

namespace DistributedMining.Jobs.Documents;

/// <summary>A table of documents.</summary>
/// <param name="Table">The rows.</param>
/// <param name="Contents">Their vectors, or the columns of their texts.</param>
/// <param name="Id">What users know them by.</param>
/// <param name="Position">Each one's position in the source, if the table is a reordered copy of that.</param>
internal sealed record DocumentTable(StoredTable Table, ColumnPick[] Contents, ColumnPick Id, ColumnPick? Position = null)
{
    /// <summary>The columns in which documents must agree to be compared.</summary>
    public ColumnPick[] By { get; init; } = [];

    /// <summary>Each one's <c>_row</c>.</summary>
    public ColumnPick Number { get; init; } = ColumnPick.RowNumbers;

    /// <summary>The first column of the contents.</summary>
    public Field Content => Contents[0].Field;

    /// <summary>Says which columns a file that is derived from the documents depends on.</summary>
    public string ContentName => NamesOf(Contents) + (By is [] ? "" : $" by {NamesOf(By)}");

    /// <summary>About how large the contents are. Their share of the first shard stands for all.</summary>
    public long ContentBytes(TaskContext context)
    {
        ShardRows? first = Table.Shards is [var shard, ..] ? context.Open(shard) : null;
        return first is null || Array.Exists(Contents, column => column.Index < 0) ? Table.ByteCount
            : (long)((double)Table.ByteCount * Contents.Sum(column => first.ByteCountOf(column.Index)) / Math.Max(1, first.Shard.Bytes));
    }

    /// <summary>The documents of a job's source, of which the fields that some row has are columns by now.</summary>
    public static DocumentTable OfSource(JobContext job, string? content, string? id, bool vectors = false, string? reserved = null)
    {
        Array.ForEach(ColumnsNamed(job.Source.Schema, content, id), name => ColumnPick.Stored(job.Source.Schema, name));
        return Of(job.Source, content, id, vectors, reserved);
    }

    /// <summary>The columns that the options for the contents and for others name.</summary>
    public static string[] ColumnsNamed(Schema schema, string? content, params string?[] others) =>
        [.. content is null ? [] : TextForm.ColumnNames(content, schema), .. others.OfType<string>()];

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
                : picked.Field.Type == ColumnType.Vector ? "dedup compares vectors with `Vector`."
                : $"Name another with `Text`, or read it as text with `Types = {picked.Field.Name}=text`.";
            throw MiningException.BadInput(
                $"The column '{picked.Field.Name}' is {picked.Field.TypeName}, not {(vectors ? "a vector" : "text")}. {remedy}");
        }

        return new DocumentTable(table, contents, ids);
    }

    private static string NamesOf(ColumnPick[] columns) => string.Join(',', columns.Select(column => column.Field.Name));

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
            : vectors ? "There is no vector column to compare. Name a column of number lists with `Vector`."
            : "There is no text column. Name a column with `Text`, or for dedup one of embeddings with `Vector`.");
    }
}
