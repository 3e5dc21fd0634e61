using System.Text.Json;
using DistributedMining.Core.Clustering;
using DistributedMining.Core.Clustering.KMeans;
using DistributedMining.Core.Clustering.Medoids;
using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Clustering;

public sealed class KMeansTests
{
    private static readonly KMeansPlan Default = new(KMeansInit.Auto, 1, new Lloyd(300, 1e-6));

    [Theory]
    [InlineData(3, 6, Metric.Euclidean)]
    [InlineData(20, 60, Metric.Euclidean)]
    [InlineData(5, 6, Metric.Manhattan)]
    [InlineData(40, 6, Metric.Cosine)]
    [InlineData(6, 6, Metric.Correlation)]
    public void Rounds_match_the_plain_method_whatever_the_shards_width_or_memory(int dimension, int k, Metric metric)
    {
        Matrix points = Points.Blobs(1500, dimension, 9, 1);
        double[][] rows = [.. points.ToRows().Select(row => Plain.Prepare(row, metric))], expected = rows[..k];
        for (int round = 0; round < 6; round++)
        {
            double[][] centers = expected;
            expected =
                [.. rows.GroupBy(row => Enumerable.Range(0, k).MinBy(c => Plain.Distance(row, centers[c], metric))).OrderBy(g => g.Key)
                .Select(cluster => Plain.Prepare(Plain.Middle([.. cluster], metric), metric))];
        }

        double[] Run(int bits, int shardRows, bool keepsNothing) => Lanes.AtWidth(bits, () =>
        {
            PointTable table =
                Points.Table(Points.Runner(points.ToBatch(), shardRows, keepsNothing: keepsNothing), new() { Metric = metric });
            return new Lloyd(6, 0).Run(table, table.PrepareGiven(points.First(k).ToRows())).Centers.Values;
        });

        double[] found = Run(512, 1500, false);
        Points.AssertClose(expected.SelectMany(center => center), found, 1e-12);
        Assert.Equal(found, Run(256, 211, false));
        Assert.Equal(found, Run(128, 700, true));
    }

    [DataTheory]
    [InlineData("a1.csv", 0.001)]
    [InlineData("aggregation.csv", 0.001)]
    [InlineData("birch1.csv.gz", 0.001)]
    [InlineData("d31.csv", 0.001)]
    [InlineData("dim032.csv", 0.001)]
    [InlineData("dim512.csv", 0.001)]
    [InlineData("s1.csv", 0.001)]
    [InlineData("s3.csv", 0.001)]
    [InlineData("spiral.csv", 0.001)]
    [InlineData("unbalance.csv", 0.001)]
    [InlineData("digits.csv", 0.005)]
    [InlineData("faithful.csv", 0.005)]
    [InlineData("iris.csv", 0.005)]
    [InlineData("wine.csv", 0.005)]
    public void The_default_finds_the_best_known_error_for_ten_seeds(string file, double slack)
    {
        JsonElement known = ReferenceData.Expected($"clustering/{file}").GetProperty("kmeans");
        double best = Math.Min(
            known.GetProperty("best_sse").GetDouble(), known.TryGetProperty("from_labels_sse", out JsonElement e) ? e.GetDouble() : 1e300);
        Batch rows = Points.Reference($"clustering/{file}").ToBatch();
        for (int seed = 1; seed <= 10; seed++)
        {
            PointTable table = Points.Table(Points.Runner(rows, seed: seed));
            Assert.InRange(Cost(table, Default.FitAsync(table, known.GetProperty("k").GetInt32()).Now().Fit) / best, 0.98, 1 + slack);
        }
    }

    [Theory]
    [InlineData(KMeansInit.Auto)]
    [InlineData(KMeansInit.KMeansPlusPlus)]
    [InlineData(KMeansInit.Farthest)]
    [InlineData(KMeansInit.Ward)]
    [InlineData(KMeansInit.Random)]
    public void Every_start_finds_plain_clusters_and_counts_how_often(KMeansInit init)
    {
        Best<CenterFit> best = (Default with { Init = init, Restarts = 12 }).FitAsync(Points.Table(Points.Blobs(400, 4, 4, 30)), 4).Now();

        Assert.Equal([100, 100, 100, 100], best.Fit.Weights);
        Assert.InRange(best.Found, init == KMeansInit.Random ? 1 : 12, init == KMeansInit.Random ? 11 : 12);
    }

    [Fact]
    public void A_tiny_distant_cluster_is_found_though_an_even_sample_would_miss_it()
    {
        Matrix points = Points.Blobs(200_000, 2, 3, 20).Append(Points.Blobs(3, 2, 1, 0, offset: 5000));
        Assert.Equal(3, Default.FitAsync(Points.Table(points, shardRows: 50_000), 4).Now().Fit.Weights[^1]);
    }

