using DistributedMining.Core;
using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Execution;

/// <summary>A hash aggregation. It takes rows, or the states of other aggregators of the same keys and aggregates.</summary>
internal sealed class Aggregator
{
    private const int BytesPerState = 40;
    private readonly Expr[] keys;
    private readonly Expr[] aggregates;
    private readonly KeyTable table;
    private readonly List<Accumulator> accumulators = [];
    private readonly Dictionary<Expr, Accumulator> kinds = [];
    private readonly Accumulator?[] sources;
    private readonly GroupSums<long> rows;
    private readonly Expr[] repeated;
    private Frame? lastPiece;
    private int capacity;

    /// <param name="keys">The keys.</param>
    /// <param name="aggregates">The aggregates.</param>
    /// <param name="pool">Where its tables lie. Its state and its result are copies.</param>
    public Aggregator(Expr[] keys, Expr[] aggregates, PooledArrays? pool = null)
    {
        pool ??= PooledArrays.None;
        (this.keys, this.aggregates, table, rows) = (keys, aggregates, new KeyTable(keys, pool), new GroupSums<long>(pool));
        sources = new Accumulator?[aggregates.Length];

        // Counts come last, as any accumulator of their argument serves them.
        foreach ((int i, Expr aggregate) in aggregates.Index().Where(each => each.Item.Arguments.Length > 0)
            .OrderBy(each => IsCount(each.Item)))
        {
            Expr kind = Expr.Aggregate(Accumulator.KindOf(aggregate), DataType.Integer, aggregate.Arguments);
            if (!kinds.TryGetValue(kind, out sources[i]))
            {
                accumulators.Add(sources[i] = kinds[kind] = Accumulator.For(aggregate, pool));
                accumulators[^1].Ungrouped = keys.Length == 0;
                kinds.TryAdd(Aggregates.Of(Aggregates.Count, aggregate.Arguments[0]), accumulators[^1]);
            }
        }

        repeated = RepeatedParts(accumulators.SelectMany(accumulator => accumulator.Arguments));
        MakeRoom(GroupCount);
    }

    public int GroupCount => table.Count;

    /// <summary>What each part of its state is of, in order: an aggregate that stands for all which share that part.</summary>
    public IEnumerable<Expr> Kinds => accumulators.Select(accumulator => kinds.First(pair => pair.Value == accumulator).Key);

    public long ByteCount => table.ByteCount + ((long)capacity * BytesPerState * (1 + accumulators.Count));

    /// <summary>Adds all of a batch's rows.</summary>
    public void Add(Batch piece) => Add(FrameOf(piece), Expr.True);

    /// <summary>Adds the rows that pass a condition, and asks after each block whether to go on.</summary>
    public void Add(Frame frame, Expr condition, Func<bool>? goOn = null)
    {
        Grouper? grouper = null;
        foreach (Rows block in RowFilter.Blocks(frame, condition))
        {
            Span<int> groups = (grouper ??= new Grouper(frame, keys, table, add: true)).Number(block);
            MakeRoom(GroupCount);
            CountRows(groups);
            frame.Share(repeated, block);
            foreach (Accumulator accumulator in accumulators)
            {
                frame.Release();
                frame.Evaluate(accumulator.Arguments, block, groups, accumulator.Consumer);
            }

            frame.Share([], default);

            if (goOn?.Invoke() == false)
            {
                return;
            }
        }
    }

    /// <summary>The keys, the count of rows, and each accumulator's columns.</summary>
    public Batch State() =>
        ToBatch([Accumulator.Integers(rows.Totals(GroupCount)), .. accumulators.SelectMany(each => each.State(GroupCount))]);

    /// <summary>
    /// Where in another aggregator's state this one's lies, from the count of rows on; null if some of it is missing there.
    /// </summary>
    public int[]? FindStateIn(Aggregator other) => Kinds.Select(other.FindState).ToArray() is var parts && !parts.Contains(null)
        ? [other.keys.Length, .. parts.SelectMany(part => part!)]
        : null;

