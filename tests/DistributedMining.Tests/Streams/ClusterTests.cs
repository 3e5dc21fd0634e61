using System.Text.Json;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Streams;
using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;
using Xunit.Abstractions;

namespace DistributedMining.Tests.Streams;

/// <summary>
/// All draws are seeded. Each tolerance is at least five standard errors, so other seeds would fail less than once in 10,000.
/// </summary>
public class ClusterTests(ITestOutputHelper output)
{
    [Theory, InlineData(1), InlineData(2)]
    public void Every_centre_of_the_papers_mixtures_is_found(int set)
    {
        var truth = Planted.Paper(set);
        double[] misses =
            [.. Enumerable.Range(0, 20).Select(seed => Planted.Miss(truth.Centers, truth.Train(10_000, new Random(seed)).Show()))];

        output.WriteLine($"set {set}: {misses.Count(miss => miss < 0.4)} of 20, worst {misses.Max():0.00}");
        Assert.All(misses, miss => Assert.InRange(miss, 0, 0.4));
    }

    [DataTheory, InlineData(CovarianceForm.Diagonal, 20), InlineData(CovarianceForm.Full, 1)]
    public void Every_centre_is_found_and_tracked_in_512_dimensions(CovarianceForm form, int seeds)
    {
        (double[][] rows, double[][] centers) = Planted.Dim512();
        for (int seed = 0; seed < seeds; seed++)
        {
            var random = new Random(seed);
            var options = new StreamOptions { K = 16, Seed = seed, Covariance = form, BatchRows = form == CovarianceForm.Full ? 500 : 100 };
            StreamSnapshot shown = Planted.Miner(options, 512).Feed(random.GetItems(rows, 3000).SelectMany(row => row).ToArray()).Show();

            output.WriteLine($"dim512 {form}: worst centre {Planted.Miss(centers, shown):0.0}, outliers {shown.OutlierCount}");
            Assert.InRange(Planted.Miss(centers, shown), 0, 20);
            Assert.Equal((StreamPhase.Tracking, form), (shown.Phase, shown.Covariances.Form));
            Assert.All(shown.Weights, weight => Assert.InRange(weight, 0.04, 0.085));
        }
    }

    [Fact]
    public void Online_k_means_follows_the_capped_formula()
    {
        Matrix centers = InverseWeightedKMeans.Run(new Matrix(1, [0, 10, 10, 2]), 2);

        // The nearest centre's share, 5^-0.55·(2 + 8/2), is capped at 1.
        Assert.Equal([2, 10 - (8 * (Math.Pow(5, -0.55) * (2 / 8.0)))], centers.Values);
    }

    [Fact]
    public void Far_clusters_get_the_means_and_covariances_of_their_rows()
    {
        var random = new Random(1);
        double[][] rows =
            [.. Enumerable.Range(0, 50_000).Select(row => (A: Planted.Normal(random), B: Planted.Normal(random), Far: row % 4 == 0))
            .Select(draw => new[] { 1e9 + (draw.Far ? 1000 : 0) + draw.A, (0.8 * draw.A) + (draw.Far ? 3 : 0.5) * draw.B })];
        StreamSnapshot shown = Planted.Miner(new() { K = 2 }, 2).Feed(rows.SelectMany(row => row).ToArray()).Show();

        foreach ((int cluster, double[][] own) in rows.GroupBy(row => row[0] > 1e9 + 500).OrderBy(part => part.Key)
            .Select(part => part.ToArray()).Index())
        {
            (double x, double y) = (own.Average(row => row[0] - 1e9), own.Average(row => row[1]));
            Assert.Equal(own.Length / 50_000.0, shown.Weights[cluster], 1e-12);
            Assert.InRange(Planted.Distance([1e9 + x, y], shown.Means[cluster]), 0, 1e-5);
            Assert.Equal(own.Average(row => (row[0] - 1e9 - x) * (row[1] - y)), shown.Covariances[cluster, 0, 1], 1e-3);
            Assert.Equal(own.Average(row => (row[1] - y) * (row[1] - y)), shown.Covariances[cluster, 1, 1], 1e-3);
        }
    }

    [Fact]
    public void A_rare_cluster_keeps_its_mean_variance_and_weight_over_a_million_rows()
    {
        StreamMiner miner = new Planted([[0], [10]], [0.99, 0.01], 1).Train(1_000_000, new Random(1));
        StreamSnapshot shown = miner.Show();

        output.WriteLine(
            $"rare: mean {shown.Means[1][0]:0.000} variance {shown.Covariances[1, 0, 0]:0.000} weight {shown.Weights[1]:0.00000}");
        Assert.Equal(10, shown.Means[1][0], 0.05);
        Assert.Equal(1, shown.Covariances[1, 0, 0], 0.075);
        Assert.Equal(0.01, shown.Weights[1], 0.0005);
        Assert.Contains(miner.Tracker.Sample.Members(), member => member.Cluster == 1);
    }

    [Fact]
    public void A_centre_that_k_means_doubles_moves_to_a_rare_cluster()
    {
        // Halving a large cluster lowers the squared error by 0.32, and a centre on the rare one by only 0.25.
        var truth = new Planted([[0, 0], [20, 0], [0, 7]], [0.5, 0.495, 0.005], 1);
        StreamSnapshot[] missed = [.. Enumerable.Range(0, 20).Select(seed => truth.Train(2000, new Random(seed)).Show())
            .Where(shown => Planted.Miss(truth.Centers, shown) > 2)];

        Assert.True(missed.Length <= 1, string.Join('\n', missed.Select(ResultJson.Serialize)));
    }

