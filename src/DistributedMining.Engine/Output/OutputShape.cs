using DistributedMining.Core.Tables;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Engine.Output;

/// <summary>The columns of a job's per-row output: <c>_row</c> if asked for, the source columns that are kept, and the job's own.</summary>
internal sealed class OutputShape
{
    public static readonly Field RowField = new("_row", ColumnType.Integer);
    private readonly int[] kept;
    private readonly bool rowNumbers;
    private readonly NestedField[] nested;
    private readonly int storedCount;

    /// <param name="source">The source's columns.</param>
    /// <param name="nested">JSON fields, which are kept only when they are selected by name.</param>
    /// <param name="select">Names and patterns of those to keep; null for all.</param>
    /// <param name="rowNumbers">Whether to add <c>_row</c>.</param>
    /// <param name="added">The job's columns.</param>
    /// <param name="replaced">Told of each source column that a new one replaces.</param>
    public OutputShape(
        Schema source, NestedField[] nested, IReadOnlyList<string>? select, bool rowNumbers, Field[] added, Action<string> replaced)
    {
        Field[] stored = [.. source.Fields.Except(nested.Select(field => field.Field))];
        (this.nested, storedCount, source) = (nested, stored.Length, new Schema([.. stored, .. nested.Select(field => field.Field)]));
        this.rowNumbers = rowNumbers || select is [];
        Field[] first = this.rowNumbers ? [RowField] : [];
        var own = new Schema([.. first, .. added]);
        ILookup<bool, int> chosen = (select is null ? Enumerable.Range(0, storedCount) : source.Match(select))
            .ToLookup(column => own.IndexOf(source[column].Name) < 0);
        foreach (int column in chosen[false])
        {
            replaced(source[column].Name);
        }

        kept = [.. chosen[true]];
        Schema = new Schema([.. first, .. kept.Select(column => source[column]), .. added]);
    }

    public Schema Schema { get; }

    /// <summary>Stores one shard's output; null if it has no rows.</summary>
    /// <param name="context">The task.</param>
    /// <param name="source">The shard.</param>
    /// <param name="rows">The rows to keep, in order, perhaps with repeats; null for all.</param>
    /// <param name="added">The job's columns, with a value for each row kept.</param>
    public SegmentFile? Write(TaskContext context, ShardRows source, int[]? rows, params Column[] added) =>
        Write(context, source, rows, replaced: [], added);

    /// <summary>The same, with other values in some of the source's stored columns.</summary>
    public SegmentFile? Write(TaskContext context, ShardRows source, int[]? rows, Dictionary<int, Column> replaced, Column[] added)
    {
        int count = rows?.Length ?? source.RowCount;
        if (count == 0)
        {
            return null;
        }

        var fields = new Dictionary<int, Column>(replaced);
        foreach (int column in kept.Where(column => column >= storedCount))
        {
            fields[column] = nested[column - storedCount].Read(source);
        }

        long wholeBytes = kept.Sum(column => fields.GetValueOrDefault(column)?.ByteCount ?? source.ByteCountOf(column));

        // A gathered copy and its compact form.
        long bytes = (long)(wholeBytes * (rows is null ? 1 : 2.0 * count / source.RowCount));
        context.Reserve(bytes);
        IEnumerable<Column> columns = kept.Select(column => rows is null
            ? fields.GetValueOrDefault(column) ?? source.Column(column)
            : fields.GetValueOrDefault(column)?.Take(rows) ?? source.Take(column, rows));
        Column[] first = rowNumbers ? [new IntegerColumn(source.RowNumbers(rows ?? [.. Enumerable.Range(0, count)]))] : [];
        SegmentFile? file = context.WriteRows(new Batch(Schema, [.. first, .. columns, .. added], count));
        context.Release(bytes);
        return file;
    }
}
