using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Neighbors;

public sealed class SearchKernelTests
{
    public static IEnumerable<object[]> HardData => Enum.GetValues<NeighborMetric>().Except([NeighborMetric.Haversine])
        .SelectMany(metric => new[] { "plain", "far", "tiny", "outliers", "ties", "clumps" }
            .Select(kind => new object[] { metric, kind }));

    [Theory, MemberData(nameof(HardData))]
    public void An_exact_search_agrees_with_measuring_every_pair(NeighborMetric metricKind, string kind)
    {
        SearchMetric metric = SearchMetric.Of(metricKind);
        foreach (int dimension in new[] { 1, 3, 37 })
        {
            Matrix points = Hard(kind, dimension, metric), queries = points.Rows(^45..);
            Neighbor[][] expected = [.. queries.ToRows().Select(query => points.ToRows()
                .Select((row, number) => new Neighbor(metric.Between(query, row), number)).OrderBy(found => found.Distance).Take(7)
                    .ToArray())];

            Assert.All(Points.Widths, bits => Assert.Equal(
                expected, Lanes.AtWidth(bits, () => ExactSearch.Run(metric, [SearchedPoints.Of(points)], queries, 7, default)).ToArrays()));

            // Later parts start from what the earlier ones gave.
            SearchedPoints[] parts = [SearchedPoints.Of(points.Rows(200..), 200), SearchedPoints.Of(points.Rows(..200))];
            Assert.Equal(expected, ExactSearch.Run(metric, parts, queries, 7, default).ToArrays());

            // So few queries are scored in float32.
            Assert.All(Points.Widths, bits => Assert.Equal(expected[..9], Lanes.AtWidth(
                bits, () => ExactSearch.Run(metric, [SearchedPoints.Of(points)], queries.Rows(..9), 7, default)).ToArrays()));
            Assert.Equal(expected[..2], ExactSearch.Run(metric, [SearchedPoints.Of(points)], queries.Rows(..2), 7, default).ToArrays());
            if (metricKind == NeighborMetric.Euclidean)
            {
                Assert.Equal(expected, new TreeSearch(SearchedPoints.Of(points)).Run(queries, 7, default).ToArrays());
            }
        }
    }

    [Theory, MemberData(nameof(HardData))]
    public void Cells_and_graphs_give_full_lists_and_the_same_at_every_width(NeighborMetric metricKind, string kind)
    {
        SearchMetric metric = SearchMetric.Of(metricKind);
        Matrix points = Hard(kind, 21, metric), queries = points.Rows(^45..);

        var answers = Points.Widths.Select(bits => Lanes.AtWidth(bits, () =>
        {
            using var index = new SmallIndex(metric, points, cells: 6);
            return new[] { index.ByCells(queries, 5, budget: 40), index.ByGraph(queries, 5, width: 8) }
                .SelectMany(lists => lists.ToArrays()).ToArray();
        })).ToArray();

        Assert.All(answers, answer => Assert.Equal(answers[0], answer));
        Assert.All(answers[0][..queries.Count], list => Assert.Equal(5, list.DistinctBy(found => found.Row).Count()));
    }

    /// <summary>Among the dimensions are those that are padded, rotated, cut down, and too many to rotate.</summary>
    [Theory]
    [InlineData(NeighborMetric.Euclidean, 2), InlineData(NeighborMetric.Euclidean, 40), InlineData(NeighborMetric.Euclidean, 300)]
    [InlineData(NeighborMetric.Euclidean, 3100), InlineData(NeighborMetric.Dot, 40), InlineData(NeighborMetric.Dot, 300)]
    public void Codes_lose_little_when_every_cell_is_probed(NeighborMetric metricKind, int dimension)
    {
        Matrix all = Points.Blobs(1100, dimension, 8, 1, offset: 3), points = all.Rows(..1000), queries = all.Rows(1000..);
        SearchMetric metric = SearchMetric.Of(metricKind);
        using var index = new SmallIndex(metric, points, cells: 10);
        NeighborLists truth = ExactSearch.Run(metric, [SearchedPoints.Of(points)], queries, 10, default);

        Assert.InRange(Recall.Of(index.ByCells(queries, 10, budget: 1000), truth).Mean, dimension > 2 * FastScan.MaxCodes ? 0.9 : 0.98, 1);
        Assert.InRange(Recall.Of(index.ByGraph(queries, 10, width: 100), truth).Mean, 0.95, 1);
    }

    [Fact]
    public void A_query_gets_the_same_alone_as_in_a_batch()
    {
        Matrix all = Points.Blobs(2100, 24, 8, 1), queries = all.Rows(2000..);
        using var index = new SmallIndex(SearchMetric.Of(NeighborMetric.Euclidean), all.Rows(..2000), cells: 40);

        Assert.Equal(
            index.ByCells(queries, 10, budget: 300).ToArrays(),
            Enumerable.Range(0, queries.Count).Select(query => index.ByCells(queries.Take([query]), 10, budget: 300)[0].ToArray()));
    }

    [Fact]
    public void Points_near_a_plane_are_compared_in_few_coordinates()
    {
        Matrix latent = Points.Blobs(600, 8, 5, 2), axes = Points.Blobs(200, 8, 200, 1, seed: 2),
            noise = Points.Blobs(600, 200, 1, 0, seed: 3);
        var points =
            new Matrix(200, [.. noise.Values.Select((value, at) => VectorMath.Dot(latent[at / 200], axes[at % 200]) + (0.01 * value))]);

        Assert.Equal(16, ReducedSpace.Train(points, isForDot: false, seed: 1).Dimension);
        Assert.InRange(ReducedSpace.Train(noise, isForDot: false, seed: 1).Dimension, 192, 208);
    }

