using Apache.Arrow;
using Apache.Arrow.Ipc;
using DistributedMining.Formats.Archives;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Values;
using ParquetSharp;
using ParquetSharp.Arrow;
using ArrowField = Apache.Arrow.Field;
using ArrowSchema = Apache.Arrow.Schema;

namespace DistributedMining.Formats.Arrow;

/// <summary>Reads Parquet and Arrow IPC, which both arrive as Arrow record batches.</summary>
internal static class ArrowReaders
{
    private const int ChunkBytes = 8 << 20, MaxChunkRows = 1 << 17;

    public static IEnumerable<Chunk> CutParquet(OpenFile file)
    {
        file.Notes.Guess("Parquet");
        Stream stream = file.Seekable();
        using ReaderProperties properties = ReaderProperties.GetDefaultReaderProperties();
        // Without these a row group is held in memory whole, however large it is.
        properties.EnableBufferedStream();
        properties.BufferSize = ParquetBatches.BufferBytes;
        properties.EnablePageChecksumVerification();
        using ArrowReaderProperties arrow = ArrowReaderProperties.GetDefault();
        arrow.PreBuffer = false;
        // The library's pool takes every core or none. With two, the other is busy storing what was read.
        arrow.UseThreads = file.Settings.Context.Threads >= Math.Max(3, Environment.ProcessorCount);
        arrow.CoerceInt96TimestampUnit = Apache.Arrow.Types.TimeUnit.Microsecond;
        arrow.ArrowExtensionEnabled = true;
        (Stream view, bool[] intervalLeaves, FileType[] types) = Prepare(stream, properties, arrow, file);
        using var reader = new FileReader(view, properties, arrow, leaveOpen: true);
        using ParquetFileReader parquet = reader.ParquetReader;
        FileMetaData table = parquet.FileMetaData;
        long rowCount = table.NumRows;
        ArrowSchema schema = reader.Schema;
        ColumnName[] names = NamesOf(schema, file);
        UnknownTypes.Warn(file, schema, table.Schema);
        var intervals = new ArrowIntervals(file.Name, intervalLeaves);
        bool mayGrow = schema.FieldsList.Any(field => SparkVectors.Matches(field.DataType));
        long done = 0;
        ReadContext context = file.Settings.Context;
        foreach (RecordBatch batch in new ParquetBatches(reader, parquet, context).Read(schema, context.RowGroups?[file.Name]))
        {
            long first = done;
            types = first == 0 ? ArrowTypes.WithCategories(types, batch) : types;
            done += batch.Length;
            double share = Math.Min(1, (double)done / Math.Max(1, rowCount));
            if (!mayGrow)
            {
                FileType[] settled = types;
                yield return new Chunk(() => Consume(batch, settled, first), share);
                continue;
            }

            foreach (Chunk chunk in Slices(file, names, types, batch, intervals, first, share))
            {
                yield return chunk;
            }
        }

        if (done == 0)
        {
            yield return NoRows(file, names, types);
        }

        RawRows Consume(RecordBatch batch, FileType[] settled, long first)
        {
            using (batch)
            {
                var notes = new Notes();
                return Rows(file.Name, names, settled, batch.Schema, intervals.Columns(batch, notes), first, notes);
            }
        }
    }

