using System.Globalization;
using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Drivers;
using DistributedMining.Jobs.Datasets;
using DistributedMining.Sql.Binding;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining.Jobs.Queries;

/// <summary>Runs a statement that writes. Each commits once, however often its job is run.</summary>
internal sealed class WriteRunner(QueryOptions options, ParsedQuery parsed, SqlSettings settings, JobContext job)
{
    // Lets a job that is run again after its commit still say how many rows it changed.
    private const string CountProperty = "changed rows";

    private readonly WriteSyntax write = parsed.Write!;
    private QueryRun? last;

    public async Task<QueryResult> RunAsync()
    {
        // Otherwise the job's files would be temporary.
        UsageRules.Check((
            !options.AllowWrites || (!options.ChangesStore && write.Kind is not (WriteKind.Copy or WriteKind.CreateIndex)),
            $"{write.Words} needs `AllowWrites`, and must be run by QueryAsync or prepared by WithTablesAsync."));
        (long count, Dataset? output) = await (write.Kind switch
        {
            WriteKind.CreateTable or WriteKind.CreateView when IsTaken() => Nothing(),
            WriteKind.CreateTable or WriteKind.Insert or WriteKind.Copy => StoreAsync(),
            WriteKind.CreateView => CreateViewAsync(),
            WriteKind.CreateIndex => CheckIndexAsync(),
            WriteKind.Delete or WriteKind.Update => ChangeAsync(),
            _ => DropAsync(write.Kind == WriteKind.DropView ? EntryKind.View : EntryKind.Dataset),
        });
        return new QueryResult
        {
            Statement = write.Words,
            Target = write.Target,
            RowCount = count,
            Output = output,
            Held = new Batch(new Schema([]), [], 0),
            Confidence = options.Confidence,
            TimeZone = options.TimeZone,
            RowsRead = last?.Stages.RowsRead ?? 0,
            SourceRowCount = last?.SourceRowCount ?? 0,
        };
    }

    /// <summary>A run of its query, on a version of the dataset that it changes, or else on the latest.</summary>
    public QueryRun Begin(Manifest? current = null)
    {
        bool changes = parsed.Query is InsertSyntax or ChangeSyntax;
        current = !changes || current?.Kind == EntryKind.Dataset ? current : job.Catalog.Require(write.Target, EntryKind.Dataset);
        return last = new QueryRun(options with { Output = options.Published }, parsed, settings, job, current);
    }

    private static Task<(long, Dataset?)> Nothing() => Task.FromResult<(long, Dataset?)>((0, null));

    /// <summary>Whether IF NOT EXISTS leaves nothing to do. Without it, a name that is in the way is an error.</summary>
    private bool IsTaken()
    {
        Catalog.CheckName(write.Target);
        EntryKind kind = write.Kind == WriteKind.CreateView ? EntryKind.View : EntryKind.Dataset;
        Manifest? holder = Publisher.HolderOf(job.Catalog, write.Target, kind, write.Replaces ? WriteMode.Replace : WriteMode.Create);
        if (holder is null || holder.Operations.Contains(job.Scope.Id))
        {
            return false;
        }

        if (holder.Kind == kind && !write.Replaces && !write.IsConditional)
        {
            throw new MiningException(
                ErrorCodes.AlreadyExists,
                $"There is already a {holder.KindName} named '{holder.Name}'. Use CREATE OR REPLACE, IF NOT EXISTS or another name.");
        }

        NameRules.Require(holder, kind, mayChange: true);
        return write.IsConditional;
    }

    private async Task<(long, Dataset?)> StoreAsync()
    {
        QueryRun run = Begin();
        Plan plan = await run.BindAsync();
        QueryResult rows = await run.DeliverAsync(new QueryResult { Columns = plan.Fields }, await run.ComputeAsync(plan));
        if (write.Constraints is [_, ..])
        {
            job.Warn($"Constraints are not kept or checked: {string.Join(", ", write.Constraints)}.");
        }

        return (rows.RowCount,
            options.Target is { } target ? await Publisher.PublishAsync(job, rows.Output!.Table, target, readProfile: null) : rows.Output);
    }

    private async Task<(long, Dataset?)> CreateViewAsync()
    {
        Manifest view = Views.ManifestOf(write.Target, write.Definition!, (await Begin().BindAsync()).Fields);
        await job.CommitAsync(write.Target, current =>
        {
            NameRules.Require(current, EntryKind.View, write.Replaces);
            return Task.FromResult(view);
        });
        return (0, null);
    }

    private async Task<(long, Dataset?)> CheckIndexAsync()
    {
        await Begin().BindAsync();
        job.Warn("No index was made. Scans skip blocks by their ranges, and joins build their own hash tables.");
        return (0, null);
    }

    private async Task<(long, Dataset?)> DropAsync(EntryKind kind)
    {
        try
        {
            if (job.Catalog.FindUndamaged(write.Target) is { } holder && holder.Kind != kind)
            {
                throw MiningException.Usage(
                    $"'{holder.Name}' is a {holder.KindName}, which {write.Words} does not drop. Drop it outside SQL.");
            }

            await job.Catalog.DropAsync(write.Target, job.Scope.Id);
        }
        catch (MiningException error) when (write.IsConditional && error.Code == ErrorCodes.NotFound)
        {
            // IF EXISTS.
        }

        return (0, null);
    }

    /// <summary>The rows are picked again if another commit comes first, so no change is lost.</summary>
    private async Task<(long, Dataset?)> ChangeAsync()
    {
        Manifest committed = await job.CommitAsync(write.Target, async current =>
        {
            current = current?.Kind == EntryKind.Dataset ? current : job.Catalog.Require(write.Target, EntryKind.Dataset);
            QueryRun run = Begin(current);
            Plan plan = await run.BindAsync();
            (Manifest next, long count) = await RowEdits.ChangeAsync(
                job, current, await run.Stages.StoreAsync(await run.ComputeAsync(plan)),
                [.. plan.Fields.Skip(1).Select(field => field.Name)]);
            KeyValuePair<string, string> note = new(CountProperty, FormattableString.Invariant($"{job.Scope.Id} {count}"));
            return count == 0 ? current : await Publisher.PrepareAsync(
                next with { Properties = [.. next.Properties.Where(property => property.Key != CountProperty), note] }, job);
        });
        long changed = committed.Property(CountProperty)?.Split(' ') is [string id, string rows] && id == job.Scope.Id
            ? long.Parse(rows, CultureInfo.InvariantCulture)
            : 0;
        return (changed, committed.Table is { } table ? new Dataset(table, committed.Name, committed.Properties) : null);
    }
}
