using System.Diagnostics;
using DistributedMining.Contracts;
using DistributedMining.Engine;
using DistributedMining.Engine.Drivers;
using DistributedMining.Engine.Tasks;
using DistributedMining.Jobs.Datasets;
using DistributedMining.Jobs.Reports;
using DistributedMining.Jobs.Sampling;
using DistributedMining.Sql;
using DistributedMining.Sql.Binding;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining.Jobs;

/// <summary>What every job goes through: check, filter, run its driver, publish.</summary>
internal static class JobPipeline
{
    private static readonly Dictionary<Type, JobDriver> Drivers =
        Plugins.Create<JobDriver>(typeof(JobPipeline).Assembly).ToDictionary(driver => driver.OptionsType);

    public static async Task<JobResult> RunAsync(JobContext job)
    {
        JobOptions options = job.Request.Options;
        using Activity? trace = Telemetry.Traces.StartActivity(options.Kind)?.SetTag("dmine.job", job.Scope.Id);
        options.Validate();
        options.Output?.Validate();
        _ = Zone.OfOption(options.TimeZone);
        if (options.Output is { As: { } name, Mode: var mode })
        {
            job.CheckName(name, EntryKind.Dataset, mode);
        }

        if (options.Output?.ObjectPath is { } path)
        {
            ObjectExport.Check(job, path);
        }

        if (options.Where is not null && job.Request.Source is null)
        {
            throw MiningException.Usage($"{options.Kind} has no source for `Where` to filter. In a query, write WHERE.");
        }

        await FilterAsync(job, options);
        options = await NestedFields.ResolveAsync(job, options);
        StoredTable source = job.Source;
        JobResult result = await Drivers[options.GetType()].RunUntypedAsync(options, job);
        job.CheckSpace();
        result = options.ForReport ? result with { Evidence = await ReportCollector.GatherAllAsync(job, source, result) } : result;
        if (options.Output is { As: not null } output && result.Output is { Name: null } rows)
        {
            Dataset saved = await Publisher.PublishAsync(job, rows.Table, output, Publisher.ReadProfileOfSource(job), DrawRecord.Of(rows));
            result = result with { Output = saved };
        }

        if (options.Output is { ObjectPath: not null } target && result.Output is { } written)
        {
            await ObjectExport.WriteAsync(job, written.Table, target);
        }

        if (job.ReplacedRows is long count)
        {
            job.Notify($"The upsert replaced {Display.Count(count, "row")}.");
        }
        return result with
        {
            Listed = null,
            Warnings = job.Warnings,
            Notices = job.Notices.Count == 0 ? result.Notices : (string[])[.. result.Notices, .. job.Notices]
        };
    }

    /// <inheritdoc cref="JobDriver.Prefetch"/>
    public static void Prefetch(JobRequest request, TaskContext context, Func<bool> isWanted) =>
        Drivers[request.Options.GetType()].Prefetch(request, context, isWanted);

    /// <summary>Narrows the job's source to the rows that pass a condition, if there is one.</summary>
    public static async Task FilterAsync(JobContext job, JobOptions options)
    {
        if (options.Where is { } condition)
        {
            // A wrong condition is an error even when there is no row to try it on.
            if (RowExpression.BindCondition(condition, job.Source.Schema, options.TimeZone).CutsUtcDays)
            {
                job.Warn(SqlSettings.UtcDaysNotice);
            }

            job.Phase("filtering", 0, 0);
            job.Source = await job.StepAsync(
                "where", async () =>
                    job.ToScratchTable(
                        job.Source.Schema, await job.MapAsync(new FilterTask(condition, options.TimeZone), job.Source.Shards)));
        }
    }
}
