using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Tasks;
using DistributedMining.Sql;
using DistributedMining.Sql.Binding;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;
using DistributedMining.Sql.Windows;

namespace DistributedMining.Jobs.Queries;

/// <summary>
/// Computes the calls of one window. Usually the rows of each partition meet in one task. Partitions that are too large for that are
/// aggregated and looked up, or else sorted and computed in pieces.
/// </summary>
/// <param name="aggregations">Runs the steps.</param>
/// <param name="plan">The window.</param>
/// <param name="needed">The columns that will be read, in rising order.</param>
/// <param name="pushdown">The rows that will be kept.</param>
internal sealed class WindowRunner(Aggregations aggregations, WindowPlan plan, int[] needed, Pushdown? pushdown)
{
    private readonly Stages stages = aggregations.Stages;
    private readonly Expr[] kept = [.. plan.Input.Columns.Where(column => needed.Contains(column.Index))];
    private readonly WindowCall[] calls = [.. plan.Calls.Where((_, call) => needed.Contains(plan.Input.Fields.Length + call))];

    /// <param name="run">Computes some columns of the window's input.</param>
    public async Task<Relation> RunAsync(Func<int[], Task<Relation>> run)
    {
        Relation input = await run(Expr.ColumnsOf([.. kept, .. (plan with { Calls = calls }).Values]));
        (WindowStep step, Relation rows) = Prepare(input, calls);
        (bool isLarge, _) = await stages.SurveyAsync(rows, step.PartitionCount);
        if ((isLarge || plan.Partition is []) && await LookUpAsync(input) is { } joined)
        {
            return joined.Place(needed, plan.Fields);
        }

        var splits = calls.Select(SplitWindow.Decompose).ToArray();
        if (!isLarge || splits.Contains(null))
        {
            return await FinishAsync(
                calls, values => values, (next, result) => stages.ReduceAsync(rows, step.PartitionCount, step.Then(next), result));
        }

        WindowCall[] parts = [.. splits.SelectMany(split => split!.Value.Parts).Distinct()];
        (step, rows) = Prepare(input, parts);
        return await FinishAsync(
            parts,
            values =>
                splits.Select(split => split!.Value.Combine([.. split.Value.Parts.Select(part => values[Array.IndexOf(parts, part)])])),
            (next, result) => SplitAsync(rows, step, next, result));
    }

    /// <summary>The step for some calls, and the rows that it takes.</summary>
    private (WindowStep, Relation) Prepare(Relation input, WindowCall[] some)
    {
        List<Expr> carried = [.. plan.Partition.Distinct()];
        int partitionCount = carried.Count;
        int PlaceOf(Expr value)
        {
            if (!carried.Contains(value))
            {
                carried.Add(value);
            }
            return carried.IndexOf(value);
        }

        var step = new WindowStep(
            partitionCount,
            [.. plan.Order.Select(key => key.Key with { Column = PlaceOf(key.Value) })],
            [.. some.Select(
                call => call.Map(value => value.IsLiteral ? value : Expr.Column(PlaceOf(value), value.Type, value.ToString())))],
            [.. kept.Select(PlaceOf)]);
        return (step, input.Select(carried.DefaultIfEmpty(Expr.True)));
    }

    /// <summary>Computes some calls, with the pushdown as their next step, and gives the window's columns in terms of theirs.</summary>
    private async Task<Relation> FinishAsync(
        WindowCall[] some, Func<Expr[], IEnumerable<Expr>> combine, Func<MapStep?, Schema, Task<Relation>> compute)
    {
        Schema result = Expr.SchemaOf([.. kept, .. some.Select(call => call.Function)]);
        Expr[] columns = Expr.ColumnsFor(result.Fields);
        Expr[] outputs = Relation.Placed([.. columns[..kept.Length], .. combine(columns[kept.Length..])], needed, plan.Fields);
        Relation rows = await compute(pushdown?.Below(Expr.True, outputs).ToStep(result), result);
        return outputs.SequenceEqual(columns) ? rows : rows.Select(outputs);
    }

    /// <summary>Aggregates over whole partitions are computed as any others. Null for other calls, or for many partitions.</summary>
    private async Task<Relation?> LookUpAsync(Relation rows)
    {
        if (plan.Order is not []
            || calls.Any(call => call.Frame != WindowFrame.UpToPeers || WindowBinder.KnownNames.Contains(call.Function.Name)))
        {
            return null;
        }

        Relation groups =
            await stages.MaterializeAsync(await aggregations.RunAsync(rows, plan.Partition, [.. calls.Select(call => call.Function)]));
        if (plan.Partition is not [] && groups.Table?.ByteCount > stages.HeldBytes)
        {
            return null;
        }

        Relation joined =
            rows with { Pipeline = rows.Pipeline.Join(plan.Partition, await stages.GatherAsync(groups), Expr.True, JoinKind.Inner) };
        return joined.Select([.. kept, .. joined.Columns[^calls.Length..]]);
    }

    private async Task<Relation> SplitAsync(Relation rows, WindowStep step, MapStep? next, Schema result)
    {
        OrderKey[] order = [.. Enumerable.Range(0, step.PartitionCount).Select(column => new OrderKey(column)), .. step.Order];
        Relation sorted = await (order is [] ? stages.MaterializeAsync(rows) : stages.SortAsync(rows, order));
        if (sorted.Table is not { } table)
        {
            return await stages.ReduceAsync(sorted, step.PartitionCount, step.Then(next), result);
        }

        var window = new SplitWindow(step);
        return await stages.MapShardsAsync("computing a window", table, result, async destination => new PieceTask(
            window, table.Shards, window.NeedsSummaries ? await stages.Job.MapAsync(new SummaryTask(window), table.Shards) : [], next,
            destination));
    }

    private sealed record SummaryTask(SplitWindow Window) : IShardTask<Shard, Batch>
    {
        public Batch Run(Shard shard, TaskContext context) =>
            Window.Summarize(context.Open(shard).ToBatch(), new MemoryReservation(context));
    }

    private sealed record PieceTask(SplitWindow Window, Shard[] Shards, Batch[] Summaries, MapStep? Next, Destination Destination)
        : IShardTask<Shard, TaskRows>
    {
        public TaskRows Run(Shard shard, TaskContext context)
        {
            (Batch piece, long end, var memory) =
                (context.Open(shard).ToBatch(), shard.FirstRow + shard.Rows, new MemoryReservation(context));
            Batch rows = Window.Run(
                piece, ([.. Summaries.Take(shard.Index)], [.. Summaries.Skip(shard.Index + 1)]),
                margin => (Read(shard.FirstRow - margin, shard.FirstRow), Read(end, end + margin)), memory);
            return Destination.Pack(Next?.Run([new Frame(rows)], memory) ?? [Batch.Concat(rows.Schema, [rows])], context);

            Batch Read(long from, long to) => Batch.Concat(piece.Schema, [.. Shards
                .Where(other => other.FirstRow < to && other.FirstRow + other.Rows > from)
                .Select(other => SliceTask.Cut(other, from, to, context))]);
        }
    }
}
