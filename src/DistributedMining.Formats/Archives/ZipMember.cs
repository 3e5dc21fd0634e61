using System.IO.Compression;
using System.IO.Hashing;
using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Archives;

/// <summary>A member's content, which can start again but not seek. <see cref="ZipArchive"/> verifies no checksum, so this does.</summary>
internal sealed class ZipMember(ZipArchiveEntry entry, string name) : ForwardStream
{
    private readonly Crc32 checksum = new();
    private Stream? content;
    private long position;

    public override long Length => entry.Length;

    public override long Position
    {
        get => position;
        set
        {
            ArgumentOutOfRangeException.ThrowIfNotEqual(value, 0);
            content?.Dispose();
            (content, position) = (null, 0);
            checksum.Reset();
        }
    }

    public override int Read(Span<byte> buffer)
    {
        if (buffer.IsEmpty)
        {
            return 0;
        }

        content ??= Open();
        int count;
        try
        {
            count = content.Read(buffer);
        }
        catch (InvalidDataException failure)
        {
            throw Damaged(failure);
        }

        checksum.Append(buffer[..count]);
        position += count;
        bool isOver = count == 0 || position >= Length;
        return isOver && (position != Length || checksum.GetCurrentHashAsUInt32() != entry.Crc32) ? throw Damaged(null) : count;
    }

    protected override void Dispose(bool disposing)
    {
        content?.Dispose();
        base.Dispose(disposing);
    }

    private Stream Open()
    {
        try
        {
            return entry.IsEncrypted
                ? throw MiningException.BadInput($"{name} is encrypted. Unpack it with its password first.")
                : entry.Open();
        }
        catch (InvalidDataException failure)
        {
            throw MiningException.BadInput($"{name} is damaged, or packed by another method than deflate. Unpack it first.", failure);
        }
    }

    private MiningException Damaged(Exception? cause) =>
        new(ErrorCodes.BadInput, $"{name} is damaged: its content does not match its size and checksum. Get a new copy.", cause);
}
