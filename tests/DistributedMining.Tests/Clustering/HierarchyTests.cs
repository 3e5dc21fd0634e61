using System.Text.Json;
using DistributedMining.Core;
using DistributedMining.Core.Clustering.Hierarchies;
using DistributedMining.Core.Clustering.Scores;
using DistributedMining.Core.Features;
using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Clustering;

public sealed class HierarchyTests
{
    private static readonly Matrix FiveItems =
        new(5, [1, .9, .1, .65, .2, .9, 1, .7, .6, .5, .1, .7, 1, .4, .3, .65, .6, .4, 1, .8, .2, .5, .3, .8, 1]);

    [Theory]
    [InlineData(Linkage.Ward, Metric.Euclidean)]
    [InlineData(Linkage.Centroid, Metric.Euclidean)]
    [InlineData(Linkage.Single, Metric.Euclidean)]
    [InlineData(Linkage.Single, Metric.Correlation)]
    [InlineData(Linkage.Complete, Metric.Manhattan)]
    [InlineData(Linkage.Average, Metric.Cosine)]
    public void Heights_match_the_definition_from_rows_and_from_their_matrix(Linkage linkage, Metric metric)
    {
        Matrix points = Points.Blobs(70, 4, 3, 2);
        double[][] rows = [.. points.ToRows().Select(row => Plain.Prepare(row, metric))];
        List<double[][]> clusters = [.. rows.Select(row => new[] { row })];
        List<double> expected = [];
        while (clusters.Count > 1)
        {
            var (height, a, b) = clusters.SelectMany((x, i) => clusters.Take(i).Select(y => (Between(x, y), x, y)))
                .MinBy(pair => pair.Item1);
            clusters = [.. clusters.Where(cluster => cluster != a && cluster != b), [.. a, .. b]];
            expected.Add(height);
        }

        Matrix square = Matrix.Of(70, rows.Select(a => rows.Select(b => Plain.Distance(a, b, metric)).ToArray()));
        Assert.All(
            Points.Widths, bits => Points.AssertClose(expected, Heights(Lanes.AtWidth(bits, () => Fit(points, new(linkage), metric)))));
        Points.AssertClose(expected, Heights(FromMatrix(square, new(linkage), MatrixKind.Distance)));

        double Between(double[][] a, double[][] b)
        {
            IEnumerable<double> pairs = a.SelectMany(x => b.Select(y => Plain.Distance(x, y, metric)));
            return linkage == Linkage.Single ? pairs.Min() : linkage == Linkage.Complete ? pairs.Max() : linkage == Linkage.Average
                ? pairs.Average()
                : Plain.Distance(Plain.Middle(a, metric), Plain.Middle(b, metric), metric)
                    * (linkage == Linkage.Ward ? Math.Sqrt(2.0 * a.Length * b.Length / (a.Length + b.Length)) : 1);
        }
    }

    [Theory]
    [InlineData(Linkage.Average, Metric.Euclidean, 2)]
    [InlineData(Linkage.Average, Metric.Euclidean, 60)]
    [InlineData(Linkage.Complete, Metric.Euclidean, 5)]
    [InlineData(Linkage.Average, Metric.Correlation, 6)]
    [InlineData(Linkage.Complete, Metric.Manhattan, 3)]
    public void Linear_memory_gives_the_matrixs_tree(Linkage linkage, Metric metric, int dimension)
    {
        Matrix points = Matrix.Of(dimension, Points.Blobs(900, dimension, 4, 1).ToRows().Select(row => Plain.Prepare(row, metric)));
        double[] weights = [.. Enumerable.Range(0, 900).Select(i => 1.0 + (i % 3))];
        Dendrogram expected = TreeBuilder.FromMatrix(PairMatrix.Of(points, new(metric), default), weights, linkage, default);
        var found = new Dendrogram(MemberSpace.Build(points, weights, new(metric), linkage, switchAt: 5, default), mayFall: true);

        Points.AssertClose(expected.Merges.Select(merge => merge.Height), found.Merges.Select(merge => merge.Height));
        Assert.Equal(expected.Cut(30), found.Cut(30));
    }

    [Theory]
    [InlineData(2, false)]
    [InlineData(40, false)]
    [InlineData(1, true)]
    public void Ward_in_rounds_gives_the_matrixs_tree(int dimension, bool isChain)
    {
        Matrix points = isChain
            ? new Matrix(1, [.. Enumerable.Range(0, 900).Select(i => Math.Pow(1.01, i))])
            : Points.Blobs(900, dimension, 4, 1);
        double[] weights = [.. Enumerable.Range(0, 900).Select(i => isChain ? 1 : 1.0 + (i % 3))];
        Dendrogram expected = TreeBuilder.FromMatrix(PairMatrix.Of(points, Distance.Euclidean, default), weights, Linkage.Ward, default);
        foreach (int bits in Points.Widths)
        {
            List<Join> joins = Lanes.AtWidth(bits, () => ReciprocalRounds.Ward(points.Copy(), [.. weights], PartRunners.InTurn, default));
            var found = new Dendrogram(joins, mayFall: true);

            Points.AssertClose(expected.Merges.Select(merge => merge.Height), found.Merges.Select(merge => merge.Height));
            Assert.Equal(expected.Merges.Select(Children), found.Merges.Select(Children));
        }

        static (int, int) Children(TreeMerge merge) => (merge.Left, merge.Right);
    }

