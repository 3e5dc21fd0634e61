using System.IO.Compression;

namespace DistributedMining.Formats.Reading;

/// <summary>The content of a gzip or zstd file. It refuses a file that is cut short, or that grows beyond all reason.</summary>
internal sealed class Decompression : ForwardStream
{
    private static readonly byte[] EndMark = "\0the members before were whole\0"u8.ToArray();
    private static readonly byte[] EndMember = Gzip(EndMark);

    private readonly string file, codec;
    private readonly Stream source, content;
    private readonly WithEndMember? marked;
    private long produced;
    private bool ended;

    public Decompression(Stream source, string codec, string file)
    {
        (this.source, this.codec, this.file) = (source, codec, file);
        if (codec == "gzip")
        {
            content = new GZipStream(marked = new WithEndMember(source), CompressionMode.Decompress);
        }
        else
        {
            var zstd = new ZstdSharp.DecompressionStream(source, checkEndOfStream: true);
            // What `zstd --long=31` writes. The window's pages are only touched as it fills.
            zstd.SetParameter(ZstdSharp.Unsafe.ZSTD_dParameter.ZSTD_d_windowLogMax, 31);
            content = zstd;
        }
    }

    public static string? CodecOf(ReadOnlySpan<byte> head) => head switch
    {
        [0x1F, 0x8B, 8, ..] => "gzip",
        [0x28, 0xB5, 0x2F, 0xFD, ..] or [>= 0x50 and <= 0x5F, 0x2A, 0x4D, 0x18, ..] => "zstd",
        _ => null,
    };

    public override int Read(Span<byte> buffer)
    {
        if (ended || buffer.IsEmpty)
        {
            return 0;
        }

        try
        {
            int count = content.Read(buffer);
            if (marked is { IsPastEnd: true })
            {
                // GZipStream takes an early end for a proper one. The member added after the file comes out only if the file was whole.
                byte[] rest = new byte[EndMark.Length + 1];
                byte[] mark = [.. buffer[..Math.Min(count, rest.Length)], .. rest.AsSpan(0, content.ReadAtLeast(rest, rest.Length, false))];
                ended = true;
                return mark.AsSpan().SequenceEqual(EndMark) ? 0 : throw new EndOfStreamException();
            }

            produced += count;
            return produced > ReadLimits.FreeExpansionBytes && produced / ReadLimits.Expansion > source.Position ? throw TooLarge() : count;
        }
        catch (Exception failure) when (failure is InvalidDataException or EndOfStreamException or ZstdSharp.ZstdException)
        {
            string fault = source.Position >= source.Length ? "is cut short or damaged" : "is damaged";
            throw MiningException.BadInput(
                Invariant($"{file} {fault}: its {codec} data fails at byte {source.Position:N0}, after {produced:N0} bytes of content. ")
                + "Get a new copy.",
                failure);
        }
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

    private MiningException TooLarge() => MiningException.Limit(Invariant(
        $"{file} unpacks to over {ReadLimits.Expansion} times its size, the limit past 1 GiB. If that is right, unpack it first."));

    private sealed class WithEndMember(Stream source) : ForwardStream
    {
        private int served;

        public bool IsPastEnd => served > 0;

        public override int Read(Span<byte> buffer)
        {
            int count = IsPastEnd ? 0 : source.Read(buffer);
            if (count == 0)
            {
                count = Math.Min(buffer.Length, EndMember.Length - served);
                EndMember.AsSpan(served, count).CopyTo(buffer);
                served += count;
            }

            return count;
        }
    }
}
