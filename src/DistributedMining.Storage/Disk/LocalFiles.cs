using DistributedMining.Core;

namespace DistributedMining.Storage.Disk;

/// <summary>File operations that stay right when other processes use the same folder.</summary>
internal static class LocalFiles
{
    public const string PartialEnding = ".partial";

    // About five seconds.
    private const int MaxRenameAttempts = 500;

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

    /// <summary>A file that only this user can read, and that is gone once it is closed or its process is killed.</summary>
    public static FileStream CreateTemporary()
    {
        string path = Path.Join(Path.GetTempPath(), $"dmine-{Ids.New()}");
        var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.ReadWrite, Share = FileShare.Delete };
        if (OperatingSystem.IsWindows())
        {
            options.Options = FileOptions.DeleteOnClose;
            return new FileStream(path, options);
        }

        options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        var file = new FileStream(path, options);
        File.Delete(path);
        return file;
    }

    /// <summary>Part of a file, shorter where the file ends. Several threads may read through one stream.</summary>
    public static byte[] ReadRange(FileStream file, long offset, int length)
    {
        byte[] bytes = GC.AllocateUninitializedArray<byte>((int)Math.Clamp(file.Length - offset, 0, length));
        for (int done = 0; done < bytes.Length;)
        {
            int read = RandomAccess.Read(file.SafeFileHandle, bytes.AsSpan(done), offset + done);
            done += read > 0 ? read : throw new EndOfStreamException();
        }

        return bytes;
    }

    /// <summary>
    /// Windows refuses to rename over a file that anyone has open, and a reader holds a document only for a moment, so this waits it out.
    /// <see cref="File.Replace(string, string, string)"/> would not have to, but readers could find the file absent in between.
    /// </summary>
    public static void RenameOver(Action rename, bool readersBlock)
    {
        for (int attempt = 1; ; attempt++)
        {
            try
            {
                rename();
                return;
            }
            catch (UnauthorizedAccessException) when (readersBlock && attempt < MaxRenameAttempts)
            {
                Thread.Sleep(Random.Shared.Next(1, 20));
            }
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
                Durability.CheckDelayedWrites(file);
            }

            renamed = publish?.Invoke(Rename) ?? Always();
            return renamed;
        }
        finally
        {
            if (!renamed && File.Exists(partial))
            {
                File.Delete(partial);
            }
        }

        void Rename() => RenameOver(() => File.Move(partial, path, overwrite: true), OperatingSystem.IsWindows());

        bool Always()
        {
            Rename();
            return true;
        }
    }
}
