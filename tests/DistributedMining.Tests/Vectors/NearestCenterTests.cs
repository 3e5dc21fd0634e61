using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Vectors;

public sealed class NearestCenterTests
{
    [Theory]
    [InlineData(1, 1, 0)]
    [InlineData(2, 7, 0)]
    [InlineData(8, 37, 1e7)]
    [InlineData(13, 50, 0)]
    [InlineData(40, 5, 1e12)]
    [InlineData(17, 300, 1e7)]
    [InlineData(70, 100, 0)]
    [InlineData(21, 530, 0)]
    public void A_moving_search_always_gives_the_plain_answer(int dimension, int k, double offset)
    {
        Matrix points = Points.Blobs(700, dimension, 20, 2, offset: offset);
        Float32Frame frame = Float32Frame.Around(points);
        foreach (int bits in Points.Widths)
        {
            var random = new Random(bits);
            (Matrix centers, SearchMemory memory, int[] labels) = (points.First(k), new SearchMemory(), new int[points.Count]);
            int[] order = CenterIndex.NearnessOrder(centers);
            foreach (double step in new[] { 0, 0.3, 0.1, 0.01, 0.05, 2, 0.02, 0 })
            {
                centers = new Matrix(dimension, [.. centers.Values.Select(value => value + (step * random.Normal()))]);
                var index = new CenterIndex(centers, Distance.Euclidean, frame, order);
                Assert.Equal(Plain(points, centers), Lanes.AtWidth(bits, () => Search(index, PointSet.Of(points), memory, labels)));
            }
        }
    }

    [Theory]
    [InlineData(3, 1)]
    [InlineData(300, 2)]
    [InlineData(1e4, 2)]
    [InlineData(1e4, 30)]
    public void Centers_that_sixteen_bits_cannot_tell_apart_are_still_told_apart(double spread, int blobs)
    {
        Matrix points = Points.Blobs(1500, 41, blobs, spread), centers = points.First(60);
        var index = new CenterIndex(centers, Distance.Euclidean, Float32Frame.Around(points));
        (SearchMemory memory, int[] labels, int[] plain) = (new(), new int[points.Count], Plain(points, centers));

        Assert.Equal(plain, index.Nearest(PointSet.Of(points)));
        Assert.All(
            Points.Widths, bits => Assert.Equal(plain, Lanes.AtWidth(bits, () => Search(index, PointSet.Of(points), memory, labels))));

        // Two centres in each blob are settled by a look at both.
        Assert.Equal(ShortRows.AreFast && blobs == 2, memory.MinBits == 32);
    }

