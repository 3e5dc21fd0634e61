using System.Text.Json;
using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Clustering;

public sealed class ClusterCommandTests : IDisposable
{
    private readonly Scratch files = new();

    private string Blobs => files.Write("blobs.csv", Points.Blobs(300, 3, 3, 20, offset: 100).ToCsv(("label", row => $"c{row % 3}")));

    public void Dispose() => files.Dispose();

    [Fact]
    public async Task A_small_case_has_the_figures_worked_out_by_hand()
    {
        string file = files.Write("line.csv", "x,y,kind\n0,7,a\n2,7,a\n4,7,b\n20,7,b\n,7,b\n22,7,b\n");
        Outcome outcome = await Dmine.JsonAsync(
            "kmeans", file, "-k", 2, "--label", "kind", "--missing", "drop", "--select-none", "--out", files["out.csv"]);
        JsonElement result = outcome.Result;

        Assert.Equal(("[[2,7],[21,7]]", "[3,2]", "10", """["x","y"]"""), (Raw("centers"), Raw("sizes"), Raw("sse"), Raw("features")));
        Assert.Equal(new[] { 18.0 / 21, 17.0 / 19, 14.0 / 17, 16.0 / 18, 18.0 / 20 }.Average(), Number(result, "silhouette"), 1e-12);
        Assert.Equal((2 - 1.6) / (4 - 1.6), Number(result, "ari"), 1e-12);
        double entropy = -(0.4 * Math.Log(0.4)) - (0.6 * Math.Log(0.6)), joint = -(0.8 * Math.Log(0.4)) - (0.2 * Math.Log(0.2));
        Assert.Equal(2 - (joint / entropy), Number(result, "nmi"), 1e-12);
        Assert.Equal(
            (21 - 9.6) / Math.Sqrt(88.64), Number(Assert.Single(result.GetProperty("contrasts")[1].EnumerateArray()), "deviations"), 1e-12);
        Assert.Equal(["0,0", "1,0", "2,0", "3,1", "4,", "5,1"], File.ReadLines(files["out.csv"]).Skip(1));
        Assert.Contains("1 of 6 rows", Assert.Single(outcome.Warnings));

        string Raw(string name) => result.GetProperty(name).GetRawText();
    }

    [Theory]
    [InlineData("kmeans -k 2..6 --standardize")]
    [InlineData("kmeans -k 3 --fuzziness 2 --metric cosine")]
    [InlineData("kmeans --init-labels label --metric manhattan --column-weights 1,2,0.5")]
    [InlineData("gmm -k 1..5")]
    [InlineData("mixture -k 3 --covariance spherical --standardize")]
    [InlineData("meanshift --bandwidth 4")]
    [InlineData("hierarchy --linkage average")]
    [InlineData("hierarchy --linkage divisive -k 3 --exact-rows 40")]
    [InlineData("kmedoids -k 3")]
    [InlineData("kcenter -k 3")]
    public async Task Every_method_finds_the_blobs_and_its_model_repeats_its_output(string command)
    {
        (string saved, string imported) = (Dmine.NewName(), Dmine.NewName());
        JsonElement result =
            (await Dmine.JsonAsync([.. command.Split(' '), Blobs, "--label", "label", "--save", saved, "--out", files["fit.csv"]])).Result;
        await Dmine.RunAsync("model", "export", saved, "--out", files["model.json"]);
        await Dmine.RunAsync("model", "import", files["model.json"], "--as", imported);

        Assert.Equal((3, 1), (Number(result, "k"), Number(result, "ari")));
        foreach (string model in new[] { saved, imported, files["model.json"] })
        {
            Assert.Equal(File.ReadAllText(files["fit.csv"]), (await Dmine.RunAsync("predict", model, Blobs, "--format", "csv")).Out);
        }

        var read = (ClusterModel)Model.FromJson(File.ReadAllText(files["model.json"]));
        Assert.Equal(File.ReadAllText(files["model.json"]).TrimEnd(), read.ToJson());
        Assert.All(File.ReadLines(files["fit.csv"]).Skip(1).AsParallel().Select(line => line.Split(',')), cells =>
        {
            double[] row = [.. cells[..3].Select(cell => double.Parse(cell, CultureInfo.InvariantCulture))];
            Assert.Equal(cells[4], $"{read.Predict(row)}");
            Assert.Equal(1, read.Probabilities(row).Sum(), 1e-12);
        });
    }

