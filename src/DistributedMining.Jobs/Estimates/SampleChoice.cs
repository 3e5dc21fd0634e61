using DistributedMining.Jobs.Queries;
using DistributedMining.Sql;
using DistributedMining.Sql.Estimation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Planning;
using DistributedMining.Sql.Synopses;

namespace DistributedMining.Jobs.Estimates;

/// <summary>Finds what stored totals give of an aggregation, and the samples from which the rest can be estimated.</summary>
internal sealed class SampleChoice(EstimateContext context, GroupedQuery query, SampleJoins joins)
{
    // A sample is read twice and weighed, so past this share of the table an exact scan costs no more.
    private const double LargestShare = 0.125;

    // The coordinator sorts the sampled values of a quantile.
    private const long MaxQuantileValues = 1 << 20;

    private Synopsis? synopsis;
    private KnownGroups? known;
    private EstimatePlan? plan;
    private int[] extremes = [];

    /// <summary>Whether the totals give all of it.</summary>
    public bool UsesTotals { get; private set; }

    /// <summary>Whether the table has no stored sample with the columns that are read.</summary>
    public bool LacksSample { get; private set; }

    public EstimatePlan Plan => plan!;

    /// <summary>Set if the table is itself a sample.</summary>
    public PopulationSample? Population { get; private set; }

    private QueryOptions Options => context.Options;

    private AggregatePlan Aggregation => query.Aggregation;

    private StoredTable Table => joins.Fact.Table;

    private long MaxRows =>
        Aggregation.Aggregates.Count(Aggregates.IsQuantile) is > 0 and int quantiles ? MaxQuantileValues / quantiles : long.MaxValue;

    /// <summary>
    /// Sorts the aggregates into those that are known, found by a scan, or estimated. Null if there is nothing to estimate.
    /// </summary>
    /// <param name="input">The aggregation's input, unless it has joins with large tables.</param>
    public async Task<EstimatePlan?> PlanAsync(Relation? input)
    {
        Population = Options.Population ? await PopulationSample.OfAsync(context, joins) : null;
        synopsis = Population is null ? await context.Run.Synopses.FindAsync(Table) : null;
        int[] all = [.. Enumerable.Range(Aggregation.Keys.Length, Aggregation.Aggregates.Length)];
        known = Population is null ? null : await Population.FindGroupsAsync(Aggregation);
        int[]? stored = input is null || Population is not null ? known?.Columns : await FindStoredAsync(input, all);
        int[] rest = [.. all.Except(stored ?? [])];
        extremes = Options is { Time: null, SampleRows: null, Population: false }
            ? [.. rest.Where(column => ExactReads.IsExtreme(At(column)))]
            : [];
        int[] estimated = [.. rest.Except(extremes)];
        UsesTotals = stored is not null && rest is [] && Population is null;
        bool hasWork = estimated.Length > 0 || Population is not null || (extremes.Length > 0 && stored is [_, ..]);
        Expr? unbounded = (hasWork ? estimated : rest).Select(At).FirstOrDefault(each => each.IsDistinct || !each.IsNumeric
            || Aggregates.NeedsEveryRow(each) || each.Name is Aggregates.Min or Aggregates.Max or Aggregates.First);
        if (unbounded is not null || !hasWork)
        {
            return context.Decline<EstimatePlan>(
                UsesTotals ? "the synopsis's totals give it" : unbounded is null ? "it has no aggregate to estimate"
                    : $"a sample can't bound {unbounded}",
                UsesTotals ? "No rows are needed." : "Counts, sums, means, variances and quantiles can be estimated.");
        }

        GroupedQuery copied = query.WithEstimatedCopies(stored ?? [], estimated);
        plan = new EstimatePlan(copied, [.. estimated,
            .. Enumerable.Range(query.Groups.Fields.Length, copied.Groups.Fields.Length - query.Groups.Fields.Length)]);
        if ((plan.Obstacle ?? (plan.Probes.Any(probe => probe.Columns.Intersect(extremes).Any())
            ? "it mixes MIN or MAX with several estimates" : null))
            is { } obstacle)
        {
            return context.Decline<EstimatePlan>(obstacle, "Select the aggregates themselves.");
        }

        known ??= stored is null ? null
            : new KnownGroups(await context.AggregateAsync(input!, Aggregation.Keys, [Aggregates.CountRows, .. stored.Select(At)]), stored);
        return plan;
    }

