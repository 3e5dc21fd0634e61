using System.Collections.Concurrent;
using DistributedMining.Storage.Disk;

namespace DistributedMining.Storage.Stores;

/// <summary>
/// Files that end with this process. The first few stay in memory, since the temporary folder often lies on the store's own full disk.
/// </summary>
internal sealed class OverflowFiles : IDisposable
{
    private const int MaxBytesInMemory = 32 << 20;
    private readonly ConcurrentDictionary<string, Entry> entries = new();
    private long bytesInMemory;

    public void Put(string key, Action<Stream> write)
    {
        Entry entry = TryWriteToMemory(write) ?? WriteToDisk(write);
        // Two tasks may build one derived file. The first copy may be in use, so its stream is left to the garbage collector.
        Entry? replaced = entries.GetValueOrDefault(key);
        entries[key] = entry;
        Interlocked.Add(ref bytesInMemory, entry.BytesInMemory - (replaced?.BytesInMemory ?? 0));
    }

    public Blob? Open(string key) => entries.GetValueOrDefault(key) switch
    {
        { Bytes: { } bytes } => new Blob(bytes),
        { File: { } file } => Blob.Map(file),
        _ => null,
    };

    public byte[]? Read(string key, long offset, int length) => entries.GetValueOrDefault(key) switch
    {
        { Bytes: { } bytes } => bytes[(int)Math.Min(offset, bytes.Length)..(int)Math.Min(offset + length, bytes.Length)],
        { File: { } file } => LocalFiles.ReadRange(file, offset, length),
        _ => null,
    };

    public StoredObject[] List(string prefix) =>
    [
        .. entries.Where(pair => pair.Key.StartsWith(prefix, StringComparison.Ordinal))
            .Select(pair => new StoredObject(pair.Key, pair.Value.Length, pair.Value.WrittenUtc)),
    ];

    public void Delete(string key)
    {
        if (entries.TryRemove(key, out Entry? entry))
        {
            Interlocked.Add(ref bytesInMemory, -entry.BytesInMemory);
            entry.File?.Dispose();
        }
    }

    public void Dispose()
    {
        foreach (string key in entries.Keys)
        {
            Delete(key);
        }
    }

    private Entry? TryWriteToMemory(Action<Stream> write)
    {
        using var buffer = new BoundedBuffer(MaxBytesInMemory - Interlocked.Read(ref bytesInMemory));
        write(buffer);
        return buffer.HasOverflowed ? null : new Entry(buffer.ToArray(), null, buffer.Length);
    }

    private static Entry WriteToDisk(Action<Stream> write)
    {
        FileStream? file = null;
        try
        {
            file = LocalFiles.CreateTemporary();
            write(file);
            file.Flush();
            var entry = new Entry(null, file, file.Length);
            file = null;
            return entry;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new MiningException(
                ErrorCodes.Storage,
                $"Neither the store nor {Path.GetTempPath()} can take this job's temporary files. Free some space, or set TMPDIR to a "
                + "folder on another disk.",
                error);
        }
        finally
        {
            file?.Dispose();
        }
    }

    /// <summary>A file in memory or on disk.</summary>
    private sealed record Entry(byte[]? Bytes, FileStream? File, long Length)
    {
        public DateTime WrittenUtc { get; } = DateTime.UtcNow;

        public long BytesInMemory => Bytes?.Length ?? 0;
    }

    /// <summary>Discards what is written past its limit.</summary>
    private sealed class BoundedBuffer(long limit) : MemoryStream
    {
        public bool HasOverflowed { get; private set; }

        // MemoryStream sends a derived class's writes of spans here too.
        public override void Write(byte[] buffer, int offset, int count)
        {
            HasOverflowed |= Position + count > limit;
            if (HasOverflowed)
            {
                Position += count;
            }
            else
            {
                base.Write(buffer, offset, count);
            }
        }
    }
}
