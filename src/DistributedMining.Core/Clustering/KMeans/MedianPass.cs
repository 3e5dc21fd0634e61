using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Features;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.KMeans;

/// <summary>The weight of the values in a stretch of one feature, and the least and greatest of them.</summary>
internal record struct MedianBin(long Weight, double Min, double Max);

internal sealed record MedianBins(MedianBin[] Bins, long[] Weights) : ISummary<MedianBins>
{
    [MethodImpl(Lanes.Hot)]
    public MedianBins Merge(MedianBins other)
    {
        TensorPrimitives.Add(Weights, other.Weights, Weights);
        for (int i = 0; i < Bins.Length; i++)
        {
            MedianBin a = Bins[i], b = other.Bins[i];
            Bins[i] = a.Weight == 0 ? b : b.Weight == 0 ? a : new(a.Weight + b.Weight, Math.Min(a.Min, b.Min), Math.Max(a.Max, b.Max));
        }

        return this;
    }
}

/// <summary>Exact medians without moving the rows: each pass splits the stretch that holds a cluster's median into bins.</summary>
/// <param name="Centers">The centres that divide the points.</param>
/// <param name="Scale">For the weights.</param>
/// <param name="Low">Where the stretch starts, by cluster and feature.</param>
/// <param name="High">Where it ends; NaN once the median is known.</param>
internal sealed record MedianPass(CenterSet Centers, FixedPoint Scale, double[] Low, double[] High) : IPass<MedianBins>
{
    private int BinCount => Math.Clamp((1 << 18) / Low.Length, 4, 64);

    public static async Task<CenterStep> StepAsync(PointTable table, CenterSet centers, FixedPoint scale)
    {
        Matrix medians = centers.Centers.Copy();
        int cells = medians.Values.Length, dimension = medians.Dimension;
        double[] low = [.. Enumerable.Range(0, cells).Select(cell => table.Profile.Moments.Min[cell % dimension])];
        double[] high = [.. Enumerable.Range(0, cells).Select(cell => table.Profile.Moments.Max[cell % dimension])];
        long[] totals = new long[cells], below = new long[cells], weights = [];
        while (!high.All(double.IsNaN))
        {
            var pass = new MedianPass(centers, scale, [.. low], [.. high]);
            (MedianBin[] bins, weights) = await table.ReduceAsync(pass);
            for (int cell = 0; cell < cells; cell++)
            {
                ReadOnlySpan<MedianBin> own = bins.AsSpan(cell * pass.BinCount, pass.BinCount);
                if (!double.IsNaN(high[cell]) && Narrow(own, ref totals[cell], ref below[cell], ref low[cell], ref high[cell]))
                {
                    (medians.Values[cell], high[cell]) = (totals[cell] > 0 ? low[cell] : medians.Values[cell], double.NaN);
                }
            }
        }

        // Medians move in steps and come to a halt, so they need no yardstick.
        return new CenterStep(medians, Array.ConvertAll(weights, scale.FromCoarse), 0);
    }

    [MethodImpl(Lanes.Hot)]
    public MedianBins Run(PointShard shard)
    {
        int count = BinCount, dimension = shard.Points.Dimension;
        shard.Rows.Reserve(24L * count * Low.Length);
        var bins = new MedianBin[count * Low.Length];
        long[] weights = new long[Centers.Count];
        for (var walk = new ShardLabels(shard, Centers); walk.Next();)
        {
            ReadOnlySpan<double> rows = shard.Points.Read(walk.Start, walk.Labels.Length);
            for (int i = 0; i < walk.Labels.Length; i++)
            {
                long weight = Scale.Coarse(shard.Points.Weight(walk.Start + i));
                weights[walk.Labels[i]] += weight;
                for (int j = 0, cell = walk.Labels[i] * dimension; j < dimension && weight > 0; j++, cell++)
                {
                    double value = rows[(i * dimension) + j] + 0.0, low = Low[cell], high = High[cell];
                    if (value >= low && value <= high)
                    {
                        ref MedianBin bin = ref bins[(cell * count) + Math.Min(count - 1, (int)((value - low) / (high - low) * count))];
                        bin = bin.Weight == 0
                            ? new(weight, value, value)
                            : new(bin.Weight + weight, double.MinNative(bin.Min, value), double.MaxNative(bin.Max, value));
                    }
                }
            }
        }

        return new MedianBins(bins, weights);
    }

    /// <summary>Moves into the bin that holds the median. Returns true, with the median in low, once it is known.</summary>
    [MethodImpl(Lanes.Hot)]
    private static bool Narrow(ReadOnlySpan<MedianBin> bins, ref long total, ref long below, ref double low, ref double high)
    {
        if (total == 0)
        {
            foreach (MedianBin bin in bins)
            {
                total += bin.Weight;
            }
        }

        for (int i = 0; i < bins.Length && total > 0; below += bins[i++].Weight)
        {
            long upTo = below + bins[i].Weight;
            if (upTo > total - upTo)
            {
                (low, high) = (bins[i].Min, bins[i].Max);
                return low == high;
            }

            if (upTo == total - upTo)
            {
                int next = i + 1;
                while (bins[next].Weight == 0)
                {
                    next++;
                }

                low = (bins[i].Max + bins[next].Min) / 2;
                return true;
            }
        }

        return true;
    }
}
