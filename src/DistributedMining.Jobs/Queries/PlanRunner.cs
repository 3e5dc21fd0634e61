using DistributedMining.Sql;
using DistributedMining.Sql.Binding;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;
using DistributedMining.Sql.Windows;

namespace DistributedMining.Jobs.Queries;

/// <summary>Computes a plan exactly. Work that needs no rows to meet is only added to a pipeline, and runs with the next stage.</summary>
internal sealed class PlanRunner(Stages stages, Aggregations aggregations)
{
    private (Plan? Given, Plan Optimized) last;

    public NearestRunner Nearest => field ??= new NearestRunner(stages, (plan, needed) => RunAsync(plan, needed, ordered: true));

    private JoinRunner Joins => field ??= new JoinRunner(stages, (plan, needed, ordered) => RunAsync(plan, needed, ordered));

    /// <summary>The plan with its joins ordered by the sizes of their tables.</summary>
    public async Task<Plan> OptimizeAsync(Plan plan) => ReferenceEquals(plan, last.Given) ? last.Optimized
        : Plans.Any(plan, part => part is JoinPlan) ? (await OptimizeAsync(plan, [])).Plan
        : plan;

    /// <summary>The same, with the rows that some other plans over its tables are expected to have.</summary>
    public async Task<(Plan Plan, double[] Rows)> OptimizeAsync(Plan plan, Plan[] others)
    {
        (Plan optimized, double[] rows) = await stages.Job.ComputeAsync(context =>
        {
            var sizes = new Cardinalities(context.Open);
            return (new Planner(sizes).Optimize(plan), Array.ConvertAll(others, sizes.RowsOf));
        });
        last = (plan, optimized);
        return (optimized, rows);
    }

    public Task<Relation> RunAsync(Plan plan) => RunAsync(plan, [.. Enumerable.Range(0, plan.Fields.Length)], ordered: true);

    /// <summary>The rows that an aggregation takes; null if a table that it looks up is too large for that.</summary>
    public async Task<Relation?> PrepareAsync(AggregatePlan plan)
    {
        try
        {
            return await RunAsync(plan.Input, Expr.ColumnsOf([.. plan.Keys, .. plan.Aggregates]), ordered: false);
        }
        catch (TooLargeToLookUpException)
        {
            return null;
        }
    }

    /// <param name="plan">The plan.</param>
    /// <param name="needed">The columns that will be read, in rising order; the others may come out as NULL.</param>
    /// <param name="ordered">Whether the order of the rows matters.</param>
    /// <param name="pushdown">The rows that will be kept.</param>
    /// <param name="mayBeJoin">Whether the caller takes a relation with a <see cref="Relation.Join"/>.</param>
    private async Task<Relation> RunAsync(Plan plan, int[] needed, bool ordered, Pushdown? pushdown = null, bool mayBeJoin = false)
    {
        switch (plan)
        {
            case ScanPlan scan:
                return stages.Scan(scan.Table);
            case RowsPlan rows:
                return Relation.Of(rows.Rows);
            case SelectPlan select:
                Expr[] outputs = [.. needed.Select(column => select.Outputs[column])];
                pushdown = TakesPushdown(select) ? (pushdown ?? Pushdown.All).Below(select.Filter, select.Outputs) : null;
                Relation input = await RunAsync(select.Input, Expr.ColumnsOf([select.Filter, .. outputs]), ordered, pushdown, mayBeJoin);
                return select.Filter.Conjuncts.Length == 0 && select.Outputs.SequenceEqual(select.Input.Columns) ? input
                    : input.Where(select.Filter).Select(Relation.Placed(outputs, needed, plan.Fields));
            case AggregatePlan aggregate:
                return await AggregateAsync(aggregate, needed, pushdown);
            case SortPlan sort when ordered || sort.Slices:
                return await SortAsync(sort, [.. needed.Union(sort.Keys.Select(key => key.Column)).Order()]);
            case SortPlan sort:
                return await RunAsync(sort.Input, needed, ordered);
            case JoinPlan join:
                Relation joined = await Joins.RunAsync(join, needed, ordered);
                return joined.Join is null || mayBeJoin
                    ? joined
                    : (await stages.MaterializeAsync(joined.Pick(needed))).Place(needed, join.Fields);
            case NearestPlan nearest:
                return await Nearest.RunAsync(nearest, needed);
            case SeriesPlan series:
                return await stages.CountToAsync(series.Count);
            case NumberedPlan numbered:
                return await NumberAsync(numbered, needed, ordered);
            case UnnestPlan unnest:
                return await UnnestAsync(unnest, [.. needed.Where(column => column < unnest.Input.Fields.Length)], ordered);
            case WindowPlan window:
                return needed.All(column => column < window.Input.Fields.Length)
                    ? (await RunAsync(window.Input, needed, ordered)).Pick(needed).Place(needed, window.Fields)
                    : await new WindowRunner(aggregations, window, needed, pushdown)
                        .RunAsync(columns => RunAsync(window.Input, columns, ordered: true));
            default:
                List<Relation> parts = [];
                foreach (Plan part in ((UnionPlan)plan).Parts)
                {
                    parts.Add((await RunAsync(part, needed, ordered)).Pick(needed));
                }

                return (await stages.UniteAsync(parts)).Place(needed, plan.Fields);
        }
    }

