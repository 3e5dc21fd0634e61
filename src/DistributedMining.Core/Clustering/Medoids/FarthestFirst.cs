using System.Runtime.CompilerServices;
using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Medoids;

/// <summary>Rows that serve as centres.</summary>
internal sealed record CenterRows(Matrix Points, long[] Rows);

/// <summary>The row with the greatest score; of equals, the first. A score of 0 is no row.</summary>
internal sealed record Farthest(double Score, long Row, double[] Point) : ISummary<Farthest>
{
    public Farthest Merge(Farthest other) => other.Score > Score || (other.Score == Score && other.Row < Row) ? other : this;
}

/// <summary>Farthest-first traversal (Gonzalez, 1985), whose radius is within twice the least. It starts at a random row.</summary>
internal sealed record FarthestFirst(CenterRows Chosen, RowRandom Random) : IPass<Farthest>
{
    private const string CacheName = "farthest";

    /// <summary>Fewer than k only if the distinct rows are fewer.</summary>
    public static async Task<CenterRows> ChooseAsync(PointTable table, int k, RowRandom random)
    {
        string key = $"farthest/{k}/{random.Bits(0)}";
        CenterRows chosen = table.Runner.Restore<CenterRows>(key) ?? new(new Matrix(0, table.Dimension), []);
        while (chosen.Rows.Length < k && await table.ReduceAsync(new FarthestFirst(chosen, random)) is { Score: > 0 } next)
        {
            chosen = new CenterRows(chosen.Points.Append(new Matrix(table.Dimension, next.Point)), [.. chosen.Rows, next.Row]);
            table.Runner.Report("choosing the farthest rows", (double)chosen.Rows.Length / k);
            table.Runner.Checkpoint(key, chosen);
        }

        return chosen;
    }

    [MethodImpl(Lanes.Hot)]
    public Farthest Run(PointShard shard)
    {
        PointSet points = shard.Points;
        Distance distance = shard.Space.Distance;
        Kept? kept = shard.Rows.Take<Kept>(CacheName);
        int known = kept is not null && Chosen.Rows.AsSpan().StartsWith(kept.Rows) ? kept.Rows.Length : 0;
        double[]? costs = shard.Rows.TryReserve(8L * points.Count) ? kept?.Costs ?? new double[points.Count] : null;
        known = costs is null ? 0 : known;
        var best = new Farthest(0, long.MaxValue, []);
        for (int point = 0; point < points.Count; point++)
        {
            shard.Rows.Cancellation.ThrowIfCancellationRequested();
            ReadOnlySpan<double> row = points.Read(point);
            double cost = known > 0 ? costs![point] : double.PositiveInfinity;
            for (int center = known; center < Chosen.Rows.Length; center++)
            {
                cost = Math.Min(cost, distance.Cost(row, Chosen.Points[center]));
            }

            costs?[point] = cost;

            // A row with no direction is far even from itself; it is chosen only if there is nothing else.
            double score = Chosen.Rows.Length == 0 ? Random.Uniform(shard.RowNumber(point)) : cost;
            score = score <= best.Score || distance.Cost(row, row) == 0 ? score : Chosen.Rows.Length == 0 ? double.Epsilon : 0;
            if (score > best.Score && points.Weight(point) > 0)
            {
                best = new Farthest(score, shard.RowNumber(point), row.ToArray());
            }
        }

        if (costs is not null)
        {
            shard.Rows.Keep(CacheName, new Kept(Chosen.Rows, costs), 8L * costs.Length);
        }

        return best;
    }

    private sealed record Kept(long[] Rows, double[] Costs);
}
