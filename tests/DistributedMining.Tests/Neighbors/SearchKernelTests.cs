using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Neighbors;

public sealed class SearchKernelTests
{
    public static IEnumerable<object[]> HardData => Enum.GetValues<NeighborMetric>()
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
    public void Cells_give_full_lists_and_the_same_at_every_width(NeighborMetric metricKind, string kind)
    {
        SearchMetric metric = SearchMetric.Of(metricKind);
        Matrix points = Hard(kind, 21, metric), queries = points.Rows(^45..);
        CellIndex index = CellIndex.Train(points, 6, seed: 1);

        Neighbor[][][] answers = [.. Points.Widths.Select(bits => Lanes.AtWidth(bits, () => index.Search(
            metric, [new(SearchedPoints.Of(points), index.Encode(PointSet.Of(points), default))], queries, 5, 1, default)).ToArrays())];

        Assert.All(answers, answer => Assert.Equal(answers[0], answer));
        Assert.All(answers[0], list => Assert.Equal(5, list.DistinctBy(found => found.Row).Count()));
    }

    [Theory, InlineData(NeighborMetric.Euclidean), InlineData(NeighborMetric.Manhattan), InlineData(NeighborMetric.Dot)]
    public void Codes_lose_next_to_nothing_when_every_cell_is_probed(NeighborMetric metricKind)
    {
        Matrix all = Points.Blobs(1100, 40, 8, 1, offset: 3), points = all.Rows(..1000), queries = all.Rows(1000..);
        (SearchMetric metric, CellIndex index) = (SearchMetric.Of(metricKind), CellIndex.Train(points, 10, seed: 1));

        NeighborLists found =
            index.Search(metric, [new(SearchedPoints.Of(points), index.Encode(PointSet.Of(points), default))], queries, 10, 10, default);

        Assert.InRange(Recall.Of(found, ExactSearch.Run(metric, [SearchedPoints.Of(points)], queries, 10, default)).Mean, 0.998, 1);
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
