using System.Buffers;
using System.Runtime.CompilerServices;
using System.Text;
using DistributedMining.Formats.Json;

namespace DistributedMining.Formats.Values;

internal enum CellKind
{
    Null,

    /// <summary>Text whose type is to be guessed, without quotes and trimmed.</summary>
    Bare,

    /// <summary>Text whose type is to be guessed, between quotes.</summary>
    Quoted,
    DoubledQuotes,
    Backslashes,

    /// <summary>A number as JSON writes it, or NaN or an infinity.</summary>
    Number,
    Boolean,

    /// <summary>Text that its file calls text.</summary>
    String,
    JsonEscapes,

    /// <summary>An object or a list; or any JSON value, if the column is JSON in its file.</summary>
    Json,
}

/// <summary>Where a value lies in its chunk.</summary>
internal readonly struct Cell(int start, int length, CellKind kind)
{
    private readonly uint lengthAndKind = ((uint)length << 4) | (uint)kind;

    public int Start { get; } = start;

    public int Length => (int)(lengthAndKind >> 4);

    public CellKind Kind => (CellKind)(lengthAndKind & 15);

    public bool IsGuessed => Kind is >= CellKind.Bare and <= CellKind.Backslashes;
}

/// <summary>What quotes mean in a file.</summary>
internal enum Quoting
{
    /// <summary>They mark a value as text, so that <c>""</c> is an empty text and not NULL.</summary>
    AsNeeded,

    /// <summary>Every text has them, as R writes it, so a bare NA is NULL.</summary>
    AllText,

    /// <summary>Every field has them, so they mean nothing.</summary>
    Everything,
}

/// <summary>A column of values that are still text: every <paramref name="stride"/>th cell from <paramref name="first"/> on.</summary>
internal sealed class Cells(byte[] buffer, Cell[] cells, int first, int stride, int count) : RawColumn
{
    private byte[] unescaped = [];

    public int Count => count;

    public Quoting Quoting { get; init; }

    public byte Delimiter { get; init; }

    /// <summary>Each cell's row in the chunk, if some rows have none.</summary>
    public int[]? Rows { get; init; }

    public Cell this[int index] => cells[first + (index * stride)];

    public static Cells Repeat(string text, int count)
    {
        byte[] bytes = Encoding.UTF8.GetBytes(text);
        return new Cells(bytes, [new Cell(0, bytes.Length, bytes.Length == 0 ? CellKind.Null : CellKind.Bare)], 0, 0, count);
    }

    public static Cells Of(Column column)
    {
        CellKind kind = column.Type.Plain switch
        {
            DataType.Boolean => CellKind.Boolean,
            DataType.Integer or DataType.Double => CellKind.Number,
            DataType.Vector or DataType.Json => CellKind.Json,
            _ => CellKind.String,
        };
        var cells = new CellBuilder();
        for (int row = 0; row < column.Length; row++)
        {
            if (!column.IsNull(row))
            {
                ValueText.Write(column, row, cells.Text);
            }

            cells.End(column.IsNull(row) ? CellKind.Null : kind);
        }

        return cells.Column(0, 1);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> Raw(Cell cell) => new(buffer, cell.Start, cell.Length);

    /// <summary>The cell without its escapes. It is valid until the next call.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> Text(Cell cell) =>
        cell.Kind is CellKind.DoubledQuotes or CellKind.Backslashes or CellKind.JsonEscapes ? Unescape(cell) : Raw(cell);

    public int RowOf(int index) => Rows is null ? index : Rows[index];

    public override void Survey(Spelling spelling, TypeEvidence evidence) => new CellSurvey(this, spelling, evidence).AddAll();

    public override Column Convert(ColumnPlan plan, Spelling spelling, TypeEvidence evidence, Action<int, string> misfit) =>
        new CellConverter(this, plan, spelling, evidence, misfit).Convert();

    private ReadOnlySpan<byte> Unescape(Cell cell)
    {
        ReadOnlySpan<byte> text = Raw(cell);
        unescaped = unescaped.Length >= text.Length ? unescaped : new byte[Math.Max(text.Length, 2 * unescaped.Length)];
        if (cell.Kind == CellKind.JsonEscapes)
        {
            return unescaped.AsSpan(0, JsonText.Unescape(text, unescaped));
        }

        byte escape = (byte)(cell.Kind == CellKind.Backslashes ? '\\' : '"');
        int length = 0;
        while (text.IndexOf(escape) is int at and >= 0 && at + 1 < text.Length)
        {
            bool isEscape = text[at + 1] == '"' || text[at + 1] == escape;
            text[..(at + 1)].CopyTo(unescaped.AsSpan(length));
            unescaped[length + at] = isEscape ? text[at + 1] : escape;
            length += at + 1;
            text = text[(at + (isEscape ? 2 : 1))..];
        }

        text.CopyTo(unescaped.AsSpan(length));
        return unescaped.AsSpan(0, length + text.Length);
    }
}

/// <summary>Collects cells, row after row, for sources that have no text to point into.</summary>
internal sealed class CellBuilder
{
    private readonly List<Cell> cells = [];
    private (byte[] Text, Cell[] Cells)? finished;
    private int start;

    /// <summary>Where the next cell's text goes.</summary>
    public ArrayBufferWriter<byte> Text { get; } = new();

    public int Count => cells.Count;

    public void End(CellKind kind)
    {
        int length = Text.WrittenCount - start;
        cells.Add(length <= ReadLimits.RowBytes ? new Cell(start, length, kind) : throw ReadLimits.RowTooLong("A value"));
        start = Text.WrittenCount;
    }

    public void Add(string text, CellKind kind)
    {
        Encoding.UTF8.GetBytes(text, Text);
        End(kind);
    }

    public Cells Column(int column, int width, Quoting quoting = Quoting.AsNeeded)
    {
        finished ??= (Text.WrittenSpan.ToArray(), [.. cells]);
        return new Cells(finished.Value.Text, finished.Value.Cells, column, width, cells.Count / width) { Quoting = quoting };
    }
}
