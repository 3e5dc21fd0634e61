using System.Text.RegularExpressions;
using DistributedMining.Formats.Delta;
using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Sources;

/// <summary>A file that a path stands for, before it is known whether hidden files are wanted.</summary>
internal sealed record FoundFile(SourceFile File, Hiding Hiding);

/// <summary>Finds the files below one folder that match a glob. Where they lie in a Delta table, its log says which count.</summary>
internal sealed class FolderWalk
{
    private readonly FileTree tree;
    private readonly string start;
    private readonly bool entersHidden, readsTables;
    private readonly Regex? pattern;

    // Below this level, only folders that match are entered.
    private readonly int depth = int.MaxValue;

    // The steps of the glob that ask for hidden names outright, as in `_*.csv`.
    private readonly Regex[] hiddenSteps = [];

    public FolderWalk(FileTree tree, string start, string? glob, ReadOptions options)
    {
        (this.tree, this.start, entersHidden) = (tree, start, options.Hidden);
        readsTables = !FileFormat.IsText(options.InputFormat);
        if (glob is not null)
        {
            pattern = SourceFiles.GlobPattern(glob);
            depth = glob.Contains("**", StringComparison.Ordinal) ? int.MaxValue : glob.Count('/');
            hiddenSteps = [.. glob.Split('/').Where(step => step is ['_' or '.', ..]).Select(SourceFiles.GlobPattern)];
        }
    }

    public List<FoundFile> Files { get; } = [];

    /// <summary>Hidden folders that were not entered: one such as <c>.git</c> may be far larger than the data.</summary>
    public List<string> SkippedFolders { get; } = [];

    public List<SelectionNote> Notes { get; } = [];

    public void Run()
    {
        Visit("", 0, Hiding.None);
        if (readsTables && HasLooseRows(0) && TableFolder.Around(tree, start) is { } table)
        {
            ApplyLog(table, 0, "", tree.FullPath(start)[table.Root.Length..]);
        }
    }

    private void Visit(string below, int level, Hiding inherited)
    {
        string folder = start + below;
        IReadOnlyList<TreeEntry> entries = tree.List(folder);
        bool isWanted = inherited == Hiding.None || (entersHidden && inherited != Hiding.Marker);
        TableFolder? table = readsTables && isWanted ? TableFolder.At(tree, folder, entries) : null;
        int firstFile = Files.Count;
        foreach (TreeEntry entry in entries.OrderBy(entry => entry.Name, StringComparer.Ordinal))
        {
            string relative = below + entry.Name;
            bool isAskedFor = hiddenSteps.Any(step => step.IsMatch(entry.Name));
            Hiding own = isAskedFor ? Hiding.None : HiddenNames.Of(entry.Name, entry.IsFolder);
            Hiding hiding = own > inherited ? own : inherited;
            if (!entry.IsFolder)
            {
                if (Matches(relative))
                {
                    Files.Add(new FoundFile(tree.FileAt(folder, entry) with { RelativePath = relative }, hiding));
                }

                continue;
            }

            bool isLog = table is not null && own != Hiding.None && entry.Name == TableFolder.DeltaLog;
            if (isLog || (level >= depth && !Matches(relative)))
            {
                continue;
            }

            if (own == Hiding.Dot && !entersHidden)
            {
                SkippedFolders.Add(relative);
            }
            else if (!entry.IsLink || tree.Follows(start + relative))
            {
                Visit(relative + "/", level + 1, hiding);
            }
        }

        if (table is not null && (Matches(below.TrimEnd('/')) || HasLooseRows(firstFile)))
        {
            ApplyLog(table, firstFile, below, "");
        }
    }

    private bool Matches(string relative) => pattern?.IsMatch(relative) ?? true;

    private bool HasLooseRows(int firstFile) =>
        Files.Skip(firstFile).Any(found => IsLoose(found) && found.Hiding == Hiding.None && TableFolder.MayHoldRows(found.File));

    /// <summary>Whether no table's log has claimed the file.</summary>
    private static bool IsLoose(FoundFile found) => found.File.Plan is null;

    /// <summary>Replaces the files found in a table by those of its latest version.</summary>
    /// <param name="table">The table.</param>
    /// <param name="firstFile">Where its files begin in <see cref="Files"/>.</param>
    /// <param name="startToRoot">The way from the walk's start down to the table's root, if that lies lower.</param>
    /// <param name="rootToStart">The way from the table's root down to the walk's start, if that lies lower.</param>
    private void ApplyLog(TableFolder table, int firstFile, string startToRoot, string rootToStart)
    {
        DeltaSnapshot snapshot = table.Kind == TableKind.Delta ? DeltaLog.Replay(tree, table) : throw table.Unsupported();
        List<FoundFile> found = Files[firstFile..];
        Files.RemoveRange(firstFile, found.Count);
        Files.AddRange(found.Where(file => !IsLoose(file)));
        HashSet<string> live = [];
        foreach (DeltaFile file in snapshot.Files.Where(file => file.Path.StartsWith(rootToStart, StringComparison.Ordinal)))
        {
            string relative = startToRoot + file.Path[rootToStart.Length..];
            if (Matches(relative) && live.Add(relative))
            {
                SourceFile source = tree.Find(start + relative) is { Length: > 0 } present ? present : throw Missing(table, file);
                var plan = new FilePlan { Columns = snapshot.Columns, Partitions = file.Partitions };
                Files.Add(new FoundFile(source with { RelativePath = relative, Plan = plan }, Hiding.None));
            }
        }

        if (live.Count == 0)
        {
            var noRows = new SourceFile(start + startToRoot + TableFolder.DeltaLog, 0, () => new MemoryStream())
            {
                RelativePath = startToRoot + TableFolder.DeltaLog,
                Plan = new FilePlan { Columns = snapshot.Columns },
            };
            Files.Add(new FoundFile(noRows, Hiding.None));
        }

        int skipped = found.Count(file => IsLoose(file) && !live.Contains(file.File.RelativePath!));
        string version = Invariant($"version {snapshot.Version} of the Delta table {table.Name}");
        string rest = skipped == 0 ? "" : $" ({Display.Count(skipped, "file")} outside that version skipped)";
        Notes.Add(new SelectionNote(version + rest, IsWarning: false));
    }

    private static MiningException Missing(TableFolder table, DeltaFile file) => MiningException.BadInput(
        $"The log of the Delta table {table.Name} lists '{file.Path}', which is missing or empty. Copy the whole table again.");
}