    /// <summary>Where the state of one of <see cref="Kinds"/> lies in this one's; null if it is missing.</summary>
    public int[]? FindState(Expr kind) => !kinds.TryGetValue(kind, out Accumulator? source) ? null : [.. Enumerable.Range(
        keys.Length + 1 + accumulators.TakeWhile(each => each != source).Sum(each => each.Width), IsCount(kind) ? 1 : source.Width)];

    /// <summary>The state that, when merged, takes another's rows out of the counts and sums.</summary>
    public Batch Negate(Batch state)
    {
        List<Column> columns = [.. state.Columns[..keys.Length], Accumulator.Negated(state.Columns[keys.Length])];
        accumulators.ForEach(each => columns.AddRange([.. each.Negate(state.Columns.Skip(columns.Count).Take(each.Width))]));
        return new Batch(state.Schema, [.. columns], state.RowCount);
    }

    public void Merge(Batch state)
    {
        Frame frame = FrameOf(state);
        Expr[] columns = Expr.ColumnsFor(state.Schema.Fields);
        var grouper = new Grouper(frame, columns[..keys.Length], table, add: true);
        foreach (Rows block in Rows.Blocks(state.RowCount))
        {
            frame.Release();
            ReadOnlySpan<int> groups = grouper.Number(block);
            MakeRoom(GroupCount);
            rows.AddInOrder(groups, frame.Evaluate(columns[keys.Length], block).Slots);
            for (int i = 0, first = keys.Length + 1; i < accumulators.Count; first += accumulators[i++].Width)
            {
                frame.Release();
                accumulators[i].Merge(groups, frame.Evaluate(columns[first..(first + accumulators[i].Width)], block));
            }
        }
    }

    /// <summary>The keys, then the aggregates' values.</summary>
    public Batch Result()
    {
        ReadOnlyMemory<long> counts = rows.Totals(GroupCount);
        return ToBatch([.. aggregates.Select((aggregate, i) => sources[i]?.Finish(aggregate, counts) ?? Accumulator.Integers(counts))]);
    }

    private static bool IsCount(Expr aggregate) => aggregate.Name == Aggregates.Count;

    /// <summary>The calls that some expressions have more than once outside any branch, the inner ones first.</summary>
    private static Expr[] RepeatedParts(IEnumerable<Expr> expressions)
    {
        const int MaxParts = 32;
        (HashSet<Expr> seen, List<Expr> repeated) = ([], []);
        foreach (Expr expression in expressions)
        {
            Visit(expression);
        }

        return [.. repeated.Distinct().OrderBy(part => part.Parts().Count()).Take(MaxParts)];

        void Visit(Expr part)
        {
            if (part.Kind != ExprKind.Call || part.Any(inner => inner.IsText && !inner.IsColumn))
            {
                return;
            }

            if (seen.Add(part))
            {
                Array.ForEach(part.Arguments, Visit);
            }
            else
            {
                repeated.Add(part);
            }
        }
    }

    private Frame FrameOf(Batch piece) => lastPiece = lastPiece?.Next(piece) ?? new Frame(piece);

    private Batch ToBatch(Column[] values)
    {
        Column[] columns = [.. table.ToColumns(), .. values];
        return new Batch(new Schema(columns.Select(column => new Field("", column.Type))), columns, GroupCount);
    }

    private void MakeRoom(int groups)
    {
        if (groups > capacity)
        {
            rows.Grow(capacity = Math.Max(groups, 2 * capacity));
            accumulators.ForEach(accumulator => accumulator.Grow(capacity));
        }
    }

    private void CountRows(ReadOnlySpan<int> groups)
    {
        if (keys.Length == 0)
        {
            rows.Add(0, groups.Length);
        }
        else
        {
            rows.Count(groups);
        }
    }
}
