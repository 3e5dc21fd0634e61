using System.Runtime.CompilerServices;

namespace DistributedMining.Core.Vectors;

/// <summary>
/// A fixed set of points, made ready for finding the nearest of them. Float32 only shortlists: the answer is always that of
/// <see cref="Nearest(ReadOnlySpan{double})"/>, ties going to the lowest number. Threads may share an index, but not a search.
/// </summary>
internal sealed class CenterIndex
{
    // With fewer centres, measuring each point's own costs more than bytes save.
    private const int MinCentersInBytes = 96, MaxCentersInBytes = 1024;

    // Past these, packed blocks lose to bounds that are kept, or their scores leave the cache.
    private const int MaxCentersOverBounds = 512, MaxCentersPacked = 4096, MaxDimensionsPacked = 1 << 14;

    private readonly Lazy<PointColumns> columns;
    private readonly Lazy<Panels> panels;
    private readonly Lazy<ShortRows> rounded;
    private readonly Lazy<ByteRows> bytes;
    private readonly float[] squares;

    /// <summary>Prepares the centres. Bounds carry over between indexes that have the same frame and order.</summary>
    /// <param name="centers">Prepared points; they must not change afterwards.</param>
    /// <param name="distance">The metric.</param>
    /// <param name="frame">Around the points that will be searched for; by default, around the centres.</param>
    /// <param name="order">The centre in each place of the panels, as from <see cref="NearnessOrder"/>.</param>
    public CenterIndex(Matrix centers, Distance distance, Float32Frame? frame = null, int[]? order = null)
    {
        (Centers, Distance, Frame) = (centers, distance, frame ?? Float32Frame.Around(centers));
        columns = new(() => new PointColumns(centers, distance));
        Order = order is null || UsesTiles ? [.. Enumerable.Range(0, centers.Count)] : order;
        (Places, RowStride) = (new int[centers.Count], Lanes.RoundUp(centers.Dimension, Lanes.Float32s));
        CanShortlist = distance.RanksAsEuclidean;
        (Float32s, squares) = (new(CanShortlist ? (long)centers.Count * RowStride : 0), new float[centers.Count]);
        (panels, rounded, bytes) = (new(Pack), new(Round), new(RoundToBytes));
        for (int place = 0; place < centers.Count && CanShortlist; place++)
        {
            int center = Order[place];
            Frame.Convert(centers[center], Single(center));
            (Places[center], squares[center]) = (place, Panels.SquaredLength(Single(center)));
            MaxLength = Math.Max(MaxLength, MathF.Sqrt(squares[center]));

            // A centre of zeros has no direction, and is no nearer for being short.
            bool isBlank = distance.IsAngular && !centers[center].ContainsAnyExcept(0);
            CanShortlist = squares[center] < Float32Frame.MaxSquared && !isBlank;
        }
    }

    public Matrix Centers { get; }

    public Distance Distance { get; }

    public Float32Frame Frame { get; }

    public PointColumns Columns => columns.Value;

    internal int[] Order { get; }

    /// <summary>The inverse of <see cref="Order"/>.</summary>
    internal int[] Places { get; }

    internal Panels Panels => panels.Value;

    /// <summary>The centres in 16 bits: a row's score plus the point's squared length is their squared distance.</summary>
    internal ShortRows Rounded => rounded.Value;

    internal ByteRows Bytes => bytes.Value;

    /// <summary>Of the centres in the frame.</summary>
    internal float MaxLength { get; }

    /// <summary>The centres in the frame, one every <see cref="RowStride"/>.</summary>
    internal AlignedBuffer<float> Float32s { get; }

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

    /// <summary>The plain answer among two centres.</summary>
    [MethodImpl(Lanes.Hot)]
    public int Nearer(ReadOnlySpan<double> point, int one, int other)
    {
        (int first, int last) = (Math.Min(one, other), Math.Max(one, other));
        return Distance.Cost(point, Centers[last]) < Distance.Cost(point, Centers[first]) ? last : first;
    }

