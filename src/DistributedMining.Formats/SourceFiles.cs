using System.Text.RegularExpressions;
using DistributedMining.Formats.Sources;

namespace DistributedMining.Formats;

/// <summary>Finds the local files that paths, folders, globs and <c>-</c> stand for.</summary>
internal static class SourceFiles
{
    public const string HiddenHint = "Folders that begin with '.' are searched only with `Hidden`.";

    /// <summary>The files that <see cref="FileSelection"/> takes, in byte order of their paths.</summary>
    public static IReadOnlyList<SourceFile> Expand(IReadOnlyList<string> paths, ReadOptions? options = null)
    {
        var selection = new FileSelection(options ?? new ReadOptions());
        foreach (string path in paths.Distinct())
        {
            try
            {
                Add(path, selection);
            }
            catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
            {
                throw new MiningException(ErrorCodes.Storage, $"Can't read '{path}': {failure.Message}", failure);
            }
        }

        return selection.Finish();
    }

    public static bool IsGlob(string path) => path.AsSpan().ContainsAny('*', '?', '[');

    /// <summary>A glob's fixed folder, and the pattern below it.</summary>
    public static (string Folder, string Glob) SplitGlob(string path)
    {
        int fixedLength = path.LastIndexOf('/', path.AsSpan().IndexOfAny('*', '?', '[')) + 1;
        return (path[..fixedLength], path[fixedLength..].TrimEnd('/'));
    }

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

    private static void Add(string path, FileSelection selection)
    {
        var tree = new LocalTree();
        string slashed = LocalTree.Slashed(path);
        if (path == "-")
        {
            selection.AddFile(new SourceFile("standard input", null, Console.OpenStandardInput) { IsPipe = true });
        }
        else if (File.Exists(path))
        {
            selection.AddFile(LocalTree.Named(path), tree);
        }
        else if (Directory.Exists(path))
        {
            if (!selection.AddFolder(tree, slashed.EndsWith('/') ? slashed : slashed + "/", null))
            {
                throw MiningException.NotFound($"The folder '{path}' holds no files. {HiddenHint}");
            }
        }
        else
        {
            (string folder, string glob) = IsGlob(path) ? SplitGlob(slashed) : throw Missing(path);
            if (!selection.AddFolder(tree, folder, glob))
            {
                string hint = folder.Length == 0 || Directory.Exists(folder) ? HiddenHint : $"There is no folder '{folder}'.";
                throw MiningException.NotFound($"No file matches '{path}'. {hint}");
            }
        }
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
