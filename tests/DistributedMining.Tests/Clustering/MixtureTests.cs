using System.Text.Json;
using DistributedMining.Core.Clustering.Mixtures;
using DistributedMining.Core.Clustering.Scores;
using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;
using MathNet.Numerics.Distributions;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace DistributedMining.Tests.Clustering;

public sealed class MixtureTests
{
    [Theory]
    [InlineData(CovarianceForm.Full, 5, 0)]
    [InlineData(CovarianceForm.Full, 2, 1e7)]
    [InlineData(CovarianceForm.Full, 76, 0)]
    [InlineData(CovarianceForm.Tied, 9, 0)]
    [InlineData(CovarianceForm.Diagonal, 7, 0)]
    [InlineData(CovarianceForm.Spherical, 1, 0)]
    [InlineData(CovarianceForm.Spherical, 6, 0)]
    public void Rounds_match_the_textbook_with_the_same_bits_at_every_width(CovarianceForm form, int dimension, double offset)
    {
        const int K = 3, Rounds = 3;
        Matrix points = Points.Blobs(500, dimension, K, 1, offset: offset);
        var x = Dense.Build.DenseOfRowArrays(points.ToRows());
        var parts = Enumerable.Range(0, K).Select(c => (Weight: 1.0 / K, Mean: x.Row(c), Spread: Dense.Build.DenseIdentity(dimension)))
            .ToArray();
        double[][] Densities() => [.. parts.Select(part =>
        {
            (Dense inverse, double scale) =
                (part.Spread.Inverse(), Math.Sqrt(Math.Pow(2 * Math.PI, dimension) * part.Spread.Determinant()));
            return x.EnumerateRows().Select(row => part.Weight * Math.Exp(-(row - part.Mean) * (inverse * (row - part.Mean)) / 2) / scale)
                .ToArray();
        })];
        for (int round = 0; round < Rounds; round++)
        {
            double[][] all = Densities();
            parts = [.. all.Select(own =>
            {
                var shares = MathNet.Numerics.LinearAlgebra.CreateVector.Dense(x.RowCount, i => own[i] / all.Sum(other => other[i]));
                var mean = (x - offset).TransposeThisAndMultiply(shares / shares.Sum()) + offset;
                Dense gaps = x.MapIndexed((i, j, value) => (value - mean[j]) * Math.Sqrt(shares[i]));
                return (shares.Average(), mean, gaps.TransposeThisAndMultiply(gaps) / shares.Sum());
            })];
            Dense tied = parts.Select(part => part.Weight * part.Spread).Aggregate((a, b) => a + b);
            parts = [.. parts.Select(part => (part.Weight, part.Mean, (1e-3 * Dense.Build.DenseIdentity(dimension)) + form switch
            {
                CovarianceForm.Tied => tied,
                CovarianceForm.Diagonal => Dense.Build.DenseOfDiagonalVector(part.Spread.Diagonal()),
                CovarianceForm.Spherical => part.Spread.Diagonal().Average() * Dense.Build.DenseIdentity(dimension),
                _ => part.Spread,
            }))];
        }

        PointTable table = Points.Table(points, shardRows: 190);
        MixturePlan plan = new(MixtureFamily.Gaussian, 1, new(form, 1e-3, Rounds, 0)) { Given = points.First(K) };
        Mixture[] fits = [.. Points.Widths.Select(bits => Lanes.AtWidth(bits, () => plan.FitAsync(table, K).Now().Fit.Mixture))];

        double[][] last = Densities();
        Points.AssertClose(parts.Select(part => part.Weight), fits[0].Weights, 1e-7);
        Points.AssertClose(parts.SelectMany(part => part.Mean), fits[0].Means.Values, 1e-8);
        Points.AssertClose(
            parts.SelectMany(part => part.Spread.ToRowMajorArray()),
            Enumerable.Range(0, K * dimension * dimension)
                .Select(i => fits[0].Covariances[i / dimension / dimension, i / dimension % dimension, i % dimension]),
            1e-7);
        Assert.Equal(Enumerable.Range(0, 500).Average(i => Math.Log(last.Sum(own => own[i]))), LogLikelihood(table, fits[0]), 1e-7);
        Assert.All(fits, fit => Assert.Equal(Codec.Encode(fits[0]), Codec.Encode(fit)));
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
    [InlineData("spiral")]
    [InlineData("unbalance")]
    [InlineData("wine")]
    public void Ten_restarts_reach_the_known_likelihood(string name)
    {
        JsonElement known = ReferenceData.Expected($"clustering/{name}.csv").GetProperty("gmm");
        CovarianceForm form = known.GetProperty("covariance").GetString() == "diag" ? CovarianceForm.Diagonal : CovarianceForm.Full;
        PointTable table = Points.Table(Points.Reference($"clustering/{name}.csv"));
        MixtureFit fit = Plan(form, restarts: 10).FitAsync(table, known.GetProperty("k").GetInt32()).Now().Fit;
        double expected = known.GetProperty("mean_log_likelihood").GetDouble();

        Assert.InRange(LogLikelihood(table, fit.Mixture) - expected, -0.01, 1);
        Assert.Empty(fit.Collapsed);
        Assert.Equal(known.GetProperty("bic").GetDouble(), MixturePlan.Bic(fit.Mixture, expected * table.Count, table.Count), 1e-3);
    }

    [Fact]
    public void Without_a_ridge_the_likelihood_never_falls()
    {
        Matrix points = Points.Blobs(600, 3, 5, 1);
        List<double> history = [];
        new ExpectationMaximization(CovarianceForm.Full, 0, 40, 0).RunAsync(
            Points.Table(points),
            MixtureFit.Start(Mixture.Even(MixtureFamily.Gaussian, points.First(4), [1, 1, 1])),
            fit => history.Add(fit.LogLikelihood)).Now();

        Assert.Equal(40, history.Count);
        Assert.Equal(history.Order(), history);
    }

    [Theory]
    [InlineData(CovarianceForm.Full)]
    [InlineData(CovarianceForm.Diagonal)]
    [InlineData(CovarianceForm.Tied)]
    public void Two_points_and_a_constant_column_get_the_ridge(CovarianceForm form)
    {
        MemoryRunner runner = Points.Runner(new Matrix(2, [1, 5, 3, 5]).ToBatch());
        PointTable table = Points.Table(runner);
        MixtureFit fit = Plan(form).FitAsync(table, 2).Now().Fit;
        Plan(form).WarnOfCollapse(table, fit);

        Assert.Equal([1, 5, 3, 5], fit.Mixture.Means.Values);
        Points.AssertClose([1e-6, 1e-6], [fit.Mixture.Covariances[0, 0, 0], fit.Mixture.Covariances[1, 1, 1]], 1e-15);
        Assert.Collection(runner.Warnings, warning => Assert.Contains("x1", warning), warning => Assert.Contains("0, 1", warning));
    }

    [Theory]
    [InlineData(1e-6)]
    [InlineData(0)]
    public void Huge_collinear_features_still_finish(double ridge)
    {
        PointTable table =
            Points.Table(Matrix.Of(2, Points.Blobs(100, 1, 2, 5).Values.Select(value => new[] { 1e9 * value, 2e9 * value })));
        MixtureFit fit = new MixturePlan(MixtureFamily.Gaussian, 1, new(CovarianceForm.Full, ridge, 50, 1e-6)).FitAsync(table, 2).Now().Fit;

        Assert.Equal([0, 1], fit.Collapsed);
        Assert.True(double.IsFinite(LogLikelihood(table, fit.Mixture)));
    }

    [Fact]
    public void A_weight_of_three_is_three_copies()
    {
        Matrix points = Points.Blobs(200, 3, 2, 2);
        MixturePlan plan = new(MixtureFamily.Gaussian, 1, new(CovarianceForm.Full, 1e-6, 10, 0)) { Given = points.First(2) };
        PointTable weighted = Points.Table(points, weights: [.. Enumerable.Range(0, 200).Select(i => i < 50 ? 3.0 : 1)]);
        PointTable copied = Points.Table(points.Append(points.First(50)).Append(points.First(50)));
        double[] Numbers(PointTable table) => plan.FitAsync(table, 2).Now().Fit.Mixture is var fit
            ? [.. fit.Weights, .. fit.Means.Values, .. fit.Covariances.Values, LogLikelihood(table, fit)]
            : null;

        Points.AssertClose(Numbers(copied), Numbers(weighted), 1e-11);
    }

    [Fact]
    public void Poisson_recovers_its_rates_and_refuses_what_is_no_count()
    {
        var random = new Random(1);
        double[] rates = [2, 30, 12, 4];
        Matrix counts = Matrix.Of(2, Enumerable.Range(0, 4000)
            .Select(i => rates[(i % 4 == 0 ? 2 : 0)..][..2].Select(r => (double)Poisson.Sample(random, r)).ToArray()));
        MixturePlan plan = Plan(CovarianceForm.Full) with { Family = MixtureFamily.Poisson };
        PointTable table = Points.Table(counts);
        Mixture fit = plan.FitAsync(table, 2).Now().Fit.Mixture;

        // At least five standard errors: a false alarm about once in a million.
        Points.AssertClose([0.75, 0.25, .. rates], [.. fit.Weights, .. fit.Means.Values], 0.08);
        Assert.Equal(
            counts.ToRows().Average(row => Math.Log(Enumerable.Range(0, 2)
                .Sum(c => fit.Weights[c] * Poisson.PMF(fit.Means[c][0], (int)row[0]) * Poisson.PMF(fit.Means[c][1], (int)row[1])))),
            LogLikelihood(table, fit),
            1e-10);
        Assert.Contains(
            "'x0' is 0.5 in row 1",
            Assert.Throws<MiningException>(
                () => plan.CheckAsync(Points.Table(new Matrix(1, [1, 0.5, -1]), shardRows: 1), 1).GetAwaiter().GetResult()).Message);
    }

    private static MixturePlan Plan(CovarianceForm form, int restarts = 1) =>
        new(MixtureFamily.Gaussian, restarts, new(form, 1e-6, 500, 1e-6));

    private static double LogLikelihood(PointTable table, Mixture mixture) =>
        -ClusterReport.Of(table.ReduceAsync(new TallyPass(mixture)).Now(), table.Count).Cost / table.Profile.Weight;
}
