using System.Numerics;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Windows;

/// <summary>
/// Distinct counts and quantiles of frames that overlap. Each frame's state is the last one's, with the difference applied.
/// </summary>
/// <param name="values">By place.</param>
/// <param name="frames">Their starts and ends mostly rise, so each value enters and leaves once.</param>
internal sealed class SlidingAggregates(Column values, List<(int Start, int End)> frames)
{
    private Batch Rows => new(new Schema([new Field("", values.Type)]), [values], values.Length);

    public Column CountDistinct()
    {
        (KeyTable table, int[] numbers) = KeyTable.Of(Rows, 1);
        int[] copies = new int[table.Count];
        long distinct = 0;
        return new IntegerColumn([.. Slide(Change).Select(_ => distinct)]);

        void Change(int place, int by)
        {
            int before = copies[numbers[place]], after = copies[numbers[place]] += by;
            distinct += Math.Sign(after) - Math.Sign(before);
        }
    }

    /// <summary>A Fenwick tree counts the frame's values by their ranks among all.</summary>
    public Column Quantiles(Expr quantile)
    {
        int[] order = RowSorter.Order(Rows, [new OrderKey(0, Descending: false)]), ranks = new int[order.Length];
        for (int rank = 0; rank < order.Length; rank++)
        {
            ranks[order[rank]] = rank;
        }

        int[] tree = new int[order.Length + 1];
        ColumnBuilder results = ColumnBuilder.For(quantile.ToField(""), frames.Count);
        foreach (int count in Slide(Change))
        {
            if (count == 0)
            {
                results.AppendNull();
            }
            else
            {
                QuantilePlace place = QuantilePlace.Of(quantile, count);
                place.Append(results, KeyAt(place.Lower), KeyAt(place.Upper));
            }
        }

        return results.Build();

        void Change(int place, int by)
        {
            for (int node = ranks[place] + 1; node < tree.Length; node += node & -node)
            {
                tree[node] += by;
            }
        }

        long KeyAt(long rankInFrame)
        {
            int rank = 0;
            for (int step = 1 << BitOperations.Log2((uint)order.Length); step > 0; step /= 2)
            {
                if (rank + step < tree.Length && tree[rank + step] <= rankInFrame)
                {
                    rankInFrame -= tree[rank += step];
                }
            }

            return ValueRange.KeyOf(values, order[rank]);
        }
    }

    /// <summary>
    /// Moves to each frame in turn, and gives how many values it has. A value that enters changes by 1, one that leaves by -1.
    /// </summary>
    private IEnumerable<int> Slide(Action<int, int> change)
    {
        (int start, int end, int count) = (0, 0, 0);
        foreach ((int nextStart, int nextEnd) in frames)
        {
            Apply(end, nextEnd, 1);
            Apply(nextStart, start, 1);
            Apply(start, nextStart, -1);
            Apply(nextEnd, end, -1);
            (start, end) = (nextStart, nextEnd);
            yield return count;
        }

        void Apply(int from, int to, int by)
        {
            for (int place = from; place < to; place++)
            {
                if (!values.IsNull(place))
                {
                    change(place, by);
                    count += by;
                }
            }
        }
    }
}
