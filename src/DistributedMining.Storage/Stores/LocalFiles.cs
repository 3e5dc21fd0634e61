using System.Runtime.InteropServices;
using DistributedMining.Core;

namespace DistributedMining.Storage.Stores;

/// <summary>File operations that stay right when other processes use the same folder.</summary>
internal static partial class LocalFiles
{
    public const string PartialEnding = ".partial";

    public static FileStream? TryOpen(string path)
    {
        try
        {
            return File.Exists(path) ? new FileStream(
                path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, 0) : null;
        }
        catch (IOException missing) when (missing is FileNotFoundException or DirectoryNotFoundException)
        {
            return null;
        }
    }

    /// <summary>Writes beside the path, then renames, so that the file appears whole or not at all.</summary>
    /// <param name="path">The file.</param>
    /// <param name="write">Writes the content.</param>
    /// <param name="publish">Given the rename, runs it or not, and says which.</param>
    public static bool WriteWhole(string path, Action<FileStream> write, Func<Action, bool>? publish = null)
    {
        string partial = $"{path}.{Ids.New()}{PartialEnding}";
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        bool renamed = false;
        try
        {
            using (var file = new FileStream(partial, FileMode.CreateNew, FileAccess.Write, FileShare.Read, 1 << 16))
            {
                write(file);
            }

            return renamed = publish?.Invoke(Rename) ?? Always();
        }
        finally
        {
            if (!renamed)
            {
                File.Delete(partial);
            }
        }

        void Rename() => File.Move(partial, path, overwrite: true);

        bool Always()
        {
            Rename();
            return true;
        }
    }

    /// <summary>Takes an OS lock, which a killed process gives up by itself.</summary>
    public static FileStream Lock(string path)
    {
        long giveUp = Environment.TickCount64 + 10_000;
        while (true)
        {
            try
            {
                return new FileStream(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None, 0);
            }
            catch (IOException held) when (held.GetType() == typeof(IOException) && !IsDiskFull(held) && Environment.TickCount64 < giveUp)
            {
                Thread.Sleep(1);
            }
        }
    }

    /// <summary>Makes the names in a folder durable. .NET can't open a folder, and Windows needs no such step.</summary>
    public static void FlushFolder(string path)
    {
        if (!OperatingSystem.IsWindows() && OpenPath(path, 0) is int folder and >= 0)
        {
            _ = Sync(folder);
            _ = Close(folder);
        }
    }

    /// <summary>No space, a quota or a file size limit, by errno or by Windows error.</summary>
    public static bool IsDiskFull(IOException error) => (error.HResult & 0xFFFF) is 27 or 28 or 122 or 39 or 112;

    [LibraryImport("libc", EntryPoint = "open", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int OpenPath(string path, int flags);

    [LibraryImport("libc", EntryPoint = "fsync")]
    private static partial int Sync(int descriptor);

    [LibraryImport("libc", EntryPoint = "close")]
    private static partial int Close(int descriptor);
}
