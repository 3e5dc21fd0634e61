using System.Runtime.CompilerServices;
using System.Text;
using System.Text.Json;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Json;

/// <summary>
/// Splits a chunk of JSON records into a column for each key. Records that are not objects make the one column <c>value</c>.
/// </summary>
internal sealed class JsonRecords(TextChunk chunk, JsonLayout layout, bool holdsObjects)
{
    private const int ManyKeys = 2048;

    private static readonly JsonReaderOptions Syntax = new() { MaxDepth = ReadLimits.Nesting };

    private readonly List<Key> keys = [];
    private readonly Dictionary<string, Key> byName = [];
    private readonly List<(int Line, int Start, int End)> rows = [];
    private readonly List<(Cell Name, Cell Value)> members = [];
    private readonly List<Key> lastOrder = [];
    private readonly List<BadRow> badRows = [];
    private readonly Notes notes = new();

    /// <summary>What the chunk's lines are to the user.</summary>
    public string Unit { get; init; } = "line";

    /// <summary>If set, each record is a list of so many values, one for each column.</summary>
    public int? RowWidth { get; init; }

    public RawRows Parse(bool mustClose)
    {
        chunk.Prepare(notes);
        if (layout == JsonLayout.Lines)
        {
            AddLines();
        }
        else
        {
            AddValues(mustClose);
        }

        if (keys.Count > ManyKeys && keys.Sum(key => (long)key.Count) * 200 < (long)keys.Count * rows.Count)
        {
            throw MiningException.Limit(Invariant(
                $"{chunk.File} has over {ManyKeys:N0} different keys, few in each row. Move keys that are data into an object."));
        }

        return new RawRows(chunk.File, [.. keys.Select(key => new ColumnName(key.Name))], [.. keys.Select(ColumnOf)], rows.Count)
        {
            Unit = Unit,
            HasKeys = holdsObjects,
            LineOf = row => chunk.FirstLine + rows[row].Line,
            TextOf = row => Encoding.UTF8.GetString(chunk.Text[rows[row].Start..rows[row].End]),
            BadRows = badRows,
            Notes = notes,
            Release = chunk.Release,
        };
    }

    private RawColumn ColumnOf(Key key)
    {
        RawColumn column = key.Count == rows.Count
            ? new Cells(chunk.Buffer, key.Cells, 0, 1, key.Count)
            : new Sparse(new Cells(chunk.Buffer, key.Cells, 0, 1, key.Count) { Rows = key.Rows }, key.Rows, rows.Count);
        column.Spellings = RowWidth is null
            ? new MemberSpellings(chunk.Buffer, (key.Names, key.Cells), new(key.Rows, 0, key.Count), areRecords: !holdsObjects).Of
            : null;
        return column;
    }

    private void AddLines()
    {
        ReadOnlySpan<byte> text = chunk.Buffer;
        for (int start = 0, line = 0, end; start < chunk.Length; start = end + (text[end..].StartsWith("\r\n"u8) ? 2 : 1), line++)
        {
            end = start + text[start..].IndexOfAny((byte)'\n', (byte)'\r');
            // Byte-order marks stay behind where files were joined.
            start += text[start..].StartsWith("\uFEFF"u8) ? 3 : 0;
            if (text[start..end].TrimEnd(" \t,\x1A"u8).Length is int length and > 0)
            {
                Add(line, start, start + length);
            }
        }
    }

    private void AddValues(bool mustClose)
    {
        ReadOnlySpan<byte> text = chunk.Text;
        int line = 0, previous = 0, start = JsonReader.NextValue(text, 0);
        while (start < text.Length && !(mustClose && text[start] == ']'))
        {
            line += TextChunk.CountLines(text[previous..start]);
            int end = JsonReader.ValueEnd(text, start) is int found and > 0 ? found : text.Length;
            previous = start;
            Add(line, start, end);
            start = JsonReader.NextValue(text, end);
        }

        long lastLine = chunk.FirstLine + line + TextChunk.CountLines(text[previous..start]);
        if (mustClose && start == text.Length)
        {
            throw JsonReader.Unclosed(chunk.File, lastLine);
        }

        if (mustClose && JsonReader.NextValue(text, start + 1) < text.Length)
        {
            throw MiningException.BadInput(
                Invariant($"{chunk.File}, line {lastLine}: more follows the end of the array. Keep one array in a file."));
        }
    }

    private void Add(int line, int start, int end)
    {
        if ((chunk.HasBadBytes ? chunk.CheckBytes(line, start, end) : null) is { } undecodable)
        {
            badRows.Add(undecodable);
            return;
        }

        string? fault = Split(start, chunk.Text[start..end], out int faultLine);
        if (fault is not null && BareWords.Mask(chunk.Text[start..end]) is { } masked && Split(start, masked, out _) is null)
        {
            fault = null;
        }

        if (fault is not null)
        {
            badRows.Add(chunk.Bad(line + faultLine, start, end, fault, "Correct it"));
            return;
        }

        for (int member = 0; member < members.Count; member++)
        {
            KeyFor(member).Add(rows.Count, members[member].Name, members[member].Value);
        }

        rows.Add((line, start, end));
    }

