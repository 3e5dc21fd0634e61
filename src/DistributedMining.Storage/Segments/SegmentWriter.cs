using Apache.Arrow;
using Apache.Arrow.Ipc;
using Apache.Arrow.Types;
using DistributedMining.Core.Tables;
using DistributedMining.Storage.Stores;
using Column = DistributedMining.Core.Tables.Column;

namespace DistributedMining.Storage.Segments;

internal static class SegmentWriter
{
    // Arrow's reader addresses a file with 32 bits.
    private const long MaxBytes = 2_000_000_000;

    /// <summary>Stores rows under a key.</summary>
    /// <param name="store">The store.</param>
    /// <param name="key">The file.</param>
    /// <param name="compact">Rows as <c>Batch.Concat</c> gives them.</param>
    /// <param name="numbered">Whether the last column holds the rows' numbers in their source.</param>
    public static SegmentFile Write(IStore store, string key, Batch compact, bool numbered = false)
    {
        if (compact.ByteCount > MaxBytes)
        {
            throw MiningException.Limit($"A shard of {compact.RowCount} rows would pass 2 GB. Load the data with a smaller `ShardRows`.");
        }

        IArrowArray[] arrays = [.. compact.Columns.Select(column => ArrowArrayFactory.BuildArray(ToArrow(column)))];
        IEnumerable<Apache.Arrow.Field> fields = compact.Schema.Fields.Select((field, index) => new Apache.Arrow.Field(
            field.Name,
            arrays[index].Data.DataType,
            nullable: true,
            [new(SegmentFormat.TypeKey, field.TypeName),
                new(SegmentFormat.ChecksumKey, SegmentFormat.Checksum(field, compact.Columns[index]))]));
        var schema = new Apache.Arrow.Schema(fields, [
            new(SegmentFormat.VersionKey, SegmentFormat.Version.ToString(CultureInfo.InvariantCulture)),
            new(SegmentFormat.NumberedKey, numbered ? "yes" : "no")]);
        store.Put(key, stream =>
        {
            using var writer = new ArrowFileWriter(stream, schema, leaveOpen: true);
            writer.WriteRecordBatch(new RecordBatch(schema, arrays, compact.RowCount));
            writer.WriteEnd();
        });
        return new SegmentFile(key, compact.RowCount, compact.ByteCount, SegmentFormat.Fingerprint(schema));
    }

    private static ArrayData ToArrow(Column column)
    {
        return column switch
        {
            IntegerColumn { Type: ColumnType.Boolean } flags => Data(BooleanType.Default, [PackBits(flags.Values.Bytes.Span)]),
            IntegerColumn { Type: ColumnType.Date } days => Data(Date32Type.Default, [days.Values.Bytes]),
            IntegerColumn { Type: ColumnType.Timestamp } times =>
                Data(new TimestampType(TimeUnit.Microsecond, (string?)null), [times.Values.Bytes]),
            IntegerColumn integers => Data(IntegerOf(integers.Values.Width), [integers.Values.Bytes]),
            DoubleColumn doubles => Data(DoubleType.Default, [doubles.Values.AsBytes()]),
            VectorColumn { IsDouble: true } vectors => Vectors(vectors, DoubleType.Default, vectors.Doubles.AsBytes()),
            VectorColumn vectors => Vectors(vectors, FloatType.Default, vectors.Float32s.AsBytes()),
            TextColumn { Codes: { } codes } texts => Data(
                new DictionaryType(IntegerOf(codes.Width), StringType.Default, ordered: false),
                [codes.Bytes],
                dictionary: Dense(StringType.Default, texts.EntryCount, texts.Offsets.AsBytes(), texts.Bytes)),
            TextColumn texts => Data(StringType.Default, [texts.Offsets.AsBytes(), texts.Bytes]),
            _ => throw new ArgumentException($"No segment holds a {column.GetType().Name}.", nameof(column)),
        };

        ArrayData Data(IArrowType type, ReadOnlyMemory<byte>[] buffers, ArrayData[]? children = null, ArrayData? dictionary = null) =>
            new(type, column.Length, column.NullCount, 0, Buffers([column.Validity, .. buffers]), children, dictionary);

        ArrayData Vectors(VectorColumn vectors, IArrowType element, ReadOnlyMemory<byte> values) =>
            Data(new FixedSizeListType(element, vectors.Dimension), [], [Dense(element, vectors.Length * vectors.Dimension, values)]);
    }

    private static ArrayData Dense(IArrowType type, int length, params ReadOnlyMemory<byte>[] buffers) =>
        new(type, length, 0, 0, Buffers([default, .. buffers]));

    private static ArrowBuffer[] Buffers(ReadOnlyMemory<byte>[] buffers) => [.. buffers.Select(bytes => new ArrowBuffer(bytes))];

    private static IArrowType IntegerOf(int width) => width switch
    {
        1 => Int8Type.Default,
        2 => Int16Type.Default,
        4 => Int32Type.Default,
        _ => Int64Type.Default,
    };

    private static byte[] PackBits(ReadOnlySpan<byte> flags)
    {
        byte[] bits = new byte[Bitmap.ByteCount(flags.Length)];
        for (int row = 0; row < flags.Length; row++)
        {
            bits[row >> 3] |= (byte)(flags[row] << (row & 7));
        }

        return bits;
    }
}
