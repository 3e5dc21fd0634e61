using DistributedMining.Formats.Arrays;
using DistributedMining.Formats.Sources;

namespace DistributedMining.Formats.Reading;

/// <summary>The files of one read, cut into pieces of work: a large file into chunks, small files into groups.</summary>
internal sealed class SourceSet
{
    private const int SmallFileBytes = 64 << 10, GroupBytes = 1 << 20, GroupFiles = 256;

    private readonly SourceFile[] files;
    private readonly ReadSettings settings;
    private readonly Spool spool;
    private readonly Lazy<LibsvmShape> libsvmShape;

    public SourceSet(SourceFile[] files, ReadSettings settings, Spool spool)
    {
        if (files.Any(file => file.Plan is null))
        {
            var selection = new FileSelection(settings.Options);
            Array.ForEach(files, file => selection.AddFile(file));
            files = [.. selection.Finish()];
        }

        (this.files, this.settings, this.spool) = (files, settings, spool);
        libsvmShape = new Lazy<LibsvmShape>(MeasureLibsvm);
    }

    /// <summary>Rows that come from one thread, and the share of all input read by their end.</summary>
    public readonly record struct Work(IEnumerable<RawRows> Parts, double Share)
    {
        /// <summary>Whether it is one chunk whose bytes have been read already.</summary>
        public bool IsParsingOnly { get; init; }
    }

    public string Description => files.Length == 1 ? files[0].Name : Display.Count(files.Length, "file");

    /// <summary>The indices that occur in any of the libsvm files, so that all their vectors get one length.</summary>
    public LibsvmShape LibsvmShape => libsvmShape.Value;

    public IEnumerable<Work> Cut(int tableWidth)
    {
        double total = Math.Max(1, files.Sum(Size)), done = 0;
        for (int first = 0, end; first < files.Length; first = end)
        {
            long bytes = Size(files[first]);
            end = first + 1;
            while (end < files.Length && GoTogether(files[first], files[end]) && bytes < GroupBytes && end - first < GroupFiles)
            {
                bytes += Size(files[end++]);
            }

            SourceFile[] group = files[first..end];
            if (group[0].Plan!.IsDocument)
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
                    double share = (done + (chunk.Share * bytes)) / total;
                    yield return new Work(new[] { chunk }.Select(only => only.Parse()), share) { IsParsingOnly = true };
                }
            }

            done += bytes;
        }

        if (files is [{ Plan.Notes: [_, ..] said }, ..])
        {
            yield return new Work([RawRows.Empty(Description, ToNotes(said))], 1);
        }
    }

    /// <summary>As <see cref="Cut"/>, for the members of an archive: they share its stream, so one thread reads them all.</summary>
    public IEnumerable<Chunk> CutInTurn(int tableWidth)
    {
        foreach (Work work in Cut(tableWidth))
        {
            if (work.IsParsingOnly)
            {
                yield return new Chunk(work.Parts.Single, work.Share);
                continue;
            }

            foreach (RawRows rows in work.Parts)
            {
                yield return new Chunk(() => rows, work.Share);
            }
        }
    }

    private static Notes ToNotes(SelectionNote[] said)
    {
        var notes = new Notes();
        foreach (SelectionNote note in said)
        {
            if (note.IsWarning)
            {
                notes.Warn(note.Text, note.Text);
            }
            else
            {
                notes.Remark(note.Text);
            }
        }

        return notes;
    }

    private static long Size(SourceFile file) => file.Length ?? GroupBytes;

    private static bool GoTogether(SourceFile a, SourceFile b) => IsSmall(a) && IsSmall(b) && a.Plan!.IsDocument == b.Plan!.IsDocument;

    /// <summary>A group is held in memory whole, so a compressed file counts at many times its size.</summary>
    private static bool IsSmall(SourceFile file) => Path.GetExtension(file.Name) switch
    {
        ".bz2" or ".xz" or ".zip" or ".npz" or ".libsvm" or ".svm" => false,
        ".gz" or ".zst" or ".parquet" => Size(file) < SmallFileBytes / 16,
        _ => Size(file) < SmallFileBytes,
    };

    private LibsvmShape MeasureLibsvm()
    {
        var shape = new LibsvmShape();
        foreach (SourceFile source in files.Where(file => file.Length != 0))
        {
            using OpenFile file = ReadFailures.Guard(source.Name, null, () => new OpenFile(source, settings, spool));
            if (FileFormat.For(file) == FileFormat.Libsvm)
            {
                shape = ReadFailures.Guard(file.Name, null, () => LibsvmReader.Measure(file, shape));
            }
        }

        return shape;
    }

    private IEnumerable<Chunk> Chunks(SourceFile source, int tableWidth)
    {
        using OpenFile file = ReadFailures.Guard(
            source.Name, null, () => new OpenFile(source, settings, spool) { TableWidth = tableWidth, Set = this });
        if (file.Head.Length == 0 && source.Plan!.Columns is not null)
        {
            yield return new Chunk(() => Finish(RawRows.Empty(file.Name, file.Notes), null), 1);
            yield break;
        }

        if (file.Head.Length == 0)
        {
            file.Notes.Warn("empty", $"{file.Name} is empty.");
            yield return new Chunk(() => RawRows.Empty(file.Name, file.Notes), 1);
            yield break;
        }

        FileFormat format = FileFormat.For(file);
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

            Partitions.Apply(source.Plan!, rows);
            return rows;
        }
    }
}
