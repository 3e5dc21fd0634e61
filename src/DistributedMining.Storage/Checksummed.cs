using System.Buffers.Binary;
using System.IO.Hashing;
using DistributedMining.Core.Serialization;

namespace DistributedMining.Storage;

/// <summary>The frame of every stored file but a segment: 4 bytes of magic, the format version, the content's XXH3, the content.</summary>
internal static class Checksummed
{
    public const int FormatVersion = 1;
    private const int HeaderBytes = 16;

    private static ReadOnlySpan<byte> Magic => "DMIN"u8;

    public static void Write(Stream stream, ReadOnlySpan<byte> content)
    {
        Span<byte> header = stackalloc byte[HeaderBytes];
        Magic.CopyTo(header);
        BinaryPrimitives.WriteInt32LittleEndian(header[4..], FormatVersion);
        BinaryPrimitives.WriteUInt64LittleEndian(header[8..], XxHash3.HashToUInt64(content));
        stream.Write(header);
        stream.Write(content);
    }

    public static ReadOnlyMemory<byte> Content(ReadOnlyMemory<byte> file, string key)
    {
        ReadOnlySpan<byte> bytes = file.Span;
        if (bytes.Length < HeaderBytes || !bytes.StartsWith(Magic))
        {
            throw Damaged(key, "it does not begin as a file of dmine does");
        }

        int version = BinaryPrimitives.ReadInt32LittleEndian(bytes[4..]);
        RequireKnownVersion(version, key);
        return BinaryPrimitives.ReadUInt64LittleEndian(bytes[8..]) == XxHash3.HashToUInt64(bytes[HeaderBytes..])
            ? file[HeaderBytes..]
            : throw Damaged(key, "it fails its checksum");
    }

    public static byte[] Encode<T>(T value)
    {
        byte[] content = Codec.Encode(value), file = new byte[HeaderBytes + content.Length];
        Write(new MemoryStream(file), content);
        return file;
    }

    public static T Decode<T>(ReadOnlyMemory<byte> file, string key)
    {
        try
        {
            return Codec.Decode<T>(Content(file, key)) ?? throw Damaged(key, "it is empty");
        }
        catch (MessagePack.MessagePackSerializationException error)
        {
            throw Damaged(key, "its content can't be decoded", error);
        }
    }

    public static void RequireKnownVersion(int version, string key)
    {
        if (version > FormatVersion)
        {
            throw new MiningException(
                ErrorCodes.Incompatible,
                $"The store's file {key} has format version {version}, and this dmine reads up to version {FormatVersion}. Upgrade dmine.");
        }

        if (version < 1)
        {
            throw Damaged(key, "it has no format version");
        }
    }

    public static MiningException Damaged(string key, string how, Exception? cause = null) => new(
        ErrorCodes.Corrupt,
        $"The store's file {key} is damaged: {how}. Restore it from a backup, or load its data again with --replace. "
        + "Other datasets are unaffected.",
        cause);

    public static MiningException Missing(string key) => Damaged(key, "it is missing");
}
