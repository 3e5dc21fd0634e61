using DistributedMining.Formats.Reading;
using SharpCompress.Compressors;
using SharpCompress.Compressors.BZip2;
using SharpCompress.Compressors.Xz;

namespace DistributedMining.Formats.Archives;

/// <summary>Other bytes follow the end of the packed data.</summary>
internal sealed class TrailingBytesException : Exception;

/// <summary>
/// The content of a bzip2 or xz file, which parallel packers and <c>cat</c> make of several streams. The library verifies a stream's
/// checksums and stops at its last byte, but does not look at what follows.
/// </summary>
internal sealed class ConcatenatedStreams(Lookahead source, string codec) : ForwardStream
{
    private readonly byte[] block = new byte[1 << 16];
    private Stream? current;
    private int start, end;

    public override int Read(Span<byte> buffer)
    {
        while (start == end)
        {
            if (current is null && source.IsAtEnd)
            {
                return 0;
            }

            current ??= OpenNext();
            (start, end) = (0, current.Read(block, 0, block.Length));
            if (end == 0)
            {
                EndStream();
            }
        }

        int count = Math.Min(buffer.Length, end - start);
        block.AsSpan(start, count).CopyTo(buffer);
        start += count;
        return count;
    }

    protected override void Dispose(bool disposing)
    {
        current?.Dispose();
        base.Dispose(disposing);
    }

    private Stream OpenNext()
    {
        if (Decompression.CodecOf(source.Peek(Decompression.SignatureBytes)) != codec)
        {
            throw new TrailingBytesException();
        }

        return codec == "xz"
            ? new XZStream(source)
            : BZip2Stream.Create(source, CompressionMode.Decompress, decompressConcatenated: false, leaveOpen: true);
    }

    private void EndStream()
    {
        current!.Dispose();
        current = null;
        if (source.WasExhausted)
        {
            throw new EndOfStreamException();
        }

        // xz allows zeros after a stream, in fours.
        if (codec == "xz")
        {
            source.SkipZeros();
            if (source.Position % 4 != 0)
            {
                throw new TrailingBytesException();
            }
        }
    }
}
