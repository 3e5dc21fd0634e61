using System.Runtime.CompilerServices;
using System.Text;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Delimited;

/// <summary>What a file's ending, or the user, says that it is.</summary>
internal enum DelimitedKind
{
    Unknown,
    Csv,
    Tsv,
    Eisen,
    Lines,
}

/// <summary>Reads delimited text: it settles the layout from the first rows, and then splits chunks by it.</summary>
internal sealed class DelimitedReader(Dialect dialect, TableHead head, Quoting quoting, bool padsRows)
{
    private const int SampleBytes = 1 << 16, MaxSampleBytes = 1 << 24, SampleLines = 12;

    private bool IsProse { get; init; }

    /// <summary>Whether a row of bare delimiters is a record of NULLs, and not a blank row of a spreadsheet.</summary>
    private bool KeepsEmptyRows { get; init; }

    public static IEnumerable<Chunk> Cut(OpenFile file, DelimitedKind kind)
    {
        // What is named as a table may hold any characters below its first line.
        int firstLine = kind == DelimitedKind.Unknown ? -1 : file.Head.AsSpan().IndexOf((byte)'\n');
        if (file.Settings is { Encoding: null, Delimiter: null }
            && TextEncodings.IsBinary(firstLine < 0 ? file.Head : file.Head[..firstLine])
            && TextEncodings.Evident(file.Head).Encoding is null)
        {
            throw MiningException.BadInput(
                $"{file.Name} is neither text nor in a known binary format. Name its format with `InputFormat`.");
        }

        using var text = new TextChunks(file);
        text.SkipLines(file.Settings.Options.Skip ?? 0);
        if (Begin(file, text, kind) is not var (reader, dialect, width))
        {
            yield break;
        }

        file.Notes.Guess(text.EncodingName);
        file.Sequel = (dialect.WholeRows, chunk => reader.Parse(chunk, isLast: false));
        int bytes = ChunkBytes(width, file);
        do
        {
            // A header without rows still makes a chunk, which carries the names.
            TextChunk chunk = text.Next(bytes, dialect.WholeRows) ?? TextChunk.Empty(file.Name);
            bool isLast = text.IsAtEnd && text.Text.IsEmpty;
            yield return new Chunk(() => reader.Parse(chunk, isLast), file.Share);
        }
        while (!text.IsAtEnd || !text.Text.IsEmpty);
    }

    /// <summary>
    /// A wide table needs more rows to a chunk, or its columns would be mostly overhead. Rows that lack columns need fewer.
    /// </summary>
    private static int ChunkBytes(int width, OpenFile file)
    {
        double filledShare = (8.0 + (file.Settings.Options.PadRows ? 1 : width)) / (8 + Math.Max(width, file.TableWidth));
        long most = Math.Clamp(file.Settings.Context.MemoryBytes / 16, TextChunks.UsualBytes, 1 << 24);
        return (int)Math.Max(1 << 14, filledShare * Math.Clamp(1024L * width, TextChunks.UsualBytes, most));
    }

    /// <summary>Settles the layout, and moves the text on to the first row of data. Null if there are no rows.</summary>
    private static (DelimitedReader Reader, Dialect Dialect, int Width)? Begin(OpenFile file, TextChunks text, DelimitedKind kind)
    {
        if (kind == DelimitedKind.Lines)
        {
            return Prose(file);
        }

        byte[]? delimiter = ReadSeparatorLine(text);
        delimiter = file.Settings.Delimiter ?? delimiter;
        Split split = Sniff(text, file, delimiter, kind);
        if (split.Rows.Count == 0)
        {
            return null;
        }

        if (kind == DelimitedKind.Unknown && delimiter is null && file.Settings.Options.Header is null && LooksLikeProse(split))
        {
            return Prose(file);
        }

        if (split.IsInherited)
        {
            file.Notes.Follow(split.Dialect.Description + (split.Dialect.Escape == QuoteEscape.NoQuotes ? " without quoting" : ""));
        }
        else
        {
            file.Notes.Guess(split.Dialect.Description);
        }

        file.Notes.Learn(new ReadProfile { Delimiter = split.Dialect.Delimiter });
        TableHead head = EisenTable.Head(split.Rows, kind == DelimitedKind.Eisen, file.Notes)
            ?? HeaderFinder.Find(split.Rows, split.Width, file);
        ReadLimits.CheckColumns(head.Names.Length, file.Name);
        // Rows of bare quotes are data, though the sample leaves them out.
        text.Skip(head.FirstData == 0 ? 0 : split.Rows[head.FirstData - 1].End);
        if (head.FirstData == split.Rows.Count)
        {
            text.SkipLines((int)Math.Max(0, head.LastSkipped - split.Rows[^1].Number));
        }

        bool padsRows = kind == DelimitedKind.Eisen || file.Settings.Options.PadRows;
        var reader = new DelimitedReader(split.Dialect, head, QuotingOf(split.Rows, head.FirstData), padsRows)
        {
            // Where records that are nearly empty are common, as in a survey, so are records that are quite empty.
            KeepsEmptyRows = split.Rows.Skip(head.FirstData).Count(row => row.Count >= head.Needed && row.Filled * 8 < head.Needed) >= 3,
        };
        return (reader, split.Dialect, head.Names.Length);
    }

