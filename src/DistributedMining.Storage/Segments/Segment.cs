using System.Buffers.Binary;
using Apache.Arrow;
using Apache.Arrow.Ipc;
using Apache.Arrow.Types;
using DistributedMining.Core.Tables;
using DistributedMining.Storage.Catalogs;
using DistributedMining.Storage.Stores;
using Column = DistributedMining.Core.Tables.Column;
using Schema = DistributedMining.Core.Tables.Schema;

namespace DistributedMining.Storage.Segments;

/// <summary>A segment's columns, read in place. Each is checked against its checksum when it is first asked for.</summary>
internal sealed class Segment
{
    private const int MagicBytes = 8;

    // The magic, a continuation marker, and the length of the schema's message.
    private const int BytesBeforeSchema = 16;

    // Enough for the schema of some hundred columns.
    private const int UsualSchemaBytes = 32 << 10;
    private readonly ulong fingerprint;
    private readonly string key;
    private readonly RecordBatch arrow;
    private readonly Field[] fields;
    private readonly Column?[] columns;

    public Segment(string key, ReadOnlyMemory<byte> file)
    {
        this.key = key;
        try
        {
            // Only the stream reader leaves the buffers where they are.
            using var reader = new ArrowStreamReader(file[MagicBytes..]);
            IReadOnlyDictionary<string, string> metadata = reader.Schema.Metadata;
            Checksummed.RequireKnownVersion(int.Parse(metadata[SegmentFormat.VersionKey], CultureInfo.InvariantCulture), key);
            arrow = reader.ReadNextRecordBatch() ?? throw new InvalidDataException();
            fields = [.. arrow.Schema.FieldsList.Select(field => new Field(
                field.Name,
                Enum.Parse<ColumnType>(field.Metadata[SegmentFormat.TypeKey], ignoreCase: true),
                (field.DataType as FixedSizeListType)?.ListSize ?? 0))];
            Schema = new Schema(metadata[SegmentFormat.NumberedKey] == "yes" ? fields[..^1] : fields);
            columns = new Column?[fields.Length];
            fingerprint = SegmentFormat.Fingerprint(arrow.Schema);
        }
        catch (Exception error) when (error is not MiningException)
        {
            throw Checksummed.Damaged(key, "it is not a whole Arrow file", error);
        }
    }

    public Schema Schema { get; }

    public int RowCount => arrow.Length;

    /// <summary>About how much heap its description takes.</summary>
    public long ParsedBytes => 1024L * (1 + fields.Length);

    /// <summary>The rows' numbers in the table from which they were filtered, if they were.</summary>
    public IntegerColumn? SourceRows => fields.Length > Schema.Count ? (IntegerColumn)Column(Schema.Count) : null;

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
            return SegmentFormat.Fingerprint(reader.Schema);
        }
        catch (Exception error) when (error is not MiningException)
        {
            throw Checksummed.Damaged(key, "it is not a whole Arrow file", error);
        }
    }

    /// <summary>This segment, if it is the file that a table names.</summary>
    public Segment Verify(SegmentFile named)
    {
        Fingerprints.Verify(key, named.Fingerprint, fingerprint);
        return RowCount == named.Rows ? this : throw Checksummed.Damaged(key, "it has the wrong number of rows");
    }

    public Column Column(int index) => columns[index] ??= Verified(index);

    public Batch ToBatch() => new(Schema, [.. Enumerable.Range(0, Schema.Count).Select(Column)], RowCount);

    private static Column FromArrow(Field field, ArrayData data)
    {
        ReadOnlyMemory<byte> validity = data.NullCount == 0 ? default : data.Buffers[0].Memory[..Bitmap.ByteCount(data.Length)];
        return data.DataType switch
        {
            BooleanType => new IntegerColumn(field.Type, new PackedIntegers(UnpackBits(data), 1), validity),
            DoubleType => new DoubleColumn(Values<double>(data, data.Length), validity),
            FixedSizeListType { ValueDataType: DoubleType } =>
                new VectorColumn(field.Dimension, Values<double>(data.Children[0], data.Length * field.Dimension), validity),
            FixedSizeListType =>
                new VectorColumn(field.Dimension, Values<float>(data.Children[0], data.Length * field.Dimension), validity),
            DictionaryType coded => Texts(field, data.Dictionary, Integers(data, coded.IndexType), validity),
            StringType => Texts(field, data, null, validity),
            _ => new IntegerColumn(field.Type, Integers(data, data.DataType), validity),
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
        return new TextColumn(field.Type, offsets, entries.Buffers[2].Memory[..offsets.Span[^1]], codes, validity);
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

    private Column Verified(int index)
    {
        string how = $"its column '{fields[index].Name}' fails its checksum";
        try
        {
            Column column = FromArrow(fields[index], arrow.Column(index).Data);
            return column.Length == RowCount
                && SegmentFormat.Checksum(fields[index], column) == arrow.Schema.FieldsList[index].Metadata[SegmentFormat.ChecksumKey]
                ? column
                : throw Checksummed.Damaged(key, how);
        }
        catch (Exception error) when (error is not (MiningException or ObjectDisposedException))
        {
            throw Checksummed.Damaged(key, how, error);
        }
    }
}
