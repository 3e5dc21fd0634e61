using System.Text.Json;
using DistributedMining.Core.Clustering.MeanShift;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Clustering;

public sealed class MeanShiftTests
{
    private static readonly MeanShiftPlan Flat = new(ShiftKernel.Flat, 300);

    [Theory]
    [InlineData(ShiftKernel.Flat, 1.5)]
    [InlineData(ShiftKernel.Epanechnikov, 2)]
    [InlineData(ShiftKernel.Gaussian, 0.8)]
    public void Each_row_belongs_to_the_mode_it_climbs_to(ShiftKernel kernel, double bandwidth)
    {
        Matrix points = Points.Blobs(400, 2, 4, 4, offset: 1e6);
        double[][] rows = points.ToRows();
        MeanShiftPlan plan = Flat with { Kernel = kernel, Bandwidth = bandwidth };
        Basins[] fits =
            [.. Points.Widths.Select(bits => Lanes.AtWidth(bits, () => plan.FitAsync(Points.Table(points, shardRows: 150)).Now().Basins))];

        Assert.All(fits, fit => Assert.Equal(Codec.Encode(fits[0]), Codec.Encode(fit)));
        Assert.InRange(fits[0].Modes.Count, 2, 8);
        for (int row = 0; row < rows.Length; row += 3)
        {
            double[] at = rows[row], before;
            do
            {
                before = at;
                double[] pulls = [.. rows.Select(other => Points.SquaredDistance(other, before) / bandwidth / bandwidth).Select(u =>
                    kernel == ShiftKernel.Gaussian ? Math.Exp(-u / 2) : u > 1 ? 0 : kernel == ShiftKernel.Flat ? 1 : 1 - u)];
                at = [.. Enumerable.Range(0, 2).Select(j => rows.Zip(pulls, (other, pull) => other[j] * pull).Sum() / pulls.Sum())];
            }
            while (Math.Sqrt(Points.SquaredDistance(at, before)) > 1e-3 * bandwidth);
            Assert.InRange(Math.Sqrt(Points.SquaredDistance(at, fits[0].Modes[fits[0].Labels[row]].ToArray())), 0, bandwidth);
        }
    }

    [DataTheory]
    [InlineData("a1")]
    [InlineData("aggregation")]
    [InlineData("d31")]
    [InlineData("dim032")]
    [InlineData("dim512")]
    [InlineData("faithful")]
    [InlineData("iris")]
    [InlineData("s1")]
    [InlineData("s3")]
    [InlineData("unbalance")]
    public void Finds_the_known_number_of_modes(string name)
    {
        JsonElement known = ReferenceData.Expected($"clustering/{name}.csv").GetProperty("mean_shift");
        MeanShiftPlan plan = Flat with { Bandwidth = known.GetProperty("bandwidth").GetDouble() };
        int found = plan.FitAsync(Points.Table(Points.Reference($"clustering/{name}.csv"))).Now().Rule.Count;
        Assert.InRange(found - known.GetProperty("clusters").GetInt32(), -1, 1);
    }

    [Fact]
    public void The_bandwidth_is_positive_and_reaches_real_rows()
    {
        Matrix[] tables =
            [new(1, [107, 107, 107, 108, 108, 108, 109, 109]), new(1, [5, 5, 5]), new(2, [1, 2]), Points.Blobs(100, 200, 2, 3)];
        Basins[] fits = [.. tables.Select(points => Flat.FitAsync(Points.Table(points)).Now().Basins)];

        Assert.All(fits, fit => Assert.True(fit.Bandwidth > 0 && fit.Converged && fit.Labels.All(label => label >= 0)));
        Assert.InRange(fits[3].Labels.Count(label => label < 2), 80, 100);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Blurring_finds_the_blobs_and_adaptive_those_of_unlike_spread(bool blurring)
    {
        Matrix tight = Points.Blobs(400, 2, 2, 12, seed: 3).Scaled([0.02, 0.02]), wide = Points.Blobs(200, 2, 1, 0, offset: 20);
        Matrix points = blurring ? Points.Blobs(600, 2, 3, 15) : tight.Append(wide);
        MeanShiftPlan plan = blurring ? Flat with { Blurring = true, Bandwidth = 3 } : Flat with { Adaptive = 100 };

        Assert.Equal(
            [200, 200, 200], plan.FitAsync(Points.Table(points)).Now().Basins.Labels.CountBy(label => label).Select(pair => pair.Value));
    }

    [Fact]
    public void Small_clusters_become_noise()
    {
        Basins fit = (Flat with { Bandwidth = 1, MinSize = 2 }).FitAsync(Points.Table(new Matrix(1, [50, 9, 9.5, 0, 0.25, 0.5])))
            .Now().Basins;

        Assert.Equal([-1, 1, 1, 0, 0, 0], fit.Labels);
        Assert.Equal([0.25, 9.25], fit.Modes.Values);
    }

    [Fact]
    public void Beyond_the_seed_limit_all_rows_still_pull()
    {
        Matrix points = Points.Blobs(210_000, 1, 1, 0);
        MeanShiftFit fit = (Flat with { Bandwidth = 20 }).FitAsync(Points.Table(points, shardRows: 100_000)).Now();

        Assert.InRange(fit.Basins.Labels.Length, 15_000, 25_000);
        Assert.Equal(points.Values.Average(), Assert.Single(fit.Basins.Modes.Values), 1e-12);
    }
}
