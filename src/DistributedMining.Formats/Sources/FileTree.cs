namespace DistributedMining.Formats.Sources;

/// <summary>A file or folder within a folder.</summary>
internal readonly record struct TreeEntry(string Name, bool IsFolder, long Length = 0, bool IsLink = false);

/// <summary>
/// Files in folders: on a disk, on S3 or in an archive. Paths have forward slashes, and a folder's is empty or ends with one.
/// </summary>
internal abstract class FileTree
{
    /// <summary>What the folder holds, in no particular order. Nothing, if there is no such folder.</summary>
    public abstract IReadOnlyList<TreeEntry> List(string folder);

    public abstract SourceFile FileAt(string folder, TreeEntry entry);

    /// <summary>Null if there is no such file.</summary>
    public abstract SourceFile? Find(string path);

    /// <summary>The one spelling of a path, from the root.</summary>
    public virtual string FullPath(string path) => path;

    /// <summary>As <see cref="List"/>, for a folder that the user did not name and so need not be allowed to read.</summary>
    public virtual IReadOnlyList<TreeEntry> Probe(string folder) => List(folder);

    /// <summary>Whether to enter a folder that is a link.</summary>
    public virtual bool Follows(string link) => true;

    public static string FolderOf(string path) => path[..(path.LastIndexOf('/') + 1)];
}