    public static IEnumerable<Chunk> CutIpc(OpenFile file)
    {
        file.Notes.Guess("Arrow");
        var codecs = new Apache.Arrow.Compression.CompressionCodecFactory();
        var allocator = new BatchAllocator(file);
        bool hasFooter = file.Head.AsSpan().StartsWith("ARROW1"u8);
        Stream stream = hasFooter ? file.Seekable() : new Lookahead(file.Content());
        using ArrowStreamReader reader = hasFooter
            ? new ArrowFileReader(stream, allocator, codecs, leaveOpen: true)
            : new ArrowStreamReader(stream, allocator, codecs, leaveOpen: true);
        ArrowSchema schema = reader.Schema ?? throw FileEnds.CutShort(file.Name);
        ColumnName[] names = NamesOf(schema, file);
        UnknownTypes.Warn(file, schema, null);
        var intervals = new ArrowIntervals(file.Name, []);
        FileType[] types = ArrowTypes.Of(schema, []);
        long done = 0, lastBatchEnd = stream.Position;
        while (reader.ReadNextRecordBatch() is { } batch)
        {
            long first = done;
            types = first == 0 ? ArrowTypes.WithCategories(types, batch) : types;
            done += batch.Length;
            lastBatchEnd = stream is Lookahead { WasExhausted: true } ? throw FileEnds.CutShort(file.Name) : stream.Position;
            foreach (Chunk chunk in Slices(file, names, types, batch, intervals, first, file.Share))
            {
                yield return chunk;
            }

            allocator.Reset();
        }

        var notes = new Notes();
        if (stream is Lookahead forward)
        {
            FileEnds.CheckStream(forward, lastBatchEnd, file.Name, notes);
        }
        else
        {
            FileEnds.CheckNotJoined(stream, done == 0 ? 0 : lastBatchEnd, stream.Length, FileEnds.ArrowSeam, file.Name);
        }

        if (done == 0)
        {
            yield return NoRows(file, names, types);
        }

        if (notes.Warnings.Any())
        {
            yield return new Chunk(() => RawRows.Empty(file.Name, notes), 1);
        }
    }

    /// <summary>
    /// Cuts a batch that may be the whole file, or that grows as its sparse vectors become dense. The slices are copied out here, while
    /// it is alive, and then it is disposed of.
    /// </summary>
    private static IEnumerable<Chunk> Slices(
        OpenFile file, ColumnName[] names, FileType[] types, RecordBatch batch, ArrowIntervals intervals, long firstRow, double share)
    {
        using (batch)
        {
            var notes = new Notes();
            ArrayData[] columns = intervals.Columns(batch, notes);
            double rowBytes = ((double)columns.Sum(BytesOf) / Math.Max(1, batch.Length)) + (8L * file.TableWidth);
            for (int start = 0, step = RowsPerChunk(rowBytes + columns.Sum(SparkVectors.DenseBytes)); start < batch.Length; start += step)
            {
                ArrayData[] slices = [.. columns.Select(column => ArrowColumns.Slice(column, start, Math.Min(step, batch.Length - start)))];
                RawRows rows = Rows(file.Name, names, types, batch.Schema, slices, firstRow + start, start == 0 ? notes : new Notes());
                yield return new Chunk(() => rows, share);
            }
        }
    }

    private static bool IsInterval(ColumnDescriptor column) =>
        column.PhysicalType == PhysicalType.FixedLenByteArray && UnknownTypes.LogicalTypeOf(column.SchemaNode) == LogicalTypeEnum.Interval;

