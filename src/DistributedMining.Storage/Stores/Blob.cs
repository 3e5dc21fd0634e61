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
    public static Blob Map(FileStream file)
    {
        if (file.Length == 0)
        {
            return new Blob(default);
        }

        var mapping = new Mapping(file);
        return new Blob(mapping.Memory, mapping);
    }

    public void Dispose() => owner?.Dispose();

    private sealed unsafe class Mapping : MemoryManager<byte>
    {
        private readonly MemoryMappedViewAccessor view;
        private readonly int length;
        private byte* start;

        public Mapping(FileStream file)
        {
            length = checked((int)file.Length);
            using var map = MemoryMappedFile.CreateFromFile(
                file, null, 0, MemoryMappedFileAccess.Read, HandleInheritability.None, leaveOpen: true);
            view = map.CreateViewAccessor(0, 0, MemoryMappedFileAccess.Read);
            view.SafeMemoryMappedViewHandle.AcquirePointer(ref start);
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
