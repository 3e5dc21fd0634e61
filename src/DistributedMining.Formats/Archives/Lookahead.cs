using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Archives;

/// <summary>A buffered stream that shows what comes next, so that it is known where a decoder stopped. It leaves its source open.</summary>
internal sealed class Lookahead(Stream source) : ForwardStream
{
    private readonly byte[] buffer = new byte[1 << 15];
    private int start, end;
    private long filled;

    /// <summary>The number of bytes taken.</summary>
    public override long Position => filled - (end - start);

    /// <summary>Whether a read has asked for more bytes than there were.</summary>
    public bool WasExhausted { get; private set; }

    public bool IsAtEnd => Peek().IsEmpty;

    /// <summary>The next bytes: at least that many, unless the stream ends before.</summary>
    public ReadOnlySpan<byte> Peek(int count = 1)
    {
        if (end - start < count)
        {
            buffer.AsSpan(start..end).CopyTo(buffer);
            (start, end) = (0, end - start);
            int read = source.ReadAtLeast(buffer.AsSpan(end), count - end, throwOnEndOfStream: false);
            end += read;
            filled += read;
        }

        return buffer.AsSpan(start..end);
    }

    public void SkipZeros()
    {
        while (Peek() is [0, ..] next)
        {
            int other = next.IndexOfAnyExcept((byte)0);
            start += other < 0 ? next.Length : other;
        }
    }

    public override int ReadByte()
    {
        if (start == end && IsAtEnd)
        {
            WasExhausted = true;
            return -1;
        }

        return buffer[start++];
    }

    /// <summary>Fills the destination unless the stream ends, because some decoders take a short read for the end.</summary>
    public override int Read(Span<byte> destination)
    {
        int done = 0;
        while (done < destination.Length)
        {
            ReadOnlySpan<byte> next = Peek();
            if (next.IsEmpty)
            {
                WasExhausted = true;
                break;
            }

            int count = Math.Min(next.Length, destination.Length - done);
            next[..count].CopyTo(destination[done..]);
            start += count;
            done += count;
        }

        return done;
    }
}
