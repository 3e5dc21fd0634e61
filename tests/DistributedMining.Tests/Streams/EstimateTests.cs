using DistributedMining.Core.Streams;
using DistributedMining.Tests.Support;
using Xunit.Abstractions;

namespace DistributedMining.Tests.Streams;

/// <summary>Seeded. The bounds are at least four standard errors wide, so other seeds would fail less than once in 1,000.</summary>
public class EstimateTests(ITestOutputHelper output)
{
    [Fact]
    public void The_estimate_and_its_variance_follow_the_formula()
    {
        PointEstimate guess = StratifiedMean.Of(
            [1, 3, 10, 14, double.NaN], [0, 0, 1, 1, 3], [600, 300, 100, 50], _ => new PointEstimate(50, 0.25));

        Assert.Equal((0.6 * 2) + (0.3 * 12) + (0.1 * 50), guess.Value, 1e-12);
        double between = (0.6 * 7.8 * 7.8) + (0.3 * 2.2 * 2.2) + (0.1 * 40.2 * 40.2);
        Assert.Equal((0.36 * 2 / 2) + (0.09 * 8 / 2) + (0.01 * 0.25) + (between / 1000), guess.Variance, 1e-12);
    }

    [Theory, InlineData(1, 3.0), InlineData(2, 8.8)]
    public void The_stratified_mean_beats_the_plain_one_and_knows_its_error(int set, double paper)
    {
        var truth = Planted.Paper(set);
        double between = truth.Centers.Zip(truth.Weights, (center, weight) => weight * Math.Pow(Planted.Distance(center, truth.Mean), 2))
            .Sum();
        Trial trial = Run(20, truth.Centers.Length, truth.Mean, truth.Draw);

        Report($"set {set}", trial, Theory(between, 2 * 2.25));
        Assert.InRange(trial.Gain, Math.Max(paper, 0.7 * Theory(between, 4.5)), 1.3 * Theory(between, 4.5));
        Assert.InRange(trial.Coverage, 0.915, 0.975);
        Assert.InRange(trial.SampleDivergence, 0, trial.WindowDivergence / 5);
    }

    [DataFact]
    public void The_stratified_mean_beats_the_plain_one_in_512_dimensions()
    {
        (double[][] rows, double[][] centers) = Planted.Dim512();
        double[] mean = [.. Enumerable.Range(0, 512).Select(j => rows.Average(row => row[j]))];
        double between = centers.Average(center => Math.Pow(Planted.Distance(center, mean), 2));
        double within = rows.Index().Average(row => Math.Pow(Planted.Distance(row.Item, centers[row.Index / 64]), 2));
        Trial trial = Run(4, 16, mean, (count, random) => [.. random.GetItems(rows, count).SelectMany(row => row)]);

        Report("dim512", trial, Theory(between, within));
        Assert.InRange(trial.Gain, 30, 3 * Theory(between, within));
        Assert.InRange(trial.Coverage, 0.85, 0.995);
        Assert.InRange(trial.SampleDivergence, 0, trial.WindowDivergence / 5);
    }

    [Fact]
    public void An_expression_is_estimated_without_bias_though_a_cluster_is_often_absent_from_the_window()
    {
        var truth = new Planted([[0], [30]], [0.99, 0.01], 2);
        var square = new EstimatedExpression(
            "square", rows => [.. Enumerable.Range(0, rows.RowCount).Select(row => Math.Pow(((double[])rows.GetRow(row)[0])[0], 2))]);
        var random = new Random(1);
        StreamMiner miner = truth.Train(500_000, random);
        StreamEstimate[] estimates = [.. Enumerable.Range(0, 1000).Select(_ => miner.Feed(truth.Draw(100, random)).Show(square).Estimate)];

        Assert.Equal(4 + 9, estimates.Average(estimate => estimate.Mean[0]), 0.6);
        Assert.True(estimates.Sum(estimate => Math.Pow(estimate.PlainMean[0] - 13, 2)) > 20 * estimates.Sum(
            estimate => Math.Pow(estimate.Mean[0] - 13, 2)));
    }

    /// <summary>The plain mean's variance over the stratified one's, for a window of 100 and shares known from 15,000 rows.</summary>
    private static double Theory(double between, double within) => (between + within) / (within + (between * 100 / 15_000));

    private static double Divergence(IEnumerable<int> labels, IReadOnlyList<double> weights) =>
        labels.CountBy(label => label).Sum(cluster => cluster.Value / 100.0 * Math.Log(cluster.Value / 100.0 / weights[cluster.Key]));

    /// <summary>As in the paper: 10,000 rows to train on, and then 100 windows of 100.</summary>
    private static Trial Run(int seeds, int k, double[] mean, Func<int, Random, double[]> draw)
    {
        double plain = 0, stratified = 0, covered = 0, stated = 0, sample = 0, window = 0, trials = seeds * 100;
        for (int seed = 0; seed < seeds; seed++)
        {
            var random = new Random(seed);
            StreamMiner miner = Planted.Miner(new() { K = k, Seed = seed }, mean.Length).Feed(draw(10_000, random));
            for (int round = 0; round < 100; round++)
            {
                double[] points = draw(100, random);
                StreamSnapshot shown = miner.Feed(points).Show();
                plain += Math.Pow(Planted.Distance(shown.Estimate.PlainMean, mean), 2);
                stratified += Math.Pow(Planted.Distance(shown.Estimate.Mean, mean), 2);
                stated += shown.Estimate.StandardError.Sum(error => error * error);
                covered += mean.Where((truth, j) => Math.Abs(shown.Estimate.Mean[j] - truth) <= 1.96 * shown.Estimate.StandardError[j])
                    .Count();
                sample += Divergence(miner.Tracker.Sample.Members().Select(member => member.Cluster), shown.Weights);
                window += Divergence(new EStep().Score(miner.Tracker.Components.Mixture, points).Labels, shown.Weights);
            }
        }

        return new Trial(
            plain / stratified, covered / trials / mean.Length, Math.Sqrt(stated / stratified), sample / trials, window / trials);
    }

    private void Report(string name, Trial trial, double theory) => output.WriteLine($"{name}: {trial}, theory {theory:0.0}");

    private sealed record Trial(double Gain, double Coverage, double StatedOverActual, double SampleDivergence, double WindowDivergence);
}
