using System.Runtime.CompilerServices;
using DistributedMining.Core.Features;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.KMeans;

/// <summary>The round for points that have gaps, or that belong to every centre in part (fuzzy c-means; Bezdek, 1981).</summary>
/// <remarks>The summary holds <see cref="GappedSums"/>, each centre's weight, and the cost.</remarks>
internal sealed record SoftPass(CenterSet Centers, double? Fuzziness) : IPass<SumArray>
{
    public static async Task<CenterStep> StepAsync(PointTable table, CenterSet centers, double? fuzziness)
    {
        double[] sums = (await table.ReduceAsync(new SoftPass(centers, fuzziness))).ToArray();
        Matrix moved = centers.Centers.Copy();
        int cells = moved.Values.Length;
        double[] weights = sums[(2 * cells)..^1];
        GappedSums.Means(sums, weights, moved.Values);
        for (int cluster = 0; cluster < moved.Count; cluster++)
        {
            table.Distance.Normalize(moved[cluster]);
        }

        return new CenterStep(moved, weights, sums[^1]);
    }

    /// <summary>Shares in proportion to cost^(-1/(m-1)). Centres at no distance share the point among them.</summary>
    [MethodImpl(Lanes.Hot)]
    public static void Memberships(ReadOnlySpan<double> costs, double fuzziness, Span<double> shares)
    {
        double least = double.PositiveInfinity, total = 0, power = 1 / (fuzziness - 1);
        foreach (double cost in costs)
        {
            least = Math.Min(least, cost);
        }

        for (int i = 0; i < costs.Length; i++)
        {
            total += shares[i] = costs[i] == least ? 1 : power == 1 ? least / costs[i] : Math.Pow(least / costs[i], power);
        }

        for (int i = 0; i < costs.Length; i++)
        {
            shares[i] /= total;
        }
    }

    [MethodImpl(Lanes.Hot)]
    public SumArray Run(PointShard shard)
    {
        int k = Centers.Count, cells = Centers.Centers.Values.Length;
        shard.Rows.Reserve(72L * cells);
        double[] sums = new double[(2 * cells) + k + 1], costs = new double[Centers.Index.Columns.Padded], shares = new double[k];
        for (int point = 0; point < shard.Points.Count; point++)
        {
            shard.Rows.Cancellation.ThrowIfCancellationRequested();
            ReadOnlySpan<double> row = shard.Points.Read(point);
            double weight = shard.Points.Weight(point);
            if (Fuzziness is not { } fuzziness)
            {
                int nearest = Centers.Index.Nearest(row);
                Add(sums, nearest, row, weight, Centers.Distance.Cost(row, Centers.Centers[nearest]));
                continue;
            }

            Centers.Index.Columns.Costs(row, costs);
            Memberships(costs.AsSpan(0, k), fuzziness, shares);
            for (int cluster = 0; cluster < k; cluster++)
            {
                double share = fuzziness == 2 ? shares[cluster] * shares[cluster] : Math.Pow(shares[cluster], fuzziness);
                Add(sums, cluster, row, weight * share, costs[cluster]);
            }
        }

        return new SumArray(sums);
    }

    [MethodImpl(Lanes.Hot)]
    private void Add(double[] sums, int cluster, ReadOnlySpan<double> row, double weight, double cost)
    {
        int cells = Centers.Centers.Values.Length;
        sums[(2 * cells) + cluster] += weight;
        sums[^1] += weight * cost;
        GappedSums.Add(sums, cells, cluster, row, weight, Centers.Distance.HasGaps);
    }
}
