using DistributedMining.Sql;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Jobs.Queries;

/// <summary>Computes a plan exactly. Work that needs no rows to meet is only added to a pipeline, and runs with the next stage.</summary>
internal sealed class PlanRunner(Stages stages, Aggregations aggregations)
{
    private readonly Dictionary<AggregatePlan, Relation> prepared = new(ReferenceEqualityComparer.Instance);

    public Task<Relation> RunAsync(Plan plan) => RunAsync(plan, [.. Enumerable.Range(0, plan.Fields.Length)], ordered: true);

    /// <summary>The rows that an aggregation takes. If it is run later, they are not computed again.</summary>
    public async Task<Relation> PrepareAsync(AggregatePlan plan) =>
        prepared[plan] = await RunAsync(plan.Input, Expr.ColumnsOf([.. plan.Keys, .. plan.Aggregates]), ordered: false);

    /// <param name="plan">The plan.</param>
    /// <param name="needed">The columns that will be read, in rising order; the others may come out as NULL.</param>
    /// <param name="ordered">Whether the order of the rows matters.</param>
    private async Task<Relation> RunAsync(Plan plan, int[] needed, bool ordered)
    {
        switch (plan)
        {
            case ScanPlan scan:
                return stages.Scan(scan.Table);
            case RowsPlan rows:
                return Relation.Of(rows.Rows);
            case SelectPlan select:
                Expr[] outputs = [.. needed.Select(column => select.Outputs[column])];
                Relation input = await RunAsync(select.Input, Expr.ColumnsOf([select.Filter, .. outputs]), ordered);
                return select.Filter.Conjuncts.Length == 0 && select.Outputs.SequenceEqual(select.Input.Columns) ? input
                    : input.Where(select.Filter).Select(Relation.Placed(outputs, needed, plan.Fields));
            case AggregatePlan aggregate:
                return await AggregateAsync(aggregate, needed);
            case SortPlan sort when ordered || sort.Slices:
                return await SortAsync(sort, [.. needed.Union(sort.Keys.Select(key => key.Column)).Order()]);
            case SortPlan sort:
                return await RunAsync(sort.Input, needed, ordered);
            case JoinPlan join:
                return await JoinAsync(join, needed, ordered);
            default:
                List<Relation> parts = [];
                foreach (Plan part in ((UnionPlan)plan).Parts)
                {
                    parts.Add((await RunAsync(part, needed, ordered)).Pick(needed));
                }

                return (await stages.UniteAsync(parts)).Place(needed, plan.Fields);
        }
    }

    private async Task<Relation> AggregateAsync(AggregatePlan plan, int[] needed)
    {
        int[] kept = [.. needed.Where(column => column >= plan.Keys.Length)];
        Expr[] aggregates = [.. kept.Select(column => plan.Aggregates[column - plan.Keys.Length])];
        Relation input = prepared.GetValueOrDefault(plan)
            ?? await RunAsync(plan.Input, Expr.ColumnsOf([.. plan.Keys, .. aggregates]), ordered: false);
        Relation groups = await aggregations.RunAsync(
            input, plan.Keys, aggregates.Length + plan.Keys.Length == 0 ? [Aggregates.CountRows] : aggregates);
        return groups.Place([.. Enumerable.Range(0, plan.Keys.Length), .. kept], plan.Fields);
    }

    private async Task<Relation> SortAsync(SortPlan plan, int[] carried)
    {
        Relation rows = (await RunAsync(plan.Input, carried, ordered: true)).Pick(carried);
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

    /// <summary>The smaller side is looked up whole if it fits a message. Otherwise both go through a shuffle.</summary>
    private async Task<Relation> JoinAsync(JoinPlan join, int[] needed, bool ordered)
    {
        int[] read = [.. needed.Union(join.Residual.Columns).Order()];
        int split = join.Left.Fields.Length;
        Side left = new(join.Left, join.LeftKeys, [.. read.Where(column => column < split)], 0);
        Side right = new(join.Right, join.RightKeys, [.. read.Where(column => column >= split).Select(column => column - split)], split);
        (Side probe, Side build) = Plans.ProbesRight(join) ? (right, left) : (left, right);

        Relation probing = await RunSideAsync(probe, ordered);
        Relation table = await RunSideAsync(build, ordered: false);
        int keyCount = join.LeftKeys.Length;
        table = await stages.MaterializeAsync(table.Where(Expr.And(table.Columns[..keyCount].Select(Expr.IsPresent))));
        bool isSmall = table.Table is null || table.Table.ByteCount <= stages.HeldBytes;
        Batch rows = isSmall ? await stages.GatherAsync(table) : Batch.Concat(table.Table!.Schema, Array.Empty<Batch>());
        Relation probeSource = isSmall || probing.Table is not null ? probing : Relation.Of(await stages.StoreAsync(probing));

        // After a shuffle, the join sees the probing rows as they were computed.
        probing = isSmall ? probing : Relation.Of(Batch.Concat(Expr.SchemaOf(probing.Outputs), Array.Empty<Batch>()));

        // A joined row is each side's keys and columns, the probing side's first.
        Expr[] columns = Relation.Placed(
            [.. probing.Columns.Skip(keyCount).Take(probe.Columns.Length),
                .. Expr.ColumnsFor(rows.Schema.Fields, probing.Outputs.Length).Skip(keyCount)],
            [.. probe.Columns.Select(column => probe.Offset + column), .. build.Columns.Select(column => build.Offset + column)],
            join.Fields);
        Relation joined = (probing with
        {
            Pipeline = probing.Pipeline.Join(
            probing.Columns[..keyCount], rows, join.Residual.Substitute(columns), join.KeepsLeft)
        })
            .Select(columns);
        return isSmall
            ? joined
            : (await stages.JoinAsync(probeSource, table, keyCount, joined.Pick(needed).Pipeline)).Place(needed, join.Fields);
    }

    private async Task<Relation> RunSideAsync(Side side, bool ordered)
    {
        Expr[] all = side.Plan.Columns, carried = [.. side.Keys, .. side.Columns.Select(column => all[column])];
        return (await RunAsync(side.Plan, Expr.ColumnsOf(carried), ordered)).Select(carried.DefaultIfEmpty(Expr.True));
    }

    private sealed record Side(Plan Plan, Expr[] Keys, int[] Columns, int Offset);
}
