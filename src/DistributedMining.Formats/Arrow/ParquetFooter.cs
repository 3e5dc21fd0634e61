using System.Buffers.Binary;
using Apache.Arrow.Ipc;
using Apache.Arrow.Types;
using DistributedMining.Formats.Reading;
using ParquetSharp;
using ArrowField = Apache.Arrow.Field;
using ArrowSchema = Apache.Arrow.Schema;

namespace DistributedMining.Formats.Arrow;

/// <summary>
/// Arrow's Parquet reader fails on a NULL in a column of fixed-size lists. Parquet has no such type: only the Arrow schema that the writer
/// put in the footer asks for it. So the reader is shown a footer whose schema has plain lists instead.
/// </summary>
internal static class ParquetFooter
{
    /// <summary>Holds the name of an extension type that no longer fits its column, and so must not reach the reader.</summary>
    public const string HiddenExtensionKey = "dmine:extension";

    private const string SchemaKey = "ARROW:schema";
    private const int TrailerBytes = 8;

    /// <summary>The file itself, or a view of it with another footer.</summary>
    public static Stream WithoutFixedSizeLists(Stream file, FileMetaData metadata)
    {
        if (!metadata.KeyValueMetadata.TryGetValue(SchemaKey, out string? stored) || Relaxed(stored) is not { } relaxed)
        {
            return file;
        }

        long footerStart = file.Length - TrailerBytes - metadata.Size;
        byte[] footer = new byte[metadata.Size];
        file.Position = footerStart;
        file.ReadExactly(footer);
        byte[] old = ThriftString(stored);
        int at = footer.AsSpan().IndexOf(old);
        if (at < 0)
        {
            return file;
        }

        byte[] tail = [.. footer.AsSpan(0, at), .. ThriftString(relaxed), .. footer.AsSpan(at + old.Length), 0, 0, 0, 0, .. "PAR1"u8];
        BinaryPrimitives.WriteInt32LittleEndian(tail.AsSpan(^TrailerBytes), tail.Length - TrailerBytes);
        return new WithTail(file, footerStart, tail);
    }

    /// <summary>Arrow's writer knows no Parquet interval, so its columns of 12 bytes are given that type in the finished footer.</summary>
    /// <param name="tail">The end of a file, with all of its footer.</param>
    /// <param name="columns">The names of those columns.</param>
    public static byte[] WithIntervals(byte[] tail, string[] columns)
    {
        // In Thrift's compact protocol: the type, its length, the repetition and the name; and the converted type to follow them.
        ReadOnlySpan<byte> fixed12 = [0x15, 0x0E, 0x15, 0x18, 0x15], interval = [0x25, 0x2A];
        const byte NameField = 0x18, FieldId = 0x55, FieldIdAfterInterval = 0x35;
        foreach (string name in columns)
        {
            int length = BinaryPrimitives.ReadInt32LittleEndian(tail.AsSpan(^TrailerBytes)), start = tail.Length - TrailerBytes - length;
            byte[] required = [.. fixed12, 0, NameField, .. ThriftString(name)],
                optional = [.. fixed12, 2, NameField, .. ThriftString(name)];
            int found = Math.Max(tail.AsSpan(start).IndexOf(required), tail.AsSpan(start).IndexOf(optional));
            int end = found >= 0
                ? start + found + required.Length
                : throw new InvalidOperationException($"The footer lacks the column {name}.");
            tail[end] = tail[end] == FieldId ? FieldIdAfterInterval : tail[end];
            tail = [.. tail.AsSpan(0, end), .. interval, .. tail.AsSpan(end)];
            BinaryPrimitives.WriteInt32LittleEndian(tail.AsSpan(^TrailerBytes), length + interval.Length);
        }

        return tail;
    }

    /// <summary>Null if the schema has no fixed-size list, or has a type that only the Parquet reader knows.</summary>
    private static string? Relaxed(string base64)
    {
        try
        {
            using var reader = new ArrowStreamReader(Convert.FromBase64String(base64));
            if (!reader.Schema.FieldsList.Any(HasFixedSize))
            {
                return null;
            }

            var bytes = new MemoryStream();
            var relaxed = new ArrowSchema(reader.Schema.FieldsList.Select(Relax), reader.Schema.Metadata);
            using var writer = new ArrowStreamWriter(bytes, relaxed);
            writer.WriteStart();
            return Convert.ToBase64String(bytes.ToArray());
        }
        catch (Exception failure) when (failure is InvalidDataException or NotSupportedException or NotImplementedException)
        {
            return null;
        }
    }

    private static bool HasFixedSize(ArrowField field) =>
        field.DataType is FixedSizeListType || (field.DataType is NestedType nested && nested.Fields.Any(HasFixedSize));

    private static ArrowField Relax(ArrowField field)
    {
        if (!HasFixedSize(field))
        {
            return field;
        }

        Dictionary<string, string> metadata = field.HasMetadata ? new(field.Metadata) : [];
        if (metadata.Remove(FileType.ExtensionKey, out string? extension))
        {
            metadata[HiddenExtensionKey] = extension;
        }

        if (ArrowColumns.DeclaredDimension(field) is int dimension and > 0)
        {
            metadata[ArrowColumns.DimensionKey] = Invariant($"{dimension}");
        }

        ArrowField[] children = [.. ((NestedType)field.DataType).Fields.Select(Relax)];
        IArrowType type = field.DataType switch
        {
            StructType => new StructType(children),
            MapType map => new MapType(children[0], map.KeySorted),
            LargeListType => new LargeListType(children[0]),
            _ => new ListType(children[0]),
        };
        return new ArrowField(field.Name, type, field.IsNullable, metadata);
    }

    /// <summary>Thrift's compact protocol, like <see cref="BinaryWriter"/>, puts a length in groups of seven bits before UTF-8.</summary>
    private static byte[] ThriftString(string text)
    {
        var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes, System.Text.Encoding.UTF8);
        writer.Write(text);
        return bytes.ToArray();
    }

    private sealed class WithTail(Stream file, long tailStart, byte[] tail) : ForwardStream
    {
        public override bool CanSeek => true;

        public override long Length => tailStart + tail.Length;

        public override long Position { get; set; }

        public override int Read(Span<byte> buffer)
        {
            int fromFile = (int)Math.Clamp(tailStart - Position, 0, buffer.Length);
            if (fromFile > 0)
            {
                file.Position = Position;
                file.ReadExactly(buffer[..fromFile]);
                Position += fromFile;
            }

            ReadOnlySpan<byte> rest = tail.AsSpan((int)Math.Clamp(Position - tailStart, 0, tail.Length));
            int fromTail = Math.Min(rest.Length, buffer.Length - fromFile);
            rest[..fromTail].CopyTo(buffer[fromFile..]);
            Position += fromTail;
            return fromFile + fromTail;
        }

        public override long Seek(long offset, SeekOrigin origin) => Position = origin switch
        {
            SeekOrigin.Begin => offset,
            SeekOrigin.Current => Position + offset,
            _ => Length + offset,
        };
    }
}
