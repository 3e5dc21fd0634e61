using DistributedMining.Core.Features;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Serialization;
using DistributedMining.Jobs.Datasets;
using DistributedMining.Storage;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining.Jobs.Neighbors;

/// <summary>What a dataset's manifest says of its index. The index's files can be rebuilt from it.</summary>
/// <param name="Settings">What was asked for.</param>
/// <param name="Features">As they were then.</param>
/// <param name="TrainedShards">How many of the first shards it was trained on.</param>
/// <param name="EncodedShards">How many the last append found or gave a part.</param>
/// <param name="K">The neighbours that it was tuned for.</param>
/// <param name="OnQueries">Its tuning on the user's queries, which can't be rebuilt.</param>
[Stored("IndexRecord")]
internal sealed record IndexRecord(
    [Stored("Settings")] SearchSettings Settings,
    [Stored("Features")] SearchFeatures Features,
    [Stored("TrainedShards")] int TrainedShards,
    [Stored("EncodedShards")] int EncodedShards,
    [Stored("K")] int K,
    [Stored("OnQueries")] Tuning? OnQueries)
{
    private const string Property = "index";

    // The record has no file of its own. This stands for one in its checksum, and in messages.
    private const string FrameKey = "of the dataset's index";

    /// <summary>Names what it was trained on. In records that lack it, that is the key of the last of those shards.</summary>
    [Stored("TrainingId")]
    public string? TrainingId { get; init; }

    /// <summary>Identifies what the training gave, once the rows that it saw have changed.</summary>
    [Stored("TrainingChecksum")]
    public ulong? TrainingChecksum { get; init; }

    /// <summary>
    /// The ids of the groups of shards that have a graph, once rows have changed. Until then, all that it was trained on do.
    /// </summary>
    [Stored("Graphs")]
    public ulong[]? Graphs { get; init; }

    /// <summary>Its tuning on the dataset's own rows.</summary>
    [Stored("Tuned")]
    public Tuning? Tuned { get; init; }

    /// <summary>How many more rows may be added, changed or deleted before that tuning is out of date.</summary>
    [Stored("ChangesLeft", Default = 0L)]
    public long ChangesLeft { get; init; }

    public Tuning? CurrentTuning => ChangesLeft >= 0 ? Tuned : null;

    public Training Training => new(TrainedShards, TrainingId, TrainingChecksum, Graphs);

    public string Name => Indexer.NameOf(Settings, Features);

    public double Recall => Settings.Recall;

    public static IndexRecord? Of(KeyValuePair<string, string>[] properties) =>
        Array.Find(properties, property => property.Key == Property).Value is { } text
            ? Checksummed.Decode<IndexRecord>(Convert.FromBase64String(text), FrameKey)
            : null;

    /// <summary>Frees the files of a table's indexes, but for those of the one to keep. A search that misses one builds it again.</summary>
    public static void DeleteFiles(JobContext job, StoredTable table, StoredIndex? kept)
    {
        HashSet<string> stems = [.. table.Shards.Select(shard => shard.Key).Append(table.Key).Select(StoreLayout.StemOf)];
        HashSet<string> spared =
            kept is null ? [] : [.. kept.Keys, DerivedFiles.KeyOf(table.Shards[0].Key, kept.Name)];
        job.Store.Delete([.. StoreLayout.FoldersOf(table).SelectMany(job.Store.List).Select(file => file.Key)
            .Where(key => stems.Contains(StoreLayout.StemOf(key)) && !spared.Contains(key))
            .Where(key => key.Split('.') is [_, string kind] && kind.Split('-')[0] is "cells" or "simhash" or "graph")]);
    }

    /// <summary>The record of this index when it is trained anew, on all of a table.</summary>
    public IndexRecord TrainedOn(StoredTable table) => this with
    {
        TrainedShards = table.ShardCount,
        EncodedShards = table.ShardCount,
        OnQueries = null,
        TrainingId = table.Key,
        TrainingChecksum = null,
        Graphs = null,
        Tuned = null,
    };

    public Manifest AddTo(Manifest manifest) => manifest with
    {
        Properties =
        [
            .. manifest.Properties.Where(other => other.Key != Property),
            new(Property, Convert.ToBase64String(Checksummed.Encode(this, FrameKey))),
        ],
    };
}

/// <summary>Gives appended shards their parts of the dataset's index. An index that can't take them doesn't stop the append.</summary>
internal sealed class IndexExtender : IDatasetPreparer
{
    private const int GrowthWorthRetraining = 4;

