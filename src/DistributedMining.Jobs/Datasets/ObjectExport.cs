using DistributedMining.Formats;
using DistributedMining.Formats.Writing;
using DistributedMining.Storage.Objects;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Jobs.Datasets;

/// <summary>Has the silos write rows to S3: one object, or parts in parallel and then <c>_SUCCESS</c>.</summary>
internal static class ObjectExport
{
    private const long UsualPartRows = 1_000_000;

    /// <summary>Refuses a path before the job's work is done for nothing.</summary>
    public static void Check(JobContext job, string path)
    {
        TableFile.CheckPath(path);
        _ = job.Runtime.Site.ClientFor(ObjectPath.Parse(path));
    }

    public static async Task WriteAsync(JobContext job, StoredTable rows, RowOutput output)
    {
        StoreSite site = job.Runtime.Site;
        ObjectPath path = ObjectPath.Parse(output.ObjectPath!);
        bool inParts = path.Key.Contains(TableFile.PartNumber, StringComparison.Ordinal);
        if (output.FileRows is not null && (!inParts || output.FileRows < 1))
        {
            throw MiningException.Usage($"`FileRows` must be at least 1, and needs a name with {TableFile.PartNumber} in it.");
        }

        var pattern = new PartPattern(path.Key);
        long partRows = inParts ? output.FileRows ?? UsualPartRows : Math.Max(1, rows.RowCount);
        ObjectPart[] parts = [.. Enumerable.Range(0, (int)Math.Max(1, (rows.RowCount + partRows - 1) / partRows)).Select(part =>
        {
            long start = part * partRows, end = Math.Min(rows.RowCount, start + partRows);
            Shard[] shards = end == 0 ? [] : rows.Shards[rows.ShardOf(start).Index..(rows.ShardOf(end - 1).Index + 1)];
            return new ObjectPart(inParts ? path with { Key = pattern.NameOf(part) } : path, shards, start, end);
        })];
        ObjectPath folder = path with { Key = path.Key[..(path.Key.LastIndexOf('/') + 1)] },
        success = folder with { Key = folder.Key + PartPattern.Marker };
        if (inParts)
        {
            Delete(site, success, [success.Key]);
        }

        job.Phase("writing to S3", job.Progress.Fraction, 1);
        var options = new WriteOptions { RawText = output.RawText, TimeZone = job.Request.Options.TimeZone };
        foreach (string notice in (await job.MapAsync(new WriteObjectTask(rows.Schema, options), parts)).SelectMany(notices => notices)
            .Take(1))
        {
            job.Warn(notice);
        }

        if (inParts)
        {
            IEnumerable<string> present = site.ClientFor(folder).List(folder).Select(file => file.Key);
            Delete(site, folder, pattern.Leftovers(present, parts.Length, job.Warn));
            ObjectFiles.Write(site, success, _ => { });
        }
    }

    private static void Delete(StoreSite site, ObjectPath place, string[] keys) => site.ClientFor(place).Delete(place.Bucket, keys);
}
