using System.IO.Hashing;
using System.Text;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Streams;
using DistributedMining.Formats.Reading;
using DistributedMining.Storage;
using DistributedMining.Storage.Catalogs;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Jobs.Streams;

/// <summary>How far a feed has got. Its id is a hash, so that any batch id takes the same room.</summary>
[Stored("FeedMark")]
internal readonly record struct FeedMark([Stored("High")] long High, [Stored("Low")] long Low, [Stored("Rows")] long Rows);

/// <summary>A stream's stored state. The rows and the marks that they were taken change together, so that a retry applies once.</summary>
[Stored("StreamRecord")]
internal sealed class StreamRecord
{
    /// <summary>The mark of a feed that was taken whole.</summary>
    public const long Whole = long.MaxValue;
    public const int RememberedBatchIds = 10_000;
    private const int RememberedFeeds = 1000;

    [Stored("batches")] private FeedMark[] batches = [];
    [Stored("feeds")] private FeedMark[] feeds = [];

    /// <summary>Null before the first row.</summary>
    [Stored("Miner")]
    public StreamMiner? Miner { get; set; }

    /// <summary>How the earlier feeds were read, which settles what a later one leaves ambiguous. Null before the first row.</summary>
    [Stored("Habits")]
    public ReadProfile? ReadProfile
    {
        // Format version 1 kept no such record.
        get => field ?? (Miner is null ? null : ReadProfile.Unknown);
        set;
    }

    /// <summary>The rows taken so far under a user's batch id, or under a feed's own.</summary>
    public long RowsOf(string feed, bool isBatchId) => Array.Find(isBatchId ? batches : feeds, SameFeed(Mark(feed, 0))).Rows;

    public void Note(string feed, bool isBatchId, long rows)
    {
        ref FeedMark[] marks = ref isBatchId ? ref batches : ref feeds;
        FeedMark mark = Mark(feed, rows);
        Predicate<FeedMark> same = SameFeed(mark);
        marks = [.. marks.Where(old => !same(old)).Append(mark).TakeLast(isBatchId ? RememberedBatchIds : RememberedFeeds)];
    }

    private static Predicate<FeedMark> SameFeed(FeedMark mark) => other => (other.High, other.Low) == (mark.High, mark.Low);

    private static FeedMark Mark(string feed, long rows)
    {
        UInt128 hash = XxHash128.HashToUInt128(Encoding.UTF8.GetBytes(feed));
        return new FeedMark((long)(ulong)(hash >> 64), (long)(ulong)hash, rows);
    }
}

/// <summary>What the catalog says of a stream. The id is that of its grain, and is new when a name is used again.</summary>
internal sealed record StreamEntry(string Name, string Id, StreamOptions Options)
{
    private const string OptionsProperty = "options";

    public string Key => StoreLayout.Streams + Id;

    public static StreamEntry Of(Manifest manifest) => new(
        manifest.Name,
        manifest.File![StoreLayout.Streams.Length..],
        Codec.Decode<StreamOptions>(Convert.FromBase64String(manifest.Property(OptionsProperty)!)));

    public Manifest ToManifest() =>
        new(Name, EntryKind.Stream)
        {
            File = Key,
            Properties = [new(OptionsProperty, Convert.ToBase64String(Codec.EncodeStored(Options)))],
        };

    /// <summary>Fails if the name no longer stands for this stream.</summary>
    public void Confirm(Catalog catalog)
    {
        if (catalog.Find(Name)?.File != Key)
        {
            throw MiningException.NotFound($"The stream '{Name}' has been dropped or replaced, or has another name now. Open it again.");
        }
    }

    /// <summary>What was last committed. It needs no grain.</summary>
    public StreamRecord Read(IStore store, Catalog catalog)
    {
        Tagged? stored = store.Get(Key);
        Confirm(catalog);
        return stored is null ? new StreamRecord() : Checksummed.Decode<StreamRecord>(stored.Bytes, Key);
    }
}
