using DistributedMining.Core.Tables;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Storage.Segments;

internal static class SegmentWriter
{
    /// <summary>A multiple of the rows that SQL takes at once, so that skipping blocks changes no sum of doubles.</summary>
    public const int BlockRows = 1 << 14;

    // A file is mapped with 32-bit positions.
    private const long MaxBytes = 2_000_000_000;

    /// <summary>Stores rows under a key. Those that outlast their command are compressed, and cut into blocks.</summary>
    /// <param name="store">The store.</param>
    /// <param name="key">The file.</param>
    /// <param name="compact">Rows as <c>Batch.Concat</c> gives them.</param>
    /// <param name="numbered">Whether the last column holds the rows' numbers in their source.</param>
    public static SegmentFile Write(IStore store, string key, Batch compact, bool numbered = false)
    {
        if (compact.ByteCount > MaxBytes)
        {
            throw MiningException.Limit($"A shard of {compact.RowCount} rows would pass 2 GB. Load the data with a smaller `ShardRows`.");
        }

        (ulong fingerprint, long length) = (0, 0);
        bool compresses = !StoreLayout.IsTemporary(key) && !StoreLayout.IsDerived(key);
        store.Put(key, stream =>
        {
            var file = new BufferedStream(stream, (int)Math.Clamp(compact.ByteCount, 1 << 10, 1 << 16));
            fingerprint = Write(file, compact, numbered, compresses);
            file.Flush();
            length = stream.Position;
        });
        return new SegmentFile(key, compact.RowCount, compact.ByteCount, fingerprint, length);
    }

    private static ulong Write(Stream file, Batch rows, bool numbered, bool compresses)
    {
        int blockRows = compresses ? BlockRows : Math.Max(1, rows.RowCount);
        var bytes = new MemoryStream();
        using var directory = new BinaryWriter(bytes);
        directory.Write(rows.RowCount);
        directory.Write(blockRows);
        directory.Write(numbered);
        directory.Write(rows.Schema.Count);

        file.Write(BlockSegment.Magic);
        using var encoder = new ColumnEncoder(file, BlockSegment.Magic.Length, rows.RowCount, blockRows, compresses);
        foreach ((Field field, Column column) in rows.Schema.Fields.Zip(rows.Columns))
        {
            directory.Write(field.Name);
            directory.Write7BitEncodedInt((int)field.DataType);
            directory.Write7BitEncodedInt(field.Dimension);
            encoder.Write(column).Write(directory);
        }

        int length = (int)bytes.Length;
        ulong fingerprint = BlockSegment.FingerprintOf(bytes.GetBuffer().AsSpan(0, length));
        directory.Write(fingerprint);
        directory.Write(length);
        directory.Write(Checksummed.FormatVersion);
        directory.Write(BlockSegment.Magic);
        bytes.WriteTo(file);
        return fingerprint;
    }
}
