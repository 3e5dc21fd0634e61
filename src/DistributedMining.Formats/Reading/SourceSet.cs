using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Reading;

/// <summary>The files of one read, cut into pieces of work: a large file into chunks, small files into groups.</summary>
internal sealed class SourceSet
{
    private const int SmallFileBytes = 64 << 10, GroupBytes = 1 << 20, GroupFiles = 256;

    private readonly SourceFile[] files;
    private readonly SourceFile[] skipped = [];
    private readonly ReadSettings settings;
    private readonly Spool spool;
    private readonly bool areDocuments;

    public SourceSet(SourceFile[] files, ReadSettings settings, Spool spool)
    {
        (this.files, this.settings, this.spool) = (files, settings, spool);
        areDocuments = settings.Format == FileFormat.Text;
        bool isFolder = files.Length > 1 || files.Any(file => file.RelativePath is not null);
        if (isFolder && settings.Format is null && settings.Options is { Delimiter: null, Header: null })
        {
            // Tables may have a README beside them, and a folder of documents may hold the odd table.
            ILookup<bool, SourceFile> tables = files.ToLookup(IsTable);
            areDocuments = tables[false].Count(file => !IsCompanion(file)) > tables[true].Count() || !tables[true].Any();
            if (!areDocuments)
            {
                skipped = [.. tables[false].Where(file => file.RelativePath is not null)];
                this.files = [.. files.Where(file => file.RelativePath is null || IsTable(file))];
            }
        }
    }

    /// <summary>Rows that come from one thread, and the share of all input read by their end.</summary>
    public readonly record struct Work(IEnumerable<RawRows> Parts, double Share);

    public string Description => files.Length == 1 ? files[0].Name : Notes.Counted(files.Length, "file");

    public IEnumerable<Work> Cut(int tableWidth)
    {
        double total = Math.Max(1, files.Sum(Size)), done = 0;
        for (int first = 0, end; first < files.Length; first = end)
        {
            long bytes = Size(files[first]);
            end = first + 1;
            while (IsSmall(files[first]) && end < files.Length && IsSmall(files[end]) && bytes < GroupBytes && end - first < GroupFiles)
            {
                bytes += Size(files[end++]);
            }

            SourceFile[] group = files[first..end];
            if (areDocuments)
            {
                yield return new Work(Documents.Read(group, settings, spool), (done + bytes) / total);
            }
            else if (group.Length > 1)
            {
                yield return new Work(
                    group.SelectMany(file => Chunks(file, tableWidth)).Select(chunk => chunk.Parse()), (done + bytes) / total);
            }
            else
            {
                foreach (Chunk chunk in Chunks(group[0], tableWidth))
                {
                    yield return new Work(new[] { chunk }.Select(only => only.Parse()), (done + (chunk.Share * bytes)) / total);
                }
            }

            done += bytes;
        }

        if (skipped.Length > 0)
        {
            var notes = new Notes();
            notes.Warn("skipped", $"Skipped {Notes.Counted(skipped.Length, "file")} without a table's ending: "
                + $"{Notes.List([.. skipped.Select(file => file.RelativePath!)])}. To read every file, give --input-format.");
            yield return new Work([RawRows.Empty(Description, notes)], 1);
        }
    }

    private static long Size(SourceFile file) => file.Length ?? GroupBytes;

    /// <summary>A group is held in memory whole, so a compressed file counts at many times its size.</summary>
    private static bool IsSmall(SourceFile file) =>
        Size(file) < (Path.GetExtension(file.Name) is ".gz" or ".zst" or ".parquet" ? SmallFileBytes / 16 : SmallFileBytes);

    private static bool IsTable(SourceFile file) => FileFormat.ByEnding(file.Name) is not null
        || (Path.GetFileName(file.Name).StartsWith("part-", StringComparison.Ordinal) && Path.GetExtension(file.Name) is "" or ".gz");

    private static bool IsCompanion(SourceFile file) =>
        Path.GetFileNameWithoutExtension(file.Name).ToUpperInvariant() is "README" or "LICENSE" or "LICENCE" or "NOTICE" or "CHANGELOG";

    /// <summary>Spark and Hive keep a partition's values in folder names, as in <c>year=2024/part-0.parquet</c>.</summary>
    private static RawRows WithPartitions(RawRows rows, SourceFile file)
    {
        foreach (string folder in rows.Columns.Length == 0 ? [] : (file.RelativePath ?? "").Split('/')[..^1])
        {
            if (folder.Split('=', 2) is [{ Length: > 0 } key, string value]
                && !rows.Names.Any(name => Names.Fold(name.Text) == Names.Fold(key)))
            {
                rows.Names = [.. rows.Names, new ColumnName(key)];
                string text = value == "__HIVE_DEFAULT_PARTITION__" ? "" : Uri.UnescapeDataString(value);
                rows.Columns = [.. rows.Columns, Cells.Repeat(text, rows.RowCount)];
                rows.Notes.Guess($"column {Notes.Quote(key)} from folder names");
            }
        }

        return rows;
    }

    private IEnumerable<Chunk> Chunks(SourceFile source, int tableWidth)
    {
        using OpenFile file = ReadFailures.Guard(
            source.Name, null, () => new OpenFile(source, settings, spool) { TableWidth = tableWidth });
        if (file.Head.Length == 0)
        {
            file.Notes.Warn("empty", $"{file.Name} is empty.");
            yield return new Chunk(() => RawRows.Empty(file.Name, file.Notes), 1);
            yield break;
        }

        FileFormat format = settings.Format ?? FileFormat.Of(file);
        using IEnumerator<Chunk> chunks = format.Cut(file).GetEnumerator();
        Notes? opening = file.Notes;
        while (ReadFailures.Guard(file.Name, format.Parser, chunks.MoveNext))
        {
            (Func<RawRows> parse, double share) = chunks.Current;
            Notes? notes = Take(ref opening);
            yield return new Chunk(() => Finish(ReadFailures.Guard(file.Name, format.Parser, parse), notes), share);
        }

        if (Take(ref opening) is { } unsaid)
        {
            yield return new Chunk(() => RawRows.Empty(file.Name, unsaid), 1);
        }

        Notes? Take(ref Notes? notes)
        {
            if (file.Codec is not null)
            {
                notes?.Guess(file.Codec);
            }

            return Interlocked.Exchange(ref notes, null);
        }

        RawRows Finish(RawRows rows, Notes? notes)
        {
            ReadLimits.CheckColumns(rows.Columns.Length, file.Name);
            Array.ForEach(rows.Names, name => ReadLimits.CheckName(name.Text.Length, file.Name));
            if (notes is not null)
            {
                rows.Notes.Add(notes);
            }

            return WithPartitions(rows, source);
        }
    }
}
