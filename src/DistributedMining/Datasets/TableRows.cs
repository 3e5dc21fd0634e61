using System.Runtime.CompilerServices;
using System.Text.Json;
using DistributedMining.Core.Tables;
using DistributedMining.Datasets;
using DistributedMining.Formats;
using DistributedMining.Formats.Clustering;
using DistributedMining.Formats.Writing;

namespace DistributedMining;

/// <summary>Rows on their way out, wherever they lie. They are read anew, a shard at a time, whenever they are asked for.</summary>
public sealed class TableRows
{
    private const int BatchRows = 4096;
    private readonly Schema schema;
    private readonly RangeReader read;
    private readonly long start, end;
    private readonly string? timeZone;

    private TableRows(Schema schema, RangeReader read, long start = 0, long end = long.MaxValue, string? timeZone = null) =>
        (this.schema, this.read, this.start, this.end, this.timeZone) = (schema, read, start, end, timeZone);

    private delegate IEnumerable<Batch> RangeReader(long start, long end, CancellationToken cancellation);

    /// <summary>The columns, in order.</summary>
    public IReadOnlyList<Field> Columns => schema.Fields.AsReadOnly();

    /// <summary>A dataset's rows.</summary>
    public static TableRows Of(Dataset dataset)
    {
        ArgumentNullException.ThrowIfNull(dataset);
        return new TableRows(dataset.Table.Schema, (start, end, cancellation) =>
        {
            Shard[] shards = [.. dataset.Table.Shards.Where(shard => shard.FirstRow < end && shard.FirstRow + shard.File.Rows > start)];
            return dataset.ReadBatches(shards, cancellation)
                .Select((batch, i) => Cut(batch, start - shards[i].FirstRow, end - shards[i].FirstRow));
        });
    }

    /// <summary>A query's answer, be it in memory or in its output.</summary>
    /// <param name="result">The answer.</param>
    /// <param name="withBounds">Whether <c>NAME_low</c> and <c>NAME_high</c> follow each estimate, as in a file.</param>
    public static TableRows Of(QueryResult result, bool withBounds = false) => (result switch
    {
        null => throw new ArgumentNullException(nameof(result)),

        // The rows of an estimate carry no column names of their own.
        { Held: { } held } => Of(withBounds ? result.WithBounds(held) : new Batch(new Schema(result.Columns), held.Columns, held.RowCount)),
        { Output: { } stored } => Of(stored),
        _ => new TableRows(withBounds ? result.SchemaWithBounds() : new Schema(result.Columns), (_, _, _) => []),
    }).InTimeZone(result.TimeZone);

    /// <summary>A search's answer.</summary>
    public static TableRows Of(VectorSearchResult result) => Of((result ?? throw new ArgumentNullException(nameof(result))).Held);

    /// <summary>A tree's merges, as SciPy's linkage matrix.</summary>
    public static TableRows Of(Dendrogram tree) => Of(TreeFile.ToRows(tree ?? throw new ArgumentNullException(nameof(tree))));

    /// <summary>Rows of your own, with values boxed as <see cref="ColumnType"/> says.</summary>
    public static TableRows Of(IEnumerable<Field> columns, IEnumerable<object?[]> rows)
    {
        var schema = new Schema(columns.Select(column => column.ToPlain()));
        return new TableRows(schema, (start, end, _) => rows
            .TakeWhile((_, row) => row < end).Where((_, row) => row >= start)
            .Chunk(BatchRows).Select(chunk => Batch.FromRows(schema, chunk)));
    }

    /// <summary>Throws a usage error unless a path's ending names a format in which rows can be written. <c>-</c> passes.</summary>
    public static void CheckPath(string path) => TableFile.CheckPath(path);

