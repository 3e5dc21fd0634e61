using System.Buffers;
using System.IO.MemoryMappedFiles;
using System.Runtime.CompilerServices;
using DistributedMining.Storage.Disk;

namespace DistributedMining.Storage.Stores;

/// <summary>A file's bytes, valid until it is disposed.</summary>
internal sealed class Blob(ReadOnlyMemory<byte> bytes, IDisposable? owner = null) : IDisposable
{
    public ReadOnlyMemory<byte> Bytes { get; } = bytes;

    /// <summary>Maps a file, or gives null if there is none.</summary>
    public static Blob? Map(string path)
    {
        using FileStream? file = LocalFiles.TryOpen(path);
        return file is null ? null : Map(file);
    }

    /// <summary>The mapping outlasts the stream.</summary>
    public static Blob Map(FileStream file) => Map(file, new FileRange(0, checked((int)file.Length)));

    /// <inheritdoc cref="Map(FileStream)"/>
    public static Blob Map(FileStream file, FileRange range)
    {
        if (range.Length == 0)
        {
            return new Blob(default);
        }

        var mapping = new Mapping(file, range);
        return new Blob(mapping.Memory, mapping);
    }

    /// <summary>Zeroed memory that a temporary file backs, so that the system can take it back when memory is short.</summary>
    public static IMemoryOwner<byte> AllocateOnDisk(int length)
    {
        using FileStream file = LocalFiles.CreateTemporary();

        // Written out, since a write to a hole on a full disk would end the process.
        byte[] zeros = new byte[1 << 16];
        for (long left = length; left > 0; left -= zeros.Length)
        {
            file.Write(zeros, 0, (int)Math.Min(left, zeros.Length));
        }

        file.Flush();
        return new Mapping(file, new FileRange(0, length), MemoryMappedFileAccess.ReadWrite);
    }

    public void Dispose() => owner?.Dispose();

    private sealed unsafe class Mapping : MemoryManager<byte>
    {
        private readonly MemoryMappedViewAccessor view;
        private readonly int length;
        private byte* start;

        public Mapping(FileStream file, FileRange range, MemoryMappedFileAccess access = MemoryMappedFileAccess.Read)
        {
            length = range.Length;
            using var map = MemoryMappedFile.CreateFromFile(file, null, 0, access, HandleInheritability.None, leaveOpen: true);
            view = map.CreateViewAccessor(range.Offset, length, access);
            view.SafeMemoryMappedViewHandle.AcquirePointer(ref start);

            // A view begins at the start of a page.
            start += view.PointerOffset;
        }

        // Memory that outlives its mapping throws here instead of crashing the process.
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public override Span<byte> GetSpan() =>
            start is null ? throw new ObjectDisposedException(nameof(Blob)) : new Span<byte>(start, length);

        public override MemoryHandle Pin(int elementIndex = 0) => new(start + elementIndex);

        public override void Unpin()
        {
        }

        protected override void Dispose(bool disposing)
        {
            if (start is not null)
            {
                start = null;
                view.SafeMemoryMappedViewHandle.ReleasePointer();
                view.Dispose();
            }
        }
    }
}
