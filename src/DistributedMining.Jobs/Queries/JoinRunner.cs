using DistributedMining.Core.Tables;
using DistributedMining.Sql;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Jobs.Queries;

/// <summary>A join that was planned for a sample would need a shuffle.</summary>
internal sealed class TooLargeToLookUpException : Exception;

/// <summary>
/// Runs joins. The side that is expected to be smaller is computed first, and its keys filter the scans of the other. A side that then fits
/// a message is looked up whole by every task; otherwise both go through a shuffle.
/// </summary>
/// <param name="stages">Runs the steps.</param>
/// <param name="run">Computes some columns of a plan, in order or not.</param>
internal sealed class JoinRunner(Stages stages, Func<Plan, int[], bool, Task<Relation>> run)
{
    // Fewer rows cost less than filtering them does, and the keys of more are too many to read in one place.
    private const int MinRowsToFilter = 4096, MaxFilteringRows = 1 << 21;

    public async Task<Relation> RunAsync(JoinPlan join, int[] needed, bool ordered)
    {
        int split = join.Left.Fields.Length;
        if (join.Kind == JoinKind.Mark && needed.All(column => column < split))
        {
            return (await run(join.Left, needed, ordered)).Pick(needed).Place(needed, join.Fields);
        }

        int[] read = [.. needed.Where(column => column < split || !join.OnlyTests).Union(join.Residual.Columns).Order()];
        Side left = new(join.Left, [.. join.Keys.Select(key => key.Left)], [.. read.Where(column => column < split)], 0);
        Side right = new(join.Right, [.. join.Keys.Select(key => key.Right)], [.. read.Where(column => column >= split)], split);
        Relation? probing = null;
        if (join is { Kind: not JoinKind.Inner, Keys.Length: > 0, Estimate: { } sizes }
            && sizes.RightRows > Math.Max(MinRowsToFilter, 2 * sizes.LeftRows))
        {
            probing = await stages.MaterializeAsync(await RunAsync(left, ordered));
            right = await FilterAsync(right, probing, join);
        }

        bool isLarge = join is { Keys: [_, ..], Estimate.RightRows: var rightRows } && rightRows * sizeof(int) > stages.HeldBytes
            && probing is null;
        Relation table = await BuildAsync(join, await RunAsync(right, ordered: false), isLarge);
        if (!IsSmall(table) && join.Estimate is null)
        {
            throw new TooLargeToLookUpException();
        }

        // A scan that looks one key up would only test it twice.
        bool isPlainLookUp = IsSmall(table) && join.Keys.Length == 1 && left.Plan is ScanPlan or SelectPlan { Input: ScanPlan };
        if (probing is null && join is { Kind: JoinKind.Inner or JoinKind.Semi, Estimate: { LeftRows: > MinRowsToFilter } expected }
            && (!isPlainLookUp || expected.Rows < expected.LeftRows / 4))
        {
            left = await FilterAsync(left, table, join);
        }

        probing ??= await RunAsync(left, ordered);
        if (!IsSmall(table) && join.Kind == JoinKind.Inner
            && join.Estimate!.Rows * probing.Outputs.Length * sizeof(int) < 2 * stages.HeldBytes)
        {
            probing = await BuildAsync(join, probing);
            (left, right, probing, table) = IsSmall(probing) ? (right, left, table, probing) : (left, right, probing, table);
        }

        return await JoinAsync(join, (left, probing), (right, table), needed);
    }

    private bool IsSmall(Relation rows) => rows.Table is null || rows.Table.ByteCount <= stages.HeldBytes;

    /// <summary>A side's keys, then its other columns.</summary>
    private async Task<Relation> RunAsync(Side side, bool ordered)
    {
        Expr[] all = side.Plan.Columns, carried = [.. side.Keys, .. side.Columns.Select(column => all[column - side.Offset])];
        return (await run(side.Plan, Expr.ColumnsOf(carried), ordered)).Select(carried.DefaultIfEmpty(Expr.True));
    }

