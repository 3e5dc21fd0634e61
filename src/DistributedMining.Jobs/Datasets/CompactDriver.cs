using DistributedMining.Core.Tables;
using DistributedMining.Engine.Drivers;
using DistributedMining.Engine.Tasks;
using DistributedMining.Jobs.Neighbors;
using DistributedMining.Jobs.Queries;
using DistributedMining.Storage;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining.Jobs.Datasets;

/// <summary>Consecutive shards that are to become one.</summary>
internal sealed record ShardGroup(Shard[] Shards) : IShardInput
{
    public string Key => Shards[0].Key;
}

/// <summary>Cuts a group's rows as a load would, and gives the segments.</summary>
internal sealed record MergeShardsTask(Schema Schema, int? ShardRows) : IShardTask<ShardGroup, SegmentFile[]>
{
    public SegmentFile[] Run(ShardGroup group, TaskContext context)
    {
        context.Reserve(2 * group.Shards.Sum(shard => shard.Bytes));
        using var cutter = new ShardCutter(context.Store, context.Job.OutputFolder, ShardRows, threads: 1);
        cutter.Begin(Schema);
        foreach (Shard shard in group.Shards)
        {
            context.Cancellation.ThrowIfCancellationRequested();
            cutter.Add(context.Open(shard).ToBatch());
        }

        return cutter.Finish();
    }
}

/// <summary>Merges the shards of the version that it began with. Rows that are appended meanwhile follow them unchanged.</summary>
internal sealed class CompactDriver : JobDriver<CompactOptions, CompactResult>
{
    // A task maps all of its group at once.
    private const int MaxGroupShards = 1024;
    private const long MaxGroupBytes = 16 << 20;

    protected override async Task<CompactResult> RunAsync(CompactOptions options, JobContext job)
    {
        Dataset source = options is { Where: null, Output: null } && job.Request.Source is { Name: not null } stored ? stored
            : throw MiningException.Usage("Only a whole, stored dataset can be compacted. Load the rows with `As = NAME` first.");
        StoredTable merged = await job.StepAsync("merged", () => MergeAsync(source.Table, options.ShardRows, job));
        Dataset compacted = merged.ShardCount == source.ShardCount ? source : await CommitAsync(source, merged, job);
        return new CompactResult
        {
            Output = compacted,
            Dataset = compacted.Name!,
            RowCount = compacted.RowCount,
            ShardsBefore = source.ShardCount,
            Shards = compacted.ShardCount,
        };
    }

    private static async Task<StoredTable> MergeAsync(StoredTable table, int? shardRows, JobContext job)
    {
        // A group's size is judged by its files, and a tiny file is mostly headers, so merged shards may merge again.
        while (true)
        {
            ShardGroup[] groups = [.. Group(table.Shards, shardRows ?? ShardCutter.DefaultRows(table.Schema))];
            ShardGroup[] mergeable = [.. groups.Where(group => group.Shards.Length > 1)];
            job.Phase("merging shards", job.Progress.Fraction, 0.7);
            SegmentFile[][] merged = await job.MapAsync(new MergeShardsTask(table.Schema, shardRows), mergeable);
            var outputs = new Queue<SegmentFile[]>(merged);
            SegmentFile[] files = [.. groups.SelectMany(group =>
                group.Shards.Length > 1 && outputs.Dequeue() is var cut && cut.Length < group.Shards.Length
                    ? cut
                    : group.Shards.Select(shard => shard.File))];
            job.Store.Delete([.. table.Files.Concat(merged.SelectMany(cut => cut)).Except(files).Select(file => file.Key)
                .Where(key => key.StartsWith(job.Scope.OutputFolder, StringComparison.Ordinal))]);
            if (files.Length == table.ShardCount)
            {
                return table;
            }

            table = new StoredTable(StoreLayout.NewKey(job.Scope.OutputFolder), table.Schema, files, table.Seed);
        }
    }

    private static IEnumerable<ShardGroup> Group(Shard[] shards, int maxRows)
    {
        for (int start = 0, end; start < shards.Length; start = end)
        {
            (long rows, long bytes) = (shards[start].Rows, shards[start].Bytes);
            for (end = start + 1; end < shards.Length && end - start < MaxGroupShards; end++)
            {
                if ((rows += shards[end].Rows) > maxRows || (bytes += shards[end].Bytes) > MaxGroupBytes)
                {
                    break;
                }
            }

            yield return new ShardGroup(shards[start..end]);
        }
    }

    private static IEnumerable<string> KeysOf(StoredTable table) => table.Shards.Select(shard => shard.Key);

    private static async Task<Dataset> CommitAsync(Dataset source, StoredTable merged, JobContext job)
    {
        // The slow part comes before the commit, which frequent appends would otherwise win against every time.
        var draft = new Manifest(source.Name!, EntryKind.Dataset) { Table = merged, Properties = source.Properties };
        draft = await new SynopsisPreparer().PrepareAsync(draft, job);
        StoredIndex? index = await IndexExtender.RebuildAsync(draft, job);
        Manifest committed = await job.CommitAsync(draft.Name, current =>
        {
            if (current?.Table is not { } now || !KeysOf(now).Take(source.ShardCount).SequenceEqual(KeysOf(source.Table)))
            {
                throw MiningException.NotFound(
                    $"The dataset '{draft.Name}' has had more than appends since it was opened, and is left as it is. Run compact again.");
            }

            StoredTable table = draft.Table!.Append(StoreLayout.NewKey(job.Scope.OutputFolder), now.Files.Skip(source.ShardCount));
            bool hasSameStrata = current.Property(SynopsisPreparer.StrataProperty) == draft.Property(SynopsisPreparer.StrataProperty);
            Manifest next = current with { Table = hasSameStrata ? table : table.WithAttachments([]) };
            return Publisher.PrepareAsync(IndexRecord.Of(next.Properties)?.TrainedOn(merged).AddTo(next) ?? next, job);
        });
        if (committed.Table is not { } saved)
        {
            throw MiningException.NotFound($"The dataset '{draft.Name}' has been dropped.");
        }

        if (index is not null)
        {
            IndexRecord.DeleteFiles(job, saved, index);
        }

        return new Dataset(saved, committed.Name, committed.Properties);
    }
}
