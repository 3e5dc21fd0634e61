namespace DistributedMining.Formats.Sources;

/// <summary>Folders made from a flat list of paths, as S3 and zip archives keep them.</summary>
internal class ListedTree : FileTree
{
    private readonly Dictionary<string, SourceFile> files = [];
    private readonly Dictionary<string, List<TreeEntry>> folders = [];

    /// <summary>False if the path was there already.</summary>
    public bool Add(SourceFile file)
    {
        if (!files.TryAdd(file.Name, file))
        {
            return false;
        }

        string folder = FolderOf(file.Name);
        var entry = new TreeEntry(file.Name[folder.Length..], IsFolder: false, file.Length ?? 0);
        while (!folders.ContainsKey(folder))
        {
            folders[folder] = [entry];
            if (folder.Length == 0)
            {
                return true;
            }

            string parent = FolderOf(folder[..^1]);
            entry = new TreeEntry(folder[parent.Length..^1], IsFolder: true);
            folder = parent;
        }

        folders[folder].Add(entry);
        return true;
    }

    public override IReadOnlyList<TreeEntry> List(string folder) => folders.GetValueOrDefault(folder) ?? [];

    public override SourceFile FileAt(string folder, TreeEntry entry) => files[folder + entry.Name];

    public override SourceFile? Find(string path) => files.GetValueOrDefault(path);
}
