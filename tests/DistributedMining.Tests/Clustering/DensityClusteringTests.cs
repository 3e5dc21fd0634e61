using DistributedMining.Core.Features;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Clustering;

public sealed class DensityClusteringTests : IDisposable
{
    private readonly Scratch files = new();

    public static TheoryData<string, string, int, int> Cases => new()
    {
        { "blobs", "euclidean", 5, 5 }, { "blobs", "manhattan", 12, 3 }, { "blobs", "cosine", 8, 8 }, { "blobs", "euclidean", 10, 40 },
        { "grid", "euclidean", 5, 5 }, { "grid", "manhattan", 2, 1 }, { "wide", "euclidean", 6, 4 }, { "line", "euclidean", 4, 4 },
    };

    public void Dispose() => files.Dispose();

    [Theory, MemberData(nameof(Cases))]
    public async Task Hdbscan_has_the_clusters_of_its_definition(string shape, string metric, int minSize, int minSamples)
    {
        Matrix points = Shape(shape);
        (_, string[][] rows) = await RunAsync("hdbscan", points, "--metric", metric, "--min-size", minSize, "--min-samples", minSamples);

        Assert.Equal(
            new PlainDensity(points.ToRows(), minSamples, Measure(metric)).Hdbscan(minSize), PlainDensity.Canonical(rows.Numbers(0)));
        Assert.All(rows.Numbers(0).Zip(rows.Numbers(1)).GroupBy(row => row.First, row => row.Second), cluster =>
            Assert.Equal(cluster.Key < 0 ? 0 : 1, cluster.Max()));
    }

    [Theory, MemberData(nameof(Cases))]
    public async Task Dbscan_has_the_core_rows_and_the_clusters_of_its_definition(string shape, string metric, int scale, int minSamples)
    {
        (Matrix points, double radius) = (Shape(shape), (shape, metric) switch
        {
            ("grid", _) => 1,
            ("wide", _) => 5,
            ("line", _) => 0.05,
            (_, "cosine") => 0.003,
            _ => scale / 5.0,
        });
        (_, string[][] rows) = await RunAsync("dbscan", points, "--metric", metric, "--radius", radius, "--min-samples", minSamples);
        (int[] labels, bool[] isCore) = new PlainDensity(points.ToRows(), minSamples, Measure(metric)).Dbscan(radius);

        Assert.Contains(true, isCore);
        Assert.Equal(isCore, rows.Select(row => row[1] == "true"));
        Assert.Equal(labels, PlainDensity.Canonical(rows.Numbers(0)));
    }

    [Theory, InlineData("hdbscan"), InlineData("dbscan")]
    public async Task By_an_index_it_finds_the_same_groups_and_says_that_it_is_not_exact(string command)
    {
        Matrix points = Points.Blobs(3000, 24, 6, 2);
        object[] flags = command == "dbscan" ? ["--radius", 6] : ["--min-size", 30, "--min-samples", 5];
        (Outcome exact, string[][] truth) = await RunAsync(command, points, flags);
        (Outcome outcome, string[][] rows) = await RunAsync(command, points, [.. flags, "--recall", 0.95]);

        Assert.Equal((true, false, 6), (exact.Get<bool>("exact"), outcome.Get<bool>("exact"), outcome.Get<int>("k")));
        Assert.InRange(outcome.Get<double>("measured_recall"), 0.9, 1);
        Assert.InRange(PlainDensity.Canonical(truth.Numbers(0)).Zip(PlainDensity.Canonical(rows.Numbers(0)))
            .Count(pair => pair.First != pair.Second), 0, 30);
    }

    [Fact]
    public async Task Two_noisy_moons_are_told_apart_and_a_far_row_is_noise()
    {
        var random = new Random(1);
        var moons = Matrix.Of(2, Enumerable.Range(0, 1500).Select(row => (Side: row % 2, Turn: Math.SinCos(Math.PI * random.NextDouble())))
            .Select(at => new[]
            {
                (at.Side == 0 ? at.Turn.Cos : 1 - at.Turn.Cos) + (0.06 * random.Normal()),
                (at.Side == 0 ? at.Turn.Sin : 0.5 - at.Turn.Sin) + (0.06 * random.Normal()),
            }));
        Dataset rows = await (await Dmine.ClientAsync()).LoadAsync(files.Write("moons.csv", moons.ToCsv(("side", row => row % 2))));
        HdbscanResult result = await rows.HdbscanAsync(new HdbscanOptions { MinSize = 20, Label = "side" });

        Assert.InRange(result.Ari.Value, 0.95, 1);
        Assert.Equal([-1, 0, 1], new[] { result.Model.Predict([9.0, 9]), result.Model.Predict([0.0, 1]),
            result.Model.Predict([1.0, -0.5]) }.Order());
    }

    [Theory]
    [InlineData("hdbscan --min-size 1", "at least 2"), InlineData("hdbscan --min-samples 999", "only 240"),
        InlineData("dbscan --radius 0", "above 0")]
    [InlineData("dbscan --weight x0", "no weight"), InlineData("hdbscan --missing pairwise", "every feature")]
    [InlineData("dbscan --radius 1e-9", "No cluster was found")]
    public async Task Mistakes_are_explained(string command, string message) =>
        Assert.Contains(message, (await Dmine.RunAsync([.. command.Split(' '), files.Write("p.csv", Shape("blobs").ToCsv())])).Error);

    private static Matrix Shape(string name) => name switch
    {
        "grid" => new Matrix(2, Array.ConvertAll(Points.Blobs(240, 2, 5, 5).Values, value => Math.Round(value))),
        "wide" => Points.Blobs(200, 20, 4, 1.5),
        "line" => Points.Blobs(200, 1, 3, 6),
        _ => Points.Blobs(240, 3, 5, 4),
    };

    private static Func<double[], double[], double> Measure(string metric) => metric switch
    {
        "manhattan" => (a, b) => a.Zip(b, (x, y) => Math.Abs(x - y)).Sum(),
        "cosine" => (a, b) => 1 - (a.Zip(b, (x, y) => x * y).Sum() / Math.Sqrt(a.Sum(x => x * x) * b.Sum(y => y * y))),
        _ => (a, b) => Math.Sqrt(Points.SquaredDistance(a, b)),
    };

    private Task<(Outcome Outcome, string[][] Rows)> RunAsync(string command, Matrix points, params object[] flags) =>
        RowFiles.AddedAsync([command, files.Write("p.csv", points.ToCsv()), "--shard-rows", points.Count / 3, .. flags]);
}
