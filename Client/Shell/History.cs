using System.Text.RegularExpressions;
using DistributedMining.Client.Printing;

namespace DistributedMining.Client.Shell;

/// <summary>The file in which the line editor keeps what was entered, and what must stay out of it.</summary>
internal static partial class History
{
    /// <summary>Makes the file, for its owner only. Gives null if there is to be none, or can be none.</summary>
    public static string? Prepare(Terminal terminal)
    {
        string path = Environment.GetEnvironmentVariable("DMINE_HISTORY") ?? Path.Join(EngineOptions.UserFolder, "history");
        if (path.Length == 0)
        {
            return null;
        }

        var options = new FileStreamOptions { Mode = FileMode.OpenOrCreate, Access = FileAccess.ReadWrite, Share = FileShare.ReadWrite };
        if (!OperatingSystem.IsWindows())
        {
            options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        }

        try
        {
            Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(path)) ?? path);
            File.Open(path, options).Dispose();
            return path;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            terminal.Notice($"The history is not kept: {error.Message} Set DMINE_HISTORY to another file.");
            return null;
        }
    }

    /// <summary>No flag takes a secret, except as the login in an address. One that is cut short before its @ may be one too.</summary>
    public static string WithoutSecrets(string text) => CutShort().Replace(Login().Replace(text, "***"), "***");

    [GeneratedRegex(@"(?<=://)\S+(?=@)")]
    private static partial Regex Login();

    [GeneratedRegex(@"(?<=rediss?://)[^\s@\[]*:(?![0-9]{1,5}([/\s'"";]|$))[^\s@]+(?=\s|$)")]
    private static partial Regex CutShort();
}
