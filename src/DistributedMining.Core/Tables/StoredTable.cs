using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Tables;

/// <summary>One immutable file of rows in the store.</summary>
/// <param name="Key">The file.</param>
/// <param name="Rows">Its number of rows.</param>
/// <param name="Bytes">The size of its columns in memory.</param>
/// <param name="Fingerprint">Identifies its content, or is 0 if unknown.</param>
/// <param name="FileBytes">The length of the file, or 0 if it is no <c>.segment</c>.</param>
[Stored("SegmentFile")]
internal sealed record SegmentFile(
    [Stored("Key")] string Key,
    [Stored("Rows")] int Rows,
    [Stored("Bytes")] long Bytes,
    [Stored("Fingerprint", Default = 0UL)] ulong Fingerprint = 0,
    [Stored("FileBytes", Default = 0L)] long FileBytes = 0)
{
    public long StoredBytes => FileBytes > 0 ? FileBytes : Bytes;
}

/// <summary>A segment in its place in a table. <paramref name="FirstRow"/> counts the table's rows before it.</summary>
internal sealed record Shard(string Key, int Index, long FirstRow, int Rows, long Bytes, ulong Fingerprint = 0, long FileBytes = 0)
    : IShardInput
{
    public SegmentFile File => new(Key, Rows, Bytes, Fingerprint, FileBytes);
}

/// <summary>An immutable file that lists some consecutive segments of a table, itself or through further pieces.</summary>
/// <param name="Key">The file, which holds a <see cref="StoredTable"/> without columns.</param>
/// <param name="Fingerprint">Identifies its content.</param>
/// <param name="Height">How many levels of pieces lie below it.</param>
/// <param name="Shards">The number of its segments.</param>
/// <param name="Rows">Their rows.</param>
/// <param name="Bytes">Their size in memory.</param>
/// <param name="StoredBytes">Their size in the store, if that is known.</param>
[Stored("ManifestPiece")]
internal sealed record ManifestPiece(
    [Stored("Key")] string Key,
    [Stored("Fingerprint")] ulong Fingerprint,
    [Stored("Height")] int Height,
    [Stored("Shards")] int Shards,
    [Stored("Rows")] long Rows,
    [Stored("Bytes")] long Bytes,
    [Stored("StoredBytes")] long? StoredBytes = null);

/// <summary>Gives the content of each piece.</summary>
internal delegate StoredTable[] PieceReader(ManifestPiece[] pieces);

/// <summary>
/// One version of a table: a schema and the segments that hold its rows, none of them empty. A dataset lists its earlier segments in
/// <see cref="Pieces"/>, which are read only when those segments are asked for.
/// </summary>
[Stored("StoredTable")]
internal sealed class StoredTable
{
    // The segments after the pieces, in parallel arrays, so that ten thousand shards cost a message little.
    [Stored("keys")] private readonly string[] keys;
    [Stored("rows")] private readonly int[] rows;
    [Stored("bytes")] private readonly long[] bytes;

    // Absent in format version 1.
    [Stored("fingerprints")] private readonly ulong[]? fingerprints;
    [Stored("fileBytes")]
    private readonly long[]? fileBytes;

    [NonSerialized]
    private Shard[]? shards;

    public StoredTable(string key, Schema schema, IEnumerable<SegmentFile?> segments, long seed)
        : this(key, schema, [], segments, seed)
    {
    }

    public StoredTable(string key, Schema schema, ManifestPiece[] pieces, IEnumerable<SegmentFile?> segments, long seed)
    {
        SegmentFile[] files = [.. segments.OfType<SegmentFile>().Where(file => file.Rows > 0)];
        (Key, Schema, Seed, Pieces) = (key, schema, seed, pieces);
        keys = [.. files.Select(file => file.Key)];
        rows = [.. files.Select(file => file.Rows)];
        bytes = [.. files.Select(file => file.Bytes)];
        fingerprints = [.. files.Select(file => file.Fingerprint)];
        fileBytes = [.. files.Select(file => file.FileBytes)];
        RowCount = pieces.Sum(piece => piece.Rows) + files.Sum(file => (long)file.Rows);
    }

