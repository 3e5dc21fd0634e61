using System.Runtime.CompilerServices;
using DistributedMining.Core.Features;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering;

/// <summary>The weighted cost of each centre's points.</summary>
/// <param name="Centers">The centres.</param>
/// <param name="AsDistances">Whether to add Euclidean distances rather than their squares.</param>
internal sealed record CostPass(CenterSet Centers, bool AsDistances = false) : IPass<SumArray>
{
    public static async Task<double> TotalAsync(PointTable table, Matrix centers, bool asDistances = false) =>
        (await table.ReduceAsync(new CostPass(CenterSet.For(table, centers), asDistances))).ToArray().Sum();

    /// <summary>Each point's cost, unweighted.</summary>
    [MethodImpl(Lanes.Hot)]
    public static double[] OfPoints(PointSet points, CenterSet centers, int[] labels)
    {
        double[] costs = new double[points.Count];
        for (int point = 0; point < costs.Length; point++)
        {
            costs[point] = centers.Distance.Cost(points.Read(point), centers.Centers[labels[point]]);
        }

        return costs;
    }

    [MethodImpl(Lanes.Hot)]
    public SumArray Run(PointShard shard)
    {
        PointSet points = shard.Points;
        double[] sums = new double[Centers.Count];
        for (var walk = new ShardLabels(shard, Centers); walk.Next();)
        {
            ReadOnlySpan<double> rows = points.Read(walk.Start, walk.Labels.Length);
            for (int i = 0; i < walk.Labels.Length; i++)
            {
                int label = walk.Labels[i];
                double cost = Centers.Distance.Cost(rows.Slice(i * points.Dimension, points.Dimension), Centers.Centers[label]);
                sums[label] += points.Weight(walk.Start + i) * (AsDistances ? Centers.Distance.FromCost(cost) : cost);
            }
        }

        return new SumArray(sums);
    }
}
