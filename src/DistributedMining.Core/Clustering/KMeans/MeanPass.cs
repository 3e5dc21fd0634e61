using System.Runtime.CompilerServices;
using DistributedMining.Core.Features;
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
            if (sums.Clusters[cluster] is { } own && (weights[cluster] = scale.Mean(own, moved[cluster])) > 0)
            {
                within -= weights[cluster] * VectorMath.SquaredDistance(moved[cluster], table.Profile.Means);
                table.Distance.Normalize(moved[cluster]);
            }
        }

        // Where the subtraction has cancelled, no yardstick is better than a wrong one.
        return new CenterStep(moved, weights, within > 1e-9 * table.Profile.Spread * table.Profile.Weight ? within : 0);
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
        while (walk.Next())
        {
            ReadOnlySpan<int> labels = walk.Labels, before = walk.Before;
            if (walk.OldSums is null)
            {
                ReadOnlySpan<double> rows = points.Read(walk.Start, labels.Length);
                for (int i = 0; i < labels.Length; i++)
                {
                    Scale.Add(clusters[labels[i]] ??= new long[Scale.Length], rows[(i * points.Dimension)..], points.Weight(walk.Start + i));
                }

                continue;
            }

            for (int i = labels.CommonPrefixLength(before); i < labels.Length; i += 1 + labels[(i + 1)..].CommonPrefixLength(before[(i + 1)..]))
            {
                ReadOnlySpan<double> row = points.Read(walk.Start + i);
                Scale.Add(clusters[before[i]]!, row, -points.Weight(walk.Start + i));
                Scale.Add(clusters[labels[i]] ??= new long[Scale.Length], row, points.Weight(walk.Start + i));
            }
        }

        return keepsSums ? sums.Copy() : sums;
    }
}