    /// <summary>Trains and encodes a dataset's index anew, if it has one, after its rows were cut into other shards.</summary>
    public static async Task<StoredIndex?> RebuildAsync(Manifest manifest, JobContext job)
    {
        if (IndexRecord.Of(manifest.Properties) is not { } record)
        {
            return null;
        }

        if (record.OnQueries is not null)
        {
            job.Warn($"The index of '{manifest.Name}' was tuned on queries, and is now trained anew. Run index with `Queries` again.");
        }

        try
        {
            return await EncodeAsync(record.TrainedOn(manifest.Table!), manifest.Table!, manifest.Table!.Shards, job);
        }
        catch (MiningException error) when (error.Code is ErrorCodes.BadInput or ErrorCodes.Limit)
        {
            job.Warn($"The index of '{manifest.Name}' could not be built anew. {error.Message}");
            return null;
        }
    }

    /// <summary>
    /// Keeps an index's training when rows are deleted or updated, so that the unchanged shards keep their parts. The next search encodes
    /// the others.
    /// </summary>
    public static async Task<Manifest> CarryOverAsync(
        StoredTable before, Manifest next, int[] removedShards, long changedRows, JobContext job)
    {
        if (IndexRecord.Of(next.Properties) is not { } record)
        {
            return next;
        }

        if (record.OnQueries is not null)
        {
            job.Warn($"The index of '{next.Name}' was tuned on queries, and the changed rows undo that. Run index with `Queries` again.");
        }

        StoredTable after = next.Table!;
        int trained = record.TrainedShards - removedShards.Count(shard => shard < record.TrainedShards);
        if (record.Features.DependOnAllRows || trained == 0)
        {
            return record.TrainedOn(after).AddTo(next);
        }

        var indexer = new Indexer(job, new Searcher(job, before, record.Features, record.Settings.Metric), record.Settings);
        Training kept = await indexer.KeepTrainingAsync(record.Training, after.Shards[0].Key);
        IndexRecord carried = record with
        {
            TrainedShards = trained,
            EncodedShards = after.ShardCount,
            OnQueries = null,
            TrainingId = kept.Id,
            TrainingChecksum = kept.Checksum,
            Graphs = kept.Graphs,
            ChangesLeft = record.ChangesLeft - changedRows,
        };
        return carried.AddTo(next);
    }

    public async Task<Manifest> PrepareAsync(Manifest manifest, JobContext job)
    {
        StoredTable table = manifest.Table!;
        if (IndexRecord.Of(manifest.Properties) is not { } record || record.EncodedShards == table.ShardCount)
        {
            return manifest;
        }

        if (record.OnQueries is not null)
        {
            job.Warn($"The index of '{manifest.Name}' was tuned on queries, and the new rows undo that. Run index with `Queries` again.");
        }

        Shard[] added = table.ShardsFrom(Math.Min(record.EncodedShards, table.ShardCount));
        IndexRecord next = record with
        {
            EncodedShards = table.ShardCount,
            OnQueries = null,
            ChangesLeft = record.ChangesLeft - added.Sum(shard => (long)shard.Rows),
        };
        if (record.Features.DependOnAllRows)
        {
            job.Warn($"The new rows move the means that the index of '{manifest.Name}' rests on, so the next search rebuilds it.");
            IndexRecord.DeleteFiles(job, table, kept: null);
            return record.TrainedOn(table).AddTo(manifest);
        }

        if (record.TrainedShards == 0)
        {
            // Every row that it was trained on has been removed, so the next search trains it anew.
            return record.TrainedOn(table).AddTo(manifest);
        }

        try
        {
            await EncodeAsync(record, table, added, job);
        }
        catch (MiningException error) when (error.Code is ErrorCodes.BadInput or ErrorCodes.Limit)
        {
            job.Warn($"The rows were appended, but the index of '{manifest.Name}' can't take them. {error.Message}");
        }

        if (table.RowCount >= GrowthWorthRetraining * table.Shards[record.TrainedShards].FirstRow)
        {
            job.Warn($"'{manifest.Name}' has outgrown the rows that its index was trained on. Run index again for faster searches.");
        }

        return next.AddTo(manifest);
    }

    private static async Task<StoredIndex> EncodeAsync(IndexRecord record, StoredTable table, Shard[] added, JobContext job)
    {
        await record.Features.CheckAsync(job, added);
        var indexer = new Indexer(job, new Searcher(job, table, record.Features, record.Settings.Metric), record.Settings);
        StoredIndex stored = await indexer.OpenAsync(record.Training);
        await indexer.EncodeAsync(stored, added);
        await (added.Length == table.ShardCount ? indexer.LinkAsync(stored) : Task.CompletedTask);
        return stored;
    }
}
