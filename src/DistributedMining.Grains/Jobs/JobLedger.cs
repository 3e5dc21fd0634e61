using System.Collections.Concurrent;
using DistributedMining.Core;
using DistributedMining.Storage;
using DistributedMining.Storage.Catalogs;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Grains.Jobs;

/// <summary>The recorded jobs of a store, whichever cluster or process runs them.</summary>
internal sealed class JobLedger(SiloServices silo)
{
    /// <summary>How long a finished job, and a result that nobody collected, is kept.</summary>
    public static readonly TimeSpan Retention = TimeSpan.FromDays(7);

    private static readonly JobError Orphaned =
        new(ErrorCodes.Unavailable, "The process that ran this job on its embedded silo ended first. Run the command again.");

    // Ended jobs, without their results. Only their holds can still change.
    private readonly ConcurrentDictionary<string, JobRecord> finished = new();

    /// <summary>The record as it should be shown: a job whose embedded silo has died has failed.</summary>
    public JobRecord Current(JobRecord record) =>
        !record.Info.IsOver && record.Home != silo.Home && record.Owner is { } owner
            && (owner.IsKnownDead() || !Lease.IsLive(silo.Store, owner.Lease))
            ? record.Ended(JobState.Failed, Orphaned)
            : record;

    public JobRecord[] List() => [.. Files().Select(file => finished.GetValueOrDefault(file.Key) ?? Read(file.Key)).OfType<JobRecord>()
        .Select(Current).OrderBy(record => record.Info.Submitted)];

    /// <summary>Ends orphaned jobs for good, forgets old ones, and gives the folders that the rest hold.</summary>
    public IEnumerable<string> Holds()
    {
        var ended = new EndedJobs(silo.Store);
        List<string> holds = [EndedJobs.Folder];
        foreach (StoredObject file in Files())
        {
            string key = file.Key;
            EndedJob? known = ended.Find(file);
            JobRecord? record = known is null ? Read(key) : null;
            known ??= record?.Info is { IsOver: true, Ended: { } time } ? new EndedJob(key, file.Length, time, record.Holds) : null;
            if (DateTime.UtcNow - known?.Ended > Retention)
            {
                silo.Store.Delete([key]);
                finished.TryRemove(key, out _);
            }
            else if (known is not null)
            {
                ended.Keep(known);
                holds.AddRange(known.Holds);
            }
            else if (record is not null && !(Current(record).Info.Error == Orphaned && !record.Info.IsOver && EndOrphan(key)))
            {
                holds.AddRange(record.Holds);
            }
        }

        ended.Save();
        return holds;
    }

    private IEnumerable<StoredObject> Files() => silo.Store.List(StoreLayout.Jobs).Where(file => StoreLayout.StemOf(file.Key) == file.Key);

    /// <summary>The swap also stops a process that was only suspended from committing.</summary>
    private bool EndOrphan(string key)
    {
        if (silo.Store.Get(key) is not Tagged stored
            || Checksummed.Decode<JobRecord>(stored.Bytes, key) is not { Info.IsOver: false } record)
        {
            return false;
        }

        try
        {
            JobRecord ended = record.Ended(JobState.Failed, Orphaned) with { Write = Ids.New() };
            return silo.Store.Swap(key, stored.Tag, Checksummed.Encode(ended, key), durable: false) is not null;
        }
        catch (MiningException error) when (error.Code == ErrorCodes.Storage)
        {
            // On a full disk the sweep must go on, to free whatever else it can.
            return false;
        }
    }

    private JobRecord? Read(string key)
    {
        if (finished.TryGetValue(key, out JobRecord? known) && known.Holds is [])
        {
            return known;
        }

        JobRecord? record;
        try
        {
            record = silo.Store.Get(key) is { } stored
                ? Checksummed.Decode<JobRecord>(stored.Bytes, key) with { Request = null, Result = null }
                : null;
        }
        catch (MiningException damaged) when (damaged.Code == ErrorCodes.Corrupt)
        {
            record = new JobRecord { Info = new JobInfo { Id = key[StoreLayout.Jobs.Length..] } }.Ended(
                JobState.Failed, JobError.From(damaged));
        }

        if (record is { Info.IsOver: true })
        {
            finished[key] = record;
        }

        return record;
    }
}
