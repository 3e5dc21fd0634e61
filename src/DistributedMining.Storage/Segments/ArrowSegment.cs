using System.Buffers.Binary;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using System.Text;
using Apache.Arrow;
using Apache.Arrow.Ipc;
using Apache.Arrow.Types;
using DistributedMining.Core.Tables;
using DistributedMining.Storage.Catalogs;
using DistributedMining.Storage.Stores;
using static System.FormattableString;
using Column = DistributedMining.Core.Tables.Column;
using Schema = DistributedMining.Core.Tables.Schema;

namespace DistributedMining.Storage.Segments;

/// <summary>
/// A segment of format version 1: an Arrow IPC file of one record batch, with the types and a checksum of each column in its metadata.
/// </summary>
internal sealed class ArrowSegment : Segment
{
    public const string ArrowEnding = ".arrow";

    private const string VersionKey = "dmine:version", TypeKey = "dmine:type", ChecksumKey = "dmine:xxh3", NumberedKey = "dmine:numbered";
    private const int MagicBytes = 8;

    // The magic, a continuation marker, and the length of the schema's message.
    private const int BytesBeforeSchema = 16;

    // Enough for the schema of some hundred columns.
    private const int UsualSchemaBytes = 32 << 10;
    private readonly RecordBatch arrow;
    private readonly Field[] fields;

    public ArrowSegment(string key, ReadOnlyMemory<byte> file)
        : base(key)
    {
        try
        {
            // Only the stream reader leaves the buffers where they are.
            using var reader = new ArrowStreamReader(file[MagicBytes..]);
            IReadOnlyDictionary<string, string> metadata = reader.Schema.Metadata;
            Checksummed.RequireKnownVersion(int.Parse(metadata[VersionKey], CultureInfo.InvariantCulture), key);
            arrow = reader.ReadNextRecordBatch() ?? throw new InvalidDataException();
            fields = [.. arrow.Schema.FieldsList.Select(field => new Field(
                field.Name,
                Enum.Parse<DataType>(field.Metadata[TypeKey], ignoreCase: true),
                (field.DataType as FixedSizeListType)?.ListSize ?? 0))];
            Schema = new Schema(metadata[NumberedKey] == "yes" ? fields[..^1] : fields);
            Fingerprint = FingerprintOf(arrow.Schema);
        }
        catch (Exception error) when (error is not MiningException)
        {
            throw Checksummed.Damaged(key, "it is not a whole Arrow file", error);
        }
    }

    public override Schema Schema { get; }

    public override int RowCount => arrow.Length;

    public override bool IsNumbered => fields.Length > Schema.Count;

    protected override ulong Fingerprint { get; }

    /// <summary>A stored segment's fingerprint, from its first bytes.</summary>
    public static ulong ReadFingerprint(IStore store, string key)
    {
        byte[] head = store.Read(key, 0, UsualSchemaBytes) ?? throw Checksummed.Missing(key);
        long needed = head.Length < BytesBeforeSchema
            ? 0
            : BytesBeforeSchema + (long)BinaryPrimitives.ReadInt32LittleEndian(head.AsSpan(BytesBeforeSchema - sizeof(int)));
        if (needed > head.Length)
        {
            head = store.Read(key, 0, (int)Math.Min(needed, int.MaxValue)) ?? throw Checksummed.Missing(key);
        }

        try
        {
            using var reader = new ArrowStreamReader(head.AsMemory(MagicBytes));
            return FingerprintOf(reader.Schema);
        }
        catch (Exception error) when (error is not MiningException)
        {
            throw Checksummed.Damaged(key, "it is not a whole Arrow file", error);
        }
    }

    protected override Column ReadWhole(int index)
    {
        string how = $"its column '{fields[index].Name}' fails its checksum";
        try
        {
            Column column = FromArrow(fields[index], arrow.Column(index).Data);
            return column.Length == RowCount && Checksum(fields[index], column) == arrow.Schema.FieldsList[index].Metadata[ChecksumKey]
                ? column
                : throw Checksummed.Damaged(Key, how);
        }
        catch (Exception error) when (error is not (MiningException or ObjectDisposedException))
        {
            throw Checksummed.Damaged(Key, how, error);
        }
    }

