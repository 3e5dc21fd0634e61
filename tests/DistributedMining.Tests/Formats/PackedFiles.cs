using System.IO.Compression;
using System.IO.Hashing;
using System.Text;
using SharpCompress.Compressors.BZip2;

namespace DistributedMining.Tests.Formats;

/// <summary>Packs bytes as the tools of the same names do.</summary>
internal static class PackedFiles
{
    public static byte[] Pack(string ending, string text) => Pack(ending, Encoding.UTF8.GetBytes(text));

    public static byte[] Pack(string ending, byte[] bytes)
    {
        using var zstd = new ZstdSharp.Compressor();
        return ending switch
        {
            "gz" => Loaded.Gzip(bytes),
            "zst" => zstd.Wrap(bytes).ToArray(),
            "bz2" => Bzip2(bytes),
            "xz" => Xz(bytes),
            _ => Zip(("t.csv", bytes)),
        };
    }

    public static byte[] Zip(params (string Name, string Text)[] members) =>
        Zip([.. members.Select(member => (member.Name, Encoding.UTF8.GetBytes(member.Text)))]);

    public static byte[] Zip(params (string Name, byte[] Bytes)[] members)
    {
        var packed = new MemoryStream();
        using (var zip = new ZipArchive(packed, ZipArchiveMode.Create))
        {
            foreach ((string name, byte[] bytes) in members)
            {
                // Short members are stored as they are, so that only the checksum can show damage.
                CompressionLevel level = bytes.Length < 100 ? CompressionLevel.NoCompression : CompressionLevel.Optimal;
                using Stream entry = zip.CreateEntry(name, level).Open();
                entry.Write(bytes);
            }
        }

        return packed.ToArray();
    }

    private static byte[] Bzip2(byte[] bytes)
    {
        var packed = new MemoryStream();
        using (var bzip2 = BZip2Stream.Create(packed, SharpCompress.Compressors.CompressionMode.Compress, false))
        {
            bzip2.Write(bytes);
        }

        return packed.ToArray();
    }

    /// <summary>One block of LZMA2's uncompressed chunks with a CRC-32, after the .xz file format's specification.</summary>
    private static byte[] Xz(byte[] bytes)
    {
        byte[] flags = [0, 1], header = [2, 0, 0x21, 1, 0x10, 0, 0, 0];
        IEnumerable<byte> chunks = bytes.Chunk(1 << 16).SelectMany((chunk, place) =>
            (byte[])[(byte)(place == 0 ? 1 : 2), (byte)((chunk.Length - 1) >> 8), (byte)(chunk.Length - 1), .. chunk]);
        byte[] block = [.. header, .. Crc32.Hash(header), .. chunks, 0];
        byte[] index = Padded([0, 1, .. Varint(block.Length + 4), .. Varint(bytes.Length)]);
        byte[] footer = [.. BitConverter.GetBytes(index.Length / 4), .. flags];
        return
        [
            0xFD, .. "7zXZ\0"u8, .. flags, .. Crc32.Hash(flags), .. Padded(block), .. Crc32.Hash(bytes),
            .. index, .. Crc32.Hash(index), .. Crc32.Hash(footer), .. footer, .. "YZ"u8,
        ];
    }

    private static byte[] Padded(byte[] bytes) => [.. bytes, .. new byte[-bytes.Length & 3]];

    private static byte[] Varint(int value) => value < 128 ? [(byte)value] : [(byte)(value | 128), .. Varint(value >> 7)];
}
