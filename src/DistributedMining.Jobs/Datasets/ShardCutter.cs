using System.Numerics;
using DistributedMining.Core.Threading;
using DistributedMining.Storage;
using DistributedMining.Storage.Segments;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Jobs.Datasets;

/// <summary>Cuts a stream of batches into shards, by the data alone, and stores each as a segment.</summary>
/// <param name="store">The store.</param>
/// <param name="folder">Where the segments go.</param>
/// <param name="shardRows">Rows in a shard; null for a few million cells, with a cap on text.</param>
/// <param name="threads">How many segments are encoded at once.</param>
/// <param name="memoryBytes">Makes that fewer, if their rows would take more.</param>
internal sealed class ShardCutter(IStore store, string folder, int? shardRows, int threads, long memoryBytes = long.MaxValue)
    : IBatchSink, IDisposable
{
    private const int ShardCells = 1 << 22;
    private const long ShardTextBytes = 16 << 20;
    private const int MinRows = 256;

    private readonly List<(Batch Batch, int Start, int Count)> pending = [];
    private readonly List<SegmentFile> written = [];
    private OrderedPipeline<SegmentFile>? pipeline;
    private int rowLimit;
    private int pendingRows;
    private long pendingText;

    public Schema Schema { get; private set; } = new([]);

    /// <summary>Says whether the last column holds the rows' numbers in a source that they were picked from.</summary>
    public Func<bool> IsNumbered { get; init; } = () => false;

    /// <summary>The rows of a shard that holds little text.</summary>
    public static int DefaultRows(Schema schema) =>
        Math.Max(MinRows,
            1 << BitOperations.Log2((uint)(ShardCells / Math.Max(4, schema.Fields.Sum(field => (long)Math.Max(1, field.Dimension))))));

    public void Begin(Schema schema)
    {
        pipeline?.Finish();
        store.Delete([.. written.Select(file => file.Key)]);
        written.Clear();
        pending.Clear();
        (Schema, pendingRows, pendingText) = (schema, 0, 0);
        rowLimit = shardRows ?? DefaultRows(schema);

        // A shard that is being encoded may be held twice, and one more than the threads may be under way.
        long cells = Math.Min(rowLimit * schema.Fields.Sum(field => (long)Math.Max(1, field.Dimension)), int.MaxValue);
        long affordable = (memoryBytes / (2 * ((sizeof(long) * cells) + ShardTextBytes))) - 1;
        pipeline?.Dispose();
        pipeline = new OrderedPipeline<SegmentFile>((int)Math.Clamp(affordable, 1, threads), written.Add);
    }

    public void Add(Batch batch)
    {
        TextColumn[] texts = shardRows is null ? [.. batch.Columns.OfType<TextColumn>()] : [];
        for (int start = 0, count; start < batch.RowCount; start += count)
        {
            count = Math.Min(batch.RowCount - start, rowLimit - pendingRows);
            long text = texts.Sum(column => column.TextBytes(start, count));
            if (pendingText + text >= ShardTextBytes)
            {
                // The shard ends with the row that reaches the cap, however the reader cut its batches.
                for ((count, text) = (0, 0); pendingText + text < ShardTextBytes; count++)
                {
                    text += texts.Sum(column => column[start + count].Length);
                }
            }

            pending.Add((batch, start, count));
            pendingRows += count;
            pendingText += text;
            if (pendingRows == rowLimit || pendingText >= ShardTextBytes)
            {
                Cut();
            }
        }
    }

    /// <summary>Stores the last shard, and returns them all.</summary>
    public SegmentFile[] Finish()
    {
        if (pendingRows > 0)
        {
            Cut();
        }

        pipeline?.Finish();
        return [.. written];
    }

    public void Dispose() => pipeline?.Dispose();

    private void Cut()
    {
        (Schema schema, int rows) = (Schema, pendingRows);
        ColumnRun[]?[] runs = [.. Enumerable.Range(0, schema.Count)
            .Select(column => pending.Select(run => new ColumnRun(run.Batch.Columns[column], run.Start, run.Count)).ToArray())];
        pending.Clear();
        (pendingRows, pendingText) = (0, 0);
        pipeline!.Add(() =>
        {
            // Each column's runs are let go once they are joined, so the shard is not held twice.
            var columns = new Column[schema.Count];
            for (int column = 0; column < columns.Length; runs[column++] = null)
            {
                columns[column] = Column.Concat(schema[column], runs[column]!);
            }

            return SegmentWriter.Write(
                store, StoreLayout.NewKey(folder, Segment.Ending), new Batch(schema, columns, rows), IsNumbered());
        });
    }
}