    [Theory, InlineData(1, 50), InlineData(7, 5), InlineData(7, 1000), InlineData(100, 1000)]
    public void A_shortlist_keeps_the_least_in_any_order(int size, int count)
    {
        var random = new Random(size);
        (uint Estimate, int Place)[] offered = [.. Enumerable.Range(0, count).Select(place => ((uint)random.Next(40), place))];
        random.Shuffle(offered);
        var shortlist = new Shortlist(size);

        Array.ForEach(offered, each => shortlist.Add(each.Estimate, each.Place));

        Assert.Equal(
            offered.Order().Take(size).Select(each => each.Place), shortlist.Finish().ToArray().Order().Select(entry => (int)entry));
    }

    [Theory, InlineData(1, 1, 1), InlineData(37, 33, 6), InlineData(5, 70, 4)]
    public void A_linear_map_sums_in_the_order_of_its_inputs(int inputs, int outputs, int count)
    {
        var random = new Random(1);
        float[] Draw(int length) => [.. Enumerable.Range(0, length).Select(_ => (float)random.Normal())];
        (float[] weights, float[] biases, float[] points) = (Draw(inputs * outputs), Draw(outputs), Draw(inputs * count));
        var map = new LinearMap(weights, inputs, biases);
        float[] expected = [.. points.Chunk(inputs).SelectMany(point => weights.Chunk(inputs).Zip(biases, (row, bias) =>
            row.Zip(point).Aggregate(bias, (sum, pair) => MathF.FusedMultiplyAdd(pair.First, pair.Second, sum))))];

        Assert.All(Points.Widths, bits => Assert.Equal(
            expected, Lanes.AtWidth(bits, () => map.Apply(points, inputs)).Chunk(map.Stride).SelectMany(row => row[..outputs])));
    }

    /// <summary>Four standard errors: a false alarm in 16,000 runs of each case.</summary>
    [Theory, InlineData(0.2, 20, 5), InlineData(0.6, 8, 3), InlineData(1.2, 4, 2), InlineData(2.5, 1, 1)]
    public void Two_vectors_share_a_SimHash_bucket_as_often_as_the_formula_says(double angle, int bits, int tables)
    {
        const int Trials = 2000;
        var pair = new Matrix(6, [1, 0, 0, 0, 0, 0, Math.Cos(angle), 0.6 * Math.Sin(angle), 0, -0.8 * Math.Sin(angle), 0, 0]);
        double chance = 1 - Math.Pow(1 - Math.Pow(1 - (angle / Math.PI), bits), tables), error = Math.Sqrt(chance * (1 - chance) / Trials);

        int hits = Enumerable.Range(0, Trials)
            .Select(seed => new HyperplaneIndex(new double[6], bits, tables, seed).Keys(PointSet.Of(pair), default))
            .Count(keys => Enumerable.Range(0, tables).Any(table => keys[table] == keys[tables + table]));

        Assert.InRange((double)hits / Trials, chance - (4 * error), chance + (4 * error));
    }

    [Fact]
    public void Lists_labels_and_prototypes_obey_the_merge_laws()
    {
        SearchMetric metric = SearchMetric.Of(NeighborMetric.Euclidean);
        Matrix points = Hard("ties", 3, metric), queries = points.Rows(..20);
        double[] values = [.. points.Values.Select(value => value == 2 ? double.NaN : -value)];

        MergeLaws.Check(
            points.Count,
            (start, end) => ExactSearch.Run(metric, [SearchedPoints.Of(points.Rows(start..end), start)], queries, 9, default),
            lists => lists.ToArrays());
        MergeLaws.Check(queries.Count, Slice, lists => lists.ToArrays());
        MergeLaws.Check(
            values.Length, (start, end) => Labels.Of(new DoubleColumn(values.AsMemory(start..end)), true),
                labels => Codec.Encode((labels.Classes(), labels.Missing)));
        MergeLaws.Check(
            points.Count,
            (start, end) => new Prototypes(
                [.. Enumerable.Range(start, end - start).Select(row => (long)row)], values[start..end], points.Rows(start..end)),
            summary => Codec.Encode(summary));

        NeighborLists Slice(int start, int end)
        {
            NeighborLists lists = ExactSearch.Run(metric, [SearchedPoints.Of(points)], queries.Rows(start..end), 9, default);
            lists.First = start;
            return lists;
        }
    }

    private static Matrix Hard(string kind, int dimension, SearchMetric metric)
    {
        Matrix blobs = Points.Blobs(333, dimension, 4, 1);
        var points = new Matrix(dimension, [.. blobs.Values.Select((value, cell) => kind switch
        {
            "far" => value + 1e9,
            "tiny" => value * 1e-60,
            "outliers" => value * (cell / dimension % 30) switch { 0 => 1e100, 1 => 0, 2 => 1e12, _ => 1 },
            "clumps" => value + (cell / dimension % 3 * 500),
            "ties" => Math.Round(value / 2),
            _ => value,
        })]);
        for (int point = 0; point < points.Count; point++)
        {
            metric.Distance.Prepare(points[point]);
        }

        return points;
    }
}
