using System.Text.Json;
using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Neighbors;

public sealed class KnnTests : IDisposable
{
    private const string Line = "x,kind,price\n1,b,10\n3,a,20\n4,a,40\n9,c,80\n";
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("uniform", 0, 3, "a", 2.0 / 3, 70.0 / 3)]
    [InlineData("uniform", 0, 2, "a", 0.5, 15)]
    [InlineData("distance", 0, 3, "b", 12.0 / 19, 320.0 / 19)]
    [InlineData("shepard", 0, 3, "b", 144.0 / 169, 2120.0 / 169)]
    [InlineData("distance", 1, 3, "b", 1, 10)]
    public async Task Votes_match_worked_values(string vote, int x, int k, string kind, double share, double price)
    {
        object[] knn = ["knn", scratch.Write("a.csv", Line), "--columns", "x", "--queries", scratch.Write("q.csv", $"x\n{x}\n"), "-k", k,
            "--vote", vote];

        Outcome classified = await Dmine.JsonAsync([.. knn, "--label", "kind", "--probabilities"]),
            regressed = await Dmine.JsonAsync([.. knn, "--target", "price"]);

        Assert.Equal(kind, classified.Texts("_prediction"));
        Assert.Equal(share, classified.Numbers("_probability")[0], 1e-12);
        Points.AssertClose(
            kind == "a" ? [share, 1 - share, 0] : [1 - share, share, 0], new[] { "_p0", "_p1", "_p2" }.SelectMany(classified.Numbers));
        Assert.Equal(price, regressed.Numbers("_prediction")[0], 1e-12);
    }

    [Fact]
    public async Task Known_queries_are_scored_and_unlabelled_rows_do_not_vote()
    {
        string queries = scratch.Write("q.csv", "x,kind,price\n0,b,13\n5,z,36\n8,,\n3,b,20\n");
        object[] knn = ["knn", scratch.Write("a.csv", Line + "0,,\n"), "--columns", "x", "--queries", queries, "-k", 1, "--shard-rows", 2];

        Outcome classified = await Dmine.JsonAsync([.. knn, "--label", "kind"]),
            regressed = await Dmine.JsonAsync([.. knn, "--target", "price"]);

        Assert.Equal("b a c a", classified.Texts("_prediction"));
        Assert.Equal(1.0 / 3, classified.Figure("accuracy"));
        Assert.Equal("""["a","b","c","z"]""", classified.Result.GetProperty("classes").GetRawText());
        Assert.Equal("[[0,0,0,0],[1,1,0,0],[0,0,0,0],[1,0,0,0]]", classified.Result.GetProperty("confusion").GetRawText());
        Assert.Equal(Math.Sqrt(25.0 / 3), regressed.Figure("rmse"), 1e-12);
        Assert.Contains("1 of 5 rows have no 'kind'", Assert.Single(classified.Warnings));
    }

    [Fact]
    public async Task A_tied_vote_goes_to_the_smaller_number() => Assert.Equal("9", (await Dmine.JsonAsync(
        "knn", scratch.Write("a.csv", "x,y\n1,10\n2,9\n"), "--label", "y", "-k", 2, "--queries", scratch.Write("q.csv", "x,y\n0,9.0\n")))
            .Texts("_prediction"));

    [Fact]
    public async Task Held_out_rows_are_not_their_own_neighbours_and_a_range_picks_the_best_k()
    {
        Matrix rows = Points.Blobs(400, 3, 2, 0.5);
        object[] knn = ["knn", scratch.Csv("a.csv", rows, row => row % 2), "--label", "y", "--test-fraction", 0.25, "--row-numbers",
            "--shard-rows", 90];

        Outcome range = await Dmine.JsonAsync([.. knn, "-k", "1..9"]), root = await Dmine.JsonAsync([.. knn, "-k", "sqrt"]);

        int[] test = [.. range.Numbers("_row").Select(row => (int)row)], training = [.. Enumerable.Range(0, 400).Except(test)];
        double[] expected = [.. Enumerable.Range(1, 9).Select(k => test.Count(row => row % 2 == (2 * PlainNeighbors
            .Nearest(NeighborMetric.Euclidean, rows.Take(training).ToRows(), rows[row].ToArray(), k)
                .Sum(found => training[found.Row] % 2) > k ? 1 : 0)) / 100.0)];
        Assert.Equal(
            expected, range.Result.GetProperty("candidates").EnumerateArray().Select(score => score.GetProperty("accuracy").GetDouble()));
        Assert.Equal((Array.IndexOf(expected, expected.Max()) + 1, expected.Max()), (range.Figure("k"), range.Figure("accuracy")));
        Assert.Equal((100, 17), (test.Length, root.Figure("k")));
    }

    [Theory, InlineData(2000), InlineData(150)]
    public async Task Condensed_rows_classify_all_the_others(int shardRows)
    {
        string file = scratch.Csv("a.csv", Points.Blobs(1500, 2, 4, 5), row => row % 4);

        Outcome outcome = await Dmine.JsonAsync("knn", file, "--label", "y", "--queries", file, "--condense", "--shard-rows", shardRows);

        Assert.Equal(1, outcome.Figure("accuracy"));
        Assert.InRange(outcome.Figure("searched_rows"), 4, 400);
    }

    [Theory, InlineData("a.jsonl"), InlineData("q.jsonl")]
    public async Task A_label_may_lie_inside_json(string queries)
    {
        const string Rows = """{"x": 1, "meta": {"kind": "a"}}""" + "\n" + """{"x": 5, "meta": {"kind": "b"}}""";

        Outcome outcome = await Dmine.JsonAsync(
            "knn", scratch.Write("a.jsonl", Rows), "--label", "meta.kind", "-k", 1, "--queries", scratch.Write(queries, Rows));

        Assert.Equal(("a b", 1), (outcome.Texts("_prediction"), outcome.Figure("accuracy")));
    }

    [Fact]
    public async Task Condensing_ends_when_copies_disagree()
    {
        string file = scratch.Write("a.csv", "x,y\n1,a\n1,b\n1,a\n5,b\n");

        Assert.Equal("a a a b", (await Dmine.JsonAsync("knn", file, "--label", "y", "--queries", file, "--condense")).Texts("_prediction"));
    }

    [DataTheory, InlineData("clustering/digits.csv"), InlineData("vectors/pendigits.csv"), InlineData("vectors/fashion_mnist_5k.csv.gz")]
    public async Task Accuracies_and_distances_equal_the_reference(string name)
    {
        JsonElement expected = ReferenceData.Expected(name).GetProperty("knn");
        (string rows, string queries) = scratch.SplitReference(name);

        Outcome classified = await Dmine.JsonAsync("knn", rows, "--label", "label", "--queries", queries, "--select-none");
        Outcome found = await Dmine.JsonAsync("neighbors", rows, "--label", "label", "--queries", queries, "-k", 5);

        Assert.Equal(expected.GetProperty("accuracy").GetDouble(), classified.Figure("accuracy"));
        Assert.Equal(
            expected.GetProperty("mean_5th_distance").GetDouble(), found.Numbers("_distance").Chunk(5).Average(list => list[4]), 1e-9);
    }

    [DataFact]
    public async Task SimHash_classifies_iris()
    {
        Outcome[] runs = await Task.WhenAll(Enumerable.Range(1, 10).Select(seed => Dmine.JsonAsync(
            "knn", ReferenceData.PathOf("clustering/iris.csv"), "--label", "label", "--test-fraction", 0.3, "--standardize", "--bits", 20,
                "--tables", 5, "--seed", seed)));

        Assert.InRange(runs[0].Figure("accuracy"), 0.9, 1);
        Assert.InRange(runs.Average(run => run.Figure("accuracy")), 0.9, 1);
    }
}
