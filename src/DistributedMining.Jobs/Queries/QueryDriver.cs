using System.Diagnostics;
using DistributedMining.Engine.Drivers;
using DistributedMining.Jobs.Datasets;
using DistributedMining.Sql.Binding;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Jobs.Queries;

/// <summary>Binds a query, then answers it from a sample if one will do, and otherwise exactly.</summary>
internal sealed class QueryDriver : JobDriver<QueryOptions, QueryResult>
{
    protected override async Task<QueryResult> RunAsync(QueryOptions options, JobContext job)
    {
        SqlSettings SettingsFor(bool readsDecimals) => new(options.TimeZone, readsDecimals)
        {
            Seed = options.Seed,
            Parameters = [.. (options.BoundParameters ?? []).Select(parameter => (parameter.Name, parameter.Type, parameter.Text))],
            Now = options.Now ?? DateTimeOffset.UnixEpoch,
        };
        SqlSettings settings = SettingsFor(readsDecimals: true);
        QueryResult result;
        try
        {
            result = await RunAsync(options, settings, job);
        }
        catch (MiningException error) when (settings.HasDecimalLiterals && SqlSettings.IsDecimalOverflow(error))
        {
            // The warning also keeps the second run from taking up the checkpoints of the first.
            job.Warn("A decimal would have passed 38 digits, so literals such as 0.1 were read as doubles.");
            result = await RunAsync(options, SettingsFor(readsDecimals: false), job);
        }

        if (settings.Zones.CutsUtcDays)
        {
            job.Warn(SqlSettings.UtcDaysNotice);
        }

        return result;
    }

    private static async Task<QueryResult> RunAsync(QueryOptions options, SqlSettings settings, JobContext job)
    {
        long started = Stopwatch.GetTimestamp();
        (Stages stages, SynopsisStore synopses) = (new(job), new(job));
        var aggregations = new Aggregations(stages, options.Exact ? null : synopses);
        var runner = new PlanRunner(stages, aggregations);
        ParsedQuery parsed = Locate(options, () => QueryParser.ParseQuery(options.Sql, options.FirstLine));
        Plan plan =
            await BindAsync(options, parsed, new QueryFacts(settings) { MaxSetValues = stages.HeldBytes / sizeof(long) }, runner, stages);

        var estimator = new Estimator(options, job, runner, aggregations, synopses);
        SampleRound? sample = options.Exact ? null : await LocateAsync(options, () => estimator.RunAsync(plan));
        plan = await LocateAsync(
            options, () => sample is null ? runner.OptimizeAsync(plan) : Task.FromResult(new Planner(sizes: null).Optimize(plan)));
        int[] aggregates = [.. Enumerable.Range(0, plan.Fields.Length).Where(column => Plans.IsAggregate(plan, column))];
        var result = new QueryResult
        {
            Columns = plan.Fields,
            Confidence = options.Confidence,
            TimeZone = options.TimeZone,
            SourceRowCount = parsed.Tables.Select(table => TableOf(options, table.Name)).DistinctBy(table => table.Key)
                .Sum(table => table.RowCount),
            Bounded = options is { Exact: false, Intervals: true } ? aggregates : [],
            Aggregates = aggregates,
        };
        result = sample is null ? result : WithEstimates(result, sample, job);
        if (options.Explain || parsed.Explains)
        {
            if (parsed.Analyzes && sample is null)
            {
                await stages.MaterializeAsync(await LocateAsync(options, () => runner.RunAsync(plan)));
            }
            string[] method = options.Exact ? ["Every row is read."] : [.. estimator.Notes];
            long rows = sample?.Rows ?? (estimator.UsesTotals ? 0 : result.SourceRowCount);
            return result with
            {
                Plan = (string[])[.. PlanText.Lines(plan), "", .. method, .. parsed.Analyzes ? stages.Log : []],
                RowsNeeded = rows,
                Held = null,
                RowCount = 0,
                Estimates = [],
            };
        }

        result = await DeliverAsync(result, sample is null ? await LocateAsync(options, () => runner.RunAsync(plan)) : null, options,
            stages);
        if (options.Time < Stopwatch.GetElapsedTime(started))
        {
            job.Warn("The answer took longer than `Time` allows. A process's first query also pays for starting up.");
        }

        return result with { RowsRead = stages.RowsRead + (sample?.Rows ?? 0) };
    }

