using System.Diagnostics;
using DistributedMining.Engine.Drivers;
using DistributedMining.Jobs.Datasets;
using DistributedMining.Jobs.Estimates;
using DistributedMining.Jobs.Sampling;
using DistributedMining.Sql.Binding;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Jobs.Queries;

/// <summary>
/// Answers a query from a sample if one will do, and otherwise exactly. <see cref="WriteRunner"/> does the other statements.
/// </summary>
internal sealed class QueryDriver : JobDriver<QueryOptions, QueryResult>
{
    protected override async Task<QueryResult> RunAsync(QueryOptions options, JobContext job)
    {
        ParsedQuery parsed =
            SqlMistakeException.Locate(options.Sql, () => QueryParser.ParseQuery(options.Sql, options.FirstLine), options.FirstLine);
        UsageRules.Check((parsed.IsAlwaysExact && options.Population, "`Population` goes with SELECT. `Output` keeps its rows."));
        options = parsed.IsAlwaysExact
            ? options with { Exact = true, Error = null, Within = null, Time = null, SampleRows = null }
            : DrawnRowGroups.Of(options) is not null ? options with { Population = true, Error = null, Within = null }
            : options;
        SqlSettings SettingsFor(bool readsDecimals) => new(options.TimeZone, readsDecimals)
        {
            Seed = options.Seed,
            // A view can't keep their values.
            Parameters = [.. (parsed.Write?.Kind == WriteKind.CreateView ? [] : options.BoundParameters ?? [])
                .Select(parameter => (parameter.Name, parameter.Type, parameter.Text))],
            Now = options.Now ?? DateTimeOffset.UnixEpoch,
        };
        SqlSettings settings = SettingsFor(readsDecimals: true);
        QueryResult result;
        try
        {
            result = await RunAsync(options, parsed, settings, job);
        }
        catch (MiningException error) when (settings.HasDecimalLiterals && SqlSettings.IsDecimalOverflow(error))
        {
            // The warning also keeps the second run from taking up the checkpoints of the first.
            job.Warn("A decimal would have passed 38 digits, so literals such as 0.1 were read as doubles.");
            result = await RunAsync(options, parsed, SettingsFor(readsDecimals: false), job);
        }

        if (settings.Zones.CutsUtcDays)
        {
            job.Warn(SqlSettings.UtcDaysNotice);
        }

        return result;
    }

    private static Task<QueryResult> RunAsync(QueryOptions options, ParsedQuery parsed, SqlSettings settings, JobContext job) =>
        parsed.Write is null ? AnswerAsync(options, parsed, new QueryRun(options, parsed, settings, job))
        : options.Explain || parsed.Explains ? AnswerAsync(options, parsed, new WriteRunner(options, parsed, settings, job).Begin())
        : new WriteRunner(options, parsed, settings, job).RunAsync();