    /// <summary>Checks the file, sizes the batches, and keeps the codes of columns with few distinct texts.</summary>
    /// <returns>What to read, which leaves are intervals, and the columns' types as the file has them.</returns>
    private static (Stream View, bool[] IntervalLeaves, FileType[] Types) Prepare(
        Stream stream, ReaderProperties properties, ArrowReaderProperties arrow, OpenFile file)
    {
        using ArrowReaderProperties unchanged = ArrowReaderProperties.GetDefault();
        unchanged.ArrowExtensionEnabled = true;
        using var described = new FileReader(stream, properties, unchanged, leaveOpen: true);
        using ParquetFileReader reader = described.ParquetReader;
        FileMetaData table = reader.FileMetaData;
        ReadLimits.CheckColumns(table.NumColumns, file.Name);
        double rowBytes = 0;
        long dataBytes = 0;
        long[] sizes = new long[table.NumColumns];
        for (int group = 0; group < table.NumRowGroups; group++)
        {
            using RowGroupReader rows = reader.RowGroup(group);
            long bytes = 0;
            for (int column = 0; column < sizes.Length; column++)
            {
                using ColumnChunkMetaData chunk = rows.MetaData.GetColumnChunkMetaData(column);
                dataBytes += chunk.TotalCompressedSize;
                sizes[column] += chunk.TotalUncompressedSize;
                bytes += Math.Max(chunk.TotalUncompressedSize, 8 * chunk.NumValues);
            }

            rowBytes = Math.Max(rowBytes, (double)bytes / Math.Max(1, rows.MetaData.NumRows));
        }

        for (int column = 0; column < sizes.Length; column++)
        {
            bool isFlatText = table.Schema.Column(column) is { PhysicalType: PhysicalType.ByteArray, MaxRepetitionLevel: 0 } descriptor
                && UnknownTypes.LogicalTypeOf(descriptor.SchemaNode) == LogicalTypeEnum.String && descriptor.Path.ToDotVector().Length == 1;
            arrow.SetReadDictionary(column, isFlatText && sizes[column] < 3 * table.NumRows && IsDictionaryCoded(reader, column));
        }

        arrow.BatchSize = RowsPerChunk(Math.Max(rowBytes, 8 * file.TableWidth));
        FileEnds.CheckNotJoined(stream, dataBytes, stream.Length - table.Size, FileEnds.ParquetSeam, file.Name);
        bool[] intervalLeaves = [.. Enumerable.Range(0, table.NumColumns).Select(column => IsInterval(table.Schema.Column(column)))];
        return (ParquetFooter.WithoutFixedSizeLists(stream, table), intervalLeaves, ArrowTypes.Of(described.Schema, intervalLeaves));
    }

    /// <summary>The library can't make a dictionary of delta-coded text.</summary>
    private static bool IsDictionaryCoded(ParquetFileReader reader, int column) =>
        Enumerable.Range(0, reader.FileMetaData.NumRowGroups).All(group =>
    {
        using RowGroupReader rows = reader.RowGroup(group);
        using ColumnChunkMetaData chunk = rows.MetaData.GetColumnChunkMetaData(column);
        return !chunk.Encodings.Any(encoding => encoding is Encoding.DeltaByteArray or Encoding.DeltaLengthByteArray);
    });

    private static int RowsPerChunk(double rowBytes) => (int)Math.Clamp(ChunkBytes / Math.Max(1, rowBytes), 1, MaxChunkRows);

    public static long BytesOf(ArrayData data) => data.Buffers.Sum(buffer => (long)buffer.Length) + (data.Children ?? []).Sum(BytesOf);

    private static ColumnName[] NamesOf(ArrowSchema schema, OpenFile file)
    {
        ReadLimits.CheckColumns(schema.FieldsList.Count, file.Name);
        return ColumnName.Unique([.. schema.FieldsList.Select(field => field.Name)], keepUnnamed: true);
    }

    private static Chunk NoRows(OpenFile file, ColumnName[] names, FileType[] types)
    {
        RawColumn[] columns = [.. names.Zip(types, (name, type) => ArrowColumns.Empty(name.Text, type))];
        return new Chunk(() => new RawRows(file.Name, names, columns, 0), 1);
    }

    private static RawRows Rows(
        string file, ColumnName[] names, FileType[] types, ArrowSchema schema, ArrayData[] arrays, long firstRow, Notes notes)
    {
        RawColumn[] columns = [.. schema.FieldsList.Zip(arrays, (field, array) => ArrowColumns.Read(field, array, 0))];
        for (int column = 0; column < columns.Length; column++)
        {
            columns[column].FileType = types[column];
        }

        return new RawRows(file, names, columns, arrays.FirstOrDefault()?.Length ?? 0)
        {
            Unit = "row",
            LineOf = row => firstRow + row + 1,
            Notes = notes,
        };
    }
}