    /// <summary>A side is computed to learn its size, unless it is expected to need a shuffle anyway.</summary>
    private Task<Relation> BuildAsync(JoinPlan join, Relation side, bool isLarge = false)
    {
        side = side.Where(
            Expr.And(side.Columns.Zip(join.Keys).Where(key => !key.Second.MatchesNulls).Select(key => Expr.IsPresent(key.First))));
        return join is { OnlyTests: true, Keys: [], Residual.Conjuncts: [] } ? stages.HeadAsync(side, 1)
            : isLarge && !IsSmall(side) ? Task.FromResult(side)
            : stages.MaterializeAsync(side);
    }

    /// <summary>A side without the rows whose integer keys the other's computed rows lack.</summary>
    private async Task<Side> FilterAsync(Side side, Relation other, JoinPlan join)
    {
        DenseKeys?[] sets = other.SourceRows > MaxFilteringRows || !other.IsPlain
            ? []
            : await stages.InspectAsync(other, columnsOf => join.Keys
            .Select((key, at) => columnsOf(at) is var parts && key.MatchesNulls
                && parts.Any(part => part.HasNulls) ? null : DenseKeys.Of(parts)).ToArray());
        return sets.Zip(side.Keys).Where(pair => pair.First is not null && pair.Second is { IsText: false, Type.IsFloating: false })
            .Aggregate(
            side,
            (filtered, pair) => filtered with { Plan = FilterTransfer.Reduce(filtered.Plan, pair.Second, new ValueSet(pair.First!)) });
    }

    private async Task<Relation> JoinAsync(JoinPlan join, (Side Side, Relation Rows) probe, (Side Side, Relation Rows) build, int[] needed)
    {
        (int keyCount, bool isSmall) = (join.Keys.Length, IsSmall(build.Rows));
        Batch table = isSmall
            ? await stages.GatherAsync(build.Rows)
            : Batch.Concat(Expr.SchemaOf(build.Rows.Outputs), Array.Empty<Batch>());

        // After a shuffle, the join sees the probing rows as they were computed.
        Relation probing = isSmall ? probe.Rows : Relation.Of(Batch.Concat(Expr.SchemaOf(probe.Rows.Outputs), Array.Empty<Batch>()));

        // A joined row is each side's keys and columns, the probing side's first.
        Expr[] pair = Relation.Placed(
            [.. probing.Columns.Skip(keyCount).Take(probe.Side.Columns.Length),
                .. Expr.ColumnsFor(table.Schema.Fields, probing.Outputs.Length).Skip(keyCount)],
            [.. probe.Side.Columns, .. build.Side.Columns],
            [.. join.Left.Fields, .. join.Right.Fields]);
        Relation joined = probing with
        {
            Pipeline = probing.Pipeline.Join(
            probing.Columns[..keyCount], table, join.Residual.Substitute(pair), join.Kind)
        };
        joined = joined.Select(join.OnlyTests ? [.. pair[..join.Left.Fields.Length], joined.Columns[^1]] : pair);
        if (isSmall)
        {
            return joined;
        }

        Relation stored = probe.Rows.Table is null ? Relation.Of(await stages.StoreAsync(probe.Rows)) : probe.Rows;
        Pipeline pairs = joined.Pick(needed).Pipeline;
        var rows = new Relation(null, null, long.MaxValue, Pipeline.Over(Expr.SchemaOf(pairs.Outputs)))
        {
            Join = next => stages.JoinAsync(stored, build.Rows, keyCount, pairs, next),
        };
        return rows.Place(needed, join.Fields);
    }

    /// <param name="Plan">Its rows.</param>
    /// <param name="Keys">Its keys.</param>
    /// <param name="Columns">The other columns that are read, by their positions in a pair of rows.</param>
    /// <param name="Offset">The position of its first column there.</param>
    private sealed record Side(Plan Plan, Expr[] Keys, int[] Columns, int Offset);
}
