using System.IO.Enumeration;
using System.Text;
using System.Text.RegularExpressions;

namespace DistributedMining.Formats;

/// <summary>Finds the local files that paths, folders, globs and <c>-</c> stand for.</summary>
internal static class SourceFiles
{
    private static readonly Comparer<byte[]> ByteOrder = Comparer<byte[]>.Create((a, b) => a.AsSpan().SequenceCompareTo(b));

    /// <summary>Each file once, in byte order of the paths.</summary>
    public static IReadOnlyList<SourceFile> Expand(IReadOnlyList<string> paths) =>
        InReadingOrder(paths.SelectMany(Find).DistinctBy(file => file.IsPipe ? file.Name : Path.GetFullPath(file.Name)));

    public static IReadOnlyList<SourceFile> InReadingOrder(IEnumerable<SourceFile> files) =>
        [.. files.OrderBy(file => Encoding.UTF8.GetBytes(file.Name), ByteOrder)];

    public static bool IsGlob(string path) => path.AsSpan().ContainsAny('*', '?', '[');

    /// <summary>Whether a file or folder is passed over when it is not named outright.</summary>
    public static bool IsHidden(ReadOnlySpan<char> name) => name is ['_' or '.', ..] or ['~', '$', ..];

    /// <summary>Matches relative paths: <c>*</c>, <c>?</c> and <c>[a-z]</c> stay within one name, <c>**</c> crosses folders.</summary>
    public static Regex GlobPattern(string glob)
    {
        string pattern = Regex.Replace(glob, @"\*\*/|\*\*|\[!?[^\]/\\\[]+\]|.", part => part.Value switch
        {
            "**/" => "(.*/)?",
            "**" => ".*",
            "*" => "[^/]*",
            "?" => "[^/]",
            ['[', '!', _, _, ..] set => "[^" + set[2..],
            ['[', _, ..] set => set,
            string other => Regex.Escape(other),
        });
        try
        {
            return new Regex($"^{pattern}(/.*)?$", RegexOptions.Singleline | RegexOptions.CultureInvariant, TimeSpan.FromSeconds(5));
        }
        catch (ArgumentException)
        {
            throw MiningException.Usage($"The pattern '{glob}' has a bad range in brackets. Write it like [0-9].");
        }
    }

    private static IEnumerable<SourceFile> Find(string path)
    {
        try
        {
            return path == "-" ? [new SourceFile("standard input", null, Console.OpenStandardInput) { IsPipe = true }]
                : File.Exists(path) ? [Named(path)]
                : Directory.Exists(path) ? Walk(path, int.MaxValue, null, $"The folder '{path}' holds no files.")
                : IsGlob(path) ? Glob(path)
                : throw Missing(path);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw new MiningException(ErrorCodes.Storage, $"Can't read '{path}': {failure.Message}", failure);
        }
    }

    private static SourceFile Named(string path)
    {
        // Named pipes and devices have no length. Opening one to find out would use it up.
        var file = new FileInfo(path);
        long length = (file.LinkTarget is null ? file : file.ResolveLinkTarget(returnFinalTarget: true)) is FileInfo { Exists: true } target
            ? target.Length : 0;
        return new SourceFile(path, length == 0 ? null : length, () => Open(path)) { IsPipe = length == 0 };
    }

    private static FileStream Open(string path) => new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, 0);

    private static List<SourceFile> Glob(string path)
    {
        string slashed = path.Replace(Path.DirectorySeparatorChar, '/');
        int fixedLength = slashed.LastIndexOf('/', slashed.AsSpan().IndexOfAny('*', '?', '[')) + 1;
        string folder = slashed[..fixedLength], glob = slashed[fixedLength..].TrimEnd('/'), none = $"No file matches '{path}'.";
        return folder.Length == 0 || Directory.Exists(folder)
            ? Walk(folder, glob.Contains("**", StringComparison.Ordinal) ? int.MaxValue : glob.Count('/'), GlobPattern(glob), none)
            : throw MiningException.NotFound($"{none} There is no folder '{folder}'.");
    }

    /// <summary>Below <paramref name="depth"/>, only folders that match are entered.</summary>
    private static List<SourceFile> Walk(string folder, int depth, Regex? pattern, string none)
    {
        List<SourceFile> files = [];
        HashSet<string> linked = [];
        var options = new EnumerationOptions { AttributesToSkip = 0, IgnoreInaccessible = false };
        Visit("", 0);
        return files.Count > 0 ? files : throw MiningException.NotFound($"{none} Names that begin with '_' or '.' are skipped.");

        void Visit(string below, int level)
        {
            var entries = new FileSystemEnumerable<(string Name, bool IsFolder, bool IsLink, long Length)>(
                Path.Join(folder.Length == 0 ? "." : folder, below),
                (ref entry) =>
                    (entry.FileName.ToString(), entry.IsDirectory, entry.Attributes.HasFlag(FileAttributes.ReparsePoint), entry.Length),
                options);
            foreach ((string name, bool isFolder, bool isLink, long length) in entries.OrderBy(entry => entry.Name, StringComparer.Ordinal))
            {
                string relative = below + name, path = Path.Join(folder, relative);
                bool matches = pattern?.IsMatch(relative) ?? true;
                if (IsHidden(name))
                {
                    continue;
                }

                if (!isFolder && matches)
                {
                    long size = isLink ? Named(path).Length ?? 0 : length;
                    // A named pipe in a folder would block for ever, so what has no length is never opened.
                    Func<Stream> open = size == 0 && !isLink ? () => new MemoryStream() : () => Open(path);
                    files.Add(new SourceFile(path, size, open) { RelativePath = relative });
                }
                else if (isFolder && (matches || level < depth) && (!isLink || IsNewTarget(path)))
                {
                    Visit(relative + "/", level + 1);
                }
            }
        }

        // A link back to a folder above it would never end.
        bool IsNewTarget(string link) =>
            Directory.ResolveLinkTarget(Path.GetFullPath(link), returnFinalTarget: true)?.FullName is { } target
            && !Path.GetFullPath(link)
                .StartsWith(Path.TrimEndingDirectorySeparator(target) + Path.DirectorySeparatorChar, StringComparison.Ordinal)
            && linked.Add(target);
    }

    private static MiningException Missing(string path)
    {
        string folder = Path.GetDirectoryName(path) is { Length: > 0 } parent ? parent : ".";
        if (!Directory.Exists(folder))
        {
            return MiningException.NotFound($"There is no file '{path}', nor a folder '{folder}'. Check the path.");
        }

        IEnumerable<string> neighbours = new DirectoryInfo(folder).EnumerateFileSystemInfos().Take(2000).Select(entry => entry.Name);
        string hint = Names.Suggest(Path.GetFileName(path), neighbours.Order(StringComparer.Ordinal));
        return MiningException.NotFound($"There is no file '{path}'. {(hint.EndsWith('?') ? hint : "Check the path.")}");
    }
}
