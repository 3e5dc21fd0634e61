using System.Numerics;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Hierarchies;

/// <summary>Clusters as weighted means, which is all that Ward and centroid linkage need. Float32 shortlists, and double decides.</summary>
internal sealed unsafe class CentroidSpace : IClusterSpace
{
    private const int PanelsAtOnce = 4;
    private readonly Matrix means;
    private readonly double[] weights;
    private readonly bool isWard;
    private readonly SingleFrame frame;

    // The living clusters fill the first places. Ward's squared height is the squared distance over the sum of two looseness values.
    private readonly Panels panels;
    private readonly AlignedBuffer<float> looseness;
    private readonly int[] clusters, places;
    private readonly float[] single;
    private readonly double unitWeight;
    private int living;

    // The search under way.
    private int seeker, best;
    private double bestSquared;
    private Func<int, int, double, double>? refine;

    /// <summary>Takes over the points and their weights, which must be positive.</summary>
    public CentroidSpace(Matrix points, double[] weights, bool isWard)
    {
        (means, this.weights, this.isWard, living) = (points, weights, isWard, points.Count);
        (frame, unitWeight) = (SingleFrame.Around(points), isWard ? weights.Average() : 1);
        int room = Lanes.RoundUp(living, PanelsAtOnce * Panels.Width);
        (panels, looseness, single) = (new Panels(room, points.Dimension), new(room), new float[points.Dimension]);
        (clusters, places) = (new int[living], new int[living]);
        for (int leaf = 0; leaf < living; leaf++)
        {
            Put(leaf, leaf);
        }
    }

    public int Leaves => means.Count;

    /// <summary>The clusters that are left, in no order.</summary>
    public ReadOnlySpan<int> Living => clusters.AsSpan(0, living);

    public double Weight(int cluster) => weights[cluster];

    private float Limit => (float)((bestSquared * frame.Scale * frame.Scale / unitWeight * (1 + (2 * frame.Slack))) + 1e-18);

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
        (seeker, refine, best, bestSquared) = (cluster, measure, known, least);
        frame.Convert(means[cluster], single);
        Lanes.Run<float, Kernel>(new(this));
        return (best, bestSquared);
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

    [MethodImpl(Lanes.Hot)]
    private void Put(int cluster, int place)
    {
        (clusters[place], places[cluster]) = (cluster, place);
        frame.Convert(means[cluster], single);
        panels.SetPoint(place, single);
        looseness.Span[place] = isWard ? (float)Math.Clamp(unitWeight / weights[cluster] / 2, 1e-20, float.PositiveInfinity) : 0.5f;
    }

    [MethodImpl(Lanes.Hot)]
    private void Scan<TLanes>()
        where TLanes : struct, ILanes<TLanes, float>
    {
        int dimension = means.Dimension, stride = panels.Stride, from = living == Leaves ? seeker + 1 : 0;
        float squared = 0;
        foreach (float value in single)
        {
            squared += value * value;
        }

        TLanes offset = TLanes.All(squared - frame.Margin(squared)), own = TLanes.All(looseness.Span[places[seeker]]);
        TLanes limit = TLanes.All(Limit);
        fixed (float* packed = panels.Values, x = single, loose = looseness)
        {
            const int Step = PanelsAtOnce * Panels.Width;
            for (int first = from / Step * Step; first < living; first += Step)
            {
                ulong near = 0;
                for (int lane = 0; lane < Panels.Width; lane += TLanes.Count)
                {
                    float* y = packed + ((long)(first / Panels.Width) * stride) + lane, l = loose + first + lane;
                    TLanes a = TLanes.Load(y), b = TLanes.Load(y + stride), c = TLanes.Load(y + (2 * stride)), d =
                        TLanes.Load(y + (3 * stride));
                    for (int j = 0; j < dimension; j++)
                    {
                        y += Panels.Width;
                        TLanes value = TLanes.All(x[j]);
                        a = TLanes.MultiplyAdd(value, TLanes.Load(y), a);
                        b = TLanes.MultiplyAdd(value, TLanes.Load(y + stride), b);
                        c = TLanes.MultiplyAdd(value, TLanes.Load(y + (2 * stride)), c);
                        d = TLanes.MultiplyAdd(value, TLanes.Load(y + (3 * stride)), d);
                    }

                    near |= (TLanes.LessBits(a + offset, limit * (own + TLanes.Load(l)))
                        | ((ulong)TLanes.LessBits(b + offset, limit * (own + TLanes.Load(l + 16))) << 16)
                        | ((ulong)TLanes.LessBits(c + offset, limit * (own + TLanes.Load(l + 32))) << 32)
                        | ((ulong)TLanes.LessBits(d + offset, limit * (own + TLanes.Load(l + 48))) << 48)) << lane;
                }

                if (near != 0)
                {
                    Consider(first, near, from);
                    if (bestSquared == 0)
                    {
                        return;
                    }

                    limit = TLanes.All(Limit);
                }
            }
        }
    }

    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private void Consider(int first, ulong near, int from)
    {
        for (; near != 0; near &= near - 1)
        {
            int place = first + BitOperations.TrailingZeroCount(near), other = clusters[place];
            if (place >= from && other != seeker)
            {
                double squared = VectorMath.SquaredDistance(means[seeker], means[other])
                    * (isWard ? 2 * (weights[seeker] * weights[other] / (weights[seeker] + weights[other])) : 1);
                squared = refine is not null && squared < bestSquared ? refine(seeker, other, bestSquared) : squared;
                if (squared < bestSquared)
                {
                    (best, bestSquared) = (other, squared);
                }
            }
        }
    }

    private readonly struct Kernel(CentroidSpace space) : ILaneKernel<float>
    {
        public void Run<TLanes>()
            where TLanes : struct, ILanes<TLanes, float> => space.Scan<TLanes>();
    }
}
