using Apache.Arrow;
using Apache.Arrow.Ipc;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Values;
using ParquetSharp;
using ParquetSharp.Arrow;
using ArrowSchema = Apache.Arrow.Schema;

namespace DistributedMining.Formats.Arrow;

/// <summary>Reads Parquet and Arrow IPC, which both arrive as Arrow record batches.</summary>
internal static class ArrowReaders
{
    private const int ChunkBytes = 8 << 20, MostChunkRows = 1 << 17;

    public static IEnumerable<Chunk> CutParquet(OpenFile file)
    {
        file.Notes.Guess("Parquet");
        Stream stream = file.Seekable();
        using ReaderProperties properties = ReaderProperties.GetDefaultReaderProperties();
        // Without these a row group is held in memory whole, however large it is.
        properties.EnableBufferedStream();
        properties.BufferSize = 1 << 18;
        properties.EnablePageChecksumVerification();
        using ArrowReaderProperties arrow = ArrowReaderProperties.GetDefault();
        arrow.PreBuffer = false;
        // The library's pool takes every core or none. With two, the other is busy storing what was read.
        arrow.UseThreads = file.Settings.Context.Threads >= Math.Max(3, Environment.ProcessorCount);
        arrow.CoerceInt96TimestampUnit = Apache.Arrow.Types.TimeUnit.Microsecond;
        arrow.ArrowExtensionEnabled = true;
        long rowCount = Prepare(stream, properties, arrow, file);
        using var reader = new FileReader(stream, properties, arrow, leaveOpen: true);
        using IArrowArrayStream batches = reader.GetRecordBatchReader();
        ColumnName[] names = NamesOf(batches.Schema, file);
        long done = 0;
        while (batches.ReadNextRecordBatchAsync().AsTask().GetAwaiter().GetResult() is { } batch)
        {
            long first = done;
            done += batch.Length;
            yield return new Chunk(() => Consume(batch, first), Math.Min(1, (double)done / Math.Max(1, rowCount)));
        }

        if (done == 0)
        {
            yield return NoRows(file, names, batches.Schema);
        }

        RawRows Consume(RecordBatch batch, long first)
        {
            using (batch)
            {
                return Rows(file.Name, names, batch, 0, batch.Length, first);
            }
        }
    }

    public static IEnumerable<Chunk> CutIpc(OpenFile file)
    {
        file.Notes.Guess("Arrow");
        var codecs = new Apache.Arrow.Compression.CompressionCodecFactory();
        var allocator = new BoundedAllocator(file);
        bool hasFooter = file.Head.AsSpan().StartsWith("ARROW1"u8);
        using ArrowStreamReader reader = hasFooter
            ? new ArrowFileReader(file.Seekable(), allocator, codecs, leaveOpen: true)
            : new ArrowStreamReader(file.Content(), allocator, codecs, leaveOpen: true);
        ColumnName[] names = NamesOf(reader.Schema, file);
        long done = 0;
        while (reader.ReadNextRecordBatch() is { } next)
        {
            // A batch may be the whole file. Its slices are copied out here, while it is alive.
            using RecordBatch batch = next;
            long bytes = batch.Arrays.Sum(array => BytesOf(array.Data)) + (8L * batch.Length * file.TableWidth);
            for (int start = 0, step = RowsPerChunk((double)bytes / Math.Max(1, batch.Length)); start < batch.Length; start += step)
            {
                RawRows rows = Rows(file.Name, names, batch, start, Math.Min(step, batch.Length - start), done + start);
                yield return new Chunk(() => rows, file.Share);
            }

            done += batch.Length;
        }

        if (done == 0)
        {
            yield return NoRows(file, names, reader.Schema);
        }
    }

