using System.Text.Json;
using System.Text.RegularExpressions;
using System.Xml.Linq;
using DistributedMining.Reports.Duplicates;
using DistributedMining.Tests.Support;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using static DistributedMining.Tests.Reports.ReportPage;

namespace DistributedMining.Tests.Reports;

/// <summary>Reads values back off the pictures, by their ticks, and compares them with what is known otherwise.</summary>
public sealed class PictureTests : IDisposable
{
    private readonly Scratch scratch = new();
    private readonly Normal normal = new(0, 1, new Random(3));

    public void Dispose() => scratch.Dispose();

    [Fact]
    public async Task Bars_whiskers_and_bands_lie_at_the_estimates_and_their_bounds()
    {
        string name = Dmine.NewName();
        await Dmine.RunAsync("load", "--as", name, Write("g,day,v,w", 200_000, i =>
            [$"g{i % 4}", $"{new DateOnly(2024, 1, 1).AddDays(i / 2000):yyyy-MM-dd}",
                (3 * (i % 4)) - 4 + (9 * normal.Sample()), normal.Sample()]));
        ReportPage bars = await OfAsync("query", $"SELECT g, AVG(v) AS m FROM {name} WHERE w > 0 GROUP BY g", "--sample-rows", 2000);
        ReportPage series = await OfAsync("query", $"SELECT day, AVG(v) AS m FROM {name} WHERE w > 0 GROUP BY day", "--sample-rows", 9000);

        Func<double, double> value = Metric(bars.Figure("m by g"), "x");
        Assert.Equal(4, bars.Rows("m by g").Length);
        foreach ((int row, XElement drawn) in bars.Figure("m by g").Descendants("tbody").Elements().Index())
        {
            (XElement bar, XElement whisker) = (drawn.Descendants("rect").Single(), WithClass(drawn, "whisker").First());
            JsonElement bounds = bars.Outcome.Result.GetProperty("intervals")[row][1];
            // One end of a bar is at 0.
            double end = value(Share(bar, "x")) + value(Share(bar, "x") + Share(bar, "width"));
            Assert.Equal(bars.Outcome.Result.GetProperty("rows")[row][1].GetDouble(), end, 0.01);
            Assert.Equal(bounds[0].GetDouble(), value(Share(whisker, "x1")), 0.01);
            Assert.Equal(bounds[1].GetDouble(), value(Share(whisker, "x2")), 0.01);
        }

        ((double X, double Y)[] line, (double X, double Y)[] band) =
            (Paths(series.Figure("m by day"), "line").Single(), Paths(series.Figure("m by day"), "band").Single());
        for (int row = 0; row < 100; row++)
        {
            JsonElement bounds = series.Outcome.Result.GetProperty("intervals")[row][1];
            Assert.Equal(new DateOnly(2024, 1, 1).DayNumber + row, line[row].X, 0.05);
            Assert.Equal(series.Outcome.Result.GetProperty("rows")[row][1].GetDouble(), line[row].Y, 0.02);
            Assert.Equal(bounds[0].GetDouble(), band[row].Y, 0.02);
            Assert.Equal(bounds[1].GetDouble(), band[^(row + 1)].Y, 0.02);
        }
    }

    [Fact]
    public async Task Two_features_are_drawn_in_their_own_units_and_an_ellipse_holds_95_percent()
    {
        double[][] rows = [.. Enumerable.Range(0, 3000).Select(_ => normal.Sample()).Select(
            z => new[] { 500 + (40 * z), 3 + z + (0.5 * normal.Sample()) })];
        ReportPage page = await OfAsync("mixture", Write("x,y", rows.Length, i => [rows[i][0], rows[i][1]]), "-k", 1, "--standardize");
        ((double X, double Y)[] dots, (double X, double Y)[] oval) =
            (Paths(page.Figure("The clusters"), "dots").Single(), Paths(page.Figure("The clusters"), "oval").Single());

        Assert.Equal(rows.Length, dots.Length);
        Assert.All(rows.Zip(dots),
            pair => Assert.True(Math.Abs(pair.First[0] - pair.Second.X) < 0.2 && Math.Abs(pair.First[1] - pair.Second.Y) < 0.01));
        int inside = dots.Count(dot => oval.Zip([.. oval[1..], oval[0]]).All(edge =>
            ((edge.Second.X - edge.First.X) * (dot.Y - edge.First.Y)) - ((edge.Second.Y - edge.First.Y) * (dot.X - edge.First.X)) > 0));
        // Four standard deviations: a false alarm once in 16,000 seeds.
        Assert.Equal(0.95, (double)inside / rows.Length, 0.016);
    }

