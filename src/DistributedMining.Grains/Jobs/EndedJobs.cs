using DistributedMining.Core.Serialization;
using DistributedMining.Storage;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Grains.Jobs;

/// <summary>What a sweep needs of an ended job. Its record changes only by losing its holds, which changes its length.</summary>
[Stored("EndedJob")]
internal sealed record EndedJob(
    [Stored("Key")] string Key, [Stored("Length")] long Length, [Stored("Ended")] DateTime Ended, [Stored("Holds")] string[] Holds);

/// <summary>One document that spares a sweep, in any process, from reading the record of every ended job. It may be lost at will.</summary>
internal sealed class EndedJobs
{
    public const string Folder = StoreLayout.Scratch + "jobs/";

    private const string Key = Folder + "ended";

    // Fewer records are as quickly read.
    private const int MinJobs = 16;

    private readonly IStore store;
    private readonly Tagged? stored;
    private readonly Dictionary<string, EndedJob> listed = [];
    private readonly List<EndedJob> kept = [];

    public EndedJobs(IStore store)
    {
        this.store = store;
        stored = store.Get(Key);
        try
        {
            listed = stored is null ? [] : Checksummed.Decode<EndedJob[]>(stored.Bytes, Key).ToDictionary(job => job.Key);
        }
        catch (MiningException error) when (error.Code == ErrorCodes.Corrupt)
        {
            // The records are read instead.
        }
    }

    public EndedJob? Find(StoredObject record) =>
        listed.GetValueOrDefault(record.Key) is { } job && job.Length == record.Length ? job : null;

    public void Keep(EndedJob job) => kept.Add(job);

    /// <summary>Replaces the document with the jobs that were kept.</summary>
    public void Save()
    {
        try
        {
            if (kept.Count < MinJobs)
            {
                store.Delete(stored is null ? [] : [Key]);
            }
            else if (!kept.ToHashSet().SetEquals(listed.Values))
            {
                store.Swap(Key, stored?.Tag, Checksummed.Encode(kept.ToArray(), Key), durable: false);
            }
        }
        catch (MiningException error) when (error.Code == ErrorCodes.Storage)
        {
            // On a full disk the sweep must go on.
        }
    }
}
