using DistributedMining.Jobs.Queries;
using DistributedMining.Sql;
using DistributedMining.Sql.Estimation;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;
using DistributedMining.Sql.Synopses;

namespace DistributedMining.Jobs.Estimates;

/// <summary>Estimates one query's groups from samples of any size: a pass for the estimates, then one for their errors.</summary>
/// <param name="context">The query's run.</param>
/// <param name="plan">What to estimate.</param>
/// <param name="source">The samples.</param>
/// <param name="synopsis">The fact table's, if it has one.</param>
/// <param name="known">All the groups, if stored totals give them.</param>
/// <param name="possible">The ranges of the aggregates.</param>
internal sealed class SampleRounds(
    EstimateContext context, EstimatePlan plan, SampleSource source, Synopsis? synopsis, KnownGroups? known, PossibleValues possible)
{
    public const int MaxGroups = 200_000;

    private const int MaxListedRows = 4096;

    private Pipeline? keyPipeline;

    public EstimatePlan Plan => plan;

    public SampleSource Source => source;

    public PossibleValues Possible => possible;

    /// <summary>The largest sample that has been read.</summary>
    public OpenSample? Largest { get; private set; }

    public int LargestLevel { get; private set; } = -1;

    /// <summary>Null before the first round, and if no synopsis describes the sampled rows.</summary>
    public GroupCensus? Census { get; private set; }

    private Expr[] Keys => plan.Query.Aggregation.Keys;

    /// <summary>Null if there can be no estimate.</summary>
    /// <param name="level">The sample.</param>
    /// <param name="only">If set, the estimates are right only for the groups with these keys.</param>
    public async Task<Intervals?> ReadAsync(int level, Batch? only)
    {
        context.Run.Stages.Begin("sampling");
        if (await source.OpenAsync(level) is not { } sample)
        {
            return null;
        }

        (Largest, LargestLevel) = level >= LargestLevel ? (sample, level) : (Largest, LargestLevel);
        keyPipeline ??= sample.Input.Select(Keys).Pipeline;
        Census ??= synopsis is not null && source.IsOfFactTable && SampleJoins.FindsOnePartner(sample.Input)
            ? new GroupCensus(synopsis, source.Table.Schema, keyPipeline, wholeLookups: source.Joins.Large is [])
            : null;
        Relation input = only is null ? sample.Input : sample.Input.Where(GroupKeys.Condition(Keys, only));
        var reader = new SampleReader(
            input.Pipeline, input.Select(Keys).Outputs, input.Select(Intervals.AggregatesFor(plan, possible)).Outputs, level)
        {
            Design = sample.Design,
        };
        (PointEstimates, Influence)? first =
            await sample.Files.ReadAsync(context.Job, new TotalsTask(sample.Files.Columns, reader), parts =>
        {
            var totals = SampleTotals.Merge(reader, parts, known is null ? null : only ?? GroupKeys.Of(known.Rows, Keys.Length));
            PointEstimates? points = totals.Groups.RowCount > MaxGroups ? null : new(plan, reader, totals, known, MaxRowsOf);
            return points is { AreOrdinary: true } ? (points, points.ToInfluence(context.Critical)) : default((PointEstimates, Influence)?);
        });
        if (first is not var (estimates, influence))
        {
            return context.Decline<Intervals>("the sample has too many groups, or values that are not finite", "Group by fewer values.");
        }

        SampledRows files = influence.Probes.Any(slopes => slopes.Length > 0) ? sample.Files : sample.Files with { Parts = [] };
        context.Notes.Add($"Read {EstimateContext.Count(sample.Files.RowCount)} sampled rows"
            + (only is null ? "." : $" for {EstimateContext.Count(only.RowCount)} of the groups."));
        return await files.ReadAsync(context.Job, new SpreadTask(files.Columns, influence), parts =>
            new Intervals(plan, estimates, influence, influence.Merge(parts), possible));
    }

    /// <summary>The keys of every group that there is, and perhaps of others; null if they can't be listed.</summary>
    public async Task<Batch?> ListGroupsAsync()
    {
        if (known is not null || Keys is [])
        {
            return known is null ? new Batch(new Schema([]), [], 1) : GroupKeys.Of(known.Rows, Keys.Length);
        }

        var given = new Column?[Keys.Length];
        for (int key = 0; key < Keys.Length && source.Joins.Large is not [] && source is not PopulationSample; key++)
        {
            given[key] = await ValuesOfAsync(Keys[key]);
        }

        return await context.Job.ComputeAsync(_ =>
            new PossibleGroups(Census is null ? null : synopsis, source.Table.Schema, keyPipeline!).List(Census?.Projections ?? [], given)
                is not { } listed
                    ? null
                    : listed.Take([.. MaxRowsOf(listed).Index().Where(rows => rows.Item > 0).Select(rows => rows.Index)]));
    }

    /// <summary>
    /// Whether the stored sample has every row of each of some groups, and then of all groups. It does if it has as many rows of their
    /// values in some stratum as the table has.
    /// </summary>
    public async Task<(bool[] Groups, bool All)> ProveWholeAsync(int level, Batch groups)
    {
        StratumGroups[] strata = source is StoredSample && known is null ? Census?.Favoured ?? [] : [];
        if (strata is [])
        {
            return (new bool[groups.RowCount], false);
        }

        Schema schema = source.Table.Schema;
        Batch[] counts = await new SampledRows(synopsis!.PartsAt(level, source.Table), synopsis.Design.Columns).AggregateAsync(
            context.Job,
            [.. strata.Select(each => new AggregateStep(Pipeline.Over(schema), each.Stratum.Keys(schema), [Aggregates.CountRows]))]);
        long[][] missing = [.. strata.Zip(counts, (stratum, sampled) => stratum.Missing(sampled))];
        long[][] lacking = [.. strata.Zip(missing, (stratum, rows) => stratum.Combine(groups, value => rows[value], Math.Max))];
        return (
            [.. Enumerable.Range(0, groups.RowCount).Select(group => Array.Exists(lacking, rows => rows[group] == 0))],
            Array.Exists(missing, rows => rows.All(count => count == 0)));
    }

    private double[] MaxRowsOf(Batch groups) => Census is null
        ? [.. Enumerable.Repeat(double.PositiveInfinity, groups.RowCount)]
        : Array.ConvertAll(Census.MaxRows(groups), rows => (double)rows);

    /// <summary>The values of a key that reads one table, if that table is small or its stored totals give them.</summary>
    private async Task<Column?> ValuesOfAsync(Expr key)
    {
        FactTable fact = source.Joins.Fact;
        if (fact.Joins.Any(join => join.Kind == JoinKind.Left) || Plans.Trace(fact.Input, key) is not (ScanPlan scan, var value))
        {
            return null;
        }

        Relation rows = Relation.Of(scan.Table)
            .Where(Expr.And(Plans.FilterOf(fact.Input, scan).Conjuncts.Where(term => term.Columns.All(value.Columns.Contains))));
        return scan.Table.RowCount > MaxListedRows && await context.Run.Aggregations.FindAnswerAsync(rows, [value], []) is null
            ? null
            : (await context.AggregateAsync(rows, [value], [])).Columns[0];
    }
}
