using System.Numerics;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Hierarchies;

/// <summary>Clusters as weighted means, which is all that Ward and centroid linkage need. Float32 shortlists, and double decides.</summary>
internal sealed unsafe class CentroidSpace : IClusterSpace
{
    // Keep float32 factors and limits clear of underflow, where their relative error has no bound.
    private const double MinFactor = 1e-20, MinLimit = 1e-18;

    private const int PanelsAtOnce = 4, Step = PanelsAtOnce * Panels.Width, SeekersAtOnce = 64, CachedFloats = 6000;
    private readonly Matrix means;
    private readonly double[] weights;
    private readonly bool isWard;
    private readonly Float32Frame frame;

    // The living clusters fill the first places. Ward's squared height is the squared distance over the sum of two looseness values.
    private readonly Panels panels;
    private readonly AlignedBuffer<float> looseness;
    private readonly int[] clusters, places;
    private readonly float[] single;
    private readonly double unitWeight;
    private int living;

    // For one search at a time.
    private readonly SearchGroup alone;
    private Func<int, int, double, double>? refine;

    /// <summary>Takes over the points and their weights, which must be positive.</summary>
    public CentroidSpace(Matrix points, double[] weights, bool isWard)
    {
        (means, this.weights, this.isWard, living) = (points, weights, isWard, points.Count);
        (frame, unitWeight) = (Float32Frame.Around(points), isWard ? weights.Average() : 1);
        int room = Lanes.RoundUp(living, Step);
        (panels, looseness, single) = (new Panels(room, points.Dimension), new(room), new float[points.Dimension]);
        (clusters, places, alone) = (new int[living], new int[living], new SearchGroup(1, points.Dimension));
        for (int leaf = 0; leaf < living; leaf++)
        {
            Put(leaf, leaf);
        }
    }

    public int Leaves => means.Count;

    /// <summary>The clusters that are left, in no order.</summary>
    public ReadOnlySpan<int> Living => clusters.AsSpan(0, living);

    public double Weight(int cluster) => weights[cluster];

    /// <summary>The means of the k clusters that Ward's joins leave.</summary>
    public static Matrix WardCenters(Matrix points, double[] weights, int k, CancellationToken cancellation)
    {
        var space = new CentroidSpace(points.Copy(), [.. weights], isWard: true);
        Agglomeration.Run(space, k, cancellation);
        return space.means.Take([.. space.clusters.Take(space.living).Order()]);
    }

    public (int Other, double Height) Nearest(int cluster)
    {
        (int other, double squared) = Nearest(cluster, null, -1, double.PositiveInfinity);
        return (other, Math.Sqrt(squared));
    }

    /// <summary>The nearest cluster by another measure, which is never less than the squared height.</summary>
    /// <param name="cluster">The one that looks.</param>
    /// <param name="measure">
    /// Of two clusters; it may return anything not below its third argument, the least so far, if they are no nearer.
    /// </param>
    /// <param name="known">The nearest so far, or -1.</param>
    /// <param name="least">Its measure.</param>
    [MethodImpl(Lanes.Hot)]
    public (int Other, double Measure) Nearest(int cluster, Func<int, int, double, double>? measure, int known, double least)
    {
        refine = measure;
        Begin(alone, 0, cluster, known, least);
        Lanes.Run<float, Kernel>(new(this, alone, living == Leaves ? cluster + 1 : 0));
        return (alone.Searches[0].Best, alone.Searches[0].Squared);
    }

    /// <summary>Writes each seeker's nearest cluster, on either side, at the seeker's name.</summary>
    public void NearestOfEach(int[] seekers, (int Other, double Height)[] nearest, PartRunner runParts, CancellationToken cancellation)
    {
        refine = null;
        runParts((seekers.Length + SeekersAtOnce - 1) / SeekersAtOnce, part =>
        {
            cancellation.ThrowIfCancellationRequested();
            NearestOfGroup(seekers.AsSpan(part * SeekersAtOnce, Math.Min(SeekersAtOnce, seekers.Length - (part * SeekersAtOnce))), nearest);
        });
    }

    [MethodImpl(Lanes.Hot)]
    public void Join(int kept, int gone)
    {
        weights[kept] += weights[gone];
        Span<double> mean = means[kept], other = means[gone];
        for (int j = 0; j < mean.Length; j++)
        {
            mean[j] += (other[j] - mean[j]) * (weights[gone] / weights[kept]);
        }

        Put(kept, places[kept]);
        Put(clusters[--living], places[gone]);
        panels.Set(living, single, 0, float.PositiveInfinity);
    }

