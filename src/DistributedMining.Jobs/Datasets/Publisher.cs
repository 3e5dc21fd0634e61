using DistributedMining.Formats.Reading;
using DistributedMining.Jobs.Sampling;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining.Jobs.Datasets;

/// <summary>Builds derived files for a dataset's next version before that is committed. Every implementation is found and run.</summary>
internal interface IDatasetPreparer
{
    /// <summary>After an append the earlier shards have their files already. Returns the manifest, perhaps with new properties.</summary>
    Task<Manifest> PrepareAsync(Manifest manifest, JobContext job);
}

/// <summary>Gives a job's rows a name.</summary>
internal static class Publisher
{
    private static readonly IDatasetPreparer[] Preparers = Plugins.Create<IDatasetPreparer>();

    /// <summary>The schema in which to read files for an append, if it binds them. Refuses a taken name before they are read.</summary>
    public static Schema? TargetOf(Catalog catalog, RowOutput output)
    {
        Manifest? current = output.As is null ? null : HolderOf(catalog, output.As, EntryKind.Dataset, output.Mode);
        RequireUsable(current, output);
        return output is { Mode: WriteMode.Append, Select: null, RowNumbers: false } ? current?.Table!.Schema : null;
    }

    /// <summary>How the dataset that an append adds to has been read; null for anything but an append to a dataset.</summary>
    public static ReadProfile? ReadProfileOf(Catalog catalog, RowOutput output) =>
        output is { Mode: WriteMode.Append, As: { } name } && catalog.Find(name) is { } current ? ReadProfile.Of(current.Properties) : null;

    /// <summary>How the rows of the job's source were read, if that is on record.</summary>
    public static ReadProfile? ReadProfileOfSource(JobContext job) =>
        job.Request.Source is { } source ? ReadProfile.Find(source.Properties) : null;

    /// <summary>Fails at once, rather than after the work, if the job could not commit under the name.</summary>
    public static void CheckName(this JobContext job, string name, EntryKind kind, WriteMode mode)
    {
        Catalog.CheckName(name);
        Manifest? current = HolderOf(job.Catalog, name, kind, mode);
        if (current?.Operations.Contains(job.Scope.Id) != true)
        {
            NameRules.Require(current, kind, mayChange: mode != WriteMode.Create);
        }
    }

    /// <summary>What has a name. Only a dataset replaces a damaged manifest, as loading the data again is the remedy for one.</summary>
    public static Manifest? HolderOf(Catalog catalog, string name, EntryKind kind, WriteMode mode) =>
        kind == EntryKind.Dataset && mode == WriteMode.Replace ? catalog.FindUndamaged(name) : catalog.Find(name);

    /// <summary>Commits the rows, and how they were read or drawn, for the dataset to remember.</summary>
    public static async Task<Dataset> PublishAsync(
        JobContext job, StoredTable rows, RowOutput output, ReadProfile? readProfile, DrawRecord? draw = null)
    {
        string name = output.As!;
        Catalog.CheckName(name);
        Manifest committed = await job.CommitAsync(
            name, current => NextAsync(job, current, rows, output, readProfile, draw), overwriteDamaged: output.Mode == WriteMode.Replace);
        return committed.Table is { } table
            ? new Dataset(table, committed.Name, committed.Properties)
            : throw MiningException.NotFound($"The rows were saved as '{name}', but another command has dropped or replaced it since.");
    }

    /// <summary>Runs every <see cref="IDatasetPreparer"/>.</summary>
    public static async Task<Manifest> PrepareAsync(Manifest next, JobContext job)
    {
        foreach (IDatasetPreparer preparer in Preparers)
        {
            next = await preparer.PrepareAsync(next, job);
        }

        return next;
    }

    private static void RequireUsable(Manifest? current, RowOutput output) =>
        NameRules.Require(current, EntryKind.Dataset, mayChange: output.Mode != WriteMode.Create);

    private static async Task<Manifest> NextAsync(
        JobContext job, Manifest? current, StoredTable rows, RowOutput output, ReadProfile? readProfile, DrawRecord? draw)
    {
        RequireUsable(current, output);
        Manifest next = output.Mode == WriteMode.Append && current is not null ? current
            : new Manifest(output.As!, EntryKind.Dataset) { Properties = draw is null ? [] : [draw.ToProperty()] };
        if (output.BatchId is { } batch && job.Catalog.Pieces.HasBatchId(next, batch))
        {
            job.Warn($"The dataset '{next.Name}' has had the batch '{batch}' already, so nothing was appended.");
            return next;
        }

        if (readProfile is not null)
        {
            ReadProfile earlier = next.Table is null ? ReadProfile.None : ReadProfile.Of(next.Properties);
            next = next with { Properties = earlier.Merge(readProfile).AddTo(next.Properties) };
        }

        StoredTable start = next.Table ?? new StoredTable("", rows.Schema, [], job.Request.Options.Seed);
        ConformTask.Check(rows.Schema, start.Schema, next.Name, job.Warn);
        // No two names share a segment, so dropping one never has to ask about another.
        bool usable = rows.Schema.IsSameAs(start.Schema)
            && rows.Files.All(file => file.Key.StartsWith(job.Scope.OutputFolder, StringComparison.Ordinal));
        SegmentFile?[] added = usable ? [.. rows.Files] : await job.MapAsync(new ConformTask(start.Schema), rows.Shards);
        if (output.Upsert is { } key)
        {
            // A column that the new rows lack is refused by its name, and not as a NULL key.
            int[] columns = [.. key.Select(name => start.Schema.Require(rows.Schema[rows.Schema.Require(name)].Name))];
            (next, long replaced) =
                await Upsert.RemoveReplacedAsync(job, next with { Table = start }, job.ToScratchTable(start.Schema, added), columns);
            (start, job.ReplacedRows) = (next.Table!, replaced);
        }

        next = next with
        {
            Table = start.Append(Storage.StoreLayout.NewKey(job.Scope.OutputFolder), added),
            BatchIds = output.BatchId is null ? next.BatchIds : [.. next.BatchIds, output.BatchId],
        };
        return await PrepareAsync(next, job);
    }
}
