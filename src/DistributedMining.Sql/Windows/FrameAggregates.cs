using System.Runtime.CompilerServices;
using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Windows;

/// <summary>Computes an aggregate over each place's frame. Neighbouring places with one frame share the work.</summary>
internal sealed class FrameAggregates
{
    private readonly SortedWindow window;
    private readonly MemoryReservation memory;
    private readonly Expr aggregate;
    private readonly List<(int Start, int End)> frames = [];
    private readonly int[] frameOf;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public FrameAggregates(SortedWindow window, WindowCall call, MemoryReservation memory)
    {
        (this.window, this.memory, aggregate, frameOf) = (window, memory, call.Function, new int[window.Count]);
        (int[] starts, int[] ends) = window.Frames(call);
        for (int place = 0; place < frameOf.Length; place++)
        {
            if (place == 0 || frames[^1] != (starts[place], ends[place]))
            {
                frames.Add((starts[place], ends[place]));
            }

            frameOf[place] = frames.Count - 1;
        }
    }

    public Column Compute() => ByFrame().Take(frameOf);

    private Column ByFrame()
    {
        if (Aggregates.IsOrdered(aggregate))
        {
            return Ordered(new OrderedAggregate(aggregate, Array.ConvertAll(OrderedArguments.Of(aggregate).Values, window.Sorted)));
        }

        Column values = window.Sorted(aggregate.Arguments.FirstOrDefault() ?? Expr.True);
        if (aggregate.IsDistinct ? aggregate.Name == Aggregates.Count : Aggregates.IsQuantile(aggregate))
        {
            var sliding = new SlidingAggregates(values, frames);
            return aggregate.IsDistinct ? sliding.CountDistinct() : sliding.Quantiles(aggregate);
        }

        if (aggregate.IsDistinct || aggregate.Name == Aggregates.Mode)
        {
            return Holistic(values);
        }

        long[] counts = Fold(place => values.IsNull(place) ? 0L : 1, (a, b) => a + b);
        return aggregate.Name switch
        {
            Aggregates.Count => new IntegerColumn(counts),
            Aggregates.Min or Aggregates.Max or Aggregates.First => Extreme(values),
            Aggregates.Sum or Aggregates.Mean when values is DoubleColumn doubles => Build(
                counts, Fold(place => doubles[place], (a, b) => a + b),
                (sum, count) => aggregate.Name == Aggregates.Sum ? sum : sum / count),
            Aggregates.Sum or Aggregates.Mean => ExactSums(values, counts),
            _ => Covariances((DoubleColumn)values, (DoubleColumn)window.Sorted(aggregate.Arguments[1]), counts),
        };
    }

    /// <summary>
    /// Combines each frame's values. The default value must change nothing. A frame that extends the last one goes on from its result, and
    /// any other long one takes a few nodes of a segment tree.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private T[] Fold<T>(Func<int, T> valueAt, Func<T, T, T> combine)
        where T : struct
    {
        const int ShortFrame = 16;
        (var results, T[]? tree, int count) = (new T[frames.Count], null, window.Count);
        for (int frame = 0, reached = 0; frame < results.Length; reached = Math.Max(reached, frames[frame++].End))
        {
            (int start, int end) = frames[frame];
            bool extends = frame > 0 && frames[frame - 1].Start == start && frames[frame - 1].End <= end;
            (T left, T right) = (extends ? results[frame - 1] : default, default);
            if (extends || end - start <= ShortFrame || start >= reached)
            {
                for (int place = extends ? frames[frame - 1].End : start; place < end; place++)
                {
                    left = combine(left, valueAt(place));
                }
            }
            else
            {
                tree ??= BuildTree(valueAt, combine);
                for (int low = start + count, high = end + count; low < high; (low, high) = ((low + 1) / 2, high / 2))
                {
                    (left, right) =
                        (low % 2 == 1 ? combine(left, tree[low]) : left, high % 2 == 1 ? combine(tree[high - 1], right) : right);
                }
            }

            results[frame] = combine(left, right);
        }

        return results;
    }

    private T[] BuildTree<T>(Func<int, T> valueAt, Func<T, T, T> combine)
    {
        var tree = new T[2 * window.Count];
        for (int node = tree.Length - 1; node > 0; node--)
        {
            tree[node] = node >= window.Count ? valueAt(node - window.Count) : combine(tree[2 * node], tree[(2 * node) + 1]);
        }

        return tree;
    }

    private static Column Build<T>(long[] counts, T[] states, Func<T, long, double> value, int fewest = 1) =>
        WhereCounted(new DoubleColumn(states.Zip(counts, value).ToArray()), counts, fewest);

    private static Column WhereCounted(Column values, long[] counts, int fewest = 1) =>
        values.Take([.. counts.Select((count, frame) => count >= fewest ? frame : -1)]);

