namespace DistributedMining.Core.Vectors;

/// <summary>The ways to shortlist centres. All give the same labels.</summary>
internal enum SearchWay
{
    Plain,
    Tiles,
    Bytes,
    Packed,
    Bounds,
}

internal abstract class NearestSearch
{
    public const int Block = 128, MaxStretch = 8 * Block;

    /// <summary>The most points that one call takes.</summary>
    public virtual int Stretch => Block;

    /// <summary>Labels at most a <see cref="Stretch"/> of points, from a multiple of <see cref="Block"/> on.</summary>
    public abstract void Find(int start, Span<int> labels);
}

/// <summary>What one search over some points leaves for the next, whose centres have moved. It changes only the time taken.</summary>
internal sealed class SearchMemory
{
    // A larger move, in the frame's squared units, leaves too many points far from their old centres.
    private const double SmallMove = 0.04;

    private CenterIndex? filledFor;
    private SearchWay filledWay;
    private Matrix? lastCenters;

    /// <summary>Null if the way keeps nothing.</summary>
    public AlignedBuffer<float>? Values { get; private set; }

    /// <summary>Rises from 8 to 16 and 32 as fewer bits prove too coarse to tell these points' centres apart.</summary>
    public int MinBits { get; set; } = 8;

    /// <summary>Whether the last search's labels are a good guess for these centres.</summary>
    internal bool IsCloseTo(CenterIndex index) => lastCenters?.Count == index.Centers.Count
        && VectorMath.SquaredDistance(lastCenters.Values, index.Centers.Values) * index.Frame.Scale * index.Frame.Scale
            < SmallMove * lastCenters.Count;

    /// <summary>Notes a search that leaves the bytes in <see cref="Values"/> as they are.</summary>
    internal void Pass(CenterIndex index) => (lastCenters, filledWay) = (index.Centers, filledWay == SearchWay.Bytes ? filledWay : default);

    /// <summary>Returns the index for which <see cref="Values"/> hold, if they can be used.</summary>
    internal CenterIndex? Begin(CenterIndex index, SearchWay way, long length)
    {
        (CenterIndex? previous, bool sameWay) = (filledFor, filledWay == way);
        (filledFor, filledWay, lastCenters) = (index, way, index.Centers);
        if (length == 0 || Values?.Length != length)
        {
            Values = length == 0 ? null : new(length);
            return null;
        }

        bool fits = sameWay && previous!.Frame.SameAs(index.Frame)
            && (way != SearchWay.Bounds || previous.Order.AsSpan().SequenceEqual(index.Order));
        return fits ? previous : null;
    }
}
