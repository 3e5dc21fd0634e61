namespace DistributedMining.Client.Completion;

/// <summary>Completes local paths.</summary>
internal static class Paths
{
    /// <summary>The files, and the folders with a slash, whose paths begin with a text. Hidden ones only if it asks for them.</summary>
    public static Candidate[] Starting(string partial)
    {
        string folder = partial[..(partial.LastIndexOfAny(['/', Path.DirectorySeparatorChar]) + 1)], name = partial[folder.Length..];
        string place = folder is ['~', '/', ..] ? Environment.GetFolderPath(Environment.SpecialFolder.UserProfile) + folder[1..] : folder;
        try
        {
            return [.. new DirectoryInfo(place.Length == 0 ? "." : place).EnumerateFileSystemInfos()
                .Where(item => item.Name.StartsWith(name, StringComparison.Ordinal) && (name.Length > 0 || item.Name[0] != '.'))
                .Where(item => !item.Name.Any(char.IsControl))
                .OrderBy(item => item.Name, StringComparer.Ordinal)
                .Select(item => new Candidate(folder + item.Name + (item is DirectoryInfo ? "/" : ""), EndsWord: item is FileInfo))];
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            return [];
        }
    }
}
