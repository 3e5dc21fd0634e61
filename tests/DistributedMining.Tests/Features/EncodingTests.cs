using System.Text.RegularExpressions;
using DistributedMining.Core.Encodings;
using DistributedMining.Core.Features;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Features;

public sealed class EncodingTests : IDisposable
{
    private const string All = "plan,active,at,note,spend";

    private readonly Scratch files = new();

    private string Mixed => files.Write("mixed.csv", MixedRows.Csv(300));

    public void Dispose() => files.Dispose();

    [Theory]
    [InlineData("plan"), InlineData("note"), InlineData("plan,active,spend"), InlineData(All)]
    [InlineData("lat,lon,spend,plan", "--encode", "lat=latitude,lon=longitude"), InlineData("lon,lat", "--metric", "haversine")]
    public async Task Columns_of_any_type_find_the_segments(string columns, params string[] flags) => Assert.Equal(
        1, (await Dmine.JsonAsync(["kmeans", Mixed, "-k", 3, "--columns", columns, "--label", "segment", .. flags])).Get<double>("ari"),
        1e-12);

    [Fact]
    public async Task Each_column_weighs_as_one_standardised_number() =>
        Assert.Equal(5 * 300, (await Dmine.JsonAsync("kmeans", Mixed, "-k", 1, "--columns", All)).Get<double>("sse"), 1e-6);

    [Fact]
    public async Task A_cluster_is_told_by_its_category_its_hour_and_its_words()
    {
        Dataset rows = await (await Dmine.ClientAsync()).LoadAsync(Mixed);
        KMeansResult result = await rows.KMeansAsync(new KMeansOptions { K = 3, Columns = All.Split(',') });

        Assert.All(result.Profiles.Zip(result.Words), cluster =>
        {
            int segment = Array.IndexOf(MixedRows.Plans, cluster.First[0].Value);
            var hour =
                TimeOnly.Parse(Regex.Match(cluster.First[1].Value, @"around (\d\d:\d\d)").Groups[1].Value, CultureInfo.InvariantCulture);
            Assert.True(
                hour.IsBetween(new TimeOnly(MixedRows.Hours[segment], 0).AddMinutes(-15), new TimeOnly(MixedRows.Hours[segment], 15)));
            Assert.Equal(MixedRows.Words[segment].Order(), cluster.Second.Take(4).Order());
        });
        Assert.All(result.Centers, center => Assert.Equal(result.Coordinates.Count, center.Length));
    }

    [Theory]
    [InlineData("kmeans -k 5"), InlineData("mixture -k 4 --covariance diagonal"), InlineData("hierarchy -k 4"), InlineData("kmedoids -k 4")]
    [InlineData("hdbscan"), InlineData("dbscan")]
    public async Task A_model_gives_the_raw_rows_their_labels_again_as_a_file_and_as_records(string command)
    {
        string name = Dmine.NewName();
        (_, string[][] fitted) = await RowFiles.AddedAsync([.. command.Split(' '), Mixed, "--columns", All, "--save", name]);
        (_, string[][] again) = await RowFiles.AddedAsync("predict", name, Mixed, "--shard-rows", 70);
        var model = (ClusterModel)Model.FromJson((await Dmine.RunAsync("model", "export", name)).Out);

        Assert.Equal(fitted.Numbers(0), again.Numbers(0));
        Assert.Equal(fitted.Numbers(0), MixedRows.Records(300).Select(record => (double)model.Predict(record)));
        Assert.Equal(fitted.Numbers(0), MixedRows.Records(300).Select(row => (double)model.Predict(new Dictionary<string, object>
        {
            ["PLAN"] = row.Plan,
            ["active"] = row.Active,
            ["at"] = $"{row.At:O}",
            ["note"] = row.Note,
            ["spend"] = (decimal)row.Spend,
        })));
        Assert.Contains("no 'plan'", Assert.Throws<MiningException>(() => model.Predict(new { Spend = 1 })).Message);
    }

