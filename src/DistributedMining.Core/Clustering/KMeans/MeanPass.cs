using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using DistributedMining.Core.Features;
using DistributedMining.Core.Numerics;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.KMeans;

/// <summary>One round's new centres.</summary>
/// <param name="Centers">A centre with no points stays where it was.</param>
/// <param name="Weights">Of each centre's points.</param>
/// <param name="Cost">Roughly the total, as a yardstick for progress.</param>
internal sealed record CenterStep(Matrix Centers, double[] Weights, double Cost);

/// <summary>Lloyd's round: the sums of each centre's nearest points.</summary>
internal sealed record MeanPass(CenterSet Centers, FixedPoint Scale) : IPass<CenterSums>
{
    public static async Task<CenterStep> StepAsync(PointTable table, CenterSet centers, FixedPoint scale)
    {
        CenterSums sums = await table.ReduceAsync(new MeanPass(centers, scale));
        Matrix moved = centers.Centers.Copy();
        double[] weights = new double[moved.Count];
        double within = table.Profile.Spread * table.Profile.Weight;
        for (int cluster = 0; cluster < weights.Length; cluster++)
        {
            if (sums.Clusters[cluster] is not { } own)
            {
                continue;
            }

            weights[cluster] = scale.Mean(own, moved[cluster]);
            if (weights[cluster] > 0)
            {
                within -= weights[cluster] * VectorMath.SquaredDistance(moved[cluster], table.Profile.Means);
                table.Distance.Normalize(moved[cluster]);
            }
        }

        // Where the subtraction has cancelled, no yardstick is better than a wrong one.
        return new CenterStep(moved, weights, within > Tolerances.Tie * table.Profile.Spread * table.Profile.Weight ? within : 0);
    }

    [MethodImpl(Lanes.Hot)]
    public CenterSums Run(PointShard shard)
    {
        PointSet points = shard.Points;
        var walk = new ShardLabels(shard, Centers);
        bool keepsSums = Centers.Count <= points.Count / 8;
        shard.Rows.Reserve((keepsSums ? 16L : 8L) * Scale.Length * Math.Min(Centers.Count, points.Count));
        CenterSums sums = walk.OldSums ?? new CenterSums(new long[Centers.Count][]);
        walk.Sums = keepsSums ? sums : null;
        long[]?[] clusters = sums.Clusters;
        Span<Moved> moved = stackalloc Moved[2 * NearestSearch.MaxStretch];
        int waiting = 0;
        while (walk.Next())
        {
            // Points wait for one block, while their values are fetched.
            int ready = waiting;
            waiting += FindMoved(walk, points, moved[ready..]);
            Apply(moved[..ready], points, clusters);
            moved[ready..waiting].CopyTo(moved);
            waiting -= ready;
        }

        Apply(moved[..waiting], points, clusters);
        return keepsSums ? sums.Copy() : sums;
    }

    [MethodImpl(Lanes.Hot)]
    private static int FindMoved(ShardLabels walk, PointSet points, Span<Moved> moved)
    {
        ReadOnlySpan<int> labels = walk.Labels, before = walk.Before;
        if (walk.OldSums is null)
        {
            for (int i = 0; i < labels.Length; i++)
            {
                moved[i] = new Moved(walk.Start + i, -1, labels[i]);
            }

            return labels.Length;
        }

        ReadOnlySpan<byte> stored = points.Stored(walk.Start, labels.Length);
        int count = 0, rowBytes = stored.Length / labels.Length;
        for (int first = 0; first < labels.Length; first += 64)
        {
            for (ulong bits = Differing(labels[first..], before[first..]); bits != 0; bits &= bits - 1)
            {
                int i = first + BitOperations.TrailingZeroCount(bits);
                Lanes.Prefetch(stored.Slice(i * rowBytes, rowBytes));
                moved[count++] = new Moved(walk.Start + i, before[i], labels[i]);
            }
        }

        return count;
    }

    /// <summary>A bit for each of the first 64 places in which the two differ.</summary>
    [MethodImpl(Lanes.Inline)]
    private static ulong Differing(ReadOnlySpan<int> a, ReadOnlySpan<int> b)
    {
        (ulong bits, int i, int count) = (0, 0, Math.Min(64, a.Length));
        for (; i <= count - Vector256<int>.Count; i += Vector256<int>.Count)
        {
            bits |= (ulong)(~Vector256.Equals(Vector256.Create(a[i..]), Vector256.Create(b[i..]))).ExtractMostSignificantBits() << i;
        }

        for (; i < count; i++)
        {
            bits |= a[i] == b[i] ? 0 : 1UL << i;
        }

        return bits;
    }

    [MethodImpl(Lanes.Hot)]
    private void Apply(ReadOnlySpan<Moved> moved, PointSet points, long[]?[] clusters)
    {
        ReadOnlySpan<float> float32s = points.Float32s(0, points.Count);
        foreach ((int point, int from, int to) in moved)
        {
            (long[]? losses, long[] gains) = (from < 0 ? null : clusters[from], clusters[to] ??= new long[Scale.Length]);
            if (float32s.IsEmpty)
            {
                Scale.Move(losses, gains, points.Read(point), points.Weight(point));
            }
            else
            {
                Scale.Move(losses, gains, float32s[(point * points.Dimension)..], points.Weight(point));
            }
        }
    }

    /// <summary>A point that had no cluster comes from -1.</summary>
    private readonly record struct Moved(int Point, int From, int To);
}
