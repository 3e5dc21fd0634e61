using DistributedMining.Sql;
using DistributedMining.Sql.Estimation;
using DistributedMining.Sql.Synopses;

namespace DistributedMining.Jobs.Queries;

/// <summary>What one sample gave.</summary>
/// <param name="Answer">The rows and their intervals.</param>
/// <param name="Level">The sample's level.</param>
/// <param name="Rows">Its rows.</param>
/// <param name="HasAllGroups">Whether the synopsis proves that it lacks no group.</param>
/// <param name="Growth">By what factor it must grow to meet the error asked; at most 1 if it does.</param>
internal sealed record SampleRound(SampleAnswer Answer, int Level, long Rows, bool HasAllGroups, double Growth);

/// <summary>Estimates one query from samples of any size: a pass for the estimates, then one for their errors.</summary>
/// <param name="job">The job.</param>
/// <param name="plan">What to estimate.</param>
/// <param name="input">The aggregation's rows, over the table.</param>
/// <param name="synopsis">The sample.</param>
/// <param name="known">All the groups with the aggregates that stored totals give, if they give any.</param>
/// <param name="confidence">Of each interval.</param>
internal sealed class SampleRounds(JobContext job, EstimatePlan plan, Relation input, Synopsis synopsis, Batch? known, double confidence)
{
    // A sample this small costs less to read in one place than to hand out.
    private const int LocalRows = 100_000;
    private const int MaxGroups = 200_000;

    private readonly CriticalValues critical = new(confidence);
    private readonly Relation keys = input.Select(plan.Query.Aggregation.Keys);
    private Lazy<int?>? possibleGroups;

    public Synopsis Synopsis => synopsis;

    /// <summary>At least as many as there are groups; null if the synopsis can't tell.</summary>
    public int? PossibleGroups => (possibleGroups ??= new(() => known?.RowCount ?? Census.MaxGroups())).Value;

    private StoredTable Table => input.Table!;

    private GroupCensus Census => new(synopsis, Table.Schema, keys.Pipeline);

    /// <summary>Null if the sample has too many groups, or values on which intervals make no sense.</summary>
    /// <param name="level">The sample.</param>
    /// <param name="error">The error asked, if one is.</param>
    public async Task<SampleRound?> RunAsync(int level, double? error)
    {
        SamplePart[] parts = synopsis.PartsAt(level, Table);
        Expr[] columns = [.. plan.Query.Aggregation.Keys, .. plan.Query.Aggregation.Aggregates];
        var reader = new SampleReader(
            input.Pipeline, keys.Outputs, input.Select(plan.Estimated.Select(column => columns[column])).Outputs, level);
        (PointEstimates Points, Influence Influence)? first =
            await ReadAsync(new TotalsTask(synopsis.Design.Columns, reader), parts, totals =>
            {
                SampleTotals merged = SampleTotals.Merge(reader, totals);
                PointEstimates? points = merged.Groups.RowCount > MaxGroups ? null : new(plan, reader, merged, known);
                return points is { AreOrdinary: true } ? (points, points.ToInfluence(critical)) : default((PointEstimates, Influence)?);
            });
        if (first is not var (estimates, influence))
        {
            return null;
        }

        // A group of which only certain rows were seen is taken to be whole until the rest is settled; only then is that checked.
        SamplePart[] spreadParts = influence.Probes.Any(slopes => slopes.Length > 0) ? parts : [];
        (Intervals intervals, bool[] whole, SampleRound round) =
            await ReadAsync(new SpreadTask(synopsis.Design.Columns, influence), spreadParts, spreads =>
            {
                var intervals = new Intervals(plan, reader, estimates, influence.Merge(spreads), synopsis, Table.Schema);
                bool[] whole = [.. Enumerable.Range(0, estimates.GroupCount).Select(intervals.MayBeWhole)];
                return (intervals, whole, Judge(intervals, whole, level, error, PossibleGroups <= estimates.GroupCount));
            });
        if (!whole.Contains(true) || round.Growth > 1)
        {
            return round;
        }

        Stratum[] strata = Census.RelevantStrata;
        var counter = new StratumCountTask(synopsis.Design.Columns, [.. strata.Select(stratum => stratum.Keys(Table.Schema))]);
        return await ReadAsync(counter, strata.Length == 0 ? [] : parts, counts =>
        {
            bool[][] proofs =
                [.. strata.Select((stratum, i) => Census.FindWhole(estimates.Totals.Groups, stratum, counts.Select(part => part[i])))];
            bool[] proved = [.. whole.Select((maybe, group) => maybe && proofs.Any(proof => proof[group]))];
            return Judge(intervals, proved, level, error, round.HasAllGroups || proofs.Any(proof => proof[^1]));
        });
    }

    private SampleRound Judge(Intervals intervals, bool[] whole, int level, double? error, bool hasAllGroups)
    {
        var answer = new SampleAnswer(plan, intervals, whole, critical);
        double growth = error is { } asked ? Math.Max(answer.GrowthFor(asked), hasAllGroups ? 0 : SampleAnswer.BlindGrowth) : 0;
        return new SampleRound(answer, level, synopsis.RowsAt(level), hasAllGroups, growth);
    }

    private async Task<TResult> ReadAsync<TPart, TResult>(SampleTask<TPart> task, SamplePart[] parts, Func<TPart[], TResult> combine)
    {
        bool isLarge = parts.Sum(part => (long)part.Rows) > LocalRows;
        TPart[] outputs = await (isLarge ? job.MapAsync(task, parts) : job.MapLocallyAsync(task, parts));
        return await job.ComputeAsync(_ => combine(outputs));
    }
}