    [Theory, InlineData("kmeans"), InlineData("mixture"), InlineData("mixture --covariance diagonal"), InlineData("kmeans --metric cosine")]
    public async Task Predicting_one_row_agrees_with_the_job_and_allocates_nothing(string command)
    {
        (Matrix points, string name) = (Points.Blobs(400, 11, 5, 0.7), Dmine.NewName());
        (_, string[][] fitted) =
            await RowFiles.AddedAsync(
                [.. command.Split(' '), files.Write("p.csv", points.ToCsv()), "-k", 5, "--standardize", "--save", name]);
        var model = (ClusterModel)Model.FromJson((await Dmine.RunAsync("model", "export", name)).Out);
        double[] labels = [.. points.ToRows().Select(row => (double)model.Predict(row))];

        long before = GC.GetAllocatedBytesForCurrentThread();
        for (int row = 0; row < points.Count; row++)
        {
            labels[row] = model.Predict(points[row]);
        }

        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 64 * points.Count);
        Assert.Equal(fitted.Numbers(0), labels);
    }

    [Fact]
    public async Task Haversine_gives_kilometres_and_centres_across_the_date_line()
    {
        string file = files.Write("geo.csv", "name,lon,lat\nwest,179.9,0\neast,-179.9,0\npole,0,90\n");
        Outcome found = await Dmine.RunAsync("neighbors", file, "--metric", "haversine", "-k", 3, "--select-none", "--format", "csv");
        double[][] centers = (await Dmine.JsonAsync("kmeans", Mixed, "-k", 3, "--metric", "haversine")).Get<double[][]>("centers");

        const double KilometresInADegree = 6371.0088 * Math.PI / 180;
        Points.AssertClose(
            [0, 0.2 * KilometresInADegree, 90 * KilometresInADegree],
            found.Out.Split('\n')[1..4].Select(line => line.Split(',')).ToArray().Numbers(3));
        Assert.All(MixedRows.Places, place => Assert.Contains(centers, center =>
            double.Hypot(center[0] - place.Latitude, Math.IEEERemainder(center[1] - place.Longitude, 360)) < 0.1));
    }

    [Fact]
    public async Task Texts_have_the_neighbours_of_their_tf_idf_vectors()
    {
        string[] texts =
            ["cat cat dog bird", "dog dog dog fish horse", "cat bird bird mouse", "fish whale shark eel", "the of and", "cat dog bird cat"];
        Dictionary<string, double>[] vectors = [.. texts.Select(text => text.Split(' ').Where(word => word is not ("the" or "of" or "and"))
            .CountBy(word => word).ToDictionary(word => word.Key, word =>
                (1 + Math.Log(word.Value)) * (1 + Math.Log(7.0 / (1 + texts.Count(other => other.Split(' ').Contains(word.Key)))))))];
        Outcome found = await Dmine.RunAsync(
            "neighbors", files.Write("t.csv", "text\n" + string.Join('\n', texts)), "--columns", "text", "--encode", "text=text",
            "--metric", "cosine",
            "-k", 6, "--select-none", "--shard-rows", 4, "--format", "csv");

        Points.AssertClose(
            vectors.SelectMany(a => vectors.Select(b => 1 - (Dot(a, b) / Math.Max(1e-300, Math.Sqrt(Dot(a, a) * Dot(b, b))))).Order()),
            found.Out.Trim().Split('\n')[1..].Select(line => line.Split(',')).ToArray().Numbers(3), 1e-6);

        static double Dot(Dictionary<string, double> a, Dictionary<string, double> b) =>
            a.Sum(word => word.Value * b.GetValueOrDefault(word.Key));
    }

    [Fact]
    public async Task A_long_tail_and_a_null_category_are_told_of()
    {
        string file = files.Write(
            "t.csv", "x,kind\n" + string.Concat(Enumerable.Range(0, 400).Select(row => row % 10 == 0 ? "1,\n" : $"2,k{row % 99}\n")));
        Outcome kept = await Dmine.JsonAsync("kmeans", file, "-k", 2, "--columns", "*");

        Assert.Collection(
            kept.Warnings, warning => Assert.Contains("by hash", warning),
            warning => Assert.Contains("NULL is a category of its own", warning));
        Assert.Equal(360, (await Dmine.JsonAsync("kmeans", file, "-k", 2, "--columns", "*", "--missing", "drop")).Get<int>("row_count"));
    }

    [Theory]
    [InlineData("--encode plan", "COL=KIND"), InlineData("--encode plan=colour", "COL=KIND"), InlineData("--encode plam=text", "plan")]
    [InlineData("--columns spend --encode plan=text", "no feature"), InlineData("--encode plan=time", "can't be encoded as time")]
    [InlineData("--encode lat=latitude", "both columns"), InlineData("--metric haversine --standardize", "kilometres")]
    [InlineData("--metric haversine --columns spend", "a latitude and a longitude")]
    [InlineData("--encode lon=latitude,lat=longitude", "in row 0 has the latitude")]
    public async Task Mistakes_are_explained(string flags, string message) =>
        Assert.Contains(message, (await Dmine.RunAsync(["kmeans", Mixed, "-k", 2, .. flags.Split(' ')])).Error);

    [Fact]
    public void Category_counts_obey_the_merge_laws()
    {
        Batch rows = Batch.FromRows(
            new Schema([new Field("c", ColumnType.Text)]),
            Enumerable.Range(0, 500).Select(row => new object[] { row % 7 == 0 ? null : $"v{row * row % 31}" }));
        MergeLaws.Check(
            rows.RowCount, (start, end) => CategoryCounts.Of(rows.Columns[0].Take([.. Enumerable.Range(start, end - start)])),
            counts => (counts.Nulls, string.Join(' ', counts.Commonest(9)), counts.ShareOf(["v1"])));
    }

    [DataFact]
    public async Task The_bbc_articles_cluster_and_classify_straight_from_their_file()
    {
        string file = ReferenceData.PathOf("text/bbc_news.jsonl.gz");

        Assert.InRange((await Dmine.JsonAsync("kmeans", file, "-k", 5, "--label", "label")).Get<double>("nmi"), 0.8, 1);
        Assert.InRange((await Dmine.JsonAsync("knn", file, "--label", "label", "--test-fraction", 0.25)).Get<double>("accuracy"), 0.95, 1);
    }
}
