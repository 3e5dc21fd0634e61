namespace DistributedMining.Core.Vectors;

/// <summary>The ways to shortlist centres. All give the same labels.</summary>
internal enum SearchWay
{
    Plain,
    Tiles,
    Strips,
    Bounds,
}

internal abstract class NearestSearch
{
    public const int Block = 128, LongestStretch = 8 * Block;

    /// <summary>The most points that one call takes.</summary>
    public virtual int Stretch => Block;

    /// <summary>Labels at most a <see cref="Stretch"/> of points, from a multiple of <see cref="Block"/> on.</summary>
    public abstract void Find(int start, Span<int> labels);
}

/// <summary>What one search over some points leaves for the next, whose centres have moved. It changes only the time taken.</summary>
internal sealed class SearchMemory
{
    private CenterIndex? last;
    private SearchWay lastWay;

    /// <summary>Null if the way keeps nothing.</summary>
    public AlignedBuffer<float>? Values { get; private set; }

    /// <summary>Whether 16 bits have proved too coarse to tell these points' centres apart.</summary>
    public bool NeedsFloats { get; set; }

    /// <summary>Returns the index for which <see cref="Values"/> hold, if they can be used.</summary>
    internal CenterIndex? Begin(CenterIndex index, SearchWay way, long length)
    {
        (CenterIndex? previous, bool sameWay) = (last, lastWay == way);
        (last, lastWay) = (index, way);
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