    /// <summary>Sizes the batches, and keeps the codes of columns with few distinct texts. Gives the row count.</summary>
    private static long Prepare(Stream stream, ReaderProperties properties, ArrowReaderProperties arrow, OpenFile file)
    {
        using var reader = new ParquetFileReader(stream, properties, leaveOpen: true);
        FileMetaData table = reader.FileMetaData;
        ReadLimits.CheckColumns(table.NumColumns, file.Name);
        double rowBytes = 0;
        long[] sizes = new long[table.NumColumns];
        for (int group = 0; group < table.NumRowGroups; group++)
        {
            using RowGroupReader rows = reader.RowGroup(group);
            long bytes = 0;
            for (int column = 0; column < sizes.Length; column++)
            {
                using ColumnChunkMetaData chunk = rows.MetaData.GetColumnChunkMetaData(column);
                sizes[column] += chunk.TotalUncompressedSize;
                bytes += Math.Max(chunk.TotalUncompressedSize, 8 * chunk.NumValues);
            }

            rowBytes = Math.Max(rowBytes, (double)bytes / Math.Max(1, rows.MetaData.NumRows));
        }

        for (int column = 0; column < sizes.Length; column++)
        {
            bool isFlatText = table.Schema.Column(column) is { PhysicalType: PhysicalType.ByteArray, MaxRepetitionLevel: 0 } descriptor
                && descriptor.LogicalType.Type == LogicalTypeEnum.String && descriptor.Path.ToDotVector().Length == 1;
            arrow.SetReadDictionary(column, isFlatText && sizes[column] < 3 * table.NumRows && IsDictionaryCoded(reader, column));
        }

        arrow.BatchSize = RowsPerChunk(Math.Max(rowBytes, 8 * file.TableWidth));
        return table.NumRows;
    }

    /// <summary>The library can't make a dictionary of delta-coded text.</summary>
    private static bool IsDictionaryCoded(ParquetFileReader reader, int column) =>
        Enumerable.Range(0, reader.FileMetaData.NumRowGroups).All(group =>
    {
        using RowGroupReader rows = reader.RowGroup(group);
        using ColumnChunkMetaData chunk = rows.MetaData.GetColumnChunkMetaData(column);
        return !chunk.Encodings.Any(encoding => encoding is Encoding.DeltaByteArray or Encoding.DeltaLengthByteArray);
    });

    private static int RowsPerChunk(double rowBytes) => (int)Math.Clamp(ChunkBytes / Math.Max(1, rowBytes), 1, MostChunkRows);

    public static long BytesOf(ArrayData data) => data.Buffers.Sum(buffer => (long)buffer.Length) + (data.Children ?? []).Sum(BytesOf);

    private static ColumnName[] NamesOf(ArrowSchema schema, OpenFile file)
    {
        ReadLimits.CheckColumns(schema.FieldsList.Count, file.Name);
        return ColumnName.Unique([.. schema.FieldsList.Select(field => field.Name)], keepUnnamed: true);
    }

    private static Chunk NoRows(OpenFile file, ColumnName[] names, ArrowSchema schema) =>
        new(() => new RawRows(file.Name, names, [.. schema.FieldsList.Select(ArrowColumns.Empty)], 0), 1);

    private static RawRows Rows(string file, ColumnName[] names, RecordBatch batch, int start, int count, long firstRow)
    {
        RawColumn[] columns = [.. batch.Schema.FieldsList.Select((field, column) =>
            ArrowColumns.Read(field, ArrowColumns.Slice(batch.Column(column).Data, start, count), 0))];
        return new RawRows(file, names, columns, count) { Unit = "row", LineOf = row => firstRow + row + 1 };
    }

    /// <summary>
    /// The library clears as much memory as a header asks for, before it finds out that the file is too short to fill it.
    /// </summary>
    private sealed class BoundedAllocator(OpenFile file) : Apache.Arrow.Memory.NativeMemoryAllocator
    {
        protected override System.Buffers.IMemoryOwner<byte> AllocateInternal(int length, out int bytesAllocated) =>
            length > ReadLimits.RowBytes && length / ReadLimits.Expansion > file.Length
                ? throw new InvalidDataException("A buffer is far larger than the file")
                : base.AllocateInternal(length, out bytesAllocated);
    }
}
