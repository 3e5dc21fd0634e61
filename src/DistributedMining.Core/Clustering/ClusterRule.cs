using System.Runtime.CompilerServices;
using DistributedMining.Core.Clustering.KMeans;
using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering;

/// <summary>What to work out besides each point's cluster.</summary>
internal enum AssignmentDetail
{
    Cost,
    OwnProbability,
    AllProbabilities,
}

/// <summary>The clusters of a shard's points; -1 is none.</summary>
internal sealed class Assignment(int[] labels)
{
    public int[] Labels { get; } = labels;

    /// <summary>By point: the probability of its own cluster, and then those of all, if they were asked for.</summary>
    public double[][] Probabilities { get; private init; } = [];

    /// <summary>What the method minimises, summed over the shard.</summary>
    public double Cost { get; set; }

    /// <summary>The greatest distance of a point from its centre.</summary>
    public double Radius { get; set; }

    public static Assignment Soft(PointShard shard, int clusters, AssignmentDetail detail)
    {
        int count = shard.Points.Count, columns = detail == AssignmentDetail.AllProbabilities ? clusters + 1 : (int)detail;
        shard.Rows.Reserve(count * (4 + (16L * columns)));
        return new Assignment(new int[count]) { Probabilities = [.. Enumerable.Range(0, columns).Select(_ => new double[count])] };
    }

    /// <summary>Gives a point the most probable cluster; the probabilities lie a stride apart.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Choose(int point, ReadOnlySpan<double> shares, int clusters, int stride)
    {
        int best = 0;
        for (int cluster = 1; cluster < clusters; cluster++)
        {
            best = shares[cluster * stride] > shares[best * stride] ? cluster : best;
        }

        Labels[point] = best;
        for (int column = 0; column < Probabilities.Length; column++)
        {
            Probabilities[column][point] = shares[(column == 0 ? best : column - 1) * stride];
        }
    }
}

/// <summary>Says which cluster a prepared point belongs to. Threads may share it.</summary>
internal abstract class ClusterRule
{
    public abstract int Count { get; }

    /// <summary>Whether a point belongs to each cluster with some probability.</summary>
    public virtual bool IsSoft => false;

    public abstract Assignment Assign(PointShard shard, AssignmentDetail detail);

    /// <summary>What <see cref="Assign"/> would give one point without gaps.</summary>
    public abstract int ClusterOf(ReadOnlySpan<double> point);

    public virtual Field[] OutputFields(bool allProbabilities)
    {
        if (allProbabilities && !IsSoft)
        {
            throw MiningException.Usage("`Probabilities` needs a soft model: a mixture, or k-means with `Fuzziness`.");
        }

        IEnumerable<string> shares = Enumerable.Range(0, allProbabilities ? Count : 0).Select(cluster => $"_p{cluster}")
            .Prepend("_probability");
        return [new Field("_cluster", ColumnType.Integer), .. shares.Where(_ => IsSoft).Select(name => new Field(name, ColumnType.Double))];
    }
}

/// <summary>Gives rows that have been checked their clusters.</summary>
internal sealed record ClusterLabeller(FeatureSpace Space, ClusterRule Rule, bool AllProbabilities, Field[] Added) : IPredictor
{
    public Column[] Predict(IRowSource rows) => PointShard.Run<Column[]>(rows, Space, shard =>
    {
        Assignment assignment = Rule.Assign(shard, AllProbabilities ? AssignmentDetail.AllProbabilities : AssignmentDetail.OwnProbability);
        Column clusters = new IntegerColumn(DataType.Integer, PackedIntegers.Of<int>(assignment.Labels));
        return [.. assignment.Probabilities.Select(shares => new DoubleColumn(shares)).Prepend(clusters).Select(shard.Spread)];
    });
}

/// <summary>The nearest centre.</summary>
/// <param name="centers">The centres.</param>
/// <param name="fuzziness">Of fuzzy c-means, if memberships are shared.</param>
/// <param name="costsDistances">Whether the cost adds Euclidean distances rather than their squares.</param>
[Stored("DistributedMining.Core.Clustering.CenterRule,DistributedMining.Core")]
internal sealed class CenterRule(
    [Stored("centers")] CenterSet centers,
    [Stored("fuzziness")] double? fuzziness = null,
    [Stored("costsDistances")] bool costsDistances = false) : ClusterRule
{
    public Matrix Centers => centers.Centers;

    public double? Fuzziness => fuzziness;

    public override int Count => centers.Count;

    public override bool IsSoft => fuzziness is not null;

    public override int ClusterOf(ReadOnlySpan<double> point) => centers.Nearest(point);

    [MethodImpl(Lanes.Hot)]
    public override Assignment Assign(PointShard shard, AssignmentDetail detail)
    {
        CenterSet set = centers.Under(shard.Space.Distance);
        PointSet points = shard.Points;
        if (fuzziness is { } power && detail != AssignmentDetail.Cost)
        {
            var soft = Assignment.Soft(shard, Count, detail);
            double[] costs = new double[set.Index.Columns.Padded], shares = new double[Count];
            for (int point = 0; point < points.Count; point++)
            {
                set.Index.Columns.Costs(points.Read(point), costs);
                SoftPass.Memberships(costs.AsSpan(0, Count), power, shares);
                soft.Choose(point, shares, Count, 1);
            }

            return soft;
        }

        int[] labels = ShardLabels.All(shard, set);
        double total = 0, largest = 0;
        for (int start = 0; detail == AssignmentDetail.Cost && start < labels.Length; start += points.BlockRows)
        {
            int count = Math.Min(points.BlockRows, labels.Length - start);
            ReadOnlySpan<double> rows = points.Read(start, count);
            for (int i = 0; i < count; i++)
            {
                double weight = points.Weight(start + i);
                double cost = set.Distance.Cost(rows.Slice(i * points.Dimension, points.Dimension), set.Centers[labels[start + i]]);
                total += weight * (costsDistances ? set.Distance.FromCost(cost) : cost);
                largest = weight > 0 ? double.MaxNative(largest, cost) : largest;
            }
        }

        return new Assignment(labels) { Cost = total, Radius = set.Distance.FromCost(largest) };
    }
}

/// <summary>The cluster of the nearest of some points whose clusters are known.</summary>
[Stored("DistributedMining.Core.Clustering.ExemplarRule,DistributedMining.Core")]
internal sealed class ExemplarRule(
    [Stored("exemplars")] CenterSet exemplars,
    [Stored("labels")] int[] labels,
    [Stored("count")] int count) : ClusterRule
{
    public CenterSet Exemplars => exemplars;

    public int[] Labels => labels;

    public override int Count => count;

    public override int ClusterOf(ReadOnlySpan<double> point) => labels[exemplars.Nearest(point)];

    public override Assignment Assign(PointShard shard, AssignmentDetail detail) =>
        new(Array.ConvertAll(exemplars.Nearest(shard), exemplar => labels[exemplar]));
}

/// <summary>The clusters of the very rows that a method worked on, by their rising numbers.</summary>
[Stored("DistributedMining.Core.Clustering.ListedRule,DistributedMining.Core")]
internal sealed class ListedRule([Stored("rows")] long[] rows, [Stored("labels")] int[] labels, [Stored("count")] int count) : ClusterRule
{
    public override int Count => count;

    public override int ClusterOf(ReadOnlySpan<double> point) => throw new NotSupportedException("It knows rows, and no points.");

    public override Assignment Assign(PointShard shard, AssignmentDetail detail) => new(shard.Points.Count == 0
        ? []
        : labels.AsSpan(Array.BinarySearch(rows, shard.RowNumber(0)), shard.Points.Count).ToArray());
}