    [Fact]
    public async Task The_library_fits_and_predicts()
    {
        Dataset points = await (await Dmine.ClientAsync()).LoadAsync(files.Write("p.csv", "x,y\n0,0\n0,2\n10,0\n10,2\n"));
        KMeansResult fit = await points.KMeansAsync(new() { InitialCenters = [[9, 9], [1, 1]] });

        Assert.Equal([[10, 1], [0, 1]], fit.Centers);
        Assert.Equal(1, fit.Model.Predict(new float[] { 4, 50 }));
        Assert.Contains("takes 2 features", Assert.Throws<MiningException>(() => fit.Model.Predict(new double[3])).Message);
        Assert.Contains("is missing", Assert.Throws<MiningException>(() => fit.Model.Predict(new[] { 1, double.NaN })).Message);
    }

    [Fact]
    public async Task A_start_is_matched_by_name_and_a_standardised_mixture_keeps_its_units()
    {
        string start = files.Write("start.csv", "x2,x1,x0\n3,2,1\n");
        JsonElement plain = (await Dmine.JsonAsync("mixture", Blobs, "--init", start, "--ridge", 0)).Result;
        JsonElement scaled = (await Dmine.JsonAsync("mixture", Blobs, "-k", 1, "--standardize", "--ridge", 0)).Result;
        Outcome still = await Dmine.JsonAsync(
            "kmeans", files.Write("two.csv", "x,y\n0,5\n5,0\n"), "--init", files.Write("yx.csv", "y,x\n1,4\n4,1\n"), "--max-iterations", 1);

        Points.AssertClose(Numbers(plain), Numbers(scaled));
        Assert.Equal("[[5,0],[0,5]]", still.Result.GetProperty("centers").GetRawText());

        static double[] Numbers(JsonElement fit) =>
            [Number(fit, "bic"), .. fit.GetProperty("covariances").Deserialize<double[][][]>()[0].SelectMany(row => row)];
    }

    [Theory]
    [InlineData("kmeans", 2, "Give the number of clusters")]
    [InlineData("kmeans -k 5..2", 2, "must rise")]
    [InlineData("kmeans -k 301", 1, "at least 301 rows")]
    [InlineData("kmeans -k 2 --init kmeans", 2, "--init takes auto")]
    [InlineData("kmeans -k 2 --init-labels label", 1, "gives 3 centres")]
    [InlineData("kmeans -k 2 --columns label --encode label=number", 1, "'label' is text, so it can't be encoded as number")]
    [InlineData("kmeans -k 2 --where x0>1e9", 1, "no rows")]
    [InlineData("kmeans -k 2 --column-weights 1,2", 2, "one weight each")]
    [InlineData("mixture -k 2 --family poisson", 1, "takes counts")]
    [InlineData("meanshift --bandwidth 0", 2, "positive distance")]
    [InlineData("hierarchy --matrix distance", 1, "must be square")]
    [InlineData("hierarchy --tree tree.png", 2, ".nwk")]
    [InlineData("predict nothing-here", 1, "nothing-here")]
    public async Task Mistakes_are_explained(string command, int status, string message)
    {
        Outcome outcome = await Dmine.RunAsync([.. command.Split(' '), Blobs]);
        Assert.Contains(message, outcome.Error);
        Assert.Equal(status, outcome.Status);
    }

    [Fact]
    public async Task A_models_name_is_not_taken_in_silence_and_a_broken_model_is_refused()
    {
        string name = Dmine.NewName();
        await Dmine.RunAsync("mixture", Blobs, "-k", 2, "--save", name);
        string json = (await Dmine.RunAsync("model", "export", name)).Out;

        Assert.Contains("already a model", (await Dmine.RunAsync("kmeans", Blobs, "-k", 2, "--save", name)).Error);
        Assert.Equal(0, (await Dmine.RunAsync("kmeans", Blobs, "-k", 2, "--save", name, "--replace")).Status);
        Assert.Contains("no column 'x2'", (await Dmine.RunAsync("predict", name, files.Write("few.csv", "x0,x1\n1,2\n"))).Error);
        Assert.Contains("Upgrade", Refusal(json.Replace("\"version\":1", "\"version\":3")));
        Assert.Contains("positive definite", Refusal(json.Replace("\"covariances\":[", "\"covariances\":[-")));
        Assert.Contains("'points'", Refusal(json.Replace("\"points\":[[", "\"points\":[[1,")));
        Assert.All(["", "null", "[]", "{}", json[..200]], text => Assert.Contains("not a valid model", Refusal(text)));

        static string Refusal(string text) => Assert.Throws<MiningException>(() => Model.FromJson(text)).Message;
    }

