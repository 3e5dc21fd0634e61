using DistributedMining.Core.Features;
using DistributedMining.Core.Reduction;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Features;
using DistributedMining.Tests.Support;
using MathNet.Numerics.LinearAlgebra;

namespace DistributedMining.Tests.Clustering;

public sealed class ReductionTests : IDisposable
{
    private readonly Scratch files = new();

    public void Dispose() => files.Dispose();

    // The second is too wide for a covariance matrix.
    [Theory, InlineData(12, 1e6), InlineData(1100, 0)]
    public async Task Principal_components_are_the_singular_vectors_of_the_centred_rows(int dimension, double offset)
    {
        Matrix points = Points.Blobs(90, dimension, 5, 3, offset: offset);
        (Outcome outcome, string[][] rows) =
            await RowFiles.AddedAsync("reduce", files.Write("p.csv", points.ToCsv()), "--dimensions", 3, "--shard-rows", 40);

        var centred = CreateMatrix.DenseOfRowArrays(points.ToRows());
        centred -= CreateMatrix.DenseOfRowVectors(Enumerable.Repeat(centred.ColumnSums() / points.Count, points.Count));
        var svd = centred.TransposeAndMultiply(centred).Svd();
        for (int axis = 0; axis < 3; axis++)
        {
            double[] truth = [.. centred.TransposeThisAndMultiply(svd.U.Column(axis)).Normalize(2)];
            truth = truth.MaxBy(Math.Abs) < 0 ? Array.ConvertAll(truth, value => -value) : truth;
            Points.AssertClose(truth, outcome.Get<double[][]>("components")[axis], 1e-6);
            Points.AssertClose(centred * CreateVector.Dense(truth), rows.Numbers(axis), 1e-6);
            Assert.Equal(svd.S[axis] / svd.S.Sum(), outcome.Get<double[]>("explained_variance_ratio")[axis], 1e-9);
        }
    }

    [Fact]
    public void The_scatter_of_shards_merges_to_that_of_their_rows()
    {
        // Whole numbers, so that no shard's sums round.
        Batch rows = new Matrix(3, Array.ConvertAll(Points.Blobs(300, 3, 4, 9).Values, value => Math.Round(value))).ToBatch();
        MergeLaws.Check(
            rows.RowCount, (start, end) => Points.Pass(rows, start, end, new FeatureSpace(rows.Schema.Fields), new ScatterPass([1, 2, 3])),
            sums => sums.ToArray());
    }

    [Theory, InlineData(600, 1e-9), InlineData(2600, 0.01)]
    public async Task Umap_keeps_neighbours_and_states_its_trustworthiness(int count, double tolerance)
    {
        // A sheet that is folded into twelve dimensions, which no plane shows.
        var random = new Random(1);
        double[][] waves = [.. Enumerable.Range(0, 12).Select(_ => new[] { 6 * random.Normal(), 6 * random.Normal() })];
        double[][] points = [.. Enumerable.Range(0, count).Select(_ => (X: random.NextDouble(), Y: random.NextDouble()))
            .Select(at => Array.ConvertAll(waves, wave => Math.Sin((wave[0] * at.X) + (wave[1] * at.Y))))];
        (Outcome outcome, string[][] rows) =
            await RowFiles.AddedAsync("reduce", files.Write("p.csv", Matrix.Of(12, points).ToCsv()), "--method", "umap");
        double truth = Trust(points, [.. rows.Numbers(0).Zip(rows.Numbers(1), (x, y) => new[] { x, y })], 15);

        Assert.InRange(truth, 0.97, 1);
        Assert.Equal(truth, outcome.Get<double>("trustworthiness"), tolerance);
    }

    [Theory, InlineData("pca"), InlineData("umap")]
    public async Task A_model_gives_its_own_rows_their_places_again(string method)
    {
        (string file, string name) = (files.Write("mixed.csv", MixedRows.Csv(120)), Dmine.NewName());
        (_, string[][] fitted) =
            await RowFiles.AddedAsync("reduce", file, "--method", method, "--columns", "plan,at,spend", "--save", name);
        string json = (await Dmine.RunAsync("model", "export", name)).Out;
        var model = (ReductionModel)Model.FromJson(json);

        Assert.Equal(fitted, (await RowFiles.AddedAsync("predict", name, file)).Rows);
        Assert.Equal(fitted.Numbers(1), MixedRows.Records(120).Select(record => model.Transform(record)[1]));
        Assert.All(["\"points\":[[", "\"feature_means\":["], field => Assert.Contains(
            "not a valid model", Assert.Throws<MiningException>(() => Model.FromJson(json.Replace(field, field + "1,"))).Message));
    }

    private static double Trust(double[][] points, double[][] map, int k)
    {
        int count = points.Length;
        return 1 - (2.0 * Enumerable.Range(0, count).Sum(i =>
        {
            int[] truly = ByDistance(points, i);
            return ByDistance(map, i).Take(k).Sum(j => (long)Math.Max(0, Array.IndexOf(truly, j) + 1 - k));
        }) / ((double)count * k * ((2 * count) - (3 * k) - 1)));

        static int[] ByDistance(double[][] all, int from) =>
            [.. Enumerable.Range(0, all.Length).Where(j => j != from).OrderBy(j => Points.SquaredDistance(all[from], all[j]))];
    }
}