    private static T Locate<T>(QueryOptions options, Func<T> read) => SqlMistakeException.Locate(options.Sql, read, options.FirstLine);

    /// <summary>Putting expressions together for a pipeline can make one too large.</summary>
    private static async Task<T> LocateAsync<T>(QueryOptions options, Func<Task<T>> run)
    {
        Task<T> running = run();
        await ((Task)running).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return Locate(options, running.GetAwaiter().GetResult);
    }

    private static StoredTable TableOf(QueryOptions options, TableName name) =>
        options.Find(name.Text, name.IsPath)?.Table ?? throw MiningException.NotFound(
            $"The query names '{name.Text}', which is not among its tables. {Names.Suggest(name.Text, options.Tables.Keys)}");

    /// <summary>Subqueries and the types of JSON fields are computed, exactly, as binding comes to need them.</summary>
    private static async Task<Plan> BindAsync(QueryOptions options, ParsedQuery parsed, QueryFacts facts, PlanRunner runner, Stages stages)
    {
        while (true)
        {
            try
            {
                Plan plan = Locate(options, () => new QueryBinder(name => TableOf(options, name), facts).Bind(parsed.Query));
                facts.Warnings.ForEach(stages.Job.Warn);
                return plan;
            }
            catch (FactNeededException need)
            {
                facts.Learn(need, await stages.GatherAsync(
                    await LocateAsync(options, async () => await runner.RunAsync(await runner.OptimizeAsync(need.Plan)))));
            }
        }
    }

    private static QueryResult WithEstimates(QueryResult result, SampleRound sample, JobContext job)
    {
        Batch rows = sample.Answer.Rows;
        Estimate[][] estimates = [.. result.Columns.Select((_, column) => Enumerable.Range(0, rows.RowCount).Select(row =>
            sample.Answer.BoundsOf(row, column) is { } bounds ? new Estimate(true, bounds.Low, bounds.High, bounds.StandardError) : default)
                .ToArray())];
        if (!sample.HasAllGroups)
        {
            job.Warn("Groups of which the sample has no row are missing. `Error` finds every group.");
        }

        if (sample.Answer.Doubt > 1)
        {
            job.Warn("The sample leaves doubt about HAVING, LIMIT or a CASE, so the wrong groups may be shown. `Error` settles it.");
        }

        bool complete = sample.HasAllGroups && sample.Answer.Doubt <= 1;
        return result with
        {
            Held = rows,
            RowCount = rows.RowCount,
            Estimates = [.. estimates.Select(column => column.Any(cell => cell.IsEstimated) ? column : null)],
            Complete = complete,
            Exact = complete && sample.Answer.IsWhole,
        };
    }

    /// <summary>
    /// A few rows travel in the result. They are stored if they are more, or if an output is asked for, which has the bounds too.
    /// </summary>
    private static async Task<QueryResult> DeliverAsync(QueryResult result, Relation? exact, QueryOptions options, Stages stages)
    {
        JobContext job = stages.Job;
        Schema schema = options.Output is null ? new Schema(result.Columns) : result.SchemaWithBounds();
        bool reshapes = options.Output is { Select: not null } or { RowNumbers: true };
        StoredTable? stored = null;
        if (exact is not null)
        {
            int[] sources = [.. Enumerable.Range(0, result.Columns.Count)
                .SelectMany(column => Enumerable.Repeat(column, options.Output is not null && result.Bounded.Contains(column) ? 3 : 1))];
            Relation rows = exact.Rows is not null && options.Output is null ? exact
                : await stages.MapAsync(exact, new ProjectStep(exact.Pick(sources).Pipeline), schema, isOutput: !reshapes);
            Column[]? held = rows.Rows is not { } few
                ? null
                : [.. sources.Distinct().Select(column => few.Columns[Array.IndexOf(sources, column)])];
            result = result with
            {
                RowCount = rows.SourceRows,
                Held = held is null ? null : new Batch(new Schema(result.Columns), held, (int)rows.SourceRows),
            };
            stored = rows.Table;
        }

        if (options.Output is not null && result.Held is { } all)
        {
            stored = await stages.StoreAsync([new TaskRows(result.WithBounds(all), [])], new Destination(schema, 0, IsOutput: !reshapes));
        }

        if (stored is null)
        {
            return result;
        }

        job.Source = stored;
        return result with { Output = await ExportDriver.ShapeAsync(options, job) };
    }
}
