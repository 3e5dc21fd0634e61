using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>The rows that Hart's condensing has kept, in row order, with their points and classes.</summary>
internal sealed record Prototypes(long[] Rows, double[] Classes, Matrix Points) : ISummary<Prototypes>
{
    private const int Block = 512;

    public static Prototypes None(int dimension) => new([], [], new Matrix(0, dimension));

    /// <summary>One pass over a shard, in order: the points that their nearest prototype, old or new, gets wrong.</summary>
    /// <param name="metric">The distance.</param>
    /// <param name="part">The shard.</param>
    /// <param name="classOf">A point's class.</param>
    /// <param name="most">The pass ends once it has added more than so many.</param>
    /// <param name="cancellation">Stops it.</param>
    public Prototypes Additions(
        SearchMetric metric, SearchedPoints part, Func<int, double> classOf, int most, CancellationToken cancellation)
    {
        int dimension = part.Points.Dimension;
        Prototypes added = None(dimension);
        for (int start = 0; start < part.Points.Count && added.Rows.Length <= most; start += Block)
        {
            var block = new Matrix(dimension, part.Points.Read(start, Math.Min(Block, part.Points.Count - start)).ToArray());
            NeighborLists known = ExactSearch.Run(metric, [Searched(), added.Searched()], block, 1, cancellation);
            List<int> fresh = [];
            for (int i = 0; i < block.Count; i++)
            {
                Neighbor nearest = known[i].IsEmpty ? new Neighbor(double.PositiveInfinity, -1) : known[i][0];
                double? guess = ClassOf(nearest.Row) ?? added.ClassOf(nearest.Row);
                foreach (int other in fresh)
                {
                    var rival = new Neighbor(metric.Between(block[i], block[other]), part.Row(start + other));
                    (nearest, guess) = rival.Precedes(nearest) ? (rival, classOf(start + other)) : (nearest, guess);
                }

                // A kept row can stay wrong, when an earlier copy of it has another class.
                if (guess != classOf(start + i) && ClassOf(part.Row(start + i)) is null)
                {
                    fresh.Add(i);
                }
            }

            added = added.Merge(new Prototypes(
                [.. fresh.Select(i => part.Row(start + i))], [.. fresh.Select(i => classOf(start + i))], block.Take([.. fresh])));
        }

        return added;
    }

    public Prototypes Merge(Prototypes other)
    {
        long[] rows = [.. Rows, .. other.Rows];
        double[] classes = [.. Classes, .. other.Classes];
        int[] order = [.. Enumerable.Range(0, rows.Length)];
        Array.Sort(rows, order);
        return new Prototypes(rows, Array.ConvertAll(order, place => classes[place]), Points.Append(other.Points).Take(order));
    }

    private SearchedPoints Searched() => new(PointSet.Of(Points), point => Rows[point]);

    private double? ClassOf(long row) => Array.BinarySearch(Rows, row) is int place and >= 0 ? Classes[place] : null;
}