    [Theory, InlineData(3), InlineData(40)]
    public async Task More_features_are_projected_as_a_full_singular_value_decomposition_would(int dimension)
    {
        Matrix<double> mix = CreateMatrix.Dense(dimension, dimension, (i, _) => normal.Sample() * Math.Pow(0.8, i));
        Matrix<double> rows = CreateMatrix.Dense(300, dimension, (_, _) => normal.Sample()) * mix;
        string header = string.Join(',', Enumerable.Range(0, dimension).Select(j => $"c{j}"));
        XElement map = (await OfAsync("kmeans", Write(header, 300, i => [.. rows.Row(i).Select(x => (object)(x + 1e6))]), "-k", 1))
            .Figure("The clusters");
        Matrix<double> centred = rows - CreateMatrix.Dense(300, dimension, (_, j) => rows.Column(j).Average());
        var truth = centred.Svd();
        Matrix<double> scores = centred * truth.VT.Transpose();

        Assert.All(Paths(map, "beads").Single().Index(), dot =>
        {
            Assert.Equal(Math.Abs(scores[dot.Index, 0]), Math.Abs(dot.Item.X), 0.02);
            Assert.Equal(Math.Abs(scores[dot.Index, 1]), Math.Abs(dot.Item.Y), 0.02);
        });
        Assert.Contains(FormattableString.Invariant($"component 1 ({100 * truth.S[0] * truth.S[0] / (truth.S * truth.S):0.#}%"), map.Value);
    }

    [Fact]
    public async Task Convergence_gives_the_error_of_each_of_Lloyds_rounds()
    {
        double[] rows = [0, 1, 2, 3, 10, 11, 30, 31, 32];
        ReportPage page = await OfAsync(
            "kmeans", Write("x", rows.Length, i => [rows[i]]), "--init", scratch.Write("start.csv", "x\n0\n1\n"));
        double[] centers = [0, 1];

        Assert.All(Paths(page.Figure("Convergence"), "line").Single(), step =>
        {
            IGrouping<double, double>[] clusters = [.. rows.GroupBy(x => centers.MinBy(center => Math.Abs(x - center)))];
            centers = [.. clusters.Select(cluster => cluster.Average())];
            Assert.Equal(clusters.Sum(cluster => cluster.Sum(x => Math.Pow(x - cluster.Average(), 2))), step.Y, 0.5);
        });
        Assert.Equal([4.5, 31], centers);
    }

    [Fact]
    public async Task A_tree_joins_at_its_heights_with_its_leaves_in_order_beside_their_values()
    {
        string file = scratch.Write("t.csv", "name,x\nfar,20\na,0\nc,4\nb,1\n");
        XElement tree = (await OfAsync("hierarchy", file, "--linkage", "single", "--id", "name", "-k", 2)).Figure("The tree");
        Func<double, double> height = Metric(tree, "x");
        IEnumerable<XElement> joins = WithClass(tree, "twig").Where(line => (string)line.Attribute("y1") != (string)line.Attribute("y2"));

        Assert.Equal([1, 3, 16], joins.Select(line => Math.Round(height(Share(line, "x1")), 1)));
        Assert.Equal(["far", "c", "a", "b"], WithClass(tree, "leaf").Select(leaf => leaf.Value));
        Assert.InRange(height(Share(WithClass(tree, "unbounded").Single(), "x1")), 3, 16);
        // 20 lies 1.7 deviations above the mean, and 0 and 1 about 0.7 below.
        Assert.Equal("M0 0h1v1h-1z", (string)WithClass(tree, "d7").Single().Attribute("d"));
        Assert.Equal("M0 2h1v1h-1zM0 3h1v1h-1z", (string)WithClass(tree, "d3").Single().Attribute("d"));
    }