    /// <summary>The synopsis's sample, or one that is drawn for a given size. Null if there is none that serves.</summary>
    public async Task<GroupRefiner?> StoredAsync(Relation? input)
    {
        int[] columns = [.. joins.Fact.ColumnsFor([.. Aggregation.Keys,
            .. Plan.Estimated.Concat(extremes).Select(column => Plan.Query.Aggregation.Aggregates[column - Plan.KeyCount])])];
        bool usable = synopsis is { LastLevel: >= 0 } && columns.All(synopsis.Design.Columns.Contains);
        if (Table.RowCount <= (Options.SampleRows ?? 0) || Options.SampleRows > MaxRows)
        {
            return context.Decline<GroupRefiner>(
                Options.SampleRows > MaxRows ? $"quantiles are estimated from at most {EstimateContext.Count(MaxRows)} values"
                    : "the table has no more rows than were asked for",
                "Ask for fewer rows.");
        }

        if (Options.SampleRows is { } wanted
            && (!usable || synopsis!.RowsAt(synopsis.LastLevel) < 0.95 * wanted || synopsis.RowsAt(0) > wanted / 2))
        {
            context.Notes.Add("No stored sample fits, so one is drawn by a scan of the table.");
            context.Job.Warn(
                $"No stored sample has about {EstimateContext.Count(wanted)} rows with these columns, "
                + "so one was drawn by a scan of the table.");
            synopsis = await new SynopsisBuilder(context.Job, Table).DrawAsync(synopsis, columns, wanted);
        }
        else if (!usable)
        {
            LacksSample = true;
            return synopsis is { LastLevel: >= 0 }
                ? context.Decline<GroupRefiner>(
                    "the sample lacks a long text, JSON or vector column that it reads", "Store what it needs of that in a column.")
                : context.Decline<GroupRefiner>(
                    "the table has no stored sample, being small or temporary", "A large table gets one when it is loaded under a name.");
        }

        if (Options is { SampleRows: null, Time: null } && await FindUnguardedAsync(input) is { } unguarded)
        {
            return context.Decline<GroupRefiner>(
                $"the largest terms of {unguarded} may lie in rows that the sample does not favour",
                "Store the terms in a column of their own.");
        }

        IEnumerable<string> strata = synopsis!.Tally.Strata.Skip(1).Where(each => !each.IsRollUp).Select(each => each.NameIn(Table.Schema));
        context.Notes.Add(
            $"Synopsis: a sample of {EstimateContext.Count(synopsis.SampleRows)} rows, "
            + $"stratified on {string.Join(", ", strata.DefaultIfEmpty("nothing"))}.");
        return await RefinerAsync(new StoredSample(context, joins, synopsis, (long)(LargestShare * Table.RowCount)));
    }

    /// <summary>Null if the table is too small, or its stored sample is nearly as large as blocks could be.</summary>
    public async Task<GroupRefiner?> BlocksAsync(bool afterStored)
    {
        if (Table.RowCount < BlockSample.MinTableRows || (afterStored && synopsis!.SampleRows > LargestShare * Table.RowCount / 3))
        {
            return null;
        }

        context.Notes.Add("Blocks of the table are sampled.");
        return await RefinerAsync(new BlockSample(context, joins));
    }

    public async Task<GroupRefiner?> KeysAsync() =>
        await KeySample.OfAsync(context, joins, Plan.Query.Aggregation) is { } keys ? await RefinerAsync(keys) : null;

    public async Task<GroupRefiner> RefinerAsync(SampleSource source)
    {
        PossibleValues possible = await new TermRanges(context.Job, Plan.Query.Aggregation, source, synopsis).FindAsync();
        return new GroupRefiner(context, new SampleRounds(context, Plan, source, synopsis, known, possible))
        {
            Extremes = extremes,
            MaxRows = MaxRows
        };
    }

    private Expr At(int column) => Aggregation.Aggregates[column - Aggregation.Keys.Length];

    /// <summary>
    /// The aggregates that stored totals give; null if they don't give the groups. When a sample is asked for, they give only those that it
    /// gives badly or not at all.
    /// </summary>
    private async Task<int[]?> FindStoredAsync(Relation input, int[] all)
    {
        async Task<bool> AreStoredAsync(IEnumerable<int> columns) =>
            await context.Run.Aggregations.FindAnswerAsync(input, Aggregation.Keys,
                [Aggregates.CountRows, .. columns.Select(At)]) is not null;
        if (!await AreStoredAsync([]))
        {
            return null;
        }

        List<int> stored = [];
        foreach (int column in all.Where(
            column => Options.SampleRows is null || At(column) is { Arguments: [] } or { Name: Aggregates.Min or Aggregates.Max }))
        {
            stored.AddRange(await AreStoredAsync([.. stored, column]) ? [column] : []);
        }

        return [.. stored];
    }

    /// <summary>A large table's numbers are judged by their ranges later, so none of its rows is needed.</summary>
    private async Task<Expr?> FindUnguardedAsync(Relation? input)
    {
        input ??= await joins.ForAsync(new SampledRows([], []));
        return input is null ? null : new TailGuard(synopsis!, Table.Schema, input.Pipeline)
            .FindUnguarded(
                input.Select(Plan.Estimated.Select(column => Plan.Query.Aggregation.Aggregates[column - Plan.KeyCount])).Outputs);
    }
}
