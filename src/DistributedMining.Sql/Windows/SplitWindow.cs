using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Sql.Binding;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Windows;

/// <summary>
/// Window calls over sorted rows that are cut into pieces, for partitions too large for one task. A call with a bounded frame also reads
/// a margin of the neighbouring rows. A ranking or a cumulative call reads the other pieces as a few rows each, which hold their totals.
/// </summary>
/// <param name="Step">The calls, as <see cref="Decompose"/> gives them.</param>
internal sealed record SplitWindow(WindowStep Step)
{
    private const int MaxOffset = 1 << 18, FirstMargin = 1024;
    private static readonly WindowFrame Whole = new(FrameUnit.Rows, new(-1, null), new(1, null));

    // Applied to its own results for some parts, each gives its result for the whole.
    private static readonly string[] Associative =
        [Aggregates.Sum, Aggregates.Min, Aggregates.Max, Aggregates.First, "first_value", "last_value"];

    public bool NeedsSummaries => Cumulative.Length > 0;

    private WindowCall[] Cumulative => [.. Step.Calls.Where(IsCumulative)];

    private WindowCall[] Bounded => [.. Step.Calls.Where(call => !IsCumulative(call))];

    private int KeyCount => Step.PartitionCount + Step.Order.Length;

    private OrderKey[] KeyOrder => [.. Step.Order.Select((key, at) => key with { Column = Step.PartitionCount + at })];

    /// <summary>A call as others that can be split, and its value in terms of theirs. Null if it needs its whole partition.</summary>
    public static (WindowCall[] Parts, Func<Expr[], Expr> Combine)? Decompose(WindowCall call)
    {
        Expr function = call.Function, value = function.Arguments.FirstOrDefault() ?? Expr.True;
        if (function.IsDistinct || !ReachesNoOffset(call.Frame)
            || function.Name is not (Aggregates.Count or Aggregates.Sum or Aggregates.Mean))
        {
            return IsCumulative(call) || IsBounded(call) ? ([call], parts => parts[0]) : null;
        }

        WindowCall count =
            SumOf(value.IsLiteral && !value.IsNullLiteral ? Expr.Integer(1) : Typing.Cast(Expr.IsPresent(value), DataType.Integer));
        return function.Name switch
        {
            Aggregates.Count => ([count], parts => Expr.Coalesce(parts[0], Expr.Integer(0))),
            Aggregates.Sum => ([SumOf(value)], parts => parts[0]),
            _ => ([SumOf(value.Type == DataType.Integer ? Typing.Cast(value, DataTypes.DecimalOf(Decimals.MaxPrecision, 0)) : value),
                count],
                parts => Typing.Call("/", function.Place, Typing.Cast(parts[0], DataType.Double), parts[1])),
        };

        // A total takes a value's place, so both have one type.
        WindowCall SumOf(Expr term) => call with
        {
            Function =
                Aggregates.Of(Aggregates.Sum, Typing.Cast(term, Aggregates.Of(Aggregates.Sum, term).Type)) with { Place = function.Place },
        };
    }

    /// <summary>
    /// What other pieces need of one: a row for its first and its last group of peers, and for the rest of their partitions. Each has the
    /// keys, each cumulative call's total, and how many rows and groups it stands for.
    /// </summary>
    public Batch Summarize(Batch piece, MemoryReservation memory)
    {
        memory.GrowTo(Step.WorkingBytes(piece));
        Batch rows = ForCumulative(piece);
        var window = new SortedWindow(rows, Step.PartitionCount, KeyOrder, isSorted: true);
        (int headEnd, int tailStart, List<int> peers) = (window.Partitions[0].End, window.Partitions[^1].Start, window.Peers.Starts);
        int[] cuts = [.. new SortedSet<int> { 0, peers[1], headEnd, tailStart, peers[^2], rows.RowCount }];
        (int Start, int End)[] parts = [.. cuts.Zip(cuts[1..]).Where(part => part.First < headEnd || part.First >= tailStart)];
        return Batch.Concat(SummarySchema(rows.Schema), parts.Select(part =>
        {
            var all = new SortedWindow(Batch.Concat(rows.Schema, [(rows, part.Start, part.End - part.Start)]), 0, [], isSorted: true);
            Column[] columns =
            [
                .. rows.Columns[..KeyCount].Select(key => key.Take([part.Start])),
                .. OverOwnColumns(rows).Select((call, at) => IsRanking(call)
                    ? rows.Columns[KeyCount + at].Take([part.Start])
                    : new WindowFunctions(all, call with { Frame = Whole with { IgnoresNulls = call.Frame.IgnoresNulls } }, memory)
                        .Compute().Take([0])),
                new IntegerColumn([part.End - part.Start]),
                new IntegerColumn([window.Peers.GroupOf[part.End - 1] - window.Peers.GroupOf[part.Start] + 1]),
            ];
            return new Batch(SummarySchema(rows.Schema), columns, 1);
        }));
    }