    private static Split Sniff(TextChunks text, OpenFile file, byte[]? delimiter, DelimitedKind kind)
    {
        byte usual = (byte)(kind is DelimitedKind.Tsv or DelimitedKind.Eisen ? '\t' : ',');
        for (int bytes = SampleBytes; ; bytes *= 4)
        {
            int length = text.Measure(Math.Min(bytes, ReadLimits.RowBytes - TextChunk.Padding), TextChunks.WholeLines);
            bool isWhole = text.IsAtEnd && length == text.Text.Length;
            Split split = new Sniffer(text.Text[..length], isWhole, file.Settings).Choose(delimiter, usual);
            if (isWhole || split.Rows.Count >= SampleLines || (bytes >= MaxSampleBytes && split.Rows.Count > 0)
                || split.Width > ReadLimits.Columns)
            {
                return split;
            }

            if (bytes >= ReadLimits.RowBytes)
            {
                throw ReadLimits.RowTooLong(Invariant($"{file.Name}, line {text.Line}"));
            }
        }
    }

    /// <summary>Excel's way to name the delimiter: a first line such as <c>sep=;</c>.</summary>
    private static byte[]? ReadSeparatorLine(TextChunks text)
    {
        ReadOnlySpan<byte> line = text.Text[..Math.Min(text.Text.Length, 16)];
        line = line.IndexOfAny((byte)'\r', (byte)'\n') is int end and >= 0 ? line[..end].Trim((byte)'"') : default;
        if (line.Length < 5 || !Ascii.EqualsIgnoreCase(line[..4], "sep="u8) || line[5..].ContainsAnyExcept(line[4], (byte)' '))
        {
            return null;
        }

        byte[] delimiter = [line[4]];
        text.SkipLines(1);
        return delimiter;
    }

    /// <summary>Sentences, with or without commas in them, rather than names above values.</summary>
    private static bool LooksLikeProse(Split split) => split.Width == 1
        ? split.Rows[0][0].Count(char.IsWhiteSpace) >= 3 && !split.Rows[0].IsComment && split.ValueShare < 0.5
        : split is { Regularity: < 0.8, ValueShare: < 0.1, Dialect.Delimiter: [(byte)',' or (byte)';'] };

    private static (DelimitedReader, Dialect, int) Prose(OpenFile file)
    {
        file.Notes.Remark("lines of text, a row for each");
        var dialect = new Dialect(Dialect.NoDelimiter, QuoteEscape.NoQuotes);
        return (new DelimitedReader(dialect, new TableHead([new("text")], 0, 1), Quoting.AsNeeded, false) { IsProse = true }, dialect, 1);
    }

