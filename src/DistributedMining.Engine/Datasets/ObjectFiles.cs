using System.Text.RegularExpressions;
using DistributedMining.Core;
using DistributedMining.Formats;
using DistributedMining.Storage.Objects;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Engine.Datasets;

/// <summary>An object to read.</summary>
internal sealed record ObjectFile(ObjectPath Path, long Length, string? RelativePath);

/// <summary>Sources and outputs on S3, within what the silo's operator allows.</summary>
internal static class ObjectFiles
{
    /// <summary>The objects that a key, a prefix or a pattern stands for, by the rules for local paths.</summary>
    public static IEnumerable<ObjectFile> Expand(StoreSite site, string text)
    {
        ObjectPath path = ObjectPath.Parse(text);
        bool isGlob = SourceFiles.IsGlob(path.Key);
        string folder = isGlob ? path.Key[..(path.Key.LastIndexOf('/', path.Key.AsSpan().IndexOfAny('*', '?', '[')) + 1)] : path.Key;
        ObjectPath start = path with { Key = folder };
        StoredObject[] listed = Attempt(text, () => site.ClientFor(start).List(start));
        if (Array.Find(listed, file => file.Key == path.Key) is { } exact)
        {
            return [new ObjectFile(path, exact.Length, null)];
        }

        folder = folder is "" or [.., '/'] ? folder : folder + "/";
        Regex? pattern = isGlob ? SourceFiles.GlobPattern(path.Key[folder.Length..].TrimEnd('/')) : null;
        ObjectFile[] files = [.. listed.Where(file => file.Key.StartsWith(folder, StringComparison.Ordinal))
            .Select(file => new ObjectFile(path with { Key = file.Key }, file.Length, file.Key[folder.Length..]))
            .Where(file => !file.RelativePath!.Split('/').Any(name => SourceFiles.IsHidden(name))
                && (pattern?.IsMatch(file.RelativePath) ?? true))];
        return files.Length > 0 ? files
            : throw MiningException.NotFound($"No object matches {text}. Names that begin with '_' or '.' are skipped.");
    }

    public static SourceFile ToSource(StoreSite site, ObjectFile file) =>
        new(file.Path.ToString(), file.Length, () => new RangeStream(site.ClientFor(file.Path), file)) { RelativePath = file.RelativePath };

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
                ErrorCodes.Storage, $"Can't write {path}: {error.Message} Check S3, and the space in the silo's temporary folder.");
        }
        finally
        {
            File.Delete(local);
        }
    }

    /// <summary>Retries an S3 call through passing faults.</summary>
    public static T Attempt<T>(string path, Func<T> call)
    {
        for (int attempt = 1; ; Thread.Sleep(100 * attempt++))
        {
            try
            {
                return call();
            }
            catch (IOException error)
            {
                if (attempt == 4)
                {
                    throw new MiningException(ErrorCodes.Storage, $"Can't reach {path}: {error.Message} Check --s3-endpoint.");
                }
            }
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
            string? tag = Attempt(file.Path.ToString(), () =>
            {
                window.SetLength(0);
                return s3.Download(file.Path, window, (Position, length));
            });
            if (tag is null || tag != (version ??= tag) || window.Length != Math.Min(length, Length - Position))
            {
                throw MiningException.BadInput($"{file.Path} changed while it was being read. Try again once it is complete.");
            }
        }
    }
}