    /// <summary>What <see cref="WindowStep"/> would give for the rows of one piece.</summary>
    /// <param name="piece">The rows.</param>
    /// <param name="summaries">Those of the pieces before it, and after it.</param>
    /// <param name="marginsOf">Gives up to so many of the rows before it, and after it.</param>
    /// <param name="memory">The task's.</param>
    public Batch Run(
        Batch piece, (Batch[] Before, Batch[] After) summaries, Func<long, (Batch Before, Batch After)> marginsOf, MemoryReservation memory)
    {
        memory.GrowTo(Step.WorkingBytes(piece));
        Queue<Column> cumulative = new(NeedsSummaries ? ComputeCumulative(piece, summaries.Before, summaries.After, memory) : []);
        Queue<Column> bounded = new(Bounded is [] ? [] : ComputeBounded(piece, marginsOf, memory));
        return Step.ToResult(piece, [.. Step.Calls.Select(call => (IsCumulative(call) ? cumulative : bounded).Dequeue())]);
    }

    private static bool IsRanking(WindowCall call) =>
        call.Function.Name is "row_number" or "rank" or "dense_rank" or "percent_rank" or "cume_dist" or "ntile";

    private static bool IsCumulative(WindowCall call) =>
        IsRanking(call) || (Associative.Contains(call.Function.Name) && !call.Function.IsDistinct && ReachesNoOffset(call.Frame));

    /// <summary>Whether no bound can fall among the rows that a total stands for.</summary>
    private static bool ReachesNoOffset(WindowFrame frame) => (frame.Unit, frame.Start, frame.End)
        is (_, { Offset: null } or { Direction: 0 }, { Offset: null } or { Direction: 0 })
        or (FrameUnit.Rows, { Offset: null }, { Direction: -1, Offset: 1 })
        or (FrameUnit.Rows, { Direction: 1, Offset: 1 }, { Offset: null });

    private static bool IsBounded(WindowCall call) => IsShift(call)
        ? !call.Frame.IgnoresNulls && call.Function.Arguments[1] is { IsLiteral: true, Bits: >= -MaxOffset and <= MaxOffset }
        : call.Frame is { Start.Offset: not null, End.Offset: not null } && Reach(call) <= MaxOffset;

    private static bool IsShift(WindowCall call) => call.Function.Name is "lag" or "lead";

    /// <summary>How many rows away it reads; a guess if the frame is not one of rows.</summary>
    private static long Reach(WindowCall call) => IsShift(call) ? Math.Abs(call.Function.Arguments[1].Bits)
        : call.Frame.Unit == FrameUnit.Rows ? Math.Max(call.Frame.Start.Offset!.Value, call.Frame.End.Offset!.Value)
        : FirstMargin;

    private static Schema SummarySchema(Schema rows) =>
        new([.. rows.Fields, new Field("rows", DataType.Integer), new Field("groups", DataType.Integer)]);

    private static Column[] Compute(SortedWindow window, IEnumerable<WindowCall> calls, int start, int count, MemoryReservation memory)
    {
        int[] own = [.. Enumerable.Range(start, count)];
        return [.. calls.Select(call => new WindowFunctions(window, call, memory).Compute().Take(own))];
    }

    /// <summary>The keys, and a column for each cumulative call.</summary>
    private Batch ForCumulative(Batch piece)
    {
        Expr[] all = Expr.ColumnsFor(piece.Schema.Fields);
        return new Frame(piece).Materialize(
        [
            .. all[..Step.PartitionCount], .. Step.Order.Select(key => all[key.Column]),
            .. Cumulative.Select(call => call.Function.Arguments.FirstOrDefault() ?? Expr.True),
        ]);
    }

    private IEnumerable<WindowCall> OverOwnColumns(Batch rows) =>
        Cumulative.Select((call, at) => call.Map(_ => Expr.Column(KeyCount + at, rows.Schema[KeyCount + at])));

    private Column[] ComputeCumulative(Batch piece, Batch[] before, Batch[] after, MemoryReservation memory)
    {
        Batch own = ForCumulative(piece);
        var ones = new IntegerColumn([.. Enumerable.Repeat(1L, own.RowCount)]);
        Schema schema = SummarySchema(own.Schema);
        var rows = Batch.Concat(schema, [.. before, new Batch(schema, [.. own.Columns, ones, ones], own.RowCount), .. after]);
        var window = new SortedWindow(rows, Step.PartitionCount, KeyOrder, isSorted: true);
        window.Weigh((IntegerColumn)rows.Columns[^2], (IntegerColumn)rows.Columns[^1]);
        return Compute(window, OverOwnColumns(rows), before.Sum(summary => summary.RowCount), own.RowCount, memory);
    }

    /// <summary>The margins grow until no frame reaches their ends.</summary>
    private Column[] ComputeBounded(Batch piece, Func<long, (Batch Before, Batch After)> marginsOf, MemoryReservation memory)
    {
        for (long margin = Bounded.Max(Reach) + 1; ; margin *= 4)
        {
            (Batch before, Batch after) = marginsOf(margin);
            memory.GrowTo(Step.WorkingBytes(before) + Step.WorkingBytes(piece) + Step.WorkingBytes(after));
            var window =
                new SortedWindow(Batch.Concat(piece.Schema, [before, piece, after]), Step.PartitionCount, Step.Order, isSorted: true);
            bool Fits((int[] Starts, int[] Ends) frames) =>
                (before.RowCount < margin || !frames.Starts.AsSpan(before.RowCount, piece.RowCount).Contains(0))
                && (after.RowCount < margin || !frames.Ends.AsSpan(before.RowCount, piece.RowCount).Contains(window.Count));
            if (Bounded.All(call => IsShift(call) || call.Frame.Unit == FrameUnit.Rows || Fits(window.Frames(call))))
            {
                return Compute(window, Bounded, before.RowCount, piece.RowCount, memory);
            }
        }
    }
}