    [Theory, InlineData(7, 1e12), InlineData(7, 300), InlineData(5000, 1e12), InlineData(5000, -1e140)]
    public void One_wild_row_takes_no_centre_and_moves_none(int row, double value)
    {
        var truth = Planted.Paper(1);
        double[] points = truth.Draw(10_000, new Random(1));
        points[2 * row] = value;
        StreamSnapshot shown = Planted.Miner(new() { K = 3 }, 2).Feed(points).Show();

        Assert.InRange(Planted.Miss(truth.Centers, shown), 0, 0.4);
        Assert.All(Enumerable.Range(0, 3), cluster => Assert.Equal(2.25, shown.Covariances[cluster, 0, 0], 0.5));
        Assert.Equal(row > 2000 ? 1 : 0, shown.OutlierCount);
        Assert.Equal(row > 2000 ? [ChangeKind.Range] : [], shown.Changes.Select(change => change.Kind));
    }

    [Theory, InlineData(1e6, 1), InlineData(1e-9, 1e-12)]
    public void Features_may_be_in_any_units(double noise, double signal)
    {
        double[] points = new Planted([[0, 0], [0, 10]], [0.7, 0.3], 1).Draw(5000, new Random(1));
        StreamSnapshot shown = Planted.Miner(new() { K = 2 }, 2).Feed(points.Select((x, i) => x * (i % 2 == 0 ? noise : signal)).ToArray())
            .Show();

        Assert.Equal(10, shown.Means[1][1] / signal, 0.15);
        Assert.Equal(1, shown.Covariances[1, 1, 1] / signal / signal, 0.2);
    }

    [Fact]
    public void Counts_get_their_rates()
    {
        double[][] rates = [[1, 20, 0], [8, 3, 0], [30, 30, 2]];
        var random = new Random(1);
        double[] points = [.. Enumerable.Range(0, 200_000).SelectMany(_ => rates[random.Next(3)])
            .Select(rate => rate == 0 ? 0.0 : MathNet.Numerics.Distributions.Poisson.Sample(random, rate))];
        StreamSnapshot shown = Planted.Miner(new() { K = 3, Family = MixtureFamily.Poisson }, 3).Feed(points).Show();

        Assert.InRange(Planted.Miss(rates, shown), 0, 0.15);
        Assert.Equal(0, shown.ChangeCount);
        Assert.Equal(-Math.Log(Math.Exp(-11) * Math.Pow(8, 8) / 40320 * 27 / 6 / 3), shown.Model.Anomaly([8, 3, 0]), 0.03);
    }

    [Theory, InlineData(1, 1), InlineData(1, 5000), InlineData(3, 2), InlineData(3, 5000)]
    public void Rows_that_equal_their_centres_give_no_NaN(int distinct, int rows)
    {
        StreamSnapshot shown = Planted.Miner(new() { K = 4 }, 2)
            .Feed(Enumerable.Range(0, 2 * rows).Select(i => 0.1 + (i / 2 % distinct)).ToArray()).Show();

        Assert.Equal(Math.Min(distinct, rows), shown.Weights.Count);
        Assert.All(shown.Means.SelectMany(mean => mean).Concat(shown.Covariances.Values).Concat(shown.Estimate.Mean), x =>
            Assert.True(double.IsFinite(x)));
        Assert.Equal(0, shown.ChangeCount);
    }

    [Theory, InlineData(100), InlineData(7), InlineData(5000)]
    public void The_state_ignores_how_the_rows_are_cut_and_when_it_is_stored(int batchRows)
    {
        var random = new Random(1);
        double[] points = [.. Planted.Paper(1).Draw(9000, random), .. Planted.Paper(2).Draw(12_345, random)];
        var options = new StreamOptions { K = 3, BatchRows = batchRows };
        StreamMiner whole = Planted.Miner(options, 2).Feed(points), cut = Planted.Miner(options, 2);
        for (int at = 0, length; at < points.Length; at += length)
        {
            length = Math.Min(points.Length - at, 2 * random.GetItems([0, 1, 99, 100, 1234], 1)[0]);
            cut = Codec.Copy(cut.Feed(points.AsMemory(at, length)));
        }

        Assert.Single(whole.Changes.OfClusters());
        Assert.Equal(Codec.Encode(whole), Codec.Encode(cut));
        Assert.Equal(JsonSerializer.Serialize(whole.Show(), ResultJson.Options), JsonSerializer.Serialize(cut.Show(), ResultJson.Options));
    }

    [Fact]
    public void A_drifting_stream_keeps_finite_weights_and_a_state_of_one_size()
    {
        var random = new Random(1);
        double[] piece = Planted.Paper(1).Draw(100_000, random), moved = new double[piece.Length];
        StreamMiner miner = Planted.Miner(new() { K = 3 }, 2);
        for (int done = 0; done < 10_000_000; done += 100_000)
        {
            for (int i = 0; i < piece.Length; i++)
            {
                moved[i] = piece[i] + ((done + (i / 2)) * 1e-5);
            }

            Assert.InRange(Codec.Encode(miner.Feed(moved)).Length, 0, 100_000);
        }

        Assert.Equal(1, miner.Show().Weights.Sum(), 1e-9);
        Assert.InRange(
            Planted.Miss([.. Planted.Paper(1).Centers.Select(center => new[] { center[0] + 100, center[1] + 100 })], miner.Show()), 0, 1);
    }
}