    [Theory]
    [InlineData("plain", 13, 8)]
    [InlineData("plain", 200, 8)]
    [InlineData("ties", 64, 8)]
    [InlineData("signs", 128, 8)]
    [InlineData("sparse", 70, 8)]
    [InlineData("outliers", 33, 8)]
    [InlineData("clumps", 40, 16)]
    public void Bytes_rule_out_no_nearer_center(string kind, int dimension, int bitsNeeded)
    {
        var points = new Matrix(dimension, [.. Points.Blobs(900, dimension, 50, 1).Values.Select((value, cell) => kind switch
        {
            "ties" => Math.Round(value),
            "signs" => Math.Sign(value + 3),
            "sparse" => Math.Abs(value) > 3 ? value : 0,
            "outliers" => value * (cell / dimension) switch { 500 => 1e30, 501 or 7 => 1e-25, 502 or 8 => 0, 503 or 9 => 300, _ => 1 },
            "clumps" => value + (cell / dimension % 2 * 12),
            _ => value,
        })]);
        var frame = new Float32Frame(new double[dimension], Math.Sqrt(dimension));
        foreach (int bits in Points.Widths)
        {
            (SearchMemory memory, int[] labels) = (new(), new int[points.Count]);
            var index = new CenterIndex(points.First(101), Distance.Euclidean, frame);
            Search(index, PointSet.Of(points), memory, labels);
            Assert.Equal(PackedByteBlocks.AreFast, index.Search(PointSet.Of(points), memory) is ByteSearch);

            // Whatever the old labels are, they are only a guess.
            int[] plain = [.. labels];
            memory = new SearchMemory();
            Search(index, PointSet.Of(points), memory, labels);
            Assert.Equal(plain, Lanes.AtWidth(bits, () => Search(index, PointSet.Of(points), memory, labels)));
            Assert.True(!PackedByteBlocks.AreFast || kind is not ("plain" or "clumps") || memory.MinBits == bitsNeeded);
            foreach (Func<int, int> guess in new Func<int, int>[] { point => point % 101, point => Second(points[point].ToArray()) })
            {
                (labels, memory.MinBits) = ([.. Enumerable.Range(0, points.Count).Select(guess)], 8);
                Assert.Equal(plain, Lanes.AtWidth(bits, () => Search(index, PointSet.Of(points), memory, labels)));
            }

            Assert.Equal(Enumerable.Range(0, points.Count).Select(point => index.Nearest(points[point])), plain);

            int Second(double[] point) =>
                Enumerable.Range(0, 101).OrderBy(center => VectorMath.SquaredDistance(point, index.Centers[center])).ElementAt(1);
        }
    }

    [Fact]
    public void Floats_of_every_short_length_give_the_plain_answer()
    {
        for (int dimension = 1; dimension <= 33; dimension++)
        {
            float[] float32s = Array.ConvertAll(Points.Blobs(1100 + dimension, dimension, 5, 2, offset: 9).Values, value => (float)value);
            var points = new Matrix(dimension, Array.ConvertAll(float32s, value => (double)value));
            var index = new CenterIndex(points.First(7), Distance.Euclidean);

            Assert.All(Points.Widths, bits => Assert.Equal(
                Plain(points, index.Centers), Lanes.AtWidth(bits, () => index.Nearest(PointSet.Of(float32s, points.Dimension, null)))));
        }
    }

    [Theory]
    [InlineData(3)]
    [InlineData(40)]
    public void Ties_go_to_the_lowest_center_and_outliers_spoil_nothing(int dimension)
    {
        var random = new Random(1);
        float[] float32s = [.. Enumerable.Range(0, 600 * dimension).Select(_ => (float)random.Next(3))];
        (float32s[0], float32s[^1]) = (1e9f, -3e37f);
        var points = new Matrix(dimension, Array.ConvertAll(float32s, value => (double)value));
        var index =
            new CenterIndex(points.First(60).Append(points.First(10)), Distance.Euclidean, new Float32Frame(new double[dimension], 1));
        int[] plain = [.. Enumerable.Range(0, points.Count).Select(point => index.Nearest(points[point]))];

        Assert.Equal(Plain(points, index.Centers)[1..^1], plain[1..^1]);
        Assert.All(
            Points.Widths, bits => Assert.Equal(plain, Lanes.AtWidth(bits, () => index.Nearest(PointSet.Of(float32s, dimension, null)))));
    }

    [Theory]
    [InlineData(Metric.Euclidean, 5)]
    [InlineData(Metric.Manhattan, 7)]
    [InlineData(Metric.Cosine, 1 - (8.0 / 9))]
    [InlineData(Metric.Correlation, 0.5)]
    public void Distances_match_their_formulas(Metric metric, double expected)
    {
        // Correlation: (-1, 0, 1) against (-1, 1, 0).
        double[] a = [1, 2, metric == Metric.Cosine ? 2 : 3];
        double[] b = metric == Metric.Correlation ? [4, 6, 5] : metric == Metric.Cosine ? [2, 1, 2] : [4, 6, 3];
        var distance = new Distance(metric);
        distance.Prepare(a);
        distance.Prepare(b);
        double[] all = new double[PointColumns.Tile];
        new PointColumns(new Matrix(3, b), distance).Distances(a, all);

        Points.AssertClose(
            [expected, expected, expected], [distance.Between(a, b), all[0], (distance with { HasGaps = true }).Between(a, b)]);
    }

