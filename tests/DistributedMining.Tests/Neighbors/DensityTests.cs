using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Neighbors;

public sealed class DensityTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData(1, NeighborMetric.Euclidean, 2), InlineData(2, NeighborMetric.Euclidean, Math.PI)]
    [InlineData(3, NeighborMetric.Euclidean, 4 * Math.PI / 3), InlineData(3, NeighborMetric.Manhattan, 4.0 / 3)]
    public async Task By_neighbours_it_is_their_share_over_the_volume(int dimension, NeighborMetric metric, double unitBall)
    {
        Matrix rows = Points.Blobs(60, dimension, 2, 1);
        object[] density = ["density", scratch.Csv("a.csv", rows), "-k", 4, "--metric", metric, "--shard-rows", 25];
        IEnumerable<double> Expected(int rank, int others) => rows.ToRows().Select(row =>
            4.0 / others / unitBall / Math.Pow(PlainNeighbors.Nearest(metric, rows.ToRows(), row, rank)[^1].Distance, dimension));

        Points.AssertClose(Expected(5, 59), (await Dmine.JsonAsync(density)).Numbers("_density"));
        Points.AssertClose(Expected(4, 60), (await Dmine.JsonAsync([.. density, "--queries", density[1]])).Numbers("_density"));
    }

    [Theory, InlineData(2, 900), InlineData(2, 100), InlineData(6, 900)]
    public async Task By_kernel_it_is_the_mean_over_the_other_rows(int dimension, int shardRows)
    {
        Matrix points = Points.Blobs(700, dimension, 3, 4);
        double[][] rows = points.ToRows();
        IEnumerable<double> expected = rows.Select(row => rows.Where(other => other != row)
            .Sum(other => Math.Exp(-Points.SquaredDistance(row, other) / 0.18)) / 699 / Math.Pow(0.18 * Math.PI, dimension / 2.0));

        Outcome outcome = await Dmine.JsonAsync("density", scratch.Csv("a.csv", points), "--bandwidth", 0.3, "--shard-rows", shardRows);

        Points.AssertClose(expected.Select(value => Math.Log(value)), outcome.Numbers("_density").Select(value => Math.Log(value)), 1e-11);
    }

    [Theory, InlineData("gaussian", "--log"), InlineData("flat", "--log"), InlineData("epanechnikov", "--standardize")]
    public async Task A_kernel_density_integrates_to_one(string kernel, string flag)
    {
        var grid = new Matrix(
            2, [.. Enumerable.Range(0, 100 * 100).SelectMany(cell => new[] { (cell / 100 * 0.2) - 10, (cell % 100 * 0.2) - 10 })]);

        Outcome outcome = await Dmine.JsonAsync(
            "density", scratch.Csv("a.csv", Points.Blobs(400, 2, 2, 1.5)), "--queries", scratch.Csv("q.csv", grid), "--kernel", kernel,
                flag);

        Assert.Equal(1, outcome.Numbers("_density").Sum() * 0.04, 0.003);
    }

    [Fact]
    public async Task Logarithms_stay_in_range_where_densities_do_not()
    {
        string rows = scratch.Write("a.csv", "x\n0\n0\n1000\n");

        Outcome far = await Dmine.JsonAsync("density", rows, "--bandwidth", 1, "--log"),
            plain = await Dmine.JsonAsync("density", rows, "--bandwidth", 1);
        Outcome copies = await Dmine.JsonAsync("density", rows, "-k", 1);

        Assert.Equal(-500_000 + Math.Log(2 / (2 * Math.Sqrt(2 * Math.PI))), far.Numbers("_log_density")[2], 1e-9);
        Assert.Contains("--log", Assert.Single(plain.Warnings));
        Assert.StartsWith("Infinity Infinity 0.00025", copies.Texts("_density"));
        Assert.Contains("infinite", Assert.Single(copies.Warnings));
    }
}