    [Fact]
    public async Task The_curve_follows_the_bands_and_only_the_changed_words_are_marked()
    {
        string text = string.Join(' ', Enumerable.Range(0, 200).Select(i => $"w{i}"));
        string file = scratch.Write(
            "t.csv", $"id,text\nfirst,{text}\nother,nothing alike\nsecond,{text.Replace("w50 ", "new ").Replace("w120 ", "")}\n");
        ReportPage page = await OfAsync("dedup", file, "--bands", 20, "--band-rows", 4, "--shingle", "word:1");

        Assert.All(Paths(page.Figure("The chance of finding a pair"), "line").Single(),
            point => Assert.Equal(1 - Math.Pow(1 - Math.Pow(point.X, 4), 20), point.Y, 0.002));
        Assert.Equal(["w50", "w120"], page.Root.Descendants("del").Select(mark => mark.Value));
        Assert.Equal(["new"], page.Root.Descendants("ins").Select(mark => mark.Value));
        Assert.Equal(["Kept: first", "Removed: second"], page.Root.Descendants("small").Select(side => side.Value));
        // 198 of 201 words.
        Assert.Contains("Similarity 0.985", page.Text);
    }

    [Fact]
    public void What_is_unmarked_is_a_longest_common_subsequence()
    {
        var random = new Random(1);
        for (int trial = 0; trial < 300; trial++)
        {
            string[][] texts = [.. Enumerable.Range(0, 2).Select(_ => random.GetItems<string>(["a", "b", "c"], random.Next(9)))];
            var (first, second) = Differences.Mark(string.Join(' ', texts[0]), string.Join(' ', texts[1]));
            string[] kept = [.. new[] { first, second }.Select(side => Regex.Replace(side.ToString(), "<(del|ins)>.*?</(del|ins)>| ", ""))];

            Assert.Equal(kept[0], kept[1]);
            Assert.Equal(Longest(texts[0], texts[1]), kept[0].Length);
        }

        static int Longest(string[] a, string[] b) => a.Length == 0 || b.Length == 0 ? 0
            : a[0] == b[0] ? 1 + Longest(a[1..], b[1..])
            : Math.Max(Longest(a[1..], b), Longest(a, b[1..]));
    }

    [Fact]
    public async Task A_stratified_sample_matches_its_source_once_it_is_weighted()
    {
        ReportPage page = await OfAsync(
            "sample", Write("g,x", 1000, i => [i < 900 ? "common" : "rare", i % 4]), "--per-group", 50, "--by", "g");
        double[] widths = [.. page.Panel("g").Descendants("rect").Select(bar => Share(bar, "width"))];

        Assert.Equal([0.9, 0.9, 0.5, 0.1, 0.1, 0.5], widths.Select(width => Math.Round(0.9 * width, 3)));
        Assert.Equal("2 to 18", page.Fact("Weights"));
        Assert.Equal(Math.Round(1000.0 * 1000 / ((50 * 18 * 18) + (50 * 2 * 2))), Number(page.Fact("Effective size")));
    }

    [Fact]
    public async Task The_rows_drawn_are_spread_evenly_over_those_that_pass_the_condition()
    {
        string file = Write("n", 64_000, i => [i]);
        XElement panel = (await OfAsync("describe", file, "--where", "n >= 32000", "--shard-rows", 7001)).Panel("n");
        Func<double, double> share = Metric(panel, "y");
        double[] counts = [.. Regex.Matches((string)WithClass(panel, "bins").Single().Attribute("d"), "V([0-9.]+)")
            .Select(top => 5000 * share(Number(top.Groups[1].Value) / 1000))];

        Assert.Equal(32_000, Metric(panel, "x")(0), 100.0);
        Assert.Equal(5000, counts.Sum(), 5.0);
        // A false alarm once in 10,000 seeds.
        Assert.InRange(counts.Sum(count => Math.Pow(count - counts.Average(), 2)) / counts.Average(),
            0, ChiSquared.InvCDF(counts.Length - 1, 0.9999));
    }