    private static async Task<QueryResult> AnswerAsync(QueryOptions options, ParsedQuery parsed, QueryRun run)
    {
        long started = Stopwatch.GetTimestamp();
        (Stages stages, PlanRunner runner, JobContext job) = (run.Stages, run.Runner, run.Stages.Job);
        Plan plan = await run.BindAsync();
        var context = new EstimateContext(options, run);
        var estimator = new Estimator(context);
        EstimatedAnswer? sample = options.Exact ? null : await run.LocateAsync(() => estimator.RunAsync(plan));
        plan = await run.LocateAsync(
            () => sample is null ? runner.OptimizeAsync(plan) : Task.FromResult(new Planner(sizes: null).Optimize(plan)));
        int[] aggregates = [.. Enumerable.Range(0, plan.Fields.Length).Where(column => Plans.IsAggregate(plan, column))];
        var result = new QueryResult
        {
            Columns = plan.Fields,
            Confidence = options.Confidence,
            TimeZone = options.TimeZone,
            SourceRowCount = context.RowGroups?.AllRows ?? run.SourceRowCount,
            Bounded = options is { Exact: false, Intervals: true } ? aggregates : [],
            Aggregates = aggregates,
        };
        result = sample is null ? result : WithEstimates(result, sample, context);
        bool mayUseIndex = !options.Exact && Plans.Any(plan, part => part is NearestPlan { IsApproximate: true });
        result = result with { Notices = [.. NoticesOf(result, plan, context, estimator, mayUseIndex)] };
        if (options.Explain || parsed.Explains)
        {
            if (parsed.Analyzes && sample is null)
            {
                await stages.MaterializeAsync(await run.LocateAsync(() => runner.RunAsync(plan)));
            }
            string[] method = options.Exact ? ["Every row is read."]
                : result.Exact && !mayUseIndex && estimator.WhyExact is { } why ? [.. context.Notes, why]
                : [.. context.Notes];
            long rows = sample is not null ? RowsRead() : estimator.UsesTotals ? 0 : result.SourceRowCount;
            return result with
            {
                Plan = (string[])[.. PlanText.Lines(plan), "", .. method, .. parsed.Analyzes ? stages.Log : []],
                RowsNeeded = rows,
                Notices = [],
                Held = null,
                RowCount = 0,
                Estimates = [],
            };
        }

        result = await run.DeliverAsync(result, sample is null ? await run.LocateAsync(() => runner.RunAsync(plan)) : null);
        if (options.Time < Stopwatch.GetElapsedTime(started))
        {
            job.Warn("The answer took longer than `Time` allows. A process's first query also pays for starting up.");
        }

        double? recall = runner.Nearest.MeasuredRecall;
        return result with { RowsRead = RowsRead(), MeasuredRecall = recall, Exact = result.Exact && recall is null };

        long RowsRead() => sample?.Table is { } table ? stages.RowsReadWith(table, sample.Rows) : stages.RowsRead;
    }

    private static IEnumerable<string> NoticesOf(
        QueryResult result, Plan plan, EstimateContext context, Estimator estimator, bool mayUseIndex)
    {
        QueryOptions options = context.Options;
        if (context.HasErrorGoal && result.Exact && !estimator.UsesTotals && !mayUseIndex)
        {
            yield return estimator.WhyExact!;
        }

        if (options.Output is not null && !result.Exact)
        {
            yield return options.Population && context.RowGroups is null
                ? "The stored rows hold estimates."
                : "The stored rows hold estimates. `Exact` stores exact values.";
        }

        if (estimator.Assumption is { } assumption)
        {
            yield return assumption;
        }

        if (!options.Population && result.Aggregates is [_, ..]
            && !options.Sql.Contains(DrawRecord.WeightName, StringComparison.OrdinalIgnoreCase)
            && Plans.Any(plan, part => part is ScanPlan scan && DrawRecord.WeightColumnOf(scan.Table.Schema) is not null))
        {
            yield return $"The table has {DrawRecord.WeightName}, which this answer ignores. "
                + "`Population` estimates what it was drawn from.";
        }
    }

    private static QueryResult WithEstimates(QueryResult result, EstimatedAnswer sample, EstimateContext context)
    {
        Batch rows = sample.Answer.Rows;
        Estimate[][] estimates = [.. result.Columns.Select((_, column) => Enumerable.Range(0, rows.RowCount).Select(row =>
            sample.Answer.BoundsOf(row, column) is { } bounds ? new Estimate(true, bounds.Low, bounds.High, bounds.StandardError) : default)
                .ToArray())];
        string remedy = context.Options.Population ? "" : " `Error` settles that.";
        if (!sample.HasAllGroups && !sample.IsPreview)
        {
            context.Job.Warn("Groups of which the sample has no row are missing." + remedy);
        }

        if (sample.Answer.IsDoubtful && !sample.IsPreview)
        {
            context.Job.Warn("The sample leaves doubt about HAVING, LIMIT or a CASE, so the wrong groups may be shown." + remedy);
        }

        bool complete = sample.HasAllGroups && !sample.Answer.IsDoubtful;
        return result with
        {
            Held = rows,
            RowCount = rows.RowCount,
            Estimates = [.. estimates.Select(column => column.Any(cell => cell.IsEstimated) ? column : null)],
            Complete = complete,
            Exact = complete && sample.Answer.IsExact,
            IsPreview = sample.IsPreview,
        };
    }
}
