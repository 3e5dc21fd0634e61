using System.Collections.Concurrent;
using DistributedMining.Storage.Disk;

namespace DistributedMining.Formats.Reading;

/// <summary>Temporary copies of what can be read only once or only forwards. They vanish with the read, or with the process.</summary>
internal sealed class Spool(CancellationToken cancellation) : IDisposable
{
    private readonly ConcurrentDictionary<SourceFile, FileStream> copies = new(ReferenceEqualityComparer.Instance);

    public SourceFile Rereadable(SourceFile file)
    {
        if (!file.IsPipe)
        {
            return file;
        }

        FileStream copy = ReadFailures.Guard(file.Name, null, () => CopyOf(file, file.Open));
        return file with { Length = copy.Length, Open = () => new View(copy), IsPipe = false };
    }

    /// <summary>A seekable stream of what <paramref name="open"/> gives. The copy is made once for each file.</summary>
    public Stream Seekable(SourceFile file, Func<Stream> open) => new View(CopyOf(file, open));

    /// <summary>Drops a file's copy, if it has one.</summary>
    public void Release(SourceFile file)
    {
        if (copies.TryRemove(file, out FileStream? copy))
        {
            copy.Dispose();
        }
    }

    public void Dispose()
    {
        foreach (FileStream copy in copies.Values)
        {
            copy.Dispose();
        }
    }

    private FileStream CopyOf(SourceFile file, Func<Stream> open)
    {
        if (!copies.TryGetValue(file, out FileStream? copy))
        {
            copies[file] = copy = LocalFiles.CreateTemporary();
            // A read from a silent pipe can't be interrupted, so it is left behind on a thread of its own.
            Task.Factory.StartNew(Fill, cancellation, TaskCreationOptions.LongRunning, TaskScheduler.Default)
                .WaitAsync(cancellation).GetAwaiter().GetResult();
        }

        return copy;

        void Fill()
        {
            using Stream source = open();
            source.CopyTo(copy, 1 << 20);
            copy.Flush();
        }
    }

    private sealed class View(FileStream file) : ForwardStream
    {
        private readonly Microsoft.Win32.SafeHandles.SafeFileHandle handle = file.SafeFileHandle;

        public override bool CanSeek => true;

        public override long Length { get; } = file.Length;

        public override long Position { get; set; }

        public override int Read(Span<byte> buffer)
        {
            int count = RandomAccess.Read(handle, buffer, Position);
            Position += count;
            return count;
        }

        public override long Seek(long offset, SeekOrigin origin) =>
            Position = offset + (origin == SeekOrigin.Begin ? 0 : origin == SeekOrigin.Current ? Position : Length);
    }
}
