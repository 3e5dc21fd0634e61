using DistributedMining.Formats;
using DistributedMining.Formats.Sources;
using DistributedMining.Storage.Objects;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Jobs.Datasets;

/// <summary>An object to read.</summary>
internal sealed record ObjectFile(ObjectPath Path, long Length, string? RelativePath)
{
    public FilePlan? Plan { get; init; }
}

/// <summary>Sources and outputs on S3, within what the silo's operator allows.</summary>
internal static class ObjectFiles
{
    /// <summary>The objects that keys, prefixes and patterns stand for, by the rules for local paths and in the same order.</summary>
    public static IEnumerable<ObjectFile> Expand(StoreSite site, IEnumerable<string> paths, ReadOptions options)
    {
        var selection = new FileSelection(options);
        var tree = new ObjectTree(site);
        foreach (string path in paths.Select(text => ObjectPath.Parse(text).ToString()))
        {
            (string folder, string? glob) = SourceFiles.IsGlob(path) ? SourceFiles.SplitGlob(path) : (path, null);
            tree.Fetch(folder);
            if (tree.Find(path) is { } exact)
            {
                selection.AddFile(exact, tree);
            }
            else if (!selection.AddFolder(tree, folder.EndsWith('/') ? folder : folder + "/", glob))
            {
                throw MiningException.NotFound($"No object matches {path}. {SourceFiles.HiddenHint}");
            }
        }

        return selection.Finish()
            .Select(file => new ObjectFile(ObjectPath.Parse(file.Name), file.Length ?? 0, file.RelativePath) { Plan = file.Plan });
    }

    public static SourceFile ToSource(StoreSite site, ObjectFile file) =>
        new(file.Path.ToString(), file.Length, () => new RangeStream(site.ClientFor(file.Path), file))
        {
            RelativePath = file.RelativePath,
            Plan = file.Plan,
        };

    /// <summary>Fills a local file and uploads it, so that the object appears whole or not at all.</summary>
    public static void Write(StoreSite site, ObjectPath path, Action<Stream> fill)
    {
        ObjectClient s3 = site.ClientFor(path);
        string local = Path.Join(Path.GetTempPath(), $"dmine-export-{Ids.New()}");
        try
        {
            using (var file = new FileStream(local, FileMode.CreateNew, FileAccess.Write, FileShare.None, 1 << 16))
            {
                fill(file);
            }

            s3.Upload(local, path);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new MiningException(
                ErrorCodes.Storage, $"Can't write {path}: {error.Message} Check the space in the silo's temporary folder.");
        }
        finally
        {
            File.Delete(local);
        }
    }

    /// <summary>Reads an object in ranges that grow while it is read in order.</summary>
    private sealed class RangeStream(ObjectClient s3, ObjectFile file) : Stream
    {
        private const int FirstRange = 1 << 18;
        private const int LargestRange = 8 << 20;
        private readonly MemoryStream window = new();
        private long windowStart;
        private string? version;

        public override bool CanRead => true;

        public override bool CanSeek => true;

        public override bool CanWrite => false;

        public override long Length => file.Length;

        public override long Position { get; set; }

        public override int Read(Span<byte> buffer)
        {
            if (Position >= Length)
            {
                return 0;
            }

            if (Position < windowStart || Position >= windowStart + window.Length)
            {
                Fetch(Math.Clamp(Math.Max(buffer.Length, Position == windowStart + window.Length ? 2 * window.Length : 0),
                    FirstRange, LargestRange));
            }

            window.Position = Position - windowStart;
            int read = window.Read(buffer);
            Position += read;
            return read;
        }

        public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

        public override long Seek(long offset, SeekOrigin origin) =>
            Position = offset + (origin == SeekOrigin.Current ? Position : origin == SeekOrigin.End ? Length : 0);

        public override void Flush()
        {
        }

        public override void SetLength(long value) => throw new NotSupportedException();

        public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();

        private void Fetch(long length)
        {
            windowStart = Position;
            string? tag = s3.Download(file.Path, window, (Position, length));
            if (tag is null || tag != (version ??= tag) || window.Length != Math.Min(length, Length - Position))
            {
                throw MiningException.BadInput($"{file.Path} changed while it was being read. Try again once it is complete.");
            }
        }
    }
}