    /// <summary>Fills <see cref="members"/>, or gives the reason why the record is bad.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private string? Split(int start, ReadOnlySpan<byte> record, out int faultLine)
    {
        members.Clear();
        faultLine = 0;
        var reader = new Utf8JsonReader(record, Syntax);
        try
        {
            reader.Read();
            if (RowWidth is { } width)
            {
                bool isList = reader.TokenType == JsonTokenType.StartArray;
                while (isList && members.Count <= width && reader.Read() && reader.TokenType != JsonTokenType.EndArray)
                {
                    members.Add((default, ReadValue(ref reader, start)));
                }

                if (members.Count != width)
                {
                    return Invariant(
                        $"the record is not a list of {width:N0} values like the first (`InputFormat = jsonl` keeps lists whole)");
                }
            }
            else if (!holdsObjects)
            {
                members.Add((default, ReadValue(ref reader, start)));
            }
            else if (reader.TokenType != JsonTokenType.StartObject)
            {
                return "the record is not a JSON object";
            }

            while (holdsObjects && reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
            {
                ReadLimits.CheckColumns(members.Count + 1, chunk.File);
                Cell name = ReadValue(ref reader, start);
                reader.Read();
                members.Add((name, ReadValue(ref reader, start)));
            }

            reader.Read();
            return null;
        }
        catch (JsonException failure)
        {
            faultLine = (int)(failure.LineNumber ?? 0);
            return reader.CurrentDepth >= ReadLimits.Nesting - 1
                ? Invariant($"the JSON is nested deeper than the limit of {ReadLimits.Nesting} levels")
                : Invariant($"the JSON is not valid at byte {failure.BytePositionInLine + 1} ({failure.Message.Split(". ")[0]})");
        }
    }

    private static Cell ReadValue(ref Utf8JsonReader reader, int offset)
    {
        int start = offset + (int)reader.TokenStartIndex, length = reader.ValueSpan.Length;
        switch (reader.TokenType)
        {
            case JsonTokenType.String or JsonTokenType.PropertyName:
                return new Cell(start + 1, length, reader.ValueIsEscaped ? CellKind.JsonEscapes : CellKind.String);
            case JsonTokenType.Number:
                return new Cell(start, length, CellKind.Number);
            case JsonTokenType.True or JsonTokenType.False:
                return new Cell(start, length, CellKind.Boolean);
            case JsonTokenType.Null:
                return default;
            default:
                reader.Skip();
                return new Cell(start, offset + (int)reader.BytesConsumed - start, CellKind.Json);
        }
    }

    /// <summary>
    /// Most records have the keys of the one before, in the same order. A key that a record repeats gets a numbered column.
    /// </summary>
    private Key KeyFor(int member)
    {
        Cell cell = members[member].Name;
        ReadOnlySpan<byte> spelled = chunk.Buffer.AsSpan(cell.Start, cell.Length);
        if (member < lastOrder.Count && lastOrder[member] is var last && !last.Has(rows.Count) && !last.IsRepeat
            && spelled.SequenceEqual(last.Spelled))
        {
            return last;
        }

        byte[] plain = new byte[spelled.Length];
        string stem = Encoding.UTF8.GetString(plain, 0, JsonText.Unescape(spelled, plain));
        if (RowWidth is not null)
        {
            stem = Invariant($"column{member}");
        }
        else if (stem.Length == 0)
        {
            stem = holdsObjects ? "column0" : "value";
        }

        Key first = Find(stem, spelled, isRepeat: false), key = first;
        for (first.Repeats = first.Has(rows.Count) ? first.Repeats : 0; key.Has(rows.Count);)
        {
            key = Find(Invariant($"{stem}_{++first.Repeats}"), spelled, isRepeat: true);
        }

        if (member == lastOrder.Count)
        {
            lastOrder.Add(key);
        }

        lastOrder[member] = key;
        return key;
    }

    private Key Find(string name, ReadOnlySpan<byte> spelled, bool isRepeat)
    {
        if (!byName.TryGetValue(Names.Fold(name), out Key? key))
        {
            ReadLimits.CheckColumns(keys.Count + 1, chunk.File);
            key = new Key(name, spelled.ToArray(), isRepeat);
            byName[Names.Fold(name)] = key;
            keys.Add(key);
        }

        return key;
    }

    private sealed class Key(string name, byte[] spelled, bool isRepeat)
    {
        private Cell[] names = new Cell[4], cells = new Cell[4];
        private int[] rows = new int[4];

        public string Name { get; } = name;

        public byte[] Spelled { get; } = spelled;

        public bool IsRepeat { get; } = isRepeat;

        /// <summary>How often the current record has repeated it.</summary>
        public int Repeats { get; set; }

        /// <summary>The key as each record spells it.</summary>
        public Cell[] Names => names;

        public Cell[] Cells => cells;

        public int[] Rows => rows;

        public int Count { get; private set; }

        public bool Has(int row) => Count > 0 && rows[Count - 1] == row;

        public void Add(int row, Cell key, Cell cell)
        {
            if (Count == cells.Length)
            {
                Array.Resize(ref names, Count * 2);
                Array.Resize(ref cells, Count * 2);
                Array.Resize(ref rows, Count * 2);
            }

            (names[Count], cells[Count], rows[Count]) = (key, cell, row);
            Count++;
        }
    }
}
