using System.Text.Json;
using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Neighbors;

public sealed class NearestJoinTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("array_distance([0, 3], [4, 0])", "5"), InlineData("array_inner_product([1, 2], [3, 4.5])", "12")]
    [InlineData("array_cosine_distance([2, 0], [0, 5])", "1"), InlineData("array_cosine_similarity([2, 0], [-3, 0])", "-1")]
    [InlineData("array_cosine_distance([0, 0], [1, 2])", "1"), InlineData("list_distance(NULL, [1])", "null")]
    [InlineData("array_distance('[1, 1]', [4, 5]::FLOAT[2])", "5")]
    public async Task A_distance_is_as_its_formula_says(string call, string expected) =>
        Assert.Equal($"[[{expected}]]", await RowsAsync($"SELECT {call}"));

    [Fact]
    public async Task Distances_of_columns_agree_with_a_plain_loop()
    {
        Matrix points = Points.Blobs(50, 7, 3, 1);
        string name = await LoadAsync(points);
        Outcome answer = await Dmine.JsonAsync(
            "query", "SELECT array_distance(a.v, b.v) e, array_cosine_distance(a.v, b.v) c, -array_inner_product(a.v, b.v) d "
            + $"FROM {name} a JOIN {name} b ON a.id + 1 = b.id ORDER BY a.id");

        foreach ((string column, NeighborMetric metric) in
            new[] { ("e", NeighborMetric.Euclidean), ("c", NeighborMetric.Cosine), ("d", NeighborMetric.Dot) })
        {
            Assert.Equal(
                points.ToRows().Zip(points.ToRows()[1..], (a, b) => PlainNeighbors.Between(metric, a, b)), answer.Numbers(column),
                (one, other) => Math.Abs(one - other) < 1e-5);
        }
    }

    [Theory]
    [InlineData("", "{b}", "DISTANCE array_distance(a.v, b.v)")]
    [InlineData("LEFT", "{b}", "DISTANCE array_cosine_distance(b.v, a.v)")]
    [InlineData("", "(FROM {b} WHERE id % 7 = 0)", "SIMILARITY array_inner_product(a.v, b.v)")]
    [InlineData("LEFT", "(SELECT id + 1 AS id, v FROM {b} WHERE id < 2)", "DISTANCE array_distance(a.v, b.v)")]
    [InlineData("LEFT", "(FROM {b} WHERE id < 0)", "DISTANCE array_distance(a.v, b.v)")]
    [InlineData("", "{b}", "DISTANCE array_distance([a.id, 1, 2, 3, 4], b.v)")]
    [InlineData("", "{b}", "SIMILARITY array_distance(a.v, b.v)")]
    [InlineData("LEFT", "{b}", "DISTANCE abs(nullif(a.id, 3) - b.id)")]
    public async Task An_exact_join_agrees_with_a_cross_join_and_a_window(string kind, string right, string ranking)
    {
        // Whole numbers tie often, and every tenth vector is NULL.
        Matrix Rounded(int rows, int seed) =>
            new(5, [.. Points.Blobs(rows, 5, 3, 1, seed, offset: 3).Values.Select(value => Math.Round(value))]);
        (string a, string b) = (await LoadAsync(Rounded(40, 2), withNulls: true), await LoadAsync(Rounded(300, 1), withNulls: true));
        (string value, string order) = (ranking.Split(' ', 2)[1], ranking[0] == 'S' ? "DESC" : "");
        string tables = $"{a} a {kind} JOIN {right.Replace("{b}", b)} b";

        string truth = await RowsAsync(
            $"SELECT a.id, b.id, {value} FROM {tables} ON {value} IS NOT NULL "
            + $"QUALIFY row_number() OVER (PARTITION BY a.id ORDER BY {value} {order}, b.id) <= 4 ORDER BY 1, 2");

        Assert.NotEqual("[]", truth);
        Assert.Equal(truth, await RowsAsync($"SELECT a.id, b.id, {value} FROM {tables} EXACT NEAREST 4 BY {ranking} ORDER BY 1, 2"));
    }

    [Fact]
    public async Task A_window_over_all_pairs_carries_their_distances_and_not_their_vectors()
    {
        await using MiningClient client =
            await MiningClient.StartEmbeddedAsync(new EngineOptions { Store = scratch["store"], MemoryBytes = 128 << 20 });
        await Dmine.RunOnAsync(client, "load", Write(scratch, "a.jsonl", Points.Blobs(500, 256, 3, 1)), "--as", "t");

        QueryResult nearest = await client.QueryAsync(
            "SELECT array_distance(a.v, b.v) AS d FROM t a, t b QUALIFY row_number() OVER (ORDER BY d) <= 2");

        Assert.Equal([[0.0], [0.0]], nearest.Rows);
    }

    [Fact]
    public async Task A_list_is_stored_as_a_vector()
    {
        string name = Dmine.NewName();
        await Dmine.JsonAsync("query", $"CREATE TABLE {name} AS SELECT range AS id, [range, 0.5]::FLOAT[2] AS v FROM range(2)");
        await Dmine.JsonAsync("query", $"INSERT INTO {name} VALUES (2, [7, 8]), (3, NULL)");
        await Dmine.JsonAsync("query", $"UPDATE {name} SET v = [-1, id] WHERE id = 1");

        Assert.Equal("[[0,[0,0.5]],[1,[-1,1]],[2,[7,8]],[3,null]]", await RowsAsync($"FROM {name} ORDER BY id"));
        Assert.Equal("[[2]]", await RowsAsync($"SELECT id FROM {name} ORDER BY array_distance(v, [7, 7]::DOUBLE[2]) LIMIT 1"));
    }

    [Fact]
    public async Task A_condition_on_the_partners_applies_after_the_join()
    {
        string name = await LoadAsync(new Matrix(2, [0, 0, 1, 0, 5, 0]));
        string join = $"FROM {name} a JOIN {name} b NEAREST 2 BY DISTANCE array_distance(a.v, b.v)";

        Assert.Equal("[[1,0],[2,1]]", await RowsAsync($"SELECT a.id, b.id {join} WHERE a.id > 0 AND b.id < 2 AND a.id <> b.id ORDER BY 1"));
        Assert.Equal("[[6]]", await RowsAsync($"SELECT COUNT(*) {join}"));
    }

    [Theory, InlineData(""), InlineData("WHERE id % 2 = 0")]
    public async Task An_approximate_join_uses_the_index_and_states_its_recall(string filter)
    {
        Matrix all = Points.Blobs(5300, 16, 30, 1.5);
        (string a, string b) = (await LoadAsync(all.Rows(5000..)), await LoadAsync(all.Rows(..5000)));
        Task<Outcome> AskAsync(string mode, params object[] flags) => Dmine.JsonAsync(
            ["query", $"SELECT 10000 * a.id + b.id AS pair FROM {a} a JOIN (FROM {b} {filter}) b {mode} NEAREST 10 BY DISTANCE "
                + "array_distance(a.v, b.v)", .. flags]);
        Outcome unindexed = await AskAsync("APPROX");
        await Dmine.JsonAsync("index", b);
        Outcome exact = await AskAsync("EXACT"), found = await AskAsync("APPROX", "--recall", 0.8);
        double recall = found.Numbers("pair").Intersect(exact.Numbers("pair")).Count() / 3000.0;

        Assert.InRange(recall, 0.8, 0.99);
        Assert.Equal(recall, found.Figure("measured_recall"), 1e-9);
        Assert.Equal((true, false), (exact.Result.GetProperty("exact").GetBoolean(), found.Result.GetProperty("exact").GetBoolean()));
        Assert.Equal(exact.Texts("pair"), unindexed.Texts("pair"));
        Assert.Equal(exact.Texts("pair"), (await AskAsync("APPROX", "--exact")).Texts("pair"));
        Assert.Contains("is exact here", Assert.Single(unindexed.Notices));
    }

    [Theory]
    [InlineData("a RIGHT JOIN {t} b EXACT NEAREST BY DISTANCE 1", "JOIN or LEFT JOIN")]
    [InlineData("a JOIN {t} b EXACT NEAREST 0 BY DISTANCE 1", "from 1 to 100000")]
    [InlineData("a JOIN {t} b EXACT NEAREST 2 BY array_distance(a.v, b.v)", "DISTANCE or SIMILARITY")]
    [InlineData("a JOIN {t} b EXACT NEAREST BY DISTANCE array_distance([1, 2, 3], b.v)", "3 numbers where 2 are needed")]
    [InlineData("WHERE array_distance(v, [1]) > 0", "2 numbers where 1 are needed")]
    [InlineData("WHERE array_distance(v, [1, NULL]) > 0", "not a list of numbers")]
    public async Task A_mistake_is_named(string rest, string message)
    {
        string name = await LoadAsync(new Matrix(2, [0, 0, 1, 0]));

        Assert.Contains(message, (await Dmine.RunAsync("query", $"SELECT * FROM {name} {rest.Replace("{t}", name)}")).Error);
    }

    /// <summary>The columns id and v.</summary>
    internal static string Write(Scratch scratch, string name, Matrix points, bool withNulls = false, int firstId = 0) => scratch.Write(
        name,
        string.Concat(points.ToRows().Select((row, at) =>
            JsonSerializer.Serialize(new { id = firstId + at, v = withNulls && at % 10 == 9 ? null : row }) + "\n")));

    private static async Task<string> RowsAsync(string sql) =>
        (await Dmine.JsonAsync("query", sql)).Result.GetProperty("rows").GetRawText();

    private async Task<string> LoadAsync(Matrix points, bool withNulls = false)
    {
        string name = Dmine.NewName();
        Assert.Equal(0, (await Dmine.RunAsync(
            "load", Write(scratch, name + ".jsonl", points, withNulls), "--as", name, "--shard-rows", 130, "--types", "v=vector")).Status);
        return name;
    }
}
