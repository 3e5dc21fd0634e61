using System.IO.Enumeration;

namespace DistributedMining.Formats.Sources;

/// <summary>The file system, for one walk.</summary>
internal sealed class LocalTree : FileTree
{
    private static readonly EnumerationOptions Everything = new() { AttributesToSkip = 0, IgnoreInaccessible = false };

    private readonly HashSet<string> linkTargets = [];

    public static string Slashed(string path) => path.Replace(Path.DirectorySeparatorChar, '/');

    public static SourceFile Named(string path)
    {
        // Named pipes and devices have no length. Opening one to find out would use it up.
        var file = new FileInfo(path);
        FileSystemInfo? target = file.LinkTarget is null ? file : file.ResolveLinkTarget(returnFinalTarget: true);
        long length = target is FileInfo { Exists: true } found ? found.Length : 0;
        return new SourceFile(path, length == 0 ? null : length, () => Open(path)) { IsPipe = length == 0 };
    }

    public override IReadOnlyList<TreeEntry> List(string folder)
    {
        folder = folder.Length == 0 ? "." : folder;
        return Directory.Exists(folder) ? [.. new FileSystemEnumerable<TreeEntry>(folder, ToEntry, Everything)] : [];
    }

    public override IReadOnlyList<TreeEntry> Probe(string folder)
    {
        try
        {
            return List(folder);
        }
        catch (UnauthorizedAccessException)
        {
            return [];
        }
    }

    public override SourceFile FileAt(string folder, TreeEntry entry)
    {
        string path = folder + entry.Name;
        if (entry.IsLink)
        {
            return new SourceFile(path, Named(path).Length ?? 0, () => Open(path));
        }

        // A named pipe in a folder would block for ever, so what has no length is never opened.
        return new SourceFile(path, entry.Length, entry.Length == 0 ? () => new MemoryStream() : () => Open(path));
    }

    public override SourceFile? Find(string path) =>
        File.Exists(path) ? FileAt("", new TreeEntry(path, IsFolder: false, Named(path).Length ?? 0)) : null;

    public override string FullPath(string path) => Slashed(Path.GetFullPath(path.Length == 0 ? "./" : path));

    /// <summary>Each target is entered once. A link back to a folder above it would never end.</summary>
    public override bool Follows(string link)
    {
        link = Path.GetFullPath(link);
        if (Directory.ResolveLinkTarget(link, returnFinalTarget: true)?.FullName is not { } target)
        {
            return false;
        }

        bool leadsUp = link.StartsWith(Path.TrimEndingDirectorySeparator(target) + Path.DirectorySeparatorChar, StringComparison.Ordinal);
        return !leadsUp && linkTargets.Add(target);
    }

    private static TreeEntry ToEntry(ref FileSystemEntry entry) =>
        new(entry.FileName.ToString(), entry.IsDirectory, entry.Length, entry.Attributes.HasFlag(FileAttributes.ReparsePoint));

    private static FileStream Open(string path) => new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, 0);
}
