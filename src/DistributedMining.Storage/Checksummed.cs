using System.Buffers.Binary;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Storage.Catalogs;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Storage;

/// <summary>
/// The frame of every stored file but a segment: 4 bytes of magic, the format version, the content's XXH3, the content. From version 2
/// the hash is seeded by the file's key, so that a whole file in another's place fails it.
/// </summary>
internal static class Checksummed
{
    public const int FormatVersion = 2;
    public const int HeaderBytes = 16;

    private static ReadOnlySpan<byte> Magic => "DMIN"u8;

    public static long SeedOf(string key) => (long)XxHash3.HashToUInt64(MemoryMarshal.AsBytes(key.AsSpan()));

    public static void Put(IStore store, string key, ReadOnlyMemory<byte> content) =>
        store.Put(key, stream => Write(stream, content.Span, key));

    public static void Write(Stream stream, ReadOnlySpan<byte> content, string key)
    {
        Span<byte> header = stackalloc byte[HeaderBytes];
        Magic.CopyTo(header);
        BinaryPrimitives.WriteInt32LittleEndian(header[4..], FormatVersion);
        BinaryPrimitives.WriteUInt64LittleEndian(header[8..], XxHash3.HashToUInt64(content, SeedOf(key)));
        stream.Write(header);
        stream.Write(content);
    }

    public static int VersionOf(ReadOnlySpan<byte> file, string key)
    {
        if (file.Length < HeaderBytes || !file.StartsWith(Magic))
        {
            throw Damaged(key, "it does not begin as a file of dmine does");
        }

        int version = BinaryPrimitives.ReadInt32LittleEndian(file[4..]);
        RequireKnownVersion(version, key);
        return version;
    }

    /// <summary>The checksum that a file's header states, which serves as its fingerprint.</summary>
    public static ulong FingerprintOf(ReadOnlySpan<byte> file, string key)
    {
        _ = VersionOf(file, key);
        return BinaryPrimitives.ReadUInt64LittleEndian(file[8..]);
    }

    /// <param name="file">The whole file.</param>
    /// <param name="key">Where it was read.</param>
    /// <param name="fingerprint">What a manifest records for it, if one does.</param>
    public static ReadOnlyMemory<byte> Content(ReadOnlyMemory<byte> file, string key, ulong fingerprint = 0)
    {
        long seed = VersionOf(file.Span, key) == 1 ? 0 : SeedOf(key);
        ulong checksum = FingerprintOf(file.Span, key);
        if (checksum != XxHash3.HashToUInt64(file.Span[HeaderBytes..], seed))
        {
            throw Damaged(key, "it fails its checksum");
        }

        Fingerprints.Verify(key, fingerprint, checksum);
        return file[HeaderBytes..];
    }

    public static byte[] Encode<T>(T value, string key, PieceReader? pieces = null)
    {
        byte[] content = Codec.EncodeStored(value, pieces), file = new byte[HeaderBytes + content.Length];
        Write(new MemoryStream(file), content, key);
        return file;
    }

    public static T Decode<T>(ReadOnlyMemory<byte> file, string key, PieceReader? pieces = null, ulong fingerprint = 0)
    {
        try
        {
            return Codec.Decode<T>(Content(file, key, fingerprint), pieces) ?? throw Damaged(key, "it is empty");
        }
        catch (MessagePack.MessagePackSerializationException error)
        {
            throw Damaged(key, $"its content can't be decoded ({error.GetBaseException().Message.TrimEnd('.')})", error);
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
        $"The store's file {key} is damaged: {how}. Restore it from a backup, or load its data again with `Mode = replace`. "
        + "Other datasets are unaffected.",
        cause);

    public static MiningException Missing(string key) => Damaged(key, "it is missing");
}