    /// <summary>The nearest centre of every point.</summary>
    public int[] Nearest(PointSet points, CancellationToken cancellation = default)
    {
        int[] labels = new int[points.Count];
        NearestSearch search = Search(points);
        for (int start = 0; start < labels.Length; start += search.Stretch)
        {
            cancellation.ThrowIfCancellationRequested();
            search.Find(start, labels.AsSpan(start, Math.Min(search.Stretch, labels.Length - start)));
        }

        return labels;
    }

    /// <summary>How large a memory will be after this index's search of the points.</summary>
    public long MemoryBytes(PointSet points, SearchMemory memory) => sizeof(float) * MemoryLength(points, WayFor(memory));

    /// <summary>Starts a search. With a memory, it must cover every point once, and be given the labels that the last one found.</summary>
    public NearestSearch Search(PointSet points, SearchMemory? memory = null)
    {
        SearchWay way = WayFor(memory);
        if (way == SearchWay.Bytes && !memory!.IsCloseTo(this))
        {
            memory.Pass(this);
            return new PackedBlockSearch(this, points, null, filled: false);
        }

        CenterIndex? previous = memory?.Begin(this, way, MemoryLength(points, way));
        return way switch
        {
            SearchWay.Tiles => new TileSearch(this, points, memory?.Values, previous is not null),
            SearchWay.Bytes when points.Count > 0 => new ByteSearch(this, points, memory!, previous is not null),
            SearchWay.Packed => new PackedBlockSearch(this, points, memory?.Values is null ? null : memory, previous is not null),
            SearchWay.Bounds => new BoundedSearch(this, points, memory?.Values, previous),
            _ => new PlainSearch(this, points),
        };
    }

    private SearchWay WayFor(SearchMemory? memory)
    {
        (int count, int bits) = (Centers.Count, Centers.Dimension > MaxDimensionsPacked ? 32 : memory?.MinBits ?? 16);
        return !CanShortlist ? SearchWay.Plain
            : UsesTiles ? SearchWay.Tiles
            : bits == 8 && PackedByteBlocks.AreFast && count is >= MinCentersInBytes and <= MaxCentersInBytes ? SearchWay.Bytes
            : bits <= 16 && ShortRows.AreFast && count <= (memory is null ? MaxCentersPacked : MaxCentersOverBounds) ? SearchWay.Packed
            : SearchWay.Bounds;
    }

    private long MemoryLength(PointSet points, SearchWay way)
    {
        int padded = Lanes.RoundUp(points.Count, NearestSearch.Block);
        return way switch
        {
            SearchWay.Tiles when !Frame.TransposesFast(points) => (long)padded * Centers.Dimension,
            SearchWay.Bytes => PackedByteBlocks.CellsFor(padded, Centers.Dimension),
            SearchWay.Packed => PackedShortBlocks.CellsFor(padded, Centers.Dimension),
            SearchWay.Bounds => (long)padded * BoundedSearch.GroupCount(this),
            _ => 0,
        };
    }

    private Span<float> Single(int center) => Float32s.Span.Slice(center * RowStride, RowStride);

    private Panels Pack()
    {
        var packed = new Panels(Centers.Count, Centers.Dimension);
        for (int center = 0; center < Centers.Count; center++)
        {
            packed.Set(Places[center], Single(center), -2, squares[center]);
        }

        return packed;
    }

    private ShortRows Round()
    {
        var rows = new ShortRows(Centers.Count, Centers.Dimension);
        for (int center = 0; center < Centers.Count; center++)
        {
            rows.Terms[center] = squares[center];
            rows.Steps[center] = -2 * ShortRows.Round(Single(center), squares[center], rows[center]);
        }

        return rows;
    }

    private ByteRows RoundToBytes()
    {
        var rows = new ByteRows(Centers.Count, Centers.Dimension);
        for (int center = 0; center < Centers.Count; center++)
        {
            rows.Set(center, Single(center), squares[center]);
        }

        return rows;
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
