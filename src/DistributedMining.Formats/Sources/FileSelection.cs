using System.Text;
using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Sources;

/// <summary>
/// The one rule for which files a read takes, on a disk, on S3 and in an archive: whether they are tables or documents, which are
/// skipped, and what to say about that.
/// </summary>
internal sealed class FileSelection(ReadOptions options)
{
    private static readonly Comparer<byte[]> ByteOrder = Comparer<byte[]>.Create((a, b) => a.AsSpan().SequenceCompareTo(b));

    private readonly Dictionary<string, FoundFile> found = [];
    private readonly List<string> skippedFolders = [];
    private readonly List<SelectionNote> notes = [], tableNotes = [];
    private readonly HashSet<string> probedFolders = [];
    private List<SourceFile> files = [];

    /// <summary>Adds a file that was named outright, and so is read whatever it is called.</summary>
    public void AddFile(SourceFile file, FileTree? tree = null)
    {
        Add(tree?.FullPath(file.Name) ?? Invariant($"{found.Count} {file.Name}"), new FoundFile(file, Hiding.None));
        string folder = FileTree.FolderOf(LocalTree.Slashed(file.Name));
        // A shell turns `table/*.parquet` into such names.
        if (tree is not null && TableFolder.MayHoldRows(file) && probedFolders.Add(folder) && TableFolder.Around(tree, folder) is { } table)
        {
            string remedy = table.Kind == TableKind.Delta ? "To read the table, name its folder." : "Export the table to Parquet first.";
            Warn($"Files of the {table.Kind} table {table.Name} were read without its log, so they may hold deleted rows. {remedy}");
        }
    }

    /// <summary>Adds files that are only to be counted as skipped.</summary>
    public void AddMarkers(IEnumerable<SourceFile> markers)
    {
        foreach (SourceFile marker in markers)
        {
            Add(marker.Name, new FoundFile(marker, Hiding.Marker));
        }
    }

    /// <summary>Adds the files below a folder, or those that match a glob. False if there are none, not even hidden ones.</summary>
    public bool AddFolder(FileTree tree, string folder, string? glob)
    {
        var walk = new FolderWalk(tree, folder, glob, options);
        walk.Run();
        walk.Files.ForEach(file => Add(tree.FullPath(file.File.Name), file));
        skippedFolders.AddRange(walk.SkippedFolders);
        tableNotes.AddRange(walk.Notes);
        return walk.Files.Count > 0;
    }

    /// <summary>The files to read, each once and with its plan, in byte order of their paths.</summary>
    public IReadOnlyList<SourceFile> Finish()
    {
        FoundFile[] all = [.. found.Values.OrderBy(file => Encoding.UTF8.GetBytes(file.File.Name), ByteOrder)];
        bool isGuessed = options is { InputFormat: null, Delimiter: null, Header: null }
            && (all.Count(file => file.Hiding == Hiding.None) > 1 || all.Any(file => file.File.RelativePath is not null));
        bool areDocuments = isGuessed ? LookLikeDocuments(all) : FileFormat.IsText(options.InputFormat);
        SkipHidden(all, areDocuments);
        if (areDocuments)
        {
            SkipLoggedTables();
        }
        else
        {
            notes.InsertRange(0, tableNotes);
            SkipMetadata();
            if (isGuessed)
            {
                SkipOtherFiles();
            }

            files = Partitions.FromFolderNames(files, notes);
        }

        SourceFile[] planned = [.. files.Select(file => file with
        {
            Plan = file.Plan ?? new FilePlan { IsDocument = areDocuments && !(file.RelativePath is null && FileFormat.IsZip(file.Name)) },
        })];
        planned[0] = planned[0] with { Plan = planned[0].Plan! with { Notes = [.. notes.Distinct()] } };
        return planned;
    }

    /// <summary>Tables may have a README beside them, and a folder of documents may hold the odd table.</summary>
    private static bool LookLikeDocuments(FoundFile[] all)
    {
        Hiding least = all.Min(file => file.Hiding);
        SourceFile[] voters = [.. all.Where(file => file.Hiding == least).Select(file => file.File).Where(file => !IsCompanion(file))];
        int tables = voters.Count(IsTable);
        if (tables == 0)
        {
            return voters.Length == 0 || !voters.All(IsOtherData);
        }

        return voters.Length - tables > tables;
    }

    private static bool IsTable(SourceFile file) => file.Plan?.Columns is not null || FileFormat.ByEnding(file.Name) is not null
        || (Path.GetFileName(file.Name).StartsWith("part-", StringComparison.Ordinal) && FileFormat.EndingOf(file.Name) is null);

    /// <summary>An archive, or a format that is refused by name. Neither is a document.</summary>
    private static bool IsOtherData(SourceFile file) => FileFormat.IsZip(file.Name) || ForeignFormats.IsDataEnding(file.Name);

    private static bool IsCompanion(SourceFile file) => !IsTable(file)
        && Path.GetFileNameWithoutExtension(file.Name).ToUpperInvariant() is "README" or "LICENSE" or "LICENCE" or "NOTICE" or "CHANGELOG";