    private Column ExactSums(Column values, long[] counts)
    {
        try
        {
            Int128[] sums =
                Fold(place => values is Int128Column wide ? wide[place] : ((IntegerColumn)values)[place], (a, b) => checked(a + b));
            if (aggregate.Name == Aggregates.Mean)
            {
                return Build(counts, sums, (sum, count) => (double)sum / (count * Decimals.DoublePowerOfTen(values.Type.Scale)));
            }

            ColumnBuilder builder = ColumnBuilder.For(aggregate.ToField(""), sums.Length);
            foreach (Int128 sum in sums)
            {
                bool fits = aggregate.Type.IsDecimal ? Decimals.Fits(sum, Decimals.MaxPrecision) : sum == (long)sum;
                builder.AppendSlot(fits ? (long)sum : throw new OverflowException(), Int128Words.HighOf(sum));
            }

            return WhereCounted(builder.Build(), counts);
        }
        catch (OverflowException)
        {
            throw aggregate.Place.Failure($"{aggregate} overflows {aggregate.Type.Name}. Cast the values to DOUBLE first.");
        }
    }

    private Column Covariances(DoubleColumn x, DoubleColumn y, long[] counts)
    {
        int lost = aggregate.Name == Aggregates.SampleCovariance ? 1 : 0;
        Comoment[] moments = Fold(place => x.IsNull(place) ? default : new Comoment(1, x[place], y[place], 0, 0, 0), (all, more) =>
        {
            all.Merge(more);
            return all;
        });
        bool isVariance = aggregate.Arguments[0].Equals(aggregate.Arguments[1]);
        return Build(counts, moments, (moment, count) => moment.Scatter(isVariance) / (count - lost), fewest: 1 + lost);
    }

    private Column Extreme(Column values)
    {
        OrderKey[] order = aggregate.Name == Aggregates.First ? [] : [new OrderKey(0, aggregate.Name == Aggregates.Max)];
        return Best(values, RowSorter.Order(BatchOf(values), order), place => !values.IsNull(place));
    }

    /// <summary>Each frame's value that comes first in some order of the places.</summary>
    private Column Best(Column values, int[] order, Func<int, bool> takesPart)
    {
        int[] merits = new int[order.Length];
        for (int rank = 0; rank < order.Length; rank++)
        {
            merits[order[rank]] = takesPart(order[rank]) ? order.Length - rank : 0;
        }

        return values.Take(Array.ConvertAll(Fold(place => merits[place], Math.Max), merit => merit == 0 ? -1 : order[^merit]));
    }

    private Column Ordered(OrderedAggregate ordered)
    {
        if (aggregate.Name != Aggregates.Joined)
        {
            int[] order = aggregate.Name == Aggregates.LastInOrder ? [.. Enumerable.Reverse(ordered.Order)] : ordered.Order;
            return Best(window.Sorted(aggregate.Arguments[1]), order, ordered.TakesPart);
        }

        int[] ranks = new int[window.Count];
        for (int rank = 0; rank < ranks.Length; rank++)
        {
            ranks[ordered.Order[rank]] = rank;
        }

        return ordered.Compute(frames.Count, frame => PlacesOf(frame).OrderBy(place => ranks[place]).ToArray(), memory);
    }

    /// <summary>Modes and the other DISTINCT aggregates take each frame's values anew.</summary>
    private Column Holistic(Column values)
    {
        Expr each = Aggregates.Over(aggregate, Expr.Column(0, values.Type));
        ColumnRun[] results = [.. Enumerable.Range(0, frames.Count).Select(frame =>
        {
            memory.GrowTo(0);
            Batch present = BatchOf(values.Take([.. PlacesOf(frame).Where(place => !values.IsNull(place))]));
            return new ColumnRun(
                ValueOf(each, aggregate.IsDistinct ? BatchOf(KeyTable.Of(present, 1).Table.ToColumns()[0]) : present), 0, 1);
        })];
        return Column.Concat(aggregate.ToField(""), results);
    }

    private Column ValueOf(Expr each, Batch values)
    {
        if (each.Name != Aggregates.Mode && !Aggregates.IsQuantile(each))
        {
            var aggregator = new Aggregator([], [each]);
            aggregator.Add(new Frame(values), Expr.True);
            return aggregator.Result().Columns[0];
        }

        return values.RowCount == 0 ? Column.AllNull(each.ToField(""), 1)
            : each.Name != Aggregates.Mode ? new QuantileStep([each], each.Arguments[0]).Run(values.Schema, [values], memory).Columns[0]
            : values.Columns[0].Take(
                [KeyTable.Of(values, 1).Numbers.Index().GroupBy(row => row.Item).MaxBy(Enumerable.Count)!.First().Index]);
    }

    private IEnumerable<int> PlacesOf(int frame) => Enumerable.Range(frames[frame].Start, frames[frame].End - frames[frame].Start);

    private static Batch BatchOf(Column values) => new(new Schema([new Field("", values.Type)]), [values], values.Length);
}
