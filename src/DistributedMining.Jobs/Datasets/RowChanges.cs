using DistributedMining.Core.Tables;
using DistributedMining.Engine.Drivers;
using DistributedMining.Engine.Tasks;
using DistributedMining.Jobs.Neighbors;
using DistributedMining.Jobs.Queries;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining.Jobs.Datasets;

/// <summary>What takes a shard's place: null if none of its rows is left.</summary>
internal sealed record ShardChange(int ChangedRows, SegmentFile? File)
{
    public static ShardChange None { get; } = new(0, null);

    /// <summary>Stores a shard without some rows, which are given in rising order.</summary>
    public static ShardChange Removing(ShardRows source, int[] removed)
    {
        if (removed.Length == 0)
        {
            return None;
        }

        // A gathered copy, its compact form, and the rows' places.
        source.Reserve((2 * source.Shard.Bytes) + (5L * source.RowCount));
        bool[] isRemoved = new bool[source.RowCount];
        Array.ForEach(removed, row => isRemoved[row] = true);
        int[] kept = [.. Enumerable.Range(0, source.RowCount).Where(row => !isRemoved[row])];
        return new ShardChange(removed.Length, source.Context.WriteRows(source.ToBatch().Take(kept)));
    }
}

/// <summary>Deletes or updates rows by copy on write: a shard with a changed row is stored anew, and the others are kept.</summary>
internal static class RowChanges
{
    /// <summary>The next manifest, still to be prepared and committed, and the number of rows that have changed.</summary>
    public static async Task<(Manifest Next, long ChangedRows)> ApplyAsync(
        JobContext job, Manifest current, IShardTask<Shard, ShardChange> task)
    {
        StoredTable before = current.Table!;
        ShardChange[] outcomes = await job.MapAsync(task, before.Shards);
        var changes = new SortedDictionary<int, SegmentFile?>(
            outcomes.Index().Where(each => each.Item.ChangedRows > 0).ToDictionary(each => each.Index, each => each.Item.File));
        if (changes.Count == 0)
        {
            return (current, 0);
        }

        // The commit flushes only what the manifest itself names.
        job.Store.Flush([.. changes.Values.OfType<SegmentFile>().Select(file => file.Key)]);
        StoredTable after = job.Catalog.Pieces.Replace(before, changes, job.Scope.OutputFolder);
        var synopses = new SynopsisStore(job);
        if (await synopses.FindAsync(before) is { } earlier
            && await new SynopsisBuilder(job, after).ChangeAsync(earlier, before, changes) is { } synopsis)
        {
            after = await synopses.AttachAsync(after, synopsis);
        }

        Manifest next = current with { Table = after };
        int[] removedShards = [.. changes.Where(change => change.Value is null).Select(change => change.Key)];
        long changedRows = outcomes.Sum(each => (long)each.ChangedRows);
        return (await IndexExtender.CarryOverAsync(before, next, removedShards, changedRows, job), changedRows);
    }
}