    /// <summary>It changes nothing of the space, so groups may search at once.</summary>
    [MethodImpl(Lanes.Hot)]
    private void NearestOfGroup(ReadOnlySpan<int> seekers, Span<(int Other, double Height)> nearest)
    {
        var group = new SearchGroup(seekers.Length, means.Dimension);
        for (int slot = 0; slot < seekers.Length; slot++)
        {
            // A few places give a first limit, or all of the first 64 would be measured.
            Begin(group, slot, seekers[slot], -1, double.PositiveInfinity);
            Consider(ref group.Searches[slot], 0, (1UL << Math.Min(6, living)) - 1, 0);
        }

        Lanes.Run<float, Kernel>(new(this, group, 0));
        foreach (Search search in group.Searches)
        {
            nearest[search.Seeker] = (search.Best, Math.Sqrt(search.Squared));
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void Put(int cluster, int place)
    {
        (clusters[place], places[cluster]) = (cluster, place);
        frame.Convert(means[cluster], single);
        panels.SetPoint(place, single);
        looseness.Span[place] = isWard ? (float)Math.Clamp(unitWeight / weights[cluster] / 2, MinFactor, float.PositiveInfinity) : 0.5f;
    }

    [MethodImpl(Lanes.Hot)]
    private void Begin(SearchGroup group, int slot, int cluster, int known, double least)
    {
        Span<float> row = group.Rows.AsSpan(slot * means.Dimension, means.Dimension);
        frame.Convert(means[cluster], row);
        float squared = Panels.SquaredLength(row);
        group.Searches[slot] = new Search(cluster, squared - frame.Margin(squared), looseness.Span[places[cluster]])
        {
            Best = known,
            Squared = least,
            Limit = LimitAt(least),
        };
    }

    [MethodImpl(Lanes.Inline)]
    private float LimitAt(double squared) =>
        (float)((squared * frame.Scale * frame.Scale / unitWeight * (1 + (2 * frame.Slack))) + MinLimit);

    /// <summary>Takes the places from one on in stretches that stay in the cache while every search goes through them.</summary>
    [MethodImpl(Lanes.Hot)]
    private void Scan<TLanes>(SearchGroup group, int from)
        where TLanes : struct, ILanes<TLanes, float>
    {
        int count = group.Searches.Length;
        int stretch = count == 1 ? Lanes.RoundUp(living, Step) : Math.Max(1, CachedFloats / (PanelsAtOnce * panels.Stride)) * Step;
        fixed (float* packed = panels.Values, rows = group.Rows, loose = looseness)
        {
            for (int first = from / Step * Step; first < living; first += stretch)
            {
                for (int slot = 0, end = Math.Min(living, first + stretch); slot < count; slot++)
                {
                    ref Search search = ref group.Searches[slot];
                    for (int at = first; at < end && search.Squared != 0; at += Step)
                    {
                        at = FindNear<TLanes>(in search, rows + (slot * means.Dimension), packed, loose, at, end, out ulong near);
                        if (near != 0)
                        {
                            Consider(ref search, at, near, from);
                        }
                    }
                }
            }
        }
    }

    /// <summary>Returns the first of the next 64 places among which some may be nearer than the best, and their bits.</summary>
    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private int FindNear<TLanes>(in Search search, float* x, float* packed, float* loose, int first, int end, out ulong near)
        where TLanes : struct, ILanes<TLanes, float>
    {
        (nint dimension, nint stride, ulong bits) = (panels.Dimension, panels.Stride, 0);
        TLanes offset = TLanes.All(search.Offset), own = TLanes.All(search.Looseness), limit = TLanes.All(search.Limit);
        for (; first < end && bits == 0; first += Step)
        {
            for (int lane = 0; lane < Panels.Width; lane += TLanes.Count)
            {
                float* y = packed + ((first >> 4) * stride) + lane, z = y + (2 * stride), l = loose + first + lane;
                TLanes a = TLanes.Load(y), b = TLanes.Load(y + stride), c = TLanes.Load(z), d = TLanes.Load(z + stride);
                for (nint j = 0; j < dimension; j++)
                {
                    y += Panels.Width;
                    z += Panels.Width;
                    TLanes value = TLanes.All(x[j]);
                    (a, b) = (TLanes.MultiplyAdd(value, TLanes.Load(y), a), TLanes.MultiplyAdd(value, TLanes.Load(y + stride), b));
                    (c, d) = (TLanes.MultiplyAdd(value, TLanes.Load(z), c), TLanes.MultiplyAdd(value, TLanes.Load(z + stride), d));
                }

                bits |= (TLanes.LessBits(a + offset, limit * (own + TLanes.Load(l)))
                    | ((ulong)TLanes.LessBits(b + offset, limit * (own + TLanes.Load(l + 16))) << 16)
                    | ((ulong)TLanes.LessBits(c + offset, limit * (own + TLanes.Load(l + 32))) << 32)
                    | ((ulong)TLanes.LessBits(d + offset, limit * (own + TLanes.Load(l + 48))) << 48)) << lane;
            }
        }

        near = bits;
        return first - Step;
    }

    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private void Consider(ref Search search, int first, ulong near, int from)
    {
        for (int seeker = search.Seeker; near != 0; near &= near - 1)
        {
            int place = first + BitOperations.TrailingZeroCount(near), other = clusters[place];
            if (place >= from && other != seeker)
            {
                double squared = VectorMath.SquaredDistance(means[seeker], means[other])
                    * (isWard ? 2 * (weights[seeker] * weights[other] / (weights[seeker] + weights[other])) : 1);
                squared = refine is not null && squared < search.Squared ? refine(seeker, other, search.Squared) : squared;
                if (squared < search.Squared)
                {
                    (search.Best, search.Squared) = (other, squared);
                }
            }
        }

        search.Limit = LimitAt(search.Squared);
    }

    /// <summary>A cluster's search: its own term of a squared distance, less the rounding, and the nearest so far.</summary>
    private record struct Search(int Seeker, float Offset, float Looseness)
    {
        public int Best;
        public double Squared;
        public float Limit;
    }

    /// <summary>Searches that go through the clusters together, and their seekers in the frame.</summary>
    private sealed class SearchGroup(int count, int dimension)
    {
        public Search[] Searches { get; } = new Search[count];

        public float[] Rows { get; } = new float[count * dimension];
    }

    private readonly struct Kernel(CentroidSpace space, SearchGroup group, int from) : ILaneKernel<float>
    {
        public void Run<TLanes>()
            where TLanes : struct, ILanes<TLanes, float> => space.Scan<TLanes>(group, from);
    }
}
