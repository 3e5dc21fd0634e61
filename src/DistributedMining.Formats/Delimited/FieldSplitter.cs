using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Delimited;

/// <summary>Splits delimited text into cells, a row at a time. Line feeds must follow the text, as in a <see cref="TextChunk"/>.</summary>
internal sealed class FieldSplitter(byte[] buffer, int length, Dialect dialect) : IDisposable
{
    private const int BlockBytes = 32;

    private Cell[] cells = ArrayPool<Cell>.Shared.Rent(Math.Clamp(length / 4, 16, 1 << 18));
    private int nextLine;

    /// <summary>The cells of all rows kept so far, row after row.</summary>
    public Cell[] Cells => cells;

    /// <summary>Set it back to drop a row.</summary>
    public int CellCount { get; set; }

    /// <summary>Where the next row starts.</summary>
    public int Position { get; private set; }

    public int RowStart { get; private set; }

    public int RowEnd { get; private set; }

    /// <summary>The number of lines before the row.</summary>
    public int RowLine { get; private set; }

    /// <summary>Whether the row opens a quote that does not close. It then ends with its line.</summary>
    public bool IsBroken { get; private set; }

    /// <summary>Whether the broken quote runs to the end of the text, rather than into another quote.</summary>
    public bool IsQuoteOpenAtEnd { get; private set; }

    /// <summary>How many fields went on after their closing quote, and so were taken as they stand.</summary>
    public int LooseQuotes { get; private set; }

    /// <summary>Adds the next row's cells. False at the end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool ReadRow()
    {
        if (Position >= length)
        {
            return false;
        }

        byte[] text = buffer, delimiter = dialect.Delimiter;
        bool isBlanks = dialect.IsBlanks, hasQuotes = dialect.Escape != QuoteEscape.NoQuotes, isSimple = delimiter.Length == 1 && !isBlanks;
        Vector256<byte> first = Vector256.Create(delimiter[0]), second = Vector256.Create(isBlanks ? (byte)'\t' : delimiter[0]);
        (RowStart, RowLine, IsBroken) = (Position, nextLine, false);
        int at = Position, count = CellCount, most = count + (2 * ReadLimits.Columns), block = -BlockBytes;
        uint stops = 0;
        while (true)
        {
            while (text[at] <= ' ' && dialect.IsPadding(text[at]))
            {
                at++;
            }

            int start = at;
            Cell cell = default;
            if (text[at] == '"' && hasQuotes)
            {
                at = ReadQuoted(at, out cell);
            }

            if (cell.Kind == CellKind.Null && !IsBroken)
            {
                // Find the next delimiter or line end, from a bit mask that serves all fields of a block.
                while (true)
                {
                    if (at - block >= BlockBytes)
                    {
                        block = at;
                        Vector256<byte> bytes = Vector256.Create(text, block);
                        stops = (Vector256.Equals(bytes, first) | Vector256.Equals(bytes, second)
                            | Vector256.Equals(bytes, Vector256.Create((byte)'\n')) | Vector256.Equals(bytes, Vector256.Create((byte)'\r')))
                            .ExtractMostSignificantBits();
                    }

                    uint ahead = stops >> (at - block);
                    at = ahead == 0 ? block + BlockBytes : at + BitOperations.TrailingZeroCount(ahead);
                    if (ahead != 0 && (delimiter.Length == 1 || text[at] != delimiter[0] || text.AsSpan(at).StartsWith(delimiter)))
                    {
                        break;
                    }

                    at += ahead == 0 ? 0 : 1;
                }

                int end = at;
                while (end > start && text[end - 1] <= ' ' && dialect.IsPadding(text[end - 1]))
                {
                    end--;
                }

                cell = new Cell(start, end - start, end == start ? CellKind.Null : CellKind.Bare);
            }

            if (count == cells.Length)
            {
                Reserve(count + 1);
            }

            // Far past the limit on columns, further cells would only take memory.
            cells[count] = cell;
            count += count < most ? 1 : 0;
            if (text[at] is (byte)'\n' or (byte)'\r')
            {
                count -= isBlanks && cell.Kind == CellKind.Null && count > CellCount + 1 ? 1 : 0;
                break;
            }

            at += isSimple ? 1 : delimiter.Length;
        }

        (CellCount, RowEnd) = (count, at);
        Position = Math.Min(length, at + (text[at] == '\r' && text[at + 1] == '\n' ? 2 : 1));
        nextLine++;
        return true;
    }

    /// <summary>Drops cells from the end, or adds NULLs.</summary>
    public void Resize(int cellCount)
    {
        Reserve(cellCount);
        cells.AsSpan(CellCount, Math.Max(0, cellCount - CellCount)).Clear();
        CellCount = cellCount;
    }

    public void Dispose() => ArrayPool<Cell>.Shared.Return(cells);

    private void Reserve(int cellCount)
    {
        if (cellCount > cells.Length)
        {
            Cell[] larger = ArrayPool<Cell>.Shared.Rent(Math.Max(cellCount, 2 * cells.Length));
            cells.CopyTo(larger, 0);
            ArrayPool<Cell>.Shared.Return(cells);
            cells = larger;
        }
    }

    /// <summary>Gives the field's end and its cell; or, with no cell, the place from which it goes on as bare text.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int ReadQuoted(int open, out Cell cell)
    {
        ReadOnlySpan<byte> text = buffer.AsSpan(0, length);
        int closing = dialect.Closing(text, open, out bool hasEscapes), end = closing < 0 ? -1 : dialect.EndAfter(text, closing);
        bool spansLines = closing < 0 || text[open..closing].ContainsAny((byte)'\n', (byte)'\r');
        cell = default;
        if (end >= 0)
        {
            CellKind kind = !hasEscapes ? CellKind.Quoted : dialect.Escape == QuoteEscape.Backslash ? CellKind.Backslashes
                : CellKind.DoubledQuotes;
            cell = new Cell(open + 1, closing - open - 1, kind);
            nextLine += spansLines ? TextChunk.CountLines(text[open..closing]) : 0;
            return end;
        }

        (IsBroken, IsQuoteOpenAtEnd) = (spansLines, closing < 0);
        LooseQuotes++;
        return spansLines ? open + buffer.AsSpan(open).IndexOfAny((byte)'\n', (byte)'\r') : closing + 1;
    }
}
