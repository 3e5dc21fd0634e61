using System.IO.Hashing;
using System.Runtime;

namespace DistributedMining.Client.Commands;

/// <summary>
/// Compiles a job's code on an idle core while the silo starts. The first command of each form lists the methods that its job ran,
/// in the user's cache folder, and later ones give that list to the runtime's multi-core compiler. It holds no data and no answer.
/// </summary>
internal static class WarmStart
{
    private const string Variable = "DMINE_CODE_CACHE", Off = "off", ListName = "methods";
    private const int MaxLists = 200;

    private static string? wanted;
    private static DirectoryInfo? recording;

    /// <summary>Call it first, once in a process.</summary>
    public static void Begin(string[] arguments) => Try(() =>
    {
        wanted = PathFor(arguments);
        if (!File.Exists(wanted))
        {
            return;
        }

        // The runtime trusts the list, so a damaged one must not reach it.
        ReadOnlyMemory<byte> file = File.ReadAllBytes(wanted), list = file[Math.Min(file.Length, sizeof(ulong))..];
        if (!file.Span.StartsWith(XxHash3.Hash(list.Span)))
        {
            return;
        }

        wanted = null;

        // The runtime reads the list at once and would rewrite it at exit, unlocked, so it gets a copy in a folder that is then gone.
        DirectoryInfo folder = Directory.CreateTempSubdirectory("dmine-");
        File.WriteAllBytes(Path.Join(folder.FullName, ListName), list.Span);
        StartIn(folder);
        folder.Delete(recursive: true);
    });

    /// <summary>Call it once the silo is up. Listing the start's own methods would leave no time for the job's.</summary>
    public static void JobStarts() => Try(() =>
    {
        if (wanted is not null && recording is null)
        {
            // The folder is made only for saving, so that a killed command leaves nothing.
            recording = new DirectoryInfo($"{wanted}.{Environment.ProcessId}.partial");
            StartIn(recording);
        }
    });

    /// <summary>Keeps the list of a command that has succeeded.</summary>
    public static void Save() => Try(() =>
    {
        if (recording is null)
        {
            return;
        }

        recording.Create();
        try
        {
            ProfileOptimization.StartProfile(null);
            string file = Path.Join(recording.FullName, ListName);
            byte[] list = File.ReadAllBytes(file);
            File.WriteAllBytes(file, [.. XxHash3.Hash(list), .. list]);
            File.Move(file, wanted!, overwrite: true);
        }
        finally
        {
            recording.Delete(recursive: true);
        }

        FileInfo[] lists = recording.Parent!.GetFiles("*." + ListName);
        foreach (FileInfo old in lists.OrderByDescending(file => file.LastWriteTimeUtc).Skip(MaxLists))
        {
            old.Delete();
        }
    });

    /// <summary>The command and its flags' names decide most of what runs; their values and the sources' names are left out.</summary>
    private static string? PathFor(string[] arguments)
    {
        string? folder = Environment.GetEnvironmentVariable(Variable) is { Length: > 0 } given ? given : DefaultFolder();
        if (folder is null or Off || arguments is not [[>= 'a' and <= 'z', ..] command, ..] || command is "shell" or "serve")
        {
            return null;
        }

        ulong form = 0;
        foreach (string word in arguments)
        {
            form += word.StartsWith("--", StringComparison.Ordinal) ? Hash(word.Split('=')[0]) : Path.HasExtension(word) ? 1UL : 0;
        }

        foreach (FileInfo part in new DirectoryInfo(AppContext.BaseDirectory).EnumerateFiles("DistributedMining*.dll"))
        {
            form += Hash(part.FullName) * (ulong)part.LastWriteTimeUtc.Ticks;
        }

        return Path.GetFullPath(Path.Join(folder, $"{form + Hash($"{command} {Environment.Version}"):x16}.{ListName}"));
    }

    private static string? DefaultFolder()
    {
        string home = Environment.GetFolderPath(Environment.SpecialFolder.UserProfile);
        return Environment.GetEnvironmentVariable("XDG_CACHE_HOME") is { Length: > 0 } cache ? Path.Join(cache, "dmine")
            : home.Length > 0 ? Path.Join(home, ".cache", "dmine")
            : null;
    }

    /// <summary>FNV-1a, which needs no assembly loaded.</summary>
    private static ulong Hash(string text)
    {
        ulong hash = 0xCBF29CE484222325;
        foreach (char letter in text)
        {
            hash = (hash ^ letter) * 0x100000001B3;
        }

        return hash;
    }

    private static void StartIn(DirectoryInfo folder)
    {
        ProfileOptimization.SetProfileRoot(folder.FullName);
        ProfileOptimization.StartProfile(ListName);
    }

    /// <summary>Without its cache, a command is only slower.</summary>
    private static void Try(Action action)
    {
        try
        {
            action();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or MiningException)
        {
        }
    }
}
