using System.Runtime.CompilerServices;

namespace DistributedMining.Core.Vectors;

/// <summary>Points in tiles of columns, for the distances from one point to all of them, in double and the same at every width.</summary>
internal sealed unsafe class PointColumns
{
    /// <summary>Points in a tile. A tile holds their first coordinates, then their second, and so on.</summary>
    public const int Tile = 4 * Lanes.Doubles;

    private readonly AlignedBuffer<double> tiles;
    private readonly Distance distance;

    // Points with gaps are compared one by one.
    private readonly Matrix? rows;

    public PointColumns(Matrix points, Distance distance)
    {
        (Count, Dimension, this.distance) = (points.Count, points.Dimension, distance);
        rows = distance.HasGaps ? points.Copy() : null;
        tiles = new(rows is null ? (long)Padded * Dimension : 0);
        for (int point = 0; rows is null && point < Count; point++)
        {
            Set(point, points[point]);
        }
    }

    public int Count { get; }

    public int Dimension { get; }

    /// <summary>The least length of a destination.</summary>
    public int Padded => Lanes.RoundUp(Count, Tile);

    public ReadOnlySpan<double> Tiles => tiles.Span;

    [MethodImpl(Lanes.Hot)]
    public void Set(int point, ReadOnlySpan<double> values)
    {
        if (rows is not null)
        {
            values.CopyTo(rows[point]);
            return;
        }

        Span<double> first = tiles.Span[((point / Tile * Tile * Dimension) + (point % Tile))..];
        for (int j = 0; j < values.Length; j++)
        {
            first[j * Tile] = values[j];
        }
    }

    /// <summary>As <see cref="Distance.Cost"/>, to every point.</summary>
    public void Costs(ReadOnlySpan<double> from, Span<double> destination) => Measure(from, 0, Count, destination, root: false);

    /// <summary>As <see cref="Distance.Between"/>, to every point.</summary>
    public void Distances(ReadOnlySpan<double> from, Span<double> destination) => Measure(from, 0, Count, destination, root: true);

    /// <summary>
    /// Fills the destination's places from start to end, and with anything the other places of the tiles that they touch.
    /// </summary>
    [MethodImpl(Lanes.Hot)]
    public void Measure(ReadOnlySpan<double> from, int start, int end, Span<double> destination, bool root)
    {
        if (rows is not null)
        {
            for (int point = start; point < end; point++)
            {
                destination[point] = root ? distance.Between(from, rows[point]) : distance.Cost(from, rows[point]);
            }

            return;
        }

        start = start / Tile * Tile;
        int count = Lanes.RoundUp(end, Tile) - start;
        fixed (double* x = from[..Dimension], y = Tiles.Slice(start * Dimension, count * Dimension), to = destination.Slice(start, count))
        {
            Lanes.Run<double, Kernel>(new(x, y, to, count, Dimension, distance.Metric, root));
        }
    }

    private readonly struct Kernel(double* from, double* tiles, double* destination, int count, int dimension, Metric metric, bool root)
        : ILaneKernel<double>
    {
        [MethodImpl(Lanes.Hot)]
        public void Run<TLanes>()
            where TLanes : struct, ILanes<TLanes, double>
        {
            int width = TLanes.Count, length = dimension;
            double* point = from;
            for (int first = 0; first < count; first += 4 * width)
            {
                double* y = tiles + ((long)(first & -Tile) * length) + (first & (Tile - 1));
                TLanes a = default, b = default, c = default, d = default;
                if (metric == Metric.Euclidean)
                {
                    for (int j = 0; j < length; j++, y += Tile)
                    {
                        TLanes x = TLanes.All(point[j]);
                        TLanes p = x - TLanes.Load(y), q = x - TLanes.Load(y + width);
                        TLanes r = x - TLanes.Load(y + (2 * width)), s = x - TLanes.Load(y + (3 * width));
                        (a, b, c, d) = (a + (p * p), b + (q * q), c + (r * r), d + (s * s));
                    }

                    if (root)
                    {
                        (a, b, c, d) = (TLanes.Sqrt(a), TLanes.Sqrt(b), TLanes.Sqrt(c), TLanes.Sqrt(d));
                    }
                }
                else if (metric == Metric.Manhattan)
                {
                    for (int j = 0; j < length; j++, y += Tile)
                    {
                        TLanes x = TLanes.All(point[j]);
                        a += TLanes.Abs(x - TLanes.Load(y));
                        b += TLanes.Abs(x - TLanes.Load(y + width));
                        c += TLanes.Abs(x - TLanes.Load(y + (2 * width)));
                        d += TLanes.Abs(x - TLanes.Load(y + (3 * width)));
                    }
                }
                else
                {
                    for (int j = 0; j < length; j++, y += Tile)
                    {
                        TLanes x = TLanes.All(point[j]);
                        a += x * TLanes.Load(y);
                        b += x * TLanes.Load(y + width);
                        c += x * TLanes.Load(y + (2 * width));
                        d += x * TLanes.Load(y + (3 * width));
                    }

                    (a, b, c, d) = (FromCosine(a), FromCosine(b), FromCosine(c), FromCosine(d));
                }

                TLanes.Store(a, destination + first);
                TLanes.Store(b, destination + first + width);
                TLanes.Store(c, destination + first + (2 * width));
                TLanes.Store(d, destination + first + (3 * width));
            }
        }

        [MethodImpl(Lanes.Inline)]
        private static TLanes FromCosine<TLanes>(TLanes cosine)
            where TLanes : struct, ILanes<TLanes, double>
        {
            TLanes gap = TLanes.All(1) - cosine;
            return TLanes.IfLess(gap, TLanes.All(Distance.AngularNoise), default, gap);
        }
    }
}
