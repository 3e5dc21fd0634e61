using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Scores;

/// <summary>What the rows say of a clustering.</summary>
/// <param name="Sizes">Rows by cluster.</param>
/// <param name="Weights">Their weights, and last the cost.</param>
/// <param name="Sums">As <see cref="GappedSums"/> keeps them.</param>
/// <param name="Radius">The greatest distance from a centre.</param>
/// <param name="Sample">For the silhouette, tagged with clusters.</param>
/// <param name="Agreement">With the known classes.</param>
internal sealed record Tally(long[] Sizes, SumArray Weights, SumArray Sums, double Radius, SampleParts Sample, Agreement Agreement)
    : ISummary<Tally>
{
    public Tally Merge(Tally other) => new(
        [.. Sizes.Zip(other.Sizes, (a, b) => a + b)],
        Weights.Merge(other.Weights),
        Sums.Merge(other.Sums),
        Math.Max(Radius, other.Radius),
        Sample.Merge(other.Sample),
        Agreement.Merge(other.Agreement));
}

/// <summary>Assigns every row, and counts.</summary>
internal sealed record TallyPass(ClusterRule Rule) : IPass<Tally>
{
    /// <summary>Whether to sum each cluster's features, in the source's units.</summary>
    public bool SumsFeatures { get; init; }

    public string? LabelColumn { get; init; }

    public RowRandom Random { get; init; }

    public double SampleRate { get; init; }

    [MethodImpl(Lanes.Hot)]
    public Tally Run(PointShard shard)
    {
        Assignment assignment = Rule.Assign(shard, AssignmentDetail.Cost);
        int[] labels = assignment.Labels;
        long[] sizes = new long[Rule.Count];
        double[] weights = new double[Rule.Count + 1];
        for (int point = 0; point < labels.Length; point++)
        {
            if (labels[point] >= 0)
            {
                sizes[labels[point]]++;
                weights[labels[point]] += shard.Points.Weight(point);
            }
        }

        weights[^1] = assignment.Cost;
        double[] sums = !SumsFeatures ? []
            : shard.Space.Transforms ? PointShard.Run(shard.Rows, shard.Space.InSourceUnits, source => Sum(source, labels))
            : Sum(shard, labels);
        SampleParts sample = SampleRate > 0 ? SampleParts.Draw(shard, Random, SampleRate, tags: labels) : new(shard.Points.Dimension);
        return new Tally(sizes, new SumArray(weights), new SumArray(sums), assignment.Radius, sample, Compare(shard, labels));
    }

    [MethodImpl(Lanes.Hot)]
    private double[] Sum(PointShard shard, int[] labels)
    {
        PointSet points = shard.Points;
        int dimension = points.Dimension, cells = Rule.Count * dimension;
        bool hasGaps = shard.Space.Distance.HasGaps;
        shard.Rows.Reserve(72L * cells);
        double[] sums = new double[2 * cells];
        for (int start = 0; start < labels.Length; start += points.BlockRows)
        {
            int count = Math.Min(points.BlockRows, labels.Length - start);
            ReadOnlySpan<double> rows = points.Read(start, count);
            for (int i = 0; i < count; i++)
            {
                if (labels[start + i] is int label and >= 0)
                {
                    GappedSums.Add(sums, cells, label, rows.Slice(i * dimension, dimension), points.Weight(start + i), hasGaps);
                }
            }
        }

        return sums;
    }

    private Agreement Compare(PointShard shard, int[] clusters)
    {
        var agreement = new Agreement();
        if (LabelColumn is not null)
        {
            var labels = new RowLabels(shard, LabelColumn);
            Dictionary<(int Label, int Cluster), long> counts = [];
            for (int point = 0; point < clusters.Length; point++)
            {
                CollectionsMarshal.GetValueRefOrAddDefault(counts, (labels.Codes[point], clusters[point]), out _)++;
            }

            foreach (((int label, int cluster), long rows) in counts.Where(cell => cell.Key.Label >= 0))
            {
                agreement.Add(labels.Names[label], cluster, rows);
            }
        }

        return agreement;
    }
}