    [Fact]
    public async Task Trees_are_written_for_SciPy_Newick_and_tree_view()
    {
        string file = files.Write("items.csv", "name,x\na,0\nit's b,1\n=c,5\n");
        foreach (string tree in new[] { "t.csv", "t.npy", "t.nwk", "t.cdt" })
        {
            await Dmine.RunAsync("hierarchy", file, "--linkage", "single", "--id", "name", "--tree", files[tree]);
        }

        Assert.Equal(["left,right,height,size", "0,1,1.0,2", "2,3,4.0,3"], File.ReadLines(files["t.csv"]));
        Assert.Equal(
            "[[[0,1,1,2]],[[2,3,4,3]]]", (await Dmine.JsonAsync("export", files["t.npy"])).Result.GetProperty("rows").GetRawText());
        Assert.Equal("('=c':4,(a:1,'it''s b':1):3);\n", File.ReadAllText(files["t.nwk"]));
        Assert.Equal(["GENE2X\t'=c\t'=c\t1\t5", "GENE0X\ta\ta\t1\t0"], File.ReadLines(files["t.cdt"]).Skip(2).Take(2));
        Assert.Equal(["NODE1X\tGENE0X\tGENE1X\t0.75", "NODE2X\tGENE2X\tNODE1X\t0"], File.ReadLines(files["t.gtr"]));
    }

    [Fact]
    public async Task A_gene_tables_weights_count_as_copies()
    {
        string weighted =
            files.Write("w.txt", "YORF\tGWEIGHT\ta\tb\tc\td\nEWEIGHT\t\t2\t1\t1\t0\ng\t2\t1\t4\t2\t9\nh\t1\t3\t\t1\t0\ni\t1\t0\t1\t5\t7\n");
        string copied = files.Write("c.csv", "a,a2,b,c\n1,1,4,2\n1,1,4,2\n3,3,,1\n0,0,1,5\n");
        string[] flags = ["--metric", "correlation", "--linkage", "average", "--missing", "pairwise"];
        string name = Dmine.NewName();
        await Dmine.RunAsync("load", weighted, "--as", name);

        Points.AssertClose((await HeightsAsync([copied, .. flags]))[..2], await HeightsAsync([name, "--weight", "GWEIGHT", .. flags]));
    }

    [DataTheory]
    [InlineData("single")]
    [InlineData("complete")]
    [InlineData("average")]
    public async Task The_yeast_table_gives_its_reference_heights_and_so_does_the_table_written(string linkage)
    {
        const string Name = "formats/eisen/spellman.cdt";
        double[] expected = ReferenceData.Expected(Name).GetProperty("top_heights").GetProperty(linkage).Deserialize<double[]>();
        string[] flags = ["--metric", "correlation", "--linkage", linkage, "--missing", "pairwise"];

        Points.AssertClose(expected, await HeightsAsync([ReferenceData.PathOf(Name), .. flags, "--tree", files["again.cdt"]]));
        Points.AssertClose(expected, await HeightsAsync([files["again.cdt"], .. flags]));
    }

    [Fact]
    public async Task Similarities_are_reported_as_similarities()
    {
        string matrix = files.Write("m.csv", "item,p,q,r\np,1,.9,.1\nq,,1,.7\nr,,,1\n");
        Points.AssertClose([.4, .9], await HeightsAsync([matrix, "--matrix", "similarity", "--linkage", "average", "--id", "item"]));
    }

    [Theory]
    [InlineData("kmeans -k 60")]
    [InlineData("mixture -k 4")]
    public async Task Too_little_memory_for_the_rows_state_changes_nothing(string command)
    {
        const int Limit = 16 << 20;
        Matrix points = Points.Blobs(70_000, 16, 8, 1);
        string start = files.Write("start.csv", points.First(int.Parse(command.Split(' ')[2], CultureInfo.InvariantCulture)).ToCsv());
        object[] fit =
            [.. command.Split(' '), "rows", "--init", start, "--tolerance", 0, "--max-iterations", 4, "--standardize", "--format", "json"];
        await using MiningClient roomy = await MiningClient.StartEmbeddedAsync(files["store"]);
        await Dmine.RunOnAsync(roomy, "load", files.Write("rows.csv", points.ToCsv()), "--shard-rows", 65_000);
        await using MiningClient tight =
            await MiningClient.StartEmbeddedAsync(new EngineOptions { Store = files["store"], MemoryBytes = Limit, Threads = 16 });

        Assert.Equal((await Dmine.RunOnAsync(roomy, fit)).Result.GetRawText(), (await Dmine.RunOnAsync(tight, fit)).Result.GetRawText());
    }

    private static double Number(JsonElement result, string name) => result.GetProperty(name).GetDouble();

    private static async Task<double[]> HeightsAsync(object[] arguments) =>
        (await Dmine.JsonAsync(["hierarchy", .. arguments])).Result.GetProperty("top_heights").Deserialize<double[]>();
}
