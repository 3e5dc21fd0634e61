using DistributedMining.Core.Features;
using DistributedMining.Core.Numerics;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Density;

/// <summary>
/// A point has the cluster of the nearest member if it lies within that cluster's reach, and is otherwise noise. The rows of the fit
/// thus get their own clusters again.
/// </summary>
/// <param name="members">DBSCAN's core points, or all of HDBSCAN's points.</param>
/// <param name="labels">Their clusters.</param>
/// <param name="reaches">For each cluster the radius, or the distance below which HDBSCAN split it off.</param>
/// <param name="cores">For HDBSCAN, the distance at which each member leaves the hierarchy.</param>
/// <param name="peaks">For HDBSCAN, the distance within which each cluster's members have the probability 1.</param>
[Stored("DensityRule")]
internal sealed class DensityRule(
    [Stored("members")] CenterSet members,
    [Stored("labels")] int[] labels,
    [Stored("reaches")] double[] reaches,
    [Stored("cores")] double[]? cores = null,
    [Stored("peaks")] double[]? peaks = null) : ClusterRule
{
    public CenterSet Members => members;

    public int[] Labels => labels;

    public double[] Reaches => reaches;

    public double[]? Cores => cores;

    public double[]? Peaks => peaks;

    public override int Count => reaches.Length;

    /// <summary>The density at a distance over that at the cluster's peak, as scikit-learn has it.</summary>
    public static double Strength(double distance, double peak) => peak == 0 || distance <= peak ? 1 : peak / distance;

    public override int ClusterOf(ReadOnlySpan<double> point) => Join(point, members.Nearest(point), members.Distance).Cluster;

    public override Field[] OutputFields(bool allProbabilities) =>
        [.. base.OutputFields(allProbabilities), .. cores is null ? [] : new Field[] { new("_probability", ColumnType.Double) }];

    public override Assignment Assign(PointShard shard, AssignmentDetail detail)
    {
        var assignment = Assignment.Soft(shard, Count, cores is null ? AssignmentDetail.Cost : AssignmentDetail.OwnProbability);
        foreach ((int point, int member) in members.Nearest(shard).Index())
        {
            (assignment.Labels[point], double probability) = Join(shard.Points.Read(point), member, shard.Space.Distance);
            if (cores is not null)
            {
                assignment.Probabilities[0][point] = probability;
            }
        }

        return assignment;
    }

    private (int Cluster, double Probability) Join(ReadOnlySpan<double> point, int member, Distance metric)
    {
        (int cluster, double distance) = (labels[member], metric.Between(point, members.Centers[member]));

        // The fit summed the same squares in another order.
        return cluster < 0 || distance > reaches[cluster] * Tolerances.BoxRadius ? (-1, 0)
            : (cluster, cores is null ? 1 : Strength(Math.Max(distance, cores[member]), peaks![cluster]));
    }
}
