using System.Buffers;
using Apache.Arrow.Memory;
using DistributedMining.Formats.Reading;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Formats.Arrow;

/// <summary>Memory for the record batches of an IPC file. A batch may be the whole file, so what does not fit goes to disk.</summary>
internal sealed class BatchAllocator(OpenFile file) : NativeMemoryAllocator
{
    // Smaller buffers would use up the mappings that a process may have.
    private const int MinBytesOnDisk = 64 << 10;

    private long inMemory;

    /// <summary>Says that the batches so far have been disposed of.</summary>
    public void Reset() => inMemory = 0;

    protected override IMemoryOwner<byte> AllocateInternal(int length, out int bytesAllocated)
    {
        // The library clears as much memory as a header asks for, before it finds out that the file is too short to fill it.
        if (length > ReadLimits.RowBytes && length / ReadLimits.Expansion > file.Length)
        {
            throw new InvalidDataException("A buffer is far larger than the file");
        }

        if (length >= MinBytesOnDisk && inMemory + length > file.Settings.Context.MemoryBytes / 2)
        {
            bytesAllocated = length;
            return Blob.AllocateOnDisk(length);
        }

        inMemory += length;
        return base.AllocateInternal(length, out bytesAllocated);
    }
}
