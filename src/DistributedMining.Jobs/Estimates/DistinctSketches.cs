using DistributedMining.Jobs.Queries;
using DistributedMining.Sql;
using DistributedMining.Sql.Estimation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Jobs.Estimates;

/// <summary>
/// Estimates distinct counts by one scan each. The sketch is a grouping by hash bucket, so it merges and spills like any other.
/// </summary>
internal sealed class DistinctSketches(EstimateContext context)
{
    private const int MaxBits = 18, MaxGroups = 1000, PilotRows = 1024;

    /// <summary>The columns of the distinct counts that may be estimated.</summary>
    public int[] ColumnsOf(AggregatePlan aggregation) => context.Options is { Time: null, SampleRows: null, Population: false }
        ? [.. aggregation.Aggregates.Index()
            .Where(each => each.Item is { Name: Aggregates.Count, IsDistinct: true } && (context.HasErrorGoal || each.Item.IsApproximate))
            .Select(each => aggregation.Keys.Length + each.Index)]
        : [];

    /// <summary>Null if the values are better counted.</summary>
    public async Task<EstimatedAnswer?> RunAsync(GroupedQuery query, Relation input)
    {
        (AggregatePlan aggregation, ErrorGoal goal, Expr[] keys) = (query.Aggregation, context.Goal, query.Aggregation.Keys);
        var plan = new EstimatePlan(query, ColumnsOf(aggregation));
        Expr[] counts = [.. plan.Estimated.Select(column => aggregation.Aggregates[column - keys.Length])];
        int bits = SketchEstimates.BitsFor(Math.Max(goal.Share, goal.Amount / Math.Max(1, input.SourceRows)), context.Critical);
        string? obstacle = plan.Obstacle
            ?? (plan.Ranking is not null || plan.Decisions.Count > 0 ? "HAVING or LIMIT depends on a distinct count"
            : bits > MaxBits ? "no sketch is that accurate"
            : !await HasManyValuesAsync(aggregation, input, counts,
                1L << bits) ? "counting so few distinct values is no slower than sketching them"
            : null);
        if (obstacle is not null)
        {
            return context.Decline<EstimatedAnswer>(obstacle, "A sketch serves large distinct counts that are only shown, at 1% or more.");
        }

        List<Batch> sketches = [];
        foreach (Expr value in counts.Select(count => count.Arguments[0]))
        {
            long seed = context.Job.Seed;
            Relation buckets = await context.Run.Aggregations.RunAsync(
                input, [.. keys, ValueHashes.Of(value, seed, bits)], [Aggregates.Of(Aggregates.Min, ValueHashes.Of(value, seed))]);
            sketches.Add(
                await context.AggregateAsync(buckets, buckets.Columns[..keys.Length], SketchEstimates.TotalsOf(buckets.Columns[^1], bits)));
        }

        Expr[] others = [.. aggregation.Aggregates.Where((_, at) => !plan.Estimated.Contains(keys.Length + at))];
        Batch exact = others is [] ? GroupKeys.Of(sketches[0], keys.Length) : await context.AggregateAsync(input, keys, others);
        var answer = new SampleAnswer(plan, SketchEstimates.Of(plan, exact, [.. sketches], bits), context.Critical);
        context.Notes.Add($"Distinct counts come from sketches of every row, with {EstimateContext.Count(1L << bits)} buckets.");
        return answer.GrowthFor(goal).All(growth => growth.Factor <= 1)
            ? new EstimatedAnswer(answer, 0, HasAllGroups: true)
            : context.Decline<EstimatedAnswer>("its sketches left too wide an interval", "A larger `Error` would do.");
    }

    /// <summary>The planner's bound rules most counts out, and a few rows the others. An approximate count gets a sketch sooner.</summary>
    private async Task<bool> HasManyValuesAsync(AggregatePlan aggregation, Relation input, Expr[] counts, long buckets)
    {
        Expr? count = await context.Job.ComputeAsync(task =>
        {
            var sizes = new Cardinalities(task.Open);
            double groups = sizes.RowsOf(aggregation);
            return Array.Find(counts, each => groups <= MaxGroups && sizes.RowsOf(new AggregatePlan(aggregation.Input, each.Arguments, []))
                >= (each.IsApproximate ? buckets / 8 : 2 * buckets * groups));
        });
        if (count is null)
        {
            return false;
        }

        Relation present = input.Where(Expr.IsPresent(count.Arguments[0]));
        Batch seen = (await SampledRows.OfScatteredRows(input.Table!, PilotRows, context.Job.Seed).AggregateAsync(
            context.Job, new AggregateStep(present.Pipeline, present.Select(count.Arguments).Outputs, [Aggregates.CountRows])))[0];
        return 2 * seen.RowCount > Enumerable.Range(0, seen.RowCount).Sum(value => seen.Columns[1].Integers![value]);
    }
}
