using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Features;

public sealed class FeatureTests
{
    private static readonly Schema Mixed = new([
        new("name", ColumnType.Text), new("a", ColumnType.Double), new("b", ColumnType.Integer), new("_weight", ColumnType.Double),
        new("label", ColumnType.Integer), new("flag", ColumnType.Boolean)]);

    private static readonly Batch Rows = Batch.FromRows(Mixed, [
        ["p", 1.0, 10L, 1.0, 0L, true], ["q", null, 20L, 2.0, 0L, false], ["r", 5.0, 60L, -1.0, 1L, true],
        ["s", double.NaN, null, 1.0, 1L, true]]);

    [Theory]
    [InlineData(null, null, "a b")]
    [InlineData(null, "a", "b")]
    [InlineData("flag,_weight", null, "flag _weight")]
    [InlineData("*", "name,f*", "a b")]
    public void Chooses_the_columns(string? columns, string? exclude, string expected)
    {
        var choice = new FeatureChoice { Columns = columns?.Split(','), Exclude = exclude?.Split(','), Reserved = ["label"] };
        Assert.Equal(expected, string.Join(' ', choice.Choose(Mixed).Select(field => field.Name)));
    }

    [Fact]
    public void A_sole_vector_column_is_the_feature() =>
        Assert.Equal("v", Assert.Single(new FeatureChoice().Choose(new Schema([.. Mixed.Fields, new("v", ColumnType.Vector, 3)]))).Name);

    [Theory]
    [InlineData("name", null, "'name' is text, and must be numbers")]
    [InlineData("a,b", null, "'a' is missing (NULL or NaN) in row 1")]
    [InlineData("label", "_weight", "weight '_weight' is -1 in row 2")]
    [InlineData("lable", null, "Did you mean 'label'?")]
    public void Bad_features_are_named_with_their_row(string columns, string? weight, string message) => Assert.Contains(
        message,
        Assert.Throws<MiningException>(
            () => Points.Table(Points.Runner(Rows, 1), new() { Columns = columns.Split(','), Weight = weight })).Message);

    [Theory]
    [InlineData(double.PositiveInfinity)]
    [InlineData(-1e308)]
    public void Huge_values_are_refused(double value) =>
        Assert.Contains(
            "in row 2. Distances overflow", Assert.Throws<MiningException>(() => Points.Table(new Matrix(1, [1, 2, value]))).Message);

    [Theory]
    [InlineData(MissingValues.Drop, new[] { 1.0, 10, 5, 60 })]
    [InlineData(MissingValues.Mean, new[] { 1.0, 10, 3, 20, 5, 60, 3, 30 })]
    [InlineData(MissingValues.Pairwise, new[] { 1, 10, double.NaN, 20, 5, 60 })]
    public void TreatsGaps(MissingValues missing, double[] expected)
    {
        PointTable table = Points.Table(Points.Runner(Rows, 3), new() { Columns = ["a", "b"], Missing = missing });
        Assert.Equal(expected, PointSample.DrawAsync(table, 100, default).Now().Points.Values);
    }

    [Fact]
    public void Standardises_far_from_the_origin_and_restores()
    {
        var points = new Matrix(2, [1e9 + 1, 4, 1e9 + 3, 4, 1e9 + 5, 4, 1e9 + 7, 4]);
        PointTable table = Points.Table(points, new() { Standardize = true }, shardRows: 3);
        Matrix standard = PointSample.DrawAsync(table, 100, default).Now().Points;

        Assert.Equal([5, 0], table.Source.Variances);
        Points.AssertClose(new[] { -3.0, 0, -1, 0, 1, 0, 3, 0 }.Select(value => value / Math.Sqrt(5)), standard.Values);
        Assert.Equal(points.Values, table.Space.Restore(standard).Values);
    }

    [Theory]
    [InlineData("n", 1, true)]
    [InlineData("customerId", 37, true)]
    [InlineData("order_id", 37, true)]
    [InlineData("acid", 37, false)]
    public void Warns_of_an_id(string name, long step, bool warns)
    {
        MemoryRunner runner = Points.Runner(Batch.FromRows(
            new Schema([new(name, ColumnType.Integer)]), Enumerable.Range(0, 50).Select(row => new object[] { 1000 + (row * step) })));
        Points.Table(runner);
        Assert.Equal(warns, runner.Warnings.Any(warning => warning.Contains($"'{name}' looks like an id")));
    }

    [Fact]
    public void Moments_and_samples_obey_the_merge_laws()
    {
        // Whole numbers, so that a shard's own sums are exact wherever it is cut.
        Batch rows = new Matrix(3, [.. Points.Blobs(300, 3, 4, 50).Values.Select(value => Math.Round(value))]).WithGaps(0.02).ToBatch();
        var space = new FeatureSpace(rows.Schema.Fields);

        MergeLaws.Check(
            300,
            (start, end) => Points.Pass(rows, start, end, space, new MomentsPass(new double[3])),
            moments =>
                Codec.Encode((moments.Sums.ToArray(), moments.Min, moments.Max, moments.FirstGap, moments.Rows, moments.RowsWithGaps)));
        MergeLaws.Check(
            300,
            (start, end) => Points.Pass(rows, start, end, space, new SamplePass(new RowRandom(1, "test"), 0.2)),
            parts => Codec.Encode(parts.Join()));
    }
}