    /// <summary>Some of the rows. Only the shards that hold them are read.</summary>
    /// <param name="offset">The rows to pass over.</param>
    /// <param name="limit">The most rows to give; null for all.</param>
    public TableRows Slice(long offset, long? limit)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(offset);
        ArgumentOutOfRangeException.ThrowIfNegative(limit ?? 0, nameof(limit));
        long first = start + Math.Min(offset, end - start);
        return new TableRows(schema, read, first, first + Math.Min(limit ?? long.MaxValue, end - first), timeZone);
    }

    /// <summary>The same rows, whose zoned times are shown in a zone and with its offset. Null leaves them as they are.</summary>
    /// <param name="name">An IANA name, such as <c>Asia/Tokyo</c>.</param>
    public TableRows InTimeZone(string? name) => Zone.OfOption(name) is null ? this : new(schema, read, start, end, name);

    /// <summary>The same rows, with every text and column name passed through a function, such as one that escapes them.</summary>
    public TableRows WithTexts(Func<string, string> map)
    {
        var mapped = new Schema(schema.Fields.Select(field => field with { Name = map(field.Name) }));
        return new TableRows(mapped, (first, last, cancellation) => read(first, last, cancellation).Select(Map), start, end, timeZone);

        Batch Map(Batch rows) =>
            new(mapped, [.. rows.Columns.Select(column => column is TextColumn ? MapTexts(column) : column.WithOriginals(null))],
                rows.RowCount);

        Column MapTexts(Column column)
        {
            var texts = new TextBuilder(column.Type, column.Length);
            for (int row = 0; row < column.Length; row++)
            {
                texts.AppendValue(column.GetValue(row) is string text ? map(text) : null);
            }

            return texts.Build();
        }
    }

    /// <summary>The rows in order. It blocks while it reads.</summary>
    public IEnumerable<object?[]> Read(CancellationToken cancellationToken = default) =>
        Read((column, row) => column.GetValue(row), cancellationToken);

    /// <summary>
    /// The rows in the .NET type that is nearest to each <see cref="Field.ExactType"/>: <see cref="decimal"/>, or beyond 28 digits
    /// <see cref="System.Data.SqlTypes.SqlDecimal"/>; <see cref="float"/>; <see cref="DateTimeOffset"/>; <see cref="TimeOnly"/>;
    /// <see cref="TimeInterval"/>; and an array of bytes. Nested values are JSON.
    /// </summary>
    public IEnumerable<object?[]> ReadExact(CancellationToken cancellationToken = default) => Read(ExactValue, cancellationToken);

    /// <summary>
    /// The rows as objects. Each constructor parameter and settable member takes the column of its name, whatever the case and the
    /// underscores; other columns are passed over. For a table of one column, <typeparamref name="T"/> may be that of its values.
    /// A member without a column, or a value that its member can't hold, is an error.
    /// </summary>
    public IAsyncEnumerable<T> ReadAsync<T>(CancellationToken cancellationToken = default) =>
        ReadAsync<T>(columns => new RowMapper<T>(columns, ExactValue).Map, cancellationToken);

    /// <summary>The rows as Arrow batches, in the types of an Arrow file. An empty table gives none. The caller disposes each.</summary>
    public async IAsyncEnumerable<Apache.Arrow.RecordBatch> ReadArrowAsync(
        [EnumeratorCancellation] CancellationToken cancellationToken = default)
    {
        TableLayout layout = await Task.Run(() => new TableLayout(schema, Batches(cancellationToken), isForParquet: false, _ => { }))
            .ConfigureAwait(false);
        await foreach (Batch batch in BatchesAsync(cancellationToken).ConfigureAwait(false))
        {
            if (batch.RowCount > 0)
            {
                // A copy, as the batch may lie in a file that is closed before the next.
                yield return layout.Convert(batch).Clone();
            }
        }
    }

    /// <summary>Writes the rows as a file, and leaves the stream open. It blocks. Returns any notices.</summary>
    /// <param name="stream">Takes the bytes.</param>
    /// <param name="format">A file's ending, such as <c>csv</c>, <c>jsonl.gz</c> or <c>parquet</c>.</param>
    /// <param name="options">How to write.</param>
    /// <param name="cancellationToken">Stops the writing.</param>
    public IReadOnlyList<string> WriteTo(
        Stream stream, string format, WriteOptions? options = null, CancellationToken cancellationToken = default)
    {
        List<string> notices = [];
        TableFile.WriteTo(stream, $"rows.{format}", schema, Batches(cancellationToken),
            (options ?? new()) with { TimeZone = options?.TimeZone ?? timeZone }, notices.Add);
        return notices;
    }

    /// <summary>Writes the properties <c>columns</c> and <c>rows</c> of an open object, and flushes as they grow.</summary>
    public void WriteJson(Utf8JsonWriter json, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(json);
        json.WritePropertyName("columns");
        JsonSerializer.Serialize(json, Columns, ResultJson.Options);
        ResultJson.WriteTable(
            json, "rows", Read(JsonValue, cancellationToken), schema.Count,
            (row, at) => ResultJson.WriteCell(json, row[at], schema[at].Type));
    }

    internal static TableRows Of(Batch rows) => new(rows.Schema, (start, end, _) => start < rows.RowCount ? [Cut(rows, start, end)] : []);

    internal async IAsyncEnumerable<T> ReadAsync<T>(
        Func<Schema, Func<Batch, int, T>> bind, [EnumeratorCancellation] CancellationToken cancellation)
    {
        Func<Batch, int, T> map = bind(schema);
        await foreach (Batch batch in BatchesAsync(cancellation).ConfigureAwait(false))
        {
            for (int row = 0; row < batch.RowCount; row++)
            {
                yield return map(batch, row);
            }
        }
    }

    private static Batch Cut(Batch rows, long start, long end)
    {
        (int from, int to) = ((int)Math.Max(start, 0), (int)Math.Min(end, rows.RowCount));
        return to - from == rows.RowCount ? rows : Batch.Concat(rows.Schema, [(rows, from, to - from)]);
    }

    private object? ExactValue(Column column, int row) => timeZone is not null && column.Type == DataType.TimestampTz && !column.IsNull(row)
        ? Zone.Find(timeZone)!.Show(((IntegerColumn)column)[row])
        : column.GetExactValue(row);

    private object? JsonValue(Column column, int row) =>
        column.Type.Kind is DataType.Decimal or DataType.Float32 || (column.Type == DataType.TimestampTz && timeZone is not null)
            ? ExactValue(column, row)
            : column.GetValue(row);

    private IEnumerable<object?[]> Read(Func<Column, int, object?> value, CancellationToken cancellation) => Batches(cancellation)
        .SelectMany(
        batch => Enumerable.Range(0, batch.RowCount).Select(row => Array.ConvertAll(batch.Columns, column => value(column, row))));

    private async IAsyncEnumerable<Batch> BatchesAsync([EnumeratorCancellation] CancellationToken cancellation)
    {
        using IEnumerator<Batch> batches = Batches(cancellation).GetEnumerator();
        while (await Task.Run(batches.MoveNext, cancellation).ConfigureAwait(false))
        {
            yield return batches.Current;
        }
    }

    private IEnumerable<Batch> Batches(CancellationToken cancellation) => start < end ? read(start, end, cancellation) : [];
}