    private static string ShortName(SourceFile file) => file.RelativePath ?? file.Name;

    private static string Listed(IEnumerable<SourceFile> some) => Notes.List([.. some.Select(ShortName)]);

    private void Add(string fullPath, FoundFile file)
    {
        if (!found.TryGetValue(fullPath, out FoundFile? earlier) || file.Hiding < earlier.Hiding)
        {
            found[fullPath] = file;
        }
    }

    private void SkipHidden(FoundFile[] all, bool areDocuments)
    {
        Hiding maxRead = areDocuments ? Hiding.Underscore : Hiding.None;
        maxRead = options.Hidden ? Hiding.Dot : maxRead;
        files = [.. all.Where(file => file.Hiding <= maxRead).Select(file => file.File)];
        SourceFile[] hidden = [.. all.Where(file => file.Hiding > maxRead && file.Hiding != Hiding.Marker).Select(file => file.File)];
        SourceFile[] markers = [.. all.Where(file => file.Hiding == Hiding.Marker).Select(file => file.File)];
        if (files.Count == 0)
        {
            string remedy = hidden.Length > 0 ? "To read names that begin with '_' or '.', give `Hidden`." : "Check the path.";
            throw MiningException.NotFound($"Only hidden files were found, such as '{hidden.Concat(markers).First().Name}'. {remedy}");
        }

        List<string> counts = [];
        if (hidden.Length > 0)
        {
            counts.Add(Display.Count(hidden.Length, "file"));
        }

        if (skippedFolders.Count > 0)
        {
            counts.Add(Display.Count(skippedFolders.Count, "folder"));
        }

        if (counts.Count > 0)
        {
            string names = Notes.List([.. hidden.Select(ShortName), .. skippedFolders]);
            string signs = areDocuments ? "'.'" : "'_' or '.'";
            Warn($"Skipped {string.Join(" and ", counts)} hidden by a leading {signs}: {names}. To read such names, give `Hidden`.");
        }

        Remark(markers, "marker file");
    }

    private void SkipLoggedTables()
    {
        if (Remove([.. files.Where(file => file.Plan?.Columns is not null)]) is [_, ..] logged)
        {
            Warn($"Skipped {Display.Count(logged.Length, "file")} of Delta tables among the documents: {Listed(logged)}. "
                + "To read a table, name its folder.");
        }
    }

    private void SkipMetadata()
    {
        SourceFile? splits = files.Find(MetadataFiles.ListsSplits);
        SourceFile[] known = Remove([.. MetadataFiles.OfHuggingFace(files)]);
        SourceFile[] named = Remove([.. MetadataFiles.ByName([.. files.Where(IsTable)])]);
        Remark([.. known, .. named.Where(MetadataFiles.IsCertain)], "metadata or cache file");
        if (named.Where(file => !MetadataFiles.IsCertain(file)).ToArray() is [_, ..] likely)
        {
            Warn($"Skipped {Display.Count(likely.Length, "file")} named like metadata: {Listed(likely)}. To read one, name it outright.");
        }

        if (splits is not null && files.Where(IsTable).DistinctBy(file => FileTree.FolderOf(file.Name)).Count() is int count and > 1)
        {
            string folder = FileTree.FolderOf(splits.Name);
            Warn(Invariant($"The {count} splits in {folder} were read as one table. To read one, name its folder."));
        }
    }

    private void SkipOtherFiles()
    {
        Func<SourceFile, bool> isRead = files.Any(IsTable) ? IsTable : IsOtherData;
        if (Remove([.. files.Where(file => file.RelativePath is not null && !isRead(file))]) is [_, ..] others)
        {
            Warn($"Skipped {Display.Count(others.Length, "file")} without a table's ending: {Listed(others)}. "
                + "To read every file, give `InputFormat`.");
        }

        // Unpacking leaves the archive beside its content. gzip and zstd are left out: rotated logs have such pairs of names.
        HashSet<string> names = [.. files.Select(file => file.Name)];
        SourceFile[] packed = [.. files.Where(file => file.RelativePath is not null
            && Path.GetExtension(file.Name) is ".zip" or ".bz2" or ".xz" && names.Contains(Path.ChangeExtension(file.Name, null)))];
        if (Remove(packed) is [_, ..])
        {
            Warn($"Skipped {Display.Count(packed.Length, "packed file")} beside the unpacked one: {Listed(packed)}. "
                + "To read one, name it outright.");
        }
    }

    private SourceFile[] Remove(SourceFile[] skipped)
    {
        var set = new HashSet<SourceFile>(skipped, ReferenceEqualityComparer.Instance);
        files.RemoveAll(set.Contains);
        return skipped;
    }

    private void Remark(SourceFile[] skipped, string noun)
    {
        if (skipped.Length > 0)
        {
            notes.Add(new SelectionNote($"{Display.Count(skipped.Length, noun)} skipped ({Listed(skipped)})", IsWarning: false));
        }
    }

    private void Warn(string text) => notes.Add(new SelectionNote(text, IsWarning: true));
}