    [Theory]
    [InlineData(Metric.Euclidean)]
    [InlineData(Metric.Manhattan)]
    [InlineData(Metric.Cosine)]
    [InlineData(Metric.Correlation)]
    public void A_column_of_weight_two_counts_as_two_columns_gaps_or_not(Metric metric)
    {
        foreach (double last in new[] { 4, double.NaN })
        {
            Assert.Equal(
                Between(new Distance(metric, null, double.IsNaN(last)), [1, 1, 5, 2, last], [3, 3, 1, 8, 0]),
                Between(new Distance(metric, [2, 1, 1, 1], double.IsNaN(last)), [1, 5, 2, last], [3, 1, 8, 0]),
                1e-12);
        }

        static double Between(Distance distance, double[] a, double[] b)
        {
            distance.Prepare(a);
            distance.Prepare(b);
            return distance.Between(a, b);
        }
    }

    [Fact]
    public void The_tree_finds_what_a_scan_finds()
    {
        Matrix points = new(3, [.. Points.Blobs(1500, 3, 5, 3).Values.Select(value => Math.Round(value * 2))]);
        var tree = new KdTree(points);
        foreach (double[] query in points.First(40).ToRows())
        {
            (double, int)[] sorted = [.. points.ToRows().Select((row, number) => (Points.SquaredDistance(row, query), number)).Order()];
            List<int> within = [];
            tree.Within(query, 9, within);

            Assert.Equal([sorted[0], sorted[69]], [tree.Nearest(query), tree.Nearest(query, 70)]);
            Assert.Equal(sorted.Where(pair => pair.Item1 <= 9).Select(pair => pair.Item2).Order(), within.Order());
        }
    }

    [Fact]
    public void Sum_arrays_obey_the_merge_laws_and_keep_every_digit_that_matters()
    {
        var random = new Random(1);
        double[][] shards =
            [.. Enumerable.Range(0, 60).Select(i => new[] { random.Normal(), Math.ScaleB(random.Normal(), random.Next(-300, 300)), i, 0 })];
        SumArray Sum(int start, int end) =>
            shards[start..end].Aggregate(new SumArray(new double[4]), (sum, values) => sum.Merge(new SumArray(values)));

        MergeLaws.Check(shards.Length, Sum, sums => sums.ToArray());
        Points.AssertClose(Enumerable.Range(0, 4).Select(j => shards.Sum(values => values[j])), Sum(0, 60).ToArray(), 1e-14);
        Assert.Equal([1, 5e-324], new SumArray([1e16, 5e-324]).Merge(new([1, 0])).Merge(new([-1e16, 0])).ToArray());
    }

    [Fact]
    public void Exp_is_right_to_the_last_digits()
    {
        for (double x = 0; x > -690; x -= 0.37)
        {
            Assert.Equal(1, Lanes128<double>.Least(Lanes.Exp(Lanes128<double>.All(x), -700)) / Math.Exp(x), 1e-15);
        }
    }

    private static int[] Plain(Matrix points, Matrix centers)
    {
        double[][] rows = centers.ToRows();
        return [.. points.ToRows()
            .Select(point => Enumerable.Range(0, rows.Length).MinBy(center => Points.SquaredDistance(point, rows[center])))];
    }

    private static int[] Search(CenterIndex index, PointSet points, SearchMemory memory, int[] labels)
    {
        NearestSearch search = index.Search(points, memory);
        for (int start = 0; start < labels.Length; start += NearestSearch.Block)
        {
            search.Find(start, labels.AsSpan(start, Math.Min(NearestSearch.Block, labels.Length - start)));
        }

        return labels;
    }
}
