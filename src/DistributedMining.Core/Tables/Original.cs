using System.Buffers;
using System.Runtime.InteropServices;
using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Tables;

/// <summary>The first byte of an <see cref="Original"/>, which says what the rest is. A writer heeds those of its own format.</summary>
[Stored("OriginalKind")]
internal enum OriginalKind : byte
{
    None = 0,

    /// <summary>A value of Parquet or Arrow, as JSON.</summary>
    Arrow = 1,

    /// <summary>A field of CSV without quotes. With nothing after it, the field is the column's own text.</summary>
    BareField = 2,

    /// <summary>The same between quotes.</summary>
    QuotedField = 3,

    /// <summary>The value of a member of a JSON record. With nothing after it, the record has no such member.</summary>
    JsonValue = 4,

    /// <summary>A member whose key is not spelled as its column's name: the key, a colon and the value.</summary>
    JsonMember = 5,

    /// <summary>A JSON record that is no object.</summary>
    JsonRecord = 6,
}

/// <summary>One value as its file had it.</summary>
internal readonly ref struct Original(ReadOnlySpan<byte> entry)
{
    private readonly ReadOnlySpan<byte> entry = entry;

    public OriginalKind Kind => entry.IsEmpty ? OriginalKind.None : (OriginalKind)entry[0];

    public ReadOnlySpan<byte> Text => entry[1..];

    public static Original Of(Column column, int row) => column.Originals is { } originals ? new(originals[row]) : default;

    /// <summary>The originals of some rows; null if none has one.</summary>
    /// <param name="length">The number of rows.</param>
    /// <param name="write">Writes a row's text, and gives its kind.</param>
    public static TextColumn? Collect(int length, Func<int, ArrayBufferWriter<byte>, OriginalKind> write)
    {
        var entries = new TextList(length);
        var text = new ArrayBufferWriter<byte>();
        for (int row = 0; row < length; row++)
        {
            text.ResetWrittenCount();
            text.Write([(byte)OriginalKind.None]);
            OriginalKind kind = write(row, text);
            MemoryMarshal.AsMemory(text.WrittenMemory).Span[0] = (byte)kind;
            entries.Add(kind == OriginalKind.None ? default : text.WrittenSpan);
        }

        return entries.ByteCount == 0 ? null : new TextColumn(DataType.Text, entries.Offsets, entries.Bytes);
    }

    public static TextColumn Concat(ColumnRun[] runs, int length)
    {
        ColumnRun OriginalsOf(ColumnRun run) => run.Column.Originals is { } originals
            ? run with { Column = originals }
            : new(new TextColumn(DataType.Text, new int[run.Count + 1], default), 0, run.Count);

        return TextColumn.Concat(DataType.Text, Array.ConvertAll(runs, OriginalsOf), length, default);
    }
}