    [Fact]
    public void A_shift_changes_no_label()
    {
        int[] Labels(double offset)
        {
            Matrix points = Points.Blobs(2000, 3, 12, 4, offset: offset);
            return Default.FitAsync(Points.Table(points), 12).Now().Fit.Set.Index.Nearest(PointSet.Of(points));
        }

        Assert.Equal(Labels(0), Labels(1e7));
        PointTable pair = Points.Table(new Matrix(1, [10000, 10001]));
        Assert.Equal(0.5, Cost(pair, Default.FitAsync(pair, 1).Now().Fit));
    }

    [Theory]
    [InlineData(KMeansInit.Auto, Metric.Euclidean)]
    [InlineData(KMeansInit.Auto, Metric.Manhattan)]
    [InlineData(KMeansInit.Random, Metric.Euclidean)]
    [InlineData(KMeansInit.Ward, Metric.Euclidean)]
    [InlineData(KMeansInit.Farthest, Metric.Cosine)]
    public void Nine_distinct_rows_give_nine_centers(KMeansInit init, Metric metric)
    {
        Matrix points = Matrix.Of(2, Enumerable.Range(0, 17).Select(i => new[] { 0.1 * (i % 9), 0.7 }));
        PointTable table = Points.Table(points, new() { Metric = metric }, shardRows: 5);
        CenterFit fit = (Default with { Init = init }).FitAsync(table, 10).Now().Fit;
        Assert.Equal((9, 0, true), (fit.Centers.Count, Cost(table, fit), fit.Converged));
    }

    [Fact]
    public void An_empty_cluster_takes_the_worst_served_point() =>
        Assert.Equal([1, 50], new Lloyd(10, 0).Run(Points.Table(new Matrix(1, [0, 1, 2, 50])), new Matrix(1, [1, 1000])).Centers.Values);

    [Fact]
    public void A_huge_cluster_has_the_right_mean_and_count()
    {
        const int ShardRows = (1 << 18) + 1, Shards = 65;
        var schema = new Schema([new Field("v", ColumnType.Vector, 1)]);
        var shard = new Batch(schema, [new VectorColumn(1, Enumerable.Repeat(0.1f, ShardRows).ToArray())], ShardRows);
        PointTable table =
            Points.Table(new MemoryRunner([.. Enumerable.Range(0, Shards).Select(i => new MemoryRows(shard, i * ShardRows))], 1));
        CenterFit fit = new Lloyd(1, 0).Run(table, new Matrix(1, [7]));
        Assert.Equal(((double)0.1f, (double)ShardRows * Shards), (fit.Centers.Values[0], fit.Weights[0]));
    }

    [Theory]
    [InlineData(Metric.Euclidean, null)]
    [InlineData(Metric.Manhattan, null)]
    [InlineData(Metric.Euclidean, 1.7)]
    public void A_weight_counts_as_copies(Metric metric, double? fuzziness)
    {
        Matrix points = Points.Blobs(120, 3, 3, 2), copies =
            points.Take([.. Enumerable.Range(0, 120).SelectMany(i => Enumerable.Repeat(i, i % 4))]);
        var lloyd = new Lloyd(8, 0, fuzziness);
        Points.AssertClose(
            lloyd.Run(Points.Table(copies, new() { Metric = metric }), points.First(3)).Centers.Values,
            lloyd.Run(Points.Table(points, new() { Metric = metric }, weights: [.. Enumerable.Range(0, 120).Select(i => i % 4.0)]),
                points.First(3))
                .Centers.Values);
    }

    [Fact]
    public void Fuzzy_centers_are_the_means_under_their_own_memberships()
    {
        double[][] rows = Points.Blobs(200, 2, 3, 3).ToRows();
        double[][] centers = new Lloyd(500, 1e-24, 3).Run(Points.Table(Matrix.Of(2, rows)), Matrix.Of(2, rows[..3])).Centers.ToRows();
        foreach (double[] center in centers)
        {
            // For m = 3 a membership goes as 1/d.
            double[] pulls = [.. rows.Select(row => Math.Pow(
                1 / Plain.Distance(row, center, Metric.Euclidean) / centers.Sum(
                    other => 1 / Plain.Distance(row, other, Metric.Euclidean)), 3))];
            Points.AssertClose(
                Enumerable.Range(0, 2).Select(j => rows.Zip(pulls, (row, pull) => row[j] * pull).Sum() / pulls.Sum()), center, 1e-8);
        }
    }