    [Fact]
    public async Task The_confusion_matrix_has_the_truth_in_its_rows()
    {
        string known = scratch.Write("k.csv", "x,kind\n0,low\n10,high\n"), asked = scratch.Write(
            "q.csv", "x,kind\n1,low\n9,low\n8,low\n9,high\n");
        ReportPage page = await OfAsync("knn", known, "--queries", asked, "--label", "kind", "-k", 1);

        Assert.Equal([["high", "1", ""], ["low", "2", "1"]], page.Rows("Confusion matrix"));
        Assert.Equal("50%", page.Fact("Accuracy"));
        Assert.Contains("95% interval 15% to 85%", page.Text);
    }

    [Fact]
    public async Task A_streams_history_has_the_means_of_its_stretches_however_it_was_fed()
    {
        double[] rows = [.. Enumerable.Range(0, 60_000).Select(i => (i < 40_000 ? 0 : 8) + normal.Sample())];
        (string whole, string pieces) = (Dmine.NewName(), Dmine.NewName());
        await Dmine.RunAsync("stream", "create", whole, "-k", 1);
        await Dmine.RunAsync("stream", "create", pieces, "-k", 1);
        Assert.Equal("0", (await OfAsync("stream", "show", whole)).Fact("Rows"));
        ReportPage page = await OfAsync("stream", "feed", whole, Write("x", rows.Length, i => [rows[i]]));
        foreach (double[] piece in (double[][])[rows[..1], rows[1..21_345], rows[21_345..]])
        {
            await OfAsync("stream", "feed", pieces, Write("x", piece.Length, i => [piece[i]]));
        }

        (double X, double Y)[] steps = Paths(page.Panel("x"), "thin").Single();
        Assert.InRange(steps.Length / 2, 80, 160);
        Assert.All(steps.Chunk(2), step => Assert.Equal(rows[Row(step[0].X)..Row(step[1].X)].Average(), step[0].Y, 0.01));
        Assert.All(Paths(page.Panel("x"), "dashed"), line => Assert.InRange(line[0].X, 40_000, 40_300));
        Assert.NotEmpty(Paths(page.Panel("x"), "dashed"));
        Assert.Equal(page.Panel("x").ToString(), (await OfAsync("stream", "sample", pieces)).Panel("x").ToString());
        Assert.Contains("x > 8", (await OfAsync("stream", "show", whole, "--estimate", "x > 8")).Figure("Shares and estimates now").Value);

        static int Row(double place) => 100 * (int)Math.Round(place / 100);
    }

    [Fact]
    public async Task Mixtures_show_each_topic_with_its_share_of_the_documents()
    {
        string file = Write(
            "text", 200, i => [string.Join(' ', Enumerable.Range(0, 60).Select(j => $"{(i % 4 == 0 ? "rare" : "usual")}{(i + j) % 9}"))]);
        ReportPage page = await OfAsync("topics", file, "-k", 2, "--max-share", 1);
        double[] areas = [.. WithClass(page.Figure("The documents' mixtures"), "solid").Select(topic =>
            Regex.Matches((string)topic.Attribute("d"), @"M(\S+) ([0-9.]+)H([0-9.]+)V([0-9.]+)")
                .Select(box => box.Groups.Values.Skip(1).Select(side => Number(side.Value) / 1000).ToArray())
                .Sum(box => (box[2] - box[0]) * (box[1] - box[3])))];

        Assert.Equal([0.75, 0.25], areas.Select(area => Math.Round(area, 2)));
        Assert.StartsWith("rare", page.Panel("Topic 1").Descendants("th").First().Value);
    }

    private string Write(string header, int rows, Func<int, object[]> row) => scratch.Write(
        $"{Dmine.NewName()}.csv", header + "\n" + string.Concat(
            Enumerable.Range(0, rows).Select(i => string.Join(',', Dmine.Words(row(i))) + "\n")));
}
