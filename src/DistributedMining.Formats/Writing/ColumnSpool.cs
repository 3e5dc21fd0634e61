using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Storage.Disk;

namespace DistributedMining.Formats.Writing;

/// <summary>Gathers batches in a temporary file, from which they are taken a whole column at a time.</summary>
internal sealed class ColumnSpool(Schema schema) : IDisposable
{
    private const long MaxBytes = 1L << 30, MaxColumnBytes = 16 << 20;

    private readonly FileStream file = LocalFiles.CreateTemporary();
    private readonly long[] columnBytes = new long[schema.Count];

    // For each batch, where each of its columns starts, and where the last ends.
    private readonly List<long[]> offsets = [];

    public bool IsEmpty => offsets.Count == 0;

    public bool IsFull => columnBytes.Sum() >= MaxBytes || columnBytes.Max() >= MaxColumnBytes;

    public void Add(Batch batch)
    {
        long[] starts = new long[schema.Count + 1];
        starts[0] = file.Position = IsEmpty ? 0 : offsets[^1][^1];
        foreach ((int index, Column column) in batch.Columns.Index())
        {
            file.Write(Codec.Encode(column));
            starts[index + 1] = file.Position;

            // As it will be once its integers are widened and its dictionary is resolved.
            columnBytes[index] += Math.Max(
                column.ByteCount, (8L * column.Length) + ((column as TextColumn)?.TextBytes(0, column.Length) ?? 0));
        }

        offsets.Add(starts);
    }

    /// <summary>Gives every column in turn, and is then empty.</summary>
    public IEnumerable<Column> Drain()
    {
        for (int column = 0; column < schema.Count; column++)
        {
            yield return Column.Concat(schema[column], [.. offsets.Select(starts => Read(starts[column], starts[column + 1]))]);
        }

        offsets.Clear();
        Array.Clear(columnBytes);
    }

    public void Dispose() => file.Dispose();

    private ColumnRun Read(long start, long end)
    {
        byte[] bytes = new byte[end - start];
        file.Position = start;
        file.ReadExactly(bytes);
        Column column = Codec.Decode<Column>(bytes);
        return new ColumnRun(column, 0, column.Length);
    }
}