    private static Quoting QuotingOf(List<SampleRow> rows, int firstData)
    {
        SampleRow first = rows[Math.Max(0, firstData - 1)];
        bool hasNeedlessQuotes = Enumerable.Range(0, first.Count).Any(column => first.Cells[column].Kind == CellKind.Quoted
            && !Writing.DelimitedWriter.NeedsQuotes(first.Cells.Raw(first.Cells[column]), first.Count));
        if (!hasNeedlessQuotes || Bare(first).Any(column => first.Cells[column].Length > 0))
        {
            return Quoting.AsNeeded;
        }

        IEnumerable<SampleRow> data = rows.Skip(firstData);
        return !data.Any(row => Bare(row).Any()) ? Quoting.Everything
            : firstData > 0 && !data.Any(row => Bare(row).Any(row.IsWord)) ? Quoting.AllText
            : Quoting.AsNeeded;

        static IEnumerable<int> Bare(SampleRow row) =>
            Enumerable.Range(0, row.Count).Where(column => row.Cells[column].Kind <= CellKind.Bare);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private RawRows Parse(TextChunk chunk, bool isLast)
    {
        var notes = new Notes();
        chunk.Prepare(notes);
        // DOS programs end a file with Control-Z.
        int length = isLast && chunk.Text is [.., 0x1A] ? chunk.Length - 1 : chunk.Length;
        chunk.Buffer[length] = (byte)'\n';
        var tokenizer = new FieldSplitter(chunk.Buffer, length, dialect);
        List<(int Line, int Start, int End)> places = [];
        List<BadRow> badRows = [];
        int width = head.Names.Length, trailingBlanks = 0;
        for (int kept = 0; tokenizer.ReadRow(); kept = tokenizer.CellCount)
        {
            ReadOnlySpan<Cell> row = tokenizer.Cells.AsSpan(kept, tokenizer.CellCount - kept);
            bool isUsual = row.Length == width && row[0].Length > 0 && !tokenizer.IsBroken && !chunk.HasBadBytes;
            if (!isUsual && !tokenizer.IsBroken && IsBlank(row) && !(KeepsEmptyRows && row.Length == width))
            {
                (tokenizer.CellCount, trailingBlanks) = (kept, trailingBlanks + 1);
                notes.BlankRows++;
            }
            else if (!isUsual && Fault(tokenizer, row, chunk) is { } bad)
            {
                tokenizer.CellCount = kept;
                badRows.Add(bad);
            }
            else
            {
                if (!isUsual)
                {
                    tokenizer.Resize(kept + width);
                }

                places.Add((tokenizer.RowLine, tokenizer.RowStart, tokenizer.RowEnd));
                trailingBlanks = 0;
            }
        }

        notes.BlankRows -= isLast ? trailingBlanks : 0;
        RawRows rows = Collect(chunk, tokenizer, places, badRows, notes);
        if (isLast && width > 1)
        {
            TotalsRow.CheckLabel(rows);
        }

        return rows;
    }

    private RawRows Collect(
        TextChunk chunk, FieldSplitter tokenizer, List<(int Line, int Start, int End)> places, List<BadRow> badRows, Notes notes)
    {
        for (int row = 0; IsProse && row < places.Count; row++)
        {
            tokenizer.Cells[row] = new Cell(places[row].Start, places[row].End - places[row].Start, CellKind.String);
        }

        RawColumn[] columns =
            [.. head.Names.Select((_, column) => new Cells(chunk.Buffer, tokenizer.Cells, column, head.Names.Length, places.Count)
        {
            Quoting = quoting,
            Delimiter = dialect.Delimiter[0],
        })];
        foreach (Cells cells in IsProse ? [] : columns.Cast<Cells>())
        {
            cells.Spellings = (_, values) => new FieldSpellings(chunk.Buffer, cells, dialect, columns.Length).Of(values);
        }

        return new RawRows(chunk.File, head.Names, columns, places.Count)
        {
            LineOf = row => chunk.FirstLine + places[row].Line,
            TextOf = row => Encoding.UTF8.GetString(chunk.Text[places[row].Start..places[row].End]),
            IsGrid = true,
            BadRows = badRows,
            Notes = notes,
            Release = () =>
            {
                tokenizer.Dispose();
                chunk.Release();
            },
        };
    }

    private bool IsBlank(ReadOnlySpan<Cell> cells)
    {
        foreach (Cell cell in cells)
        {
            if (cell.Length > 0 || (cell.Kind != CellKind.Null && (quoting != Quoting.Everything || head.Names.Length == 1)))
            {
                return false;
            }
        }

        return true;
    }

    private BadRow? Fault(FieldSplitter tokenizer, ReadOnlySpan<Cell> row, TextChunk chunk)
    {
        (int line, int start, int end, int width) = (tokenizer.RowLine, tokenizer.RowStart, tokenizer.RowEnd, head.Names.Length);
        if (tokenizer.IsBroken)
        {
            return chunk.Bad(
                line, start, end, "a quote opens and never closes", "Close it, give `NoQuotes` if quotes are ordinary characters");
        }

        if ((row.Length < head.Needed && !padsRows) || (row.Length > width && !IsBlank(row[width..])))
        {
            string remedy = row.Length < width
                ? "Give `PadRows` to fill it with NULLs"
                : "Put quotes around a field that holds the delimiter";
            string reason = Invariant($"the row has {Display.Count(row.Length, "field")} instead of {width:N0}");
            return chunk.Bad(line, start, end, reason, remedy + ", check `Delimiter` and `Skip`");
        }

        return chunk.HasBadBytes ? chunk.CheckBytes(line, start, end) : null;
    }
}
