using System.IO.Compression;
using System.Text;
using DistributedMining.Formats.Delimited;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Values;
using ExcelDataReader;

namespace DistributedMining.Formats.Excel;

/// <summary>Reads one sheet of a workbook. Its header is found, and its texts are typed, as those of a CSV file are.</summary>
internal static class ExcelReader
{
    private const int SampleRows = 200, ChunkCells = 1 << 17;
    private const long MaxSharedTextBytes = 1L << 30;

    static ExcelReader() => Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);

    public static IEnumerable<Chunk> Cut(OpenFile file)
    {
        Stream stream = file.Seekable();
        CheckExpansion(stream, file);
        var cells = new SheetCells(file.Head is [(byte)'P', (byte)'K', ..] && SheetCells.HasUnread1904Flag(stream));
        using IExcelDataReader sheet = ExcelReaderFactory.CreateReader(stream, new ExcelReaderConfiguration { LeaveOpen = true });
        Select(sheet, file);
        string name = $"{file.Name}, sheet {Notes.Quote(sheet.Name)}";
        using IEnumerator<SheetRow> rows = Rows(sheet, cells, file.Settings.Options.Skip ?? 0).GetEnumerator();
        List<SheetRow> pending = [];
        bool hasMore = true;
        while (hasMore && pending.Count < SampleRows)
        {
            hasMore = rows.MoveNext();
            if (hasMore)
            {
                pending.Add(rows.Current);
            }
        }

        if (pending.Count == 0)
        {
            yield break;
        }

        var merges = new MergedCells(sheet.MergeCells ?? []);
        if (sheet.MergeCells is [_, ..] && file.Settings.Options.Header != false)
        {
            StackedHeader.Join(pending, Sample(pending, file), merges, file.Notes);
        }

        SampleRow[] sample = Sample(pending, file);
        TableHead head = HeaderFinder.Find(sample, sample[0].Count, file);
        merges.Learn(sample[head.FirstData..]);
        pending.RemoveRange(0, head.FirstData);
        for (long width = Math.Max(head.Names.Length, file.TableWidth); ; pending = [])
        {
            while (hasMore && (pending.Count == 0 || pending.Count * width < ChunkCells))
            {
                hasMore = rows.MoveNext();
                if (hasMore && rows.Current.Number > head.LastSkipped)
                {
                    pending.Add(rows.Current);
                    width = Math.Max(width, rows.Current.Cells.Length);
                }
            }

            var notes = new Notes();
            (List<SheetRow> chunk, bool isLast) = ([.. pending.Select(row => merges.Fill(row, name, notes))], !hasMore);
            yield return new Chunk(
                () => Collect(name, head, chunk, isLast, notes), isLast ? 1 : (double)chunk[^1].Number / Math.Max(1, sheet.RowCount));
            if (isLast)
            {
                yield break;
            }
        }
    }

    /// <summary>The library keeps a workbook's texts in memory, and scans every sheet on opening.</summary>
    private static void CheckExpansion(Stream stream, OpenFile file)
    {
        if (file.Head is not [(byte)'P', (byte)'K', ..])
        {
            return;
        }

        using (var zip = new ZipArchive(stream, ZipArchiveMode.Read, leaveOpen: true))
        {
            double total = zip.Entries.Sum(entry => (double)entry.Length);
            if ((total > 2 * ReadLimits.RowBytes && total / ReadLimits.Expansion > stream.Length)
                || zip.Entries.Any(
                    entry => entry.Length > MaxSharedTextBytes && !entry.FullName.Contains("worksheets/", StringComparison.Ordinal)))
            {
                throw MiningException.Limit(Invariant(
                    $"{file.Name} is past a limit: {ReadLimits.Expansion} times its size unpacked, or 1 GiB of text. Save it as CSV."));
            }
        }

        stream.Position = 0;
    }

    /// <summary>Moves to the sheet asked for; or else to the first visible one that could be a table rather than a page of notes.</summary>
    private static void Select(IExcelDataReader reader, OpenFile file)
    {
        List<(string Name, bool IsShown, int Rows, int Columns)> sheets = [];
        do
        {
            sheets.Add((reader.Name, reader.VisibleState is null or "visible", reader.RowCount, reader.FieldCount));
        }
        while (reader.NextResult());

        string? asked = file.Settings.Options.Sheet;
        if (asked is null && file.Settings.ReadProfile.Sheet is { } earlier && sheets.Count > 1
            && sheets.Exists(sheet => sheet.Name == earlier))
        {
            asked = earlier;
            file.Notes.Follow("the sheet chosen");
        }

        int chosen = asked is null
            ? sheets.IndexOf(sheets.MaxBy(sheet => (sheet.IsShown && sheet.Rows > 0, sheet.Rows > 1 && sheet.Columns > 1, sheet.Rows > 1)))
            : sheets.FindIndex(sheet => Names.Fold(sheet.Name.Trim()) == Names.Fold(asked.Trim()));
        if (chosen < 0 && int.TryParse(asked, CultureInfo.InvariantCulture, out int number) && number >= 1 && number <= sheets.Count)
        {
            chosen = number - 1;
        }

        if (chosen < 0)
        {
            throw MiningException.NotFound(
                $"{file.Name} has no sheet '{asked}'. {Names.Suggest(asked!, sheets.Select(sheet => sheet.Name))}");
        }

        file.Notes.Guess($"Excel sheet {Notes.Quote(sheets[chosen].Name)}");
        file.Notes.Learn(new ReadProfile { Sheet = asked is null ? null : sheets[chosen].Name });
        string[] others =
            [.. sheets.Where((sheet, index) => index != chosen && sheet.IsShown && sheet.Rows > 0).Select(sheet => sheet.Name)];
        if (asked is null && others.Length > 0)
        {
            file.Notes.Warn("sheets",
                $"{file.Name}: read sheet {Notes.Quote(sheets[chosen].Name)} and not {Notes.List(others)}. Choose one with `Sheet`.");
        }

        reader.Reset();
        for (int index = 0; index < chosen; index++)
        {
            reader.NextResult();
        }
    }

    /// <summary>The rows that have a value, each up to its last.</summary>
    private static IEnumerable<SheetRow> Rows(IExcelDataReader sheet, SheetCells reader, int skip)
    {
        var cells = new (string Text, CellKind Kind)[sheet.FieldCount];
        for (int number = 1; sheet.Read(); number++)
        {
            int used = 0;
            for (int column = 0; number > skip && column < cells.Length; column++)
            {
                cells[column] = reader.Read(sheet, column);
                used = cells[column].Text.Length > 0 ? column + 1 : used;
            }

            if (used > 0)
            {
                yield return new SheetRow(number, cells[..used]);
            }
        }
    }

    private static SampleRow[] Sample(List<SheetRow> rows, OpenFile file)
    {
        int width = rows.Max(row => row.Cells.Length);
        return [.. rows.Select((row, index) => new SampleRow(Fill([row], width).Column(0, 1), file.Settings.Spelling, index + 1)
        {
            Number = row.Number,
            FollowsBlank = index > 0 && rows[index - 1].Number < row.Number - 1,
        })];
    }

    private static CellBuilder Fill(List<SheetRow> rows, int width)
    {
        var cells = new CellBuilder();
        foreach (SheetRow row in rows)
        {
            for (int column = 0; column < width; column++)
            {
                (string text, CellKind kind) = row[column];
                cells.Add(text, text.Length == 0 ? CellKind.Null : kind);
            }
        }

        return cells;
    }

    private static RawRows Collect(string file, TableHead head, List<SheetRow> rows, bool isLast, Notes notes)
    {
        int width = rows.Select(row => row.Cells.Length).Append(head.Names.Length).Max();
        ColumnName[] names = ColumnName.Unique([.. Enumerable.Range(0, width)
            .Select(column => column < head.Names.Length && !head.Names[column].IsMadeUp ? head.Names[column].Text : "")]);
        CellBuilder cells = Fill(rows, width);
        var raw = new RawRows(file, names, [.. names.Select((_, column) => cells.Column(column, width))], rows.Count)
        {
            Unit = "row",
            IsGrid = true,
            Notes = notes,
            LineOf = row => rows[row].Number,
            TextOf = row => string.Join('\t', rows[row].Cells.Select(cell => cell.Text)),
        };
        if (isLast)
        {
            TotalsRow.CheckLabel(raw);
        }

        return raw;
    }
}
