using Apache.Arrow;
using Apache.Arrow.Ipc;
using DistributedMining.Storage.Disk;
using ParquetSharp;
using ParquetSharp.Arrow;
using ParquetSharp.Schema;

namespace DistributedMining.Formats.Arrow;

/// <summary>
/// A Parquet file's record batches. The library holds a page and a dictionary of every column that it reads, which for many columns
/// takes gigabytes. Such a row group is read a few columns at a time into a temporary file, and its batches are put together from that.
/// </summary>
internal sealed class ParquetBatches(FileReader reader, ParquetFileReader parquet, ReadContext context)
{
    public const int BufferBytes = 1 << 16;

    // Writers end a page, and a dictionary, at about 1 MB. Each is held as it was read and as it was decoded.
    private const long MaxColumnBytes = 4 << 20, MinColumnBytes = 16 << 10;

    private readonly FileMetaData table = parquet.FileMetaData;

    /// <summary>The caller disposes of each.</summary>
    /// <param name="schema">The file's.</param>
    /// <param name="only">The row groups to read; null for all.</param>
    public IEnumerable<RecordBatch> Read(Apache.Arrow.Schema schema, IEnumerable<int>? only)
    {
        (int RowGroup, List<int[]> Columns)[] plans =
            [.. (only ?? Enumerable.Range(0, table.NumRowGroups)).Select(rowGroup => (rowGroup, GroupColumns(rowGroup)))];
        return only is null && plans.All(plan => plan.Columns.Count <= 1) ? Read(rowGroups: null, null) : plans.SelectMany(
            plan => plan.Columns.Count <= 1 ? Read([plan.RowGroup], null) : ReadThroughFile(schema, plan.RowGroup, plan.Columns));
    }

    private IEnumerable<RecordBatch> Read(int[]? rowGroups, int[]? columns)
    {
        using IArrowArrayStream batches = reader.GetRecordBatchReader(rowGroups, columns);
        while (batches.ReadNextRecordBatchAsync().AsTask().GetAwaiter().GetResult() is { } batch)
        {
            yield return batch;
        }
    }

    /// <summary>Leaf columns that fit in memory together. The leaves of one field stay together.</summary>
    private List<int[]> GroupColumns(int rowGroup)
    {
        long allowed = context.MemoryBytes / 2, bytes = 0;
        if (table.NumColumns * MaxColumnBytes <= allowed)
        {
            return [];
        }

        using RowGroupReader rows = parquet.RowGroup(rowGroup);
        (List<int[]> groups, List<int> leaves, string? lastField) = ([], [], null);
        for (int leaf = 0; leaf < table.NumColumns; leaf++)
        {
            using ColumnChunkMetaData chunk = rows.MetaData.GetColumnChunkMetaData(leaf);
            using ColumnPath path = table.Schema.Column(leaf).Path;
            string field = path.ToDotVector()[0];
            long needed = Math.Min(MaxColumnBytes, MinColumnBytes + (3 * chunk.TotalUncompressedSize));
            if (bytes + needed > allowed && leaves.Count > 0 && field != lastField)
            {
                groups.Add([.. leaves]);
                (leaves, bytes) = ([], 0);
            }

            leaves.Add(leaf);
            (bytes, lastField) = (bytes + needed, field);
        }

        return [.. groups, [.. leaves]];
    }

    private IEnumerable<RecordBatch> ReadThroughFile(Apache.Arrow.Schema schema, int rowGroup, List<int[]> groups)
    {
        using FileStream spool = LocalFiles.CreateTemporary();
        List<long>[] starts = [.. groups.Select(leaves => Read([rowGroup], leaves).Select(batch => Append(spool, batch)).ToList())];
        for (int batch = 0; batch < starts[0].Count; batch++)
        {
            RecordBatch[] parts = [.. starts.Select(group => ReadAt(spool, group[batch]))];
            yield return parts.All(part => part.Length == parts[0].Length)
                ? new RecordBatch(schema, parts.SelectMany(part => part.Arrays), parts[0].Length)
                : throw new InvalidDataException("The columns of a row group differ in length");
        }
    }

    /// <summary>Each batch is a stream of its own, as its dictionaries may differ from the last one's. Gives where it starts.</summary>
    private long Append(FileStream spool, RecordBatch batch)
    {
        using (batch)
        {
            context.Cancellation.ThrowIfCancellationRequested();
            long start = spool.Position;
            var buffered = new BufferedStream(spool, BufferBytes);
            using var writer = new ArrowStreamWriter(buffered, batch.Schema, leaveOpen: true);
            writer.WriteRecordBatch(batch);
            buffered.Flush();
            return start;
        }
    }

    private static RecordBatch ReadAt(FileStream spool, long start)
    {
        spool.Position = start;
        using var stream = new ArrowStreamReader(spool, HeapAllocator.Instance, leaveOpen: true);
        return stream.ReadNextRecordBatch();
    }

    /// <summary>Its memory lasts for as long as an array refers to it, and so needs no batch to own it.</summary>
    private sealed class HeapAllocator : Apache.Arrow.Memory.MemoryAllocator
    {
        public static readonly HeapAllocator Instance = new();

        protected override System.Buffers.IMemoryOwner<byte> AllocateInternal(int length, out int bytesAllocated) =>
            new Owner(new byte[bytesAllocated = length]);

        private sealed record Owner(Memory<byte> Memory) : System.Buffers.IMemoryOwner<byte>
        {
            public void Dispose()
            {
            }
        }
    }
}
