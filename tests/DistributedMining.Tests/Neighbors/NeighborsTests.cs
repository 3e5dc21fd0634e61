using System.Text.Json;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Neighbors;

public sealed class NeighborsTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData(NeighborMetric.Euclidean), InlineData(NeighborMetric.Cosine)]
    [InlineData(NeighborMetric.Manhattan), InlineData(NeighborMetric.Dot)]
    public async Task Each_metric_matches_its_definition(NeighborMetric metric)
    {
        Matrix rows = Points.Blobs(200, 5, 3, 1), queries = Points.Blobs(70, 5, 2, 1, seed: 2);
        rows[7].Clear();
        queries[3].Clear();
        Neighbor[] expected = [.. queries.ToRows().SelectMany(query => PlainNeighbors.Nearest(metric, rows.ToRows(), query, 4))];

        Outcome found = await Dmine.JsonAsync(
            "neighbors", scratch.Csv("a.csv", rows), "--queries", scratch.Csv("q.csv", queries), "-k", 4, "--metric", metric,
                "--shard-rows", 33);

        Assert.Equal(expected.Select(neighbor => (double)neighbor.Row), found.Numbers("_neighbor"));
        Points.AssertClose(expected.Select(neighbor => neighbor.Distance), found.Numbers("_distance"), 1e-12);
        Assert.Equal(expected.Select((_, place) => (double)(place / 4)), found.Numbers("_query"));
        Assert.Equal(expected.Select((_, place) => (place % 4) + 1.0), found.Numbers("_rank"));
    }

    [Fact]
    public async Task The_data_finds_itself_in_batches_of_any_size_and_by_a_tree()
    {
        Matrix rows = Points.Blobs(2100, 2, 4, 2, offset: 1e7);
        string all = scratch.Csv("a.csv", rows), name = Dmine.NewName();
        await Dmine.JsonAsync("load", all, "--as", name);

        Outcome byTree = await Dmine.JsonAsync("neighbors", name, "-k", 3);
        Outcome large =
            await Dmine.JsonAsync("neighbors", name, "-k", 3, "--queries", scratch.Csv("q.csv", rows.Rows(..1500)), "--shard-rows", 1024);
        Outcome small =
            await Dmine.JsonAsync("neighbors", name, "-k", 3, "--queries", scratch.Csv("r.csv", rows.Rows(..100)), "--shard-rows", 5);

        Assert.All(byTree.Numbers("_distance").Chunk(3), distances => Assert.Equal(0, distances[0]));
        Assert.Equal(byTree.Numbers("_neighbor")[..4500], large.Numbers("_neighbor"));
        Assert.Equal(byTree.Numbers("_distance")[..300], small.Numbers("_distance"));
    }

    [Theory, InlineData(1, "1"), InlineData(2, "1 2"), InlineData(3, "1 2 3"), InlineData(4, "1 2 3 4"), InlineData(9, "1 2 3 4 0")]
    public async Task Ties_go_to_the_earlier_row_and_no_row_is_invented(int k, string expected)
    {
        string rows = scratch.Write("a.csv", "x,y\n5,5\n1,0\n0,1\n-1,0\n0,-1\n");

        Outcome found =
            await Dmine.JsonAsync("neighbors", rows, "--queries", scratch.Write("q.csv", "y,x\n0,0\n"), "-k", k, "--shard-rows", 2);

        Assert.Equal(expected, found.Texts("_neighbor"));
        Assert.Equal(k > 5, found.Warnings.Any(warning => warning.Contains("only 5 rows")));
    }

    [Theory, InlineData("ivf"), InlineData("simhash")]
    public async Task An_approximate_search_finds_copies(string method)
    {
        Matrix five = Points.Blobs(5, 16, 5, 1);
        string rows = scratch.Csv("a.csv", five.Take([.. Enumerable.Range(0, 500).Select(row => row % 5)]));

        Outcome found = await Dmine.JsonAsync("neighbors", rows, "--queries", scratch.Csv("q.csv", five), "--method", method, "-k", 100);

        Assert.Equal(new double[500], found.Numbers("_distance"));
        Assert.Equal(500, found.Numbers("_neighbor").Distinct().Count());
    }

    [Fact]
    public async Task Where_filters_the_rows_searched_which_keep_their_numbers_ids_and_columns()
    {
        string rows = scratch.Write("a.csv", "name,x,kind\na,0,p\nb,1,q\nc,2,p\nd,4,q\n"),
            queries = scratch.Write("q.csv", "name,x\nu,0.1\nv,3\n");
        object[] search = ["neighbors", rows, "--queries", queries, "-k", 1, "--where", "kind = 'q'", "--shard-rows", 3];

        Outcome numbered = await Dmine.JsonAsync(search), named = await Dmine.JsonAsync([.. search, "--id", "name", "--select", "kind,x"]);

        Assert.Equal(("0 1", "1 3"), (numbered.Texts("_query"), numbered.Texts("_neighbor")));
        Assert.Equal(
            ("u v", "b d", "q q", "1 4"), (named.Texts("_query"), named.Texts("_neighbor"), named.Texts("kind"), named.Texts("x")));
    }

    [Theory, InlineData("drop", "1", "1"), InlineData("mean", "0 1", "2 1"), InlineData("pairwise", "0 1", "2 1")]
    public async Task Gaps_in_rows_and_queries_are_treated_alike(string missing, string queries, string neighbors)
    {
        string rows = scratch.Write("a.csv", "x,y\n0,0\n10,10\n,6\n");

        Outcome found =
            await Dmine.JsonAsync("neighbors", rows, "--queries", scratch.Write("q.csv", "x,y\n,7\n9,11\n"), "-k", 1, "--missing", missing);

        Assert.Equal((queries, neighbors), (found.Texts("_query"), found.Texts("_neighbor")));
    }

    [Theory]
    [InlineData("x\n1\n", "", 1, "no column 'y'")]
    [InlineData("x,y\n1,2\n3,\n", "", 1, "'y' is missing (NULL or NaN) in row 1 of the queries")]
    [InlineData("x,y\n1,1e200\n", "", 1, "beyond 1e140 in row 0")]
    [InlineData("x,y\n1,two\n", "", 1, "'y' is text")]
    [InlineData("x,y\n1,2\n", "--where x>9", 1, "no rows")]
    [InlineData("x,y\n1,2\n", "-k 0", 2, "-k takes")]
    [InlineData("x,y\n1,2\n", "--method ivf --bits 3", 2, "--method simhash")]
    [InlineData("x,y\n1,2\n", "--method exact --recall 0.9", 2, "exact search")]
    public async Task Bad_input_is_named(string queries, string flags, int status, string message)
    {
        Outcome outcome = await Dmine.RunAsync(
            ["neighbors", scratch.Write("a.csv", "x,y\n0,0\n1,1\n"), "--queries", scratch.Write("q.csv", queries),
                .. flags.Split(' ', StringSplitOptions.RemoveEmptyEntries)]);

        Assert.Equal(status, outcome.Status);
        Assert.Contains(message, outcome.Error);
    }

    [DataFact]
    public async Task Sift_has_the_reference_neighbours()
    {
        JsonElement expected = ReferenceData.Expected("vectors/sift_5k.npy").GetProperty("neighbours");
        (string rows, string queries) = scratch.SplitReference("vectors/sift_5k.csv.gz");

        Outcome found = await Dmine.JsonAsync("neighbors", rows, "--queries", queries);

        Assert.Equal(expected.GetProperty("ids").EnumerateArray().SelectMany(ids => ids.EnumerateArray()).Select(id => id.GetDouble()),
            found.Numbers("_neighbor")[..1000]);
        Assert.Equal(
            expected.GetProperty("mean_1st_distance").GetDouble(), found.Numbers("_distance").Chunk(10).Average(list => list[0]), 1e-9);
        Assert.Equal(
            expected.GetProperty("mean_10th_distance").GetDouble(), found.Numbers("_distance").Chunk(10).Average(list => list[9]), 1e-9);
    }
}
