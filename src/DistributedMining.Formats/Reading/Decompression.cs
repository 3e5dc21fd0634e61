using DistributedMining.Formats.Archives;

namespace DistributedMining.Formats.Reading;

/// <summary>
/// The content of a gzip, zstd, bzip2 or xz file. It refuses a file that is cut short, that goes on after its end, or that grows beyond
/// all reason.
/// </summary>
internal sealed class Decompression : ForwardStream
{
    /// <summary>Enough for <see cref="CodecOf"/>.</summary>
    public const int SignatureBytes = 6;

    private readonly string file, codec;
    private readonly Lookahead source;
    private readonly Stream content;
    private readonly UnpackedSize? archive;
    private long produced;

    public Decompression(Stream packed, string codec, string file, UnpackedSize? archive = null)
    {
        (source, this.codec, this.file, this.archive) = (new Lookahead(packed), codec, file, archive);
        content = codec switch
        {
            "gzip" => new GzipMembers(source),
            "zstd" => Zstd(source),
            _ => new ConcatenatedStreams(source, codec),
        };
    }

    public static string? CodecOf(ReadOnlySpan<byte> head) => head switch
    {
        [0x1F, 0x8B, 8, ..] => "gzip",
        [0x28, 0xB5, 0x2F, 0xFD, ..] or [>= 0x50 and <= 0x5F, 0x2A, 0x4D, 0x18, ..] => "zstd",
        // The block size is followed by the mark of a block, or by that of the end.
        [(byte)'B', (byte)'Z', (byte)'h', >= (byte)'1' and <= (byte)'9', .. var rest] when rest is [0x31, 0x41, ..] or [0x17, 0x72, ..] =>
            "bzip2",
        [0xFD, (byte)'7', (byte)'z', (byte)'X', (byte)'Z', 0, ..] => "xz",
        _ => null,
    };

    /// <summary>For a file without a signature: whether its name and first bytes show that it was cut within one.</summary>
    public static bool IsCutInSignature(string name, ReadOnlySpan<byte> head)
    {
        ReadOnlySpan<byte> signature = Path.GetExtension(name).ToLowerInvariant() switch
        {
            ".gz" => [0x1F, 0x8B],
            ".zst" => [0x28, 0xB5, 0x2F],
            ".bz2" => "BZh"u8,
            ".xz" => [0xFD, (byte)'7', (byte)'z'],
            ".zip" or ".npz" => "PK\x03"u8,
            _ => default,
        };
        return head.Length < SignatureBytes && head.CommonPrefixLength(signature) is int same and > 0
            && same == Math.Min(head.Length, signature.Length);
    }

    public override int Read(Span<byte> buffer)
    {
        int count = buffer.IsEmpty ? 0 : Decode(buffer);
        produced += count;
        UnpackedSize.Check(file, produced, source.Position);
        archive?.Add(count);
        return count;
    }

    protected override void Dispose(bool disposing)
    {
        content.Dispose();
        base.Dispose(disposing);
    }

    private static ZstdSharp.DecompressionStream Zstd(Stream source)
    {
        var zstd = new ZstdSharp.DecompressionStream(source, checkEndOfStream: true);
        // What `zstd --long=31` writes. The window's pages are only touched as it fills.
        zstd.SetParameter(ZstdSharp.Unsafe.ZSTD_dParameter.ZSTD_d_windowLogMax, 31);
        return zstd;
    }

    private int Decode(Span<byte> buffer)
    {
        try
        {
            return content.Read(buffer);
        }
        catch (Exception failure) when (failure is TrailingBytesException
            or ZstdSharp.ZstdException { Code: ZstdSharp.Unsafe.ZSTD_ErrorCode.ZSTD_error_prefix_unknown })
        {
            throw MiningException.BadInput(
                Invariant($"{file} goes on after its {codec} data ends, {produced:N0} bytes into its content, so it is damaged or ")
                + "joined to another file. Get a new copy.",
                failure);
        }
        catch (Exception failure) when (IsDamage(failure))
        {
            string fault = source.IsAtEnd ? "is cut short or damaged" : "is damaged";
            throw MiningException.BadInput(
                Invariant($"{file} {fault}: its {codec} data fails at byte {source.Position:N0}, after {produced:N0} bytes of content. ")
                + "Get a new copy.",
                failure);
        }
    }

    /// <summary>The decoders report damage with exceptions of any type.</summary>
    private static bool IsDamage(Exception failure) => failure is EndOfStreamException
        or not (IOException or UnauthorizedAccessException or MiningException or OperationCanceledException);
}
