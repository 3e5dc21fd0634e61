using System.Runtime.CompilerServices;
using DistributedMining.Core.Features;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.KMeans;

/// <summary>The few distinct points that are farthest from their centres, the farthest first.</summary>
internal sealed class FarthestPoints(int wanted) : ISummary<FarthestPoints>
{
    private static readonly Comparer<Entry> Order = Comparer<Entry>.Create(
        (a, b) => a.Cost != b.Cost ? b.Cost.CompareTo(a.Cost) : a.Point.AsSpan().SequenceCompareTo(b.Point));

    private readonly List<Entry> entries = [];

    public IEnumerable<double[]> Points => entries.Select(entry => entry.Point);

    /// <summary>A point that costs less can't get in.</summary>
    public double Threshold => entries.Count < wanted ? double.Epsilon : entries[^1].Cost;

    public void Add(double cost, double[] point)
    {
        var entry = new Entry(cost, point);
        if (entries.BinarySearch(entry, Order) is int place and < 0)
        {
            entries.Insert(~place, entry);
            entries.RemoveRange(Math.Min(wanted, entries.Count), Math.Max(0, entries.Count - wanted));
        }
    }

    public FarthestPoints Merge(FarthestPoints other)
    {
        other.entries.ForEach(entry => Add(entry.Cost, entry.Point));
        return this;
    }

    private sealed record Entry(double Cost, double[] Point);
}

internal sealed record FarthestPointsPass(CenterSet Centers, int Wanted) : IPass<FarthestPoints>
{
    [MethodImpl(Lanes.Hot)]
    public FarthestPoints Run(PointShard shard)
    {
        var worst = new FarthestPoints(Wanted);
        for (var walk = new ShardLabels(shard, Centers); walk.Next();)
        {
            for (int i = 0; i < walk.Labels.Length; i++)
            {
                ReadOnlySpan<double> row = shard.Points.Read(walk.Start + i);
                double cost = Centers.Distance.Cost(row, Centers.Centers[walk.Labels[i]]);

                // A row with no direction would not be served even by itself.
                if (cost >= worst.Threshold && shard.Points.Weight(walk.Start + i) > 0 && Centers.Distance.Cost(row, row) == 0)
                {
                    // Adding zero makes -0 and 0 one point.
                    worst.Add(cost, Array.ConvertAll(row.ToArray(), value => value + 0.0));
                }
            }
        }

        return worst;
    }
}