    [Theory]
    [InlineData(Metric.Euclidean)]
    [InlineData(Metric.Manhattan)]
    [InlineData(Metric.Correlation)]
    public void Rows_with_gaps_find_their_clusters(Metric metric)
    {
        Matrix points = Points.Blobs(300, 12, 3, 10).WithGaps(0.2);
        CenterFit fit = Default.FitAsync(Points.Table(points, new() { Missing = MissingValues.Pairwise, Metric = metric }), 3).Now().Fit;

        Assert.Equal([100, 100, 100], fit.Weights);
        double[][] members = [.. points.ToRows().Where((_, i) => i % 3 == 0)];
        double[] middle = Plain.Middle(members, metric);
        if (metric == Metric.Correlation)
        {
            // Each row is standardised over the values that it has, so its gaps move the centre a little from the plain mean's shape.
            double[] shape = Plain.Prepare(middle, metric);
            double[] distances = [.. fit.Centers.ToRows().Select(center => Plain.Distance(center, shape, metric)).Order()];
            Assert.InRange(distances[0], 0, 0.01);
            Assert.InRange(distances[1], 0.1, 2);
        }
        else
        {
            Assert.Contains(fit.Centers.ToRows(), center => Points.SquaredDistance(center, middle) < 1e-20);
        }
    }

    [Fact]
    public void One_dimension_gets_the_optimum()
    {
        double[] values = [.. Points.Blobs(40, 1, 1, 0).Values.Select(Math.Exp).Order()];
        double Error(double[] run) => run.Sum(value => Math.Pow(value - run.Average(), 2));
        double least = (from a in Enumerable.Range(1, 39)
                        from b in Enumerable.Range(a + 1, 39 - a)
                        from c in Enumerable.Range(b + 1, 39 - b)
                        select Error(values[..a]) + Error(values[a..b]) + Error(values[b..c]) + Error(values[c..])).Min();
        PointTable table = Points.Table(new Matrix(1, values));
        Assert.Equal(least, Cost(table, Default.FitAsync(table, 4).Now().Fit), 1e-9);
    }

    [Theory]
    [InlineData(1, Metric.Euclidean)]
    [InlineData(3, Metric.Euclidean)]
    [InlineData(3, Metric.Manhattan)]
    public void Medoids_are_the_best_rows_and_farthest_first_is_within_twice(int k, Metric metric)
    {
        Matrix points = Points.Blobs(30, 2, 4, 2);
        double[][] rows = points.ToRows();
        double[] Gaps(IEnumerable<long> centers) => [.. rows.Select(row => centers.Min(c => Plain.Distance(row, rows[c], metric)))];
        long[][] choices = [.. from a in Enumerable.Range(0, 30) from b in Enumerable.Range(0, a + 1) from c in Enumerable.Range(0, b + 1)
                               select new long[] { a, b, c }[..k]];
        PointTable table = Points.Table(points, new() { Metric = metric }, shardRows: 7);

        Assert.Equal(choices.Min(choice => Gaps(choice).Sum()), Gaps(MedoidSearch.FindAsync(table, k, 4).Now().Medoids.Rows).Sum(), 1e-9);
        Assert.InRange(
            Gaps(FarthestFirst.ChooseAsync(table, k, default).Now().Rows).Max() / choices.Min(choice => Gaps(choice).Max()), 1, 2);
    }

    [Fact]
    public void Summaries_obey_the_merge_laws()
    {
        Matrix points = Points.Blobs(200, 5, 4, 2);
        Batch rows = points.ToBatch([.. Enumerable.Range(0, 200).Select(i => i % 7 / 3.0)]);
        PointTable table = Points.Table(Points.Runner(rows), new() { Weight = "w" });
        (CenterSet centers, FixedPoint scale) = (CenterSet.For(table, points.First(4)), new FixedPoint(table.Profile));
        void Check<T>(IPass<T> pass)
            where T : Core.ISummary<T> =>
                MergeLaws.Check(200, (start, end) => Points.Pass(rows, start, end, table.Space, pass), summary => Codec.Encode(summary));

        Check(new MeanPass(centers, scale));
        Check(new MedianPass(centers, scale, [.. Enumerable.Repeat(-9.0, 20)], [.. Enumerable.Repeat(9.0, 20)]));
        Check(new FarthestPointsPass(centers, 5));
        Check(new FarthestFirst(new CenterRows(centers.Centers, [0, 1, 2, 3]), default));
    }

    private static double Cost(PointTable table, CenterFit fit) => CostPass.TotalAsync(table, fit.Centers).Now();
}