    /// <summary>A hash of the columns' checksums, which cover their names, types and values. It is never zero.</summary>
    private static ulong FingerprintOf(Apache.Arrow.Schema schema)
    {
        IEnumerable<string> checksums = schema.FieldsList.Select(field => field.Metadata[ChecksumKey]);
        return Math.Max(1, XxHash3.HashToUInt64(Encoding.UTF8.GetBytes(string.Concat(checksums) + schema.Metadata[NumberedKey])));
    }

    private static string Checksum(Field field, Column column)
    {
        var hash = new XxHash3();
        hash.Append(Encoding.UTF8.GetBytes(Invariant($"{field.Name}/{field.TypeName}/{column.Length}")));
        hash.Append(column.Validity.Span);
        switch (column)
        {
            case IntegerColumn integers:
                hash.Append(integers.Values.Bytes.Span);
                break;
            case DoubleColumn doubles:
                hash.Append(MemoryMarshal.AsBytes(doubles.Values.Span));
                break;
            case VectorColumn vectors:
                hash.Append(vectors.IsDouble ? MemoryMarshal.AsBytes(vectors.Doubles.Span) : MemoryMarshal.AsBytes(vectors.Float32s.Span));
                break;
            case TextColumn texts:
                hash.Append(MemoryMarshal.AsBytes(texts.Offsets.Span));
                hash.Append(texts.Bytes.Span);
                hash.Append(texts.Codes is { } codes ? codes.Bytes.Span : default);
                break;
        }

        return hash.GetCurrentHashAsUInt64().ToString("x16", CultureInfo.InvariantCulture);
    }

    private static Column FromArrow(Field field, ArrayData data)
    {
        ReadOnlyMemory<byte> validity = data.NullCount == 0 ? default : data.Buffers[0].Memory[..Bitmap.ByteCount(data.Length)];
        return data.DataType switch
        {
            BooleanType => new IntegerColumn(field.DataType, new PackedIntegers(UnpackBits(data), 1), validity),
            DoubleType => new DoubleColumn(Values<double>(data, data.Length), validity),
            FixedSizeListType { ValueDataType: DoubleType } =>
                new VectorColumn(field.Dimension, Values<double>(data.Children[0], data.Length * field.Dimension), validity),
            FixedSizeListType =>
                new VectorColumn(field.Dimension, Values<float>(data.Children[0], data.Length * field.Dimension), validity),
            DictionaryType coded => Texts(field, data.Dictionary, Integers(data, coded.IndexType), validity),
            StringType => Texts(field, data, null, validity),
            _ => new IntegerColumn(field.DataType, Integers(data, data.DataType), validity),
        };
    }

    // Arrow pads its buffers, hence the slices.
    private static ReadOnlyMemory<T> Values<T>(ArrayData data, int count)
        where T : unmanaged => data.Buffers[1].Memory.As<T>()[..count];

    private static PackedIntegers Integers(ArrayData data, IArrowType type)
    {
        int width = ((FixedWidthType)type).BitWidth / 8;
        return new PackedIntegers(data.Buffers[1].Memory[..(data.Length * width)], width);
    }

    private static TextColumn Texts(Field field, ArrayData entries, PackedIntegers? codes, ReadOnlyMemory<byte> validity)
    {
        ReadOnlyMemory<int> offsets = entries.Length == 0 ? new int[1] : Values<int>(entries, entries.Length + 1);
        return new TextColumn(field.DataType, offsets, entries.Buffers[2].Memory[..offsets.Span[^1]], codes, validity);
    }

    private static byte[] UnpackBits(ArrayData data)
    {
        ReadOnlySpan<byte> bits = data.Buffers[1].Span[..Bitmap.ByteCount(data.Length)];
        byte[] flags = new byte[data.Length];
        for (int row = 0; row < flags.Length; row++)
        {
            flags[row] = Bitmap.IsSet(bits, row) ? (byte)1 : (byte)0;
        }

        return flags;
    }
}
