namespace DistributedMining.Formats.Sources;

/// <summary>The table formats in which a log, and not the folder, says which files belong to the table.</summary>
internal enum TableKind
{
    Delta,
    Iceberg,
    Hudi,
}

/// <param name="Kind">Its format.</param>
/// <param name="Root">The folder that holds its log.</param>
internal sealed record TableFolder(TableKind Kind, string Root)
{
    public const string DeltaLog = "_delta_log";
    private const string IcebergLog = "metadata", HudiLog = ".hoodie";

    public string Name => Root.Length == 0 ? "." : Root.TrimEnd('/');

    /// <summary>The table whose root is this folder, if any.</summary>
    public static TableFolder? At(FileTree tree, string folder, IReadOnlyList<TreeEntry> entries) =>
        Recognize(folder, log => entries.Any(entry => entry.IsFolder && entry.Name == log) ? tree.List($"{folder}{log}/") : []);

    /// <summary>The nearest table that a folder lies in or is the root of, if any. Its root is a full path.</summary>
    public static TableFolder? Around(FileTree tree, string folder)
    {
        for (string root = tree.FullPath(folder); root.Length > 0;)
        {
            if (Recognize(root, log => tree.Probe($"{root}{log}/")) is { } table)
            {
                return table;
            }

            // A table keeps no rows in hidden folders, so one who names such a folder wants its files as they are.
            string parent = FileTree.FolderOf(root[..^1]);
            root = HiddenNames.Of(root[parent.Length..^1], isFolder: true) == Hiding.None ? parent : "";
        }

        return null;
    }

    /// <summary>Whether a file is of a format in which such tables keep their rows.</summary>
    public static bool MayHoldRows(SourceFile file) => Path.GetExtension(file.Name) is ".parquet" or ".orc" or ".avro";

    public MiningException Unsupported() => MiningException.BadInput(
        $"{Name} is an Apache {Kind} table, which can't be read: its files may hold deleted rows. "
        + "Export it to Parquet with Spark or another engine that reads it.");

    private static TableFolder? Recognize(string folder, Func<string, IReadOnlyList<TreeEntry>> list)
    {
        if (list(DeltaLog).Count > 0)
        {
            return new TableFolder(TableKind.Delta, folder);
        }

        if (list(HudiLog).Count > 0)
        {
            return new TableFolder(TableKind.Hudi, folder);
        }

        return list(IcebergLog).Any(entry => IsIcebergMetadata(entry.Name)) ? new TableFolder(TableKind.Iceberg, folder) : null;
    }

    /// <summary>Such as <c>v3.metadata.json</c> or <c>00003-UUID.metadata.json</c>.</summary>
    private static bool IsIcebergMetadata(string name) => name == "version-hint.text"
        || (name.Contains(".metadata.json", StringComparison.Ordinal) && name.TrimStart('v') is [>= '0' and <= '9', ..]);
}
