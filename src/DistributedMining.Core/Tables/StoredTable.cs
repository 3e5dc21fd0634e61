using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Tables;

/// <summary>One immutable file of rows in the store. <paramref name="Fingerprint"/> identifies its content, or is 0 if unknown.</summary>
[Stored("SegmentFile")]
internal sealed record SegmentFile(
    [Stored("Key")] string Key,
    [Stored("Rows")] int Rows,
    [Stored("Bytes")] long Bytes,
    [Stored("Fingerprint", Default = 0UL)] ulong Fingerprint = 0);

/// <summary>A segment in its place in a table. <paramref name="FirstRow"/> counts the table's rows before it.</summary>
internal sealed record Shard(string Key, int Index, long FirstRow, int Rows, long Bytes, ulong Fingerprint = 0) : IShardInput
{
    public SegmentFile File => new(Key, Rows, Bytes, Fingerprint);
}

/// <summary>One version of a table: a schema and the segments that hold its rows, none of them empty.</summary>
[Stored("StoredTable")]
internal sealed class StoredTable
{
    // Parallel arrays, so that ten thousand shards cost a message little.
    [Stored("keys")] private readonly string[] keys;
    [Stored("rows")] private readonly int[] rows;
    [Stored("bytes")] private readonly long[] bytes;

    // Absent in format version 1.
    [Stored("fingerprints")] private readonly ulong[]? fingerprints;

    [NonSerialized]
    private Shard[]? shards;

    public StoredTable(string key, Schema schema, IEnumerable<SegmentFile?> segments, long seed)
    {
        SegmentFile[] files = [.. segments.OfType<SegmentFile>().Where(file => file.Rows > 0)];
        (Key, Schema, Seed) = (key, schema, seed);
        keys = [.. files.Select(file => file.Key)];
        rows = [.. files.Select(file => file.Rows)];
        bytes = [.. files.Select(file => file.Bytes)];
        fingerprints = [.. files.Select(file => file.Fingerprint)];
        RowCount = files.Sum(file => (long)file.Rows);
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

    public long ByteCount => bytes.Sum();

    public Shard[] Shards => shards ??= Place();

    public IEnumerable<SegmentFile> Files => Shards.Select(shard => shard.File);

    public StoredTable WithAttachments(SegmentFile[] files) => new(Key, Schema, Files, Seed) { Attachments = files };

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

    private Shard[] Place()
    {
        var placed = new Shard[keys.Length];
        long first = 0;
        for (int index = 0; index < placed.Length; first += rows[index++])
        {
            placed[index] = new Shard(keys[index], index, first, rows[index], bytes[index], fingerprints?[index] ?? 0);
        }

        return placed;
    }
}