    /// <summary>Unique to this version. Files derived from the whole table are stored under it.</summary>
    [Stored("Key")]
    public string Key { get; }

    [Stored("Schema")]
    public Schema Schema { get; }

    /// <summary>The seed of the load that made the table, with which its synopses are drawn.</summary>
    [Stored("Seed")]
    public long Seed { get; }

    [Stored("RowCount")]
    public long RowCount { get; }

    /// <summary>The files of its synopsis. Unlike derived files, they pass from version to version until one replaces them.</summary>
    [Stored("Attachments", DefaultsToEmpty = true)]
    public SegmentFile[] Attachments { get; private init; } = [];

    [Stored("Pieces", DefaultsToEmpty = true)]
    public ManifestPiece[] Pieces { get; }

    [field: NonSerialized]
    public PieceReader? ReadPieces { get; set; }

    /// <summary>The size of its columns in memory.</summary>
    public long ByteCount => Pieces.Sum(piece => piece.Bytes) + bytes.Sum();

    public long StoredBytes => Pieces.Sum(piece => piece.StoredBytes ?? piece.Bytes) + Tail.Sum(file => file.StoredBytes);

    public int ShardCount => Pieces.Sum(piece => piece.Shards) + keys.Length;

    public Shard[] Shards => shards ??= ShardsFrom(0);

    public IEnumerable<SegmentFile> Files => Shards.Select(shard => shard.File);

    /// <summary>The segments that no piece lists.</summary>
    public IEnumerable<SegmentFile> Tail =>
        keys.Select((key, at) => new SegmentFile(key, rows[at], bytes[at], fingerprints?[at] ?? 0, fileBytes?[at] ?? 0));

    public StoredTable WithAttachments(SegmentFile[] files) =>
        new(Key, Schema, Pieces, Tail, Seed) { Attachments = files, ReadPieces = ReadPieces };

    /// <summary>This version, with the same segments listed in another way.</summary>
    public StoredTable Relisted(ManifestPiece[] pieces, IEnumerable<SegmentFile> tail) =>
        new(Key, Schema, pieces, tail, Seed) { Attachments = Attachments, ReadPieces = ReadPieces };

    /// <summary>A new version, with further segments at its end.</summary>
    public StoredTable Append(string key, IEnumerable<SegmentFile?> added) =>
        new(key, Schema, Pieces, Tail.Concat(added), Seed) { Attachments = Attachments, ReadPieces = ReadPieces };

    /// <summary>The shards from an index on. It reads only the pieces that list them.</summary>
    public Shard[] ShardsFrom(int first)
    {
        if (shards is not null)
        {
            return shards[first..];
        }

        List<Shard> found = new(ShardCount - first);
        Collect(this, 0, 0);
        return [.. found];

        void Collect(StoredTable list, int index, long row)
        {
            int skipped = 0;
            for (; skipped < list.Pieces.Length && index + list.Pieces[skipped].Shards <= first; skipped++)
            {
                (index, row) = (index + list.Pieces[skipped].Shards, row + list.Pieces[skipped].Rows);
            }

            foreach (StoredTable piece in skipped < list.Pieces.Length ? ReadPieces!(list.Pieces[skipped..]) : [])
            {
                Collect(piece, index, row);
                (index, row) = (index + piece.ShardCount, row + piece.RowCount);
            }

            for (int at = 0; at < list.keys.Length; row += list.rows[at++], index++)
            {
                if (index >= first)
                {
                    found.Add(new Shard(
                        list.keys[at], index, row, list.rows[at], list.bytes[at], list.fingerprints?[at] ?? 0, list.fileBytes?[at] ?? 0));
                }
            }
        }
    }

    /// <summary>The shard that holds a row.</summary>
    public Shard ShardOf(long row)
    {
        int low = 0, high = Shards.Length - 1;
        while (low < high)
        {
            int middle = (low + high + 1) / 2;
            (low, high) = Shards[middle].FirstRow <= row ? (middle, high) : (low, middle - 1);
        }

        return Shards[low];
    }
}
