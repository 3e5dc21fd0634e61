using System.Runtime.CompilerServices;

namespace DistributedMining.Core.Vectors;

/// <summary>
/// A fixed set of points, made ready for finding the nearest of them. Float32 only shortlists: the answer is always that of
/// <see cref="Nearest(ReadOnlySpan{double})"/>, ties going to the lowest number. Threads may share an index, but not a search.
/// </summary>
internal sealed class CenterIndex
{
    private readonly Lazy<PointColumns> columns;

    /// <summary>Prepares the centres. Bounds carry over between indexes that have the same frame and order.</summary>
    /// <param name="centers">Prepared points; they must not change afterwards.</param>
    /// <param name="distance">The metric.</param>
    /// <param name="frame">Around the points that will be searched for; by default, around the centres.</param>
    /// <param name="order">The centre in each place of the panels, as from <see cref="NearnessOrder"/>.</param>
    public CenterIndex(Matrix centers, Distance distance, SingleFrame? frame = null, int[]? order = null)
    {
        (Centers, Distance, Frame) = (centers, distance, frame ?? SingleFrame.Around(centers));
        columns = new(() => new PointColumns(centers, distance));
        Order = order is null || UsesTiles ? [.. Enumerable.Range(0, centers.Count)] : order;
        (Places, RowStride) = (new int[centers.Count], Lanes.RoundUp(centers.Dimension, Lanes.Singles));
        CanShortlist = distance.RanksAsEuclidean;
        Panels = new Panels(CanShortlist ? centers.Count : 0, centers.Dimension);
        Singles = new(CanShortlist ? (long)centers.Count * RowStride : 0);
        for (int place = 0; place < centers.Count && CanShortlist; place++)
        {
            Span<float> single = Singles.Span.Slice(Order[place] * RowStride, RowStride);
            Frame.Convert(centers[Order[place]], single);
            Places[Order[place]] = place;

            // A centre of zeros has no direction, and is no nearer for being short.
            bool isBlank = distance.IsAngular && !centers[Order[place]].ContainsAnyExcept(0);
            CanShortlist = Panels.SetPoint(place, single) < SingleFrame.LongestSquared && !isBlank;
        }
    }

    public Matrix Centers { get; }

    public Distance Distance { get; }

    public SingleFrame Frame { get; }

    public PointColumns Columns => columns.Value;

    internal int[] Order { get; }

    /// <summary>The inverse of <see cref="Order"/>.</summary>
    internal int[] Places { get; }

    internal Panels Panels { get; }

    /// <summary>The centres in the frame, one every <see cref="RowStride"/>.</summary>
    internal AlignedBuffer<float> Singles { get; }

    internal int RowStride { get; }

    internal bool CanShortlist { get; }

    /// <summary>Whether distances are so cheap that keeping bounds would cost more than it saves.</summary>
    internal bool UsesTiles => Centers.Dimension <= 12 || (Centers.Dimension <= 32 && Centers.Count <= 48);

    /// <summary>An order in which each run of 16 centres lies close together, so that one bound serves them all.</summary>
    public static int[] NearnessOrder(Matrix centers)
    {
        int[] order = [.. Enumerable.Range(0, centers.Count)];
        double[] keys = new double[order.Length];
        Split(0, order.Length);
        return order;

        void Split(int start, int count)
        {
            if (count <= Panels.Width)
            {
                return;
            }

            int half = Lanes.RoundUp(count / 2, Panels.Width);
            double[] axis = centers[order[start]].ToArray();
            VectorMath.AddScaled(axis, centers[order[start + count - 1]], -1);
            for (int round = 0; round < 4; round++)
            {
                for (int i = start; i < start + count; i++)
                {
                    keys[i] = VectorMath.Dot(axis, centers[order[i]]);
                }

                Array.Sort(keys, order, start, count);
                Array.Clear(axis);
                for (int i = 0; i < count; i++)
                {
                    VectorMath.AddScaled(axis, centers[order[start + i]], i < half ? -1.0 / half : 1.0 / (count - half));
                }
            }

            Split(start, half);
            Split(start + half, count - half);
        }
    }

    /// <summary>The plain answer, in double.</summary>
    [MethodImpl(Lanes.Hot)]
    public int Nearest(ReadOnlySpan<double> point)
    {
        int best = 0;
        double least = double.PositiveInfinity;
        for (int center = 0; center < Centers.Count; center++)
        {
            double cost = Distance.Cost(point, Centers[center]);
            if (cost < least)
            {
                (best, least) = (center, cost);
            }
        }

        return best;
    }

    /// <summary>The nearest centre of every point.</summary>
    public int[] Nearest(PointSet points, CancellationToken cancellation = default)
    {
        int[] labels = new int[points.Count];
        NearestSearch search = Search(points);
        for (int start = 0; start < labels.Length; start += NearestSearch.Block)
        {
            cancellation.ThrowIfCancellationRequested();
            search.Find(start, labels.AsSpan(start, Math.Min(NearestSearch.Block, labels.Length - start)));
        }

        return labels;
    }

    /// <summary>The size of a <see cref="SearchMemory"/> for so many points.</summary>
    public long MemoryBytes(int points) => sizeof(float) * (long)Lanes.RoundUp(points, NearestSearch.Block)
        * (!CanShortlist ? 0 : UsesTiles ? Centers.Dimension : BoundedSearch.GroupCount(this));

    /// <summary>Starts a search. With a memory, it must cover every point once, and be given the labels that the last one found.</summary>
    public NearestSearch Search(PointSet points, SearchMemory? memory = null)
    {
        CenterIndex? previous = memory?.Begin(this, points.Count);
        return !CanShortlist ? new PlainSearch(this, points)
            : UsesTiles ? new TileSearch(this, points, memory?.Values, previous is not null)
            : new BoundedSearch(this, points, memory?.Values, previous);
    }

    private sealed class PlainSearch(CenterIndex index, PointSet points) : NearestSearch
    {
        [MethodImpl(Lanes.Hot)]
        public override void Find(int start, Span<int> labels)
        {
            for (int i = 0; i < labels.Length; i++)
            {
                labels[i] = index.Nearest(points.Read(start + i));
            }
        }
    }
}

internal abstract class NearestSearch
{
    public const int Block = 128;

    /// <summary>Labels at most <see cref="Block"/> points, from a multiple of it on.</summary>
    public abstract void Find(int start, Span<int> labels);
}

/// <summary>What one search over some points leaves for the next, whose centres have moved. It changes only the time taken.</summary>
internal sealed class SearchMemory
{
    private CenterIndex? last;

    public AlignedBuffer<float>? Values { get; private set; }

    /// <summary>Returns the index for which <see cref="Values"/> hold, if they can be used.</summary>
    internal CenterIndex? Begin(CenterIndex index, int points)
    {
        long length = index.MemoryBytes(points) / sizeof(float);
        CenterIndex? previous = last;
        last = index;
        if (Values?.Length != length)
        {
            Values = new(length);
            return null;
        }

        bool fits = previous!.UsesTiles == index.UsesTiles && previous.Frame.SameAs(index.Frame)
            && (index.UsesTiles || previous.Order.AsSpan().SequenceEqual(index.Order));
        return fits ? previous : null;
    }
}