    [DataTheory]
    [InlineData("a1")]
    [InlineData("aggregation")]
    [InlineData("d31")]
    [InlineData("digits")]
    [InlineData("dim032")]
    [InlineData("dim512")]
    [InlineData("faithful")]
    [InlineData("iris")]
    [InlineData("s1")]
    [InlineData("s3")]
    [InlineData("spiral")]
    [InlineData("unbalance")]
    [InlineData("wine")]
    public void Gives_the_stable_reference_heights(string name)
    {
        Matrix points = Points.Reference($"clustering/{name}.csv");
        JsonElement known = ReferenceData.Expected($"clustering/{name}.csv").GetProperty("linkage");
        foreach (JsonProperty method in known.EnumerateObject()
            .Where(p => p.Name != "method" && p.Value.GetProperty("stable").GetBoolean()))
        {
            Points.AssertClose(
                method.Value.GetProperty("top_heights").Deserialize<double[]>(),
                Heights(Fit(points, new(Enum.Parse<Linkage>(method.Name, ignoreCase: true)))).Reverse().Take(5));
        }
    }

    [Theory]
    [InlineData(Linkage.Single, .7, .65, new[] { 0, 0, 0, 1, 1 })]
    [InlineData(Linkage.Complete, .3, .1, new[] { 1, 1, 0, 0, 0 })]
    [InlineData(Linkage.Average, .4875, .375, new[] { 0, 0, 1, 0, 0 })]
    [InlineData(Linkage.Divisive, .1, .1, new[] { 0, 0, 0, 1, 1 })]
    public void The_five_item_example_holds(Linkage linkage, double third, double last, int[] halves)
    {
        TreeFit fit = FromMatrix(FiveItems, new(linkage), MatrixKind.Similarity);

        Points.AssertClose([.9, .8, third, last], Heights(fit).Select(height => 1 - height));
        Assert.Equal(halves, fit.Tree.Cut(2));
        Assert.Equal(3, FromMatrix(FiveItems, new(linkage) { Height = .8 }, MatrixKind.Similarity).Rule.Count);
    }

    [Theory]
    [InlineData(new[] { 0.0, 1, 2, 0 }, "Make it symmetric")]
    [InlineData(new[] { 0.0, -1, -1, 0 }, "negative distance")]
    [InlineData(new[] { 0, double.NaN, double.NaN, 0 }, "no value on either side")]
    [InlineData(new[] { 0.0, 1, 1, 0, 2, 2 }, "must be square")]
    public void A_bad_matrix_is_refused(double[] values, string message) => Assert.Contains(
        message, Assert.Throws<MiningException>(() => FromMatrix(new Matrix(2, values), new(Linkage.Single), MatrixKind.Distance)).Message);

    [Theory]
    [InlineData(Linkage.Ward)]
    [InlineData(Linkage.Single)]
    [InlineData(Linkage.Average)]
    [InlineData(Linkage.Complete)]
    [InlineData(Linkage.Centroid)]
    [InlineData(Linkage.Divisive)]
    public void Blobs_are_found_exactly_or_on_micro_clusters_and_copies_join_at_zero(Linkage linkage)
    {
        foreach (int exactRows in new[] { 600, 50 })
        {
            PointTable table = Points.Table(Points.Blobs(600, 5, 3, 30), shardRows: 250);
            TreeFit fit = new HierarchyPlan(linkage) { ExactRows = exactRows, Clusters = 3 }.FitAsync(table).Now();

            Assert.Equal((exactRows, exactRows == 600), (fit.Tree.LeafCount, fit.IsExact));
            Assert.Equal([200, 200, 200], table.ReduceAsync(new TallyPass(fit.Rule)).Now().Sizes);
        }

        TreeFit copies = Fit(new Matrix(1, [.. Enumerable.Range(0, 3000).Select(i => i % 2 * 0.3)]), new(linkage));
        Assert.Equal((2998, 2), (Heights(copies).Count(height => height == 0), copies.Rule.Count));
        Assert.Empty(Fit(new Matrix(2, [1, 2]), new(linkage)).Tree.Merges);
    }

    [Fact]
    public void Ward_weights_count_as_copies()
    {
        Matrix points = Points.Blobs(40, 3, 3, 2);
        PointTable weighted = Points.Table(points, weights: [.. Enumerable.Range(0, 40).Select(i => i < 10 ? 2.0 : 1)]);
        Points.AssertClose(
            Heights(Fit(points.Append(points.First(10)), new(Linkage.Ward)))[10..], Heights(
                new HierarchyPlan(Linkage.Ward).FitAsync(weighted).Now()));
    }

    [Fact]
    public void Single_linkage_takes_linear_memory()
    {
        Matrix points = Points.Blobs(64_000, 2, 2, 50);
        long before = GC.GetAllocatedBytesForCurrentThread();

        Assert.Equal(63_999, SpanningTree.Build(points, Distance.Euclidean, default).Count);
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 20_000_000);
    }

    private static double[] Heights(TreeFit fit) => [.. fit.Tree.Merges.Select(merge => merge.Height)];

    private static TreeFit Fit(Matrix points, HierarchyPlan plan, Metric metric = Metric.Euclidean) =>
        plan.FitAsync(Points.Table(points, new() { Metric = metric }, shardRows: 33)).Now();

    private static TreeFit FromMatrix(Matrix square, HierarchyPlan plan, MatrixKind kind)
    {
        MemoryRunner runner = Points.Runner(square.ToBatch(), 3);
        return runner.ComputeAsync(MatrixTree.OpenAsync(runner, new(), plan, kind).Now()).Now()[0];
    }
}