    private static bool TakesPushdown(Plan plan) =>
        plan is AggregatePlan or WindowPlan || (plan is SelectPlan select && TakesPushdown(select.Input));

    private async Task<Relation> AggregateAsync(AggregatePlan plan, int[] needed, Pushdown? pushdown)
    {
        int[] kept = [.. needed.Where(column => column >= plan.Keys.Length)];
        Expr[] aggregates = [.. kept.Select(column => plan.Aggregates[column - plan.Keys.Length])];
        Relation input = await RunAsync(
            plan.Input, Expr.ColumnsOf([.. plan.Keys, .. aggregates]), ordered: false, mayBeJoin: aggregates.All(Aggregations.HasState));
        int[] places = [.. Enumerable.Range(0, plan.Keys.Length), .. kept];
        Expr[] results = Relation.Placed(Expr.ColumnsFor(places.Select(place => plan.Fields[place])), places, plan.Fields);
        Relation groups = await aggregations.RunAsync(
            input, plan.Keys, places.Length == 0 ? [Aggregates.CountRows] : aggregates, pushdown?.Below(Expr.True, results));
        return groups.Place(places, plan.Fields);
    }

    private async Task<Relation> SortAsync(SortPlan plan, int[] carried)
    {
        Expr[] columns = plan.Input.Columns;
        Pushdown? first = !plan.Slices
            ? null
            : new(Expr.True, [.. plan.Keys.Select(key => new OrderValue(columns[key.Column], key))], plan.End);
        Relation rows = (await RunAsync(plan.Input, carried, ordered: true, first)).Pick(carried);
        OrderKey[] keys = [.. plan.Keys.Select(key => key with { Column = Array.IndexOf(carried, key.Column) })];
        if (keys.Length == 0)
        {
            rows = await stages.HeadAsync(rows, plan.End);
        }
        else
        {
            // Each round keeps the best of every shard, for as long as that leaves far fewer.
            for (long before = long.MaxValue; plan.End < rows.SourceRows && rows.Table is not null && rows.SourceRows < before / 2;)
            {
                before = rows.SourceRows;
                rows = await stages.MapAsync(rows, new ProjectStep(rows.Pipeline, keys, plan.End));
            }

            rows = await stages.SortAsync(rows, keys);
        }

        return (await stages.SliceAsync(rows, plan.Offset, plan.End)).Place(carried, plan.Fields);
    }

    /// <summary>A row of a table has its position for a number. Joined rows get theirs by being stored.</summary>
    private async Task<Relation> NumberAsync(NumberedPlan plan, int[] needed, bool ordered)
    {
        int[] kept = [.. needed.Where(column => column < plan.Input.Fields.Length)];
        Relation rows = (await RunAsync(plan.Input, kept, ordered)).Pick(kept);
        rows = rows.Pipeline.Lookups.Length == 0 ? rows : await stages.MaterializeAsync(rows);
        Expr[] outputs = [.. rows.Outputs[..kept.Length], Expr.Column(Frame.RowNumberColumn, DataType.Integer)];
        return rows with
        {
            Pipeline = rows.Pipeline with
            {
                Outputs = Relation.Placed(
            outputs, [.. kept, plan.Fields.Length - 1], plan.Fields)
            }
        };
    }

    private async Task<Relation> UnnestAsync(UnnestPlan plan, int[] kept, bool ordered)
    {
        Expr[] all = plan.Columns, values = [.. kept.Select(column => all[column]), .. plan.Lists];
        Relation rows = (await RunAsync(plan.Input, Expr.ColumnsOf(values), ordered)).Select(values);
        return (await stages.MapAsync(rows, new UnnestStep(rows.Pipeline, plan.Lists.Length)))
            .Place([.. kept, .. Enumerable.Range(plan.Input.Fields.Length, plan.Lists.Length)], plan.Fields);
    }
}
