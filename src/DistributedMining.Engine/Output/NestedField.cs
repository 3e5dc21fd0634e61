using DistributedMining.Core.Tables;
using DistributedMining.Engine.Tasks;
using DistributedMining.Formats.Json;
using DistributedMining.Sql;

namespace DistributedMining.Engine.Output;

/// <summary>A field inside a JSON column, such as <c>meta.url</c>, that a job takes for a column.</summary>
/// <param name="Field">Its name as the user wrote it, and its type.</param>
/// <param name="Path">The SQL that gives its values as JSON.</param>
internal sealed record NestedField(Field Field, string Path)
{
    /// <summary>
    /// Null unless the name is that of no column, and starts with that of a JSON column and a dot. Its type is still open.
    /// </summary>
    public static NestedField? Named(string name, Schema schema)
    {
        string[] parts = name.Split('.');
        for (int count = parts.Length - 1; count > 0 && schema.IndexOf(name) < 0; count--)
        {
            if (schema.IndexOf(string.Join('.', parts[..count])) is int column and >= 0 && schema[column].Type == ColumnType.Json)
            {
                IEnumerable<string> steps = parts[count..].Select(step => Quoted(step, "'"));
                return new NestedField(
                    new Field(name, ColumnType.Json), string.Join("->", steps.Prepend(Quoted(schema[column].Name, "\""))));
            }
        }

        return null;

        static string Quoted(string text, string quote) => quote + text.Replace(quote, quote + quote, StringComparison.Ordinal) + quote;
    }

    public Column Read(ShardRows rows) => JsonValues.Convert(ReadJson(rows), Field);

    public TextColumn ReadJson(ShardRows rows) => (TextColumn)RowExpression.Bind(Path, rows.Schema).Evaluate(rows.Column, rows.RowCount);
}

internal sealed record SurveyNestedTask(NestedField[] Fields) : IShardTask<Shard, JsonFindings[]>
{
    public JsonFindings[] Run(Shard shard, TaskContext context)
    {
        ShardRows rows = context.Open(shard);
        context.Reserve(2 * shard.Bytes);
        return [.. Fields.Select(field => JsonValues.Survey(field.ReadJson(rows)))];
    }
}

/// <summary>Gives a view of a shard with some nested fields as further columns.</summary>
internal sealed record AddNestedTask(NestedField[] Fields) : IShardTask<Shard, SegmentFile?>
{
    public SegmentFile? Run(Shard shard, TaskContext context) => SegmentView.Write(context, context.Open(shard), rows: null, Fields);
}
