using System.IO.Compression;
using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Archives;

/// <summary>
/// The content of all members of a gzip file. <see cref="GZipStream"/> ends quietly both where a file is cut short and where other
/// bytes follow a member. So one more member is put after the file, which comes out only if all before it was whole.
/// </summary>
internal sealed class GzipMembers : ForwardStream
{
    private static readonly byte[] EndMark = "\0the members before were whole\0"u8.ToArray();
    private static readonly byte[] EndMember = Gzip(EndMark);

    private readonly Lookahead source;
    private readonly WithEndMember marked;
    private readonly GZipStream content;
    private bool ended;

    public GzipMembers(Lookahead source)
    {
        this.source = source;
        marked = new WithEndMember(source);
        content = new GZipStream(marked, CompressionMode.Decompress);
    }

    public override int Read(Span<byte> buffer)
    {
        int count = ended ? 0 : content.Read(buffer);
        if (ended || (count > 0 && !marked.IsPastEnd))
        {
            return count;
        }

        ended = true;
        if (marked.IsPastEnd)
        {
            byte[] rest = new byte[EndMark.Length + 1];
            byte[] mark = [.. buffer[..Math.Min(count, rest.Length)], .. rest.AsSpan(0, content.ReadAtLeast(rest, rest.Length, false))];
            return mark.AsSpan().SequenceEqual(EndMark) ? 0 : throw new EndOfStreamException();
        }

        // Zeros may pad a file to a whole block, and gzip itself passes over them.
        source.SkipZeros();
        return marked.GaveOnlyZeros && source.IsAtEnd ? 0 : throw new TrailingBytesException();
    }

    protected override void Dispose(bool disposing)
    {
        content.Dispose();
        base.Dispose(disposing);
    }

    private static byte[] Gzip(byte[] content)
    {
        var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionLevel.Fastest))
        {
            gzip.Write(content);
        }

        return packed.ToArray();
    }

    private sealed class WithEndMember(Lookahead source) : ForwardStream
    {
        private int served;

        public bool IsPastEnd => served > 0;

        /// <summary>Of the last read, in which lies whatever the decoder did not use.</summary>
        public bool GaveOnlyZeros { get; private set; }

        public override int Read(Span<byte> buffer)
        {
            ReadOnlySpan<byte> next = IsPastEnd ? default : source.Peek();
            if (next.IsEmpty)
            {
                int count = Math.Min(buffer.Length, EndMember.Length - served);
                EndMember.AsSpan(served, count).CopyTo(buffer);
                served += count;
                return count;
            }

            // Zeros at the end wait for a read of their own.
            next = next[..Math.Min(next.Length, buffer.Length)];
            int length = next.LastIndexOfAnyExcept((byte)0) + 1;
            GaveOnlyZeros = length == 0;
            return source.Read(buffer[..(GaveOnlyZeros ? next.Length : length)]);
        }
    }
}
