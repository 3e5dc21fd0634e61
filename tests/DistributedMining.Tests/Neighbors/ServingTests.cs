using System.Text.Json;
using System.Text.Json.Nodes;
using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;
using DistributedMining.Tests.Web;

namespace DistributedMining.Tests.Neighbors;

/// <summary>Searches that are answered without a job.</summary>
public sealed class ServingTests : IDisposable
{
    private static readonly Matrix All = Points.Blobs(3100, 12, 20, 1.5);

    private readonly Scratch scratch = new();

    private string Rows => NearestJoinTests.Write(scratch, "a.jsonl", All.Rows(..3000), firstId: 100);

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("{}"), InlineData("""{"metric":"cosine","k":3}"""), InlineData("""{"where":"id % 500 = 0","id":"id","select":["v"]}""")]
    public async Task The_route_and_the_flag_give_the_rows_of_the_job(string fields)
    {
        await using ApiServer api = await ApiServer.StartAloneAsync();
        await Dmine.RunOnAsync(api.Client, "load", Rows, "--as", "d", "--shard-rows", 700);
        JsonObject body = JsonNode.Parse(fields).AsObject();
        object[] command =
            ["neighbors", "d", "--to", string.Join(',', Dmine.Words([.. All[3000].ToArray().Cast<object>()])), "--format", "json",
            .. body.SelectMany(field => new object[] { field.Key == "k" ? "-k" : $"--{field.Key}",
                field.Value is JsonArray list ? list[0] : field.Value })];
        body["vector"] = JsonSerializer.SerializeToNode(All[3000].ToArray());
        int jobs = (await api.Client.Jobs.ListAsync()).Count;

        JsonElement[] served =
            [(await api.PostAsync("datasets/d/search", body.ToJsonString())).Result, (await Dmine.RunOnAsync(api.Client, command)).Result];

        Assert.Equal(jobs, (await api.Client.Jobs.ListAsync()).Count);
        JsonElement expected = (await Dmine.RunOnAsync(api.Client, [.. command, "--method", "exact"])).Result;
        Assert.Equal(1, expected.GetProperty("query_count").GetInt32());
        Assert.All(served, answer => Assert.Equal(
            $"{expected.GetProperty("columns")}{expected.GetProperty("rows")}",
            $"{answer.GetProperty("columns")}{answer.GetProperty("rows")}"));
    }

    [Theory, InlineData("ivf"), InlineData("graph")]
    public async Task Changed_rows_show_in_the_next_search_and_the_index_stays(string method)
    {
        await using MiningClient client =
            await MiningClient.StartEmbeddedAsync(new EngineOptions { Store = scratch["store"], Threads = 1 });
        Task<Outcome> RunAsync(params object[] words) => Dmine.RunOnAsync(client, words);
        async Task<object> NearestAsync(int row) => (await client.SearchAsync(
            "d", Array.ConvertAll(All[row].ToArray(), value => (float)value), new() { Recall = 0.95, Id = "id" })).Rows[0][2];
        string[] Files(string kind) => Directory.GetFiles(scratch["store"], $"*.{kind}-*", SearchOption.AllDirectories);
        await RunAsync("load", Rows, "--as", "d", "--shard-rows", 700);
        await RunAsync("index", "d", "--method", method);
        (string[] tunings, string[] graphs) = (Files("tuning"), Files("graph"));
        string[] everything = Directory.GetFiles(scratch["store"], "*-*", SearchOption.AllDirectories);

        Assert.Equal(107L, await NearestAsync(7));
        Assert.Empty(Directory.GetFiles(scratch["store"], "*-*", SearchOption.AllDirectories).Except(everything));
        await RunAsync("load", NearestJoinTests.Write(scratch, "b.jsonl", All.Rows(3000..3001), firstId: 1), "--as", "d", "--append");
        Assert.Equal(1L, await NearestAsync(3000));
        await RunAsync(
            "load", NearestJoinTests.Write(scratch, "c.jsonl", All.Rows(3001..3002), firstId: 107), "--as", "d", "--upsert", "id");
        Assert.Equal(107L, await NearestAsync(3001));
        Assert.NotEqual(107L, await NearestAsync(7));
        await RunAsync("query", "DELETE FROM d WHERE id = 2100");
        Assert.NotEqual(2100L, await NearestAsync(2000));
        Assert.Equal(2101L, await NearestAsync(2001));
        Assert.Empty(Files("tuning").Except(tunings).Concat(Files("graph").Except(graphs)));
    }

    [Theory]
    [InlineData("d", """{"vector":[1,2]}""", 422, "has 2 numbers"), InlineData("d", "{}", 400, "either 'vector'")]
    [InlineData("d", """{"vector":[1,"x"]}""", 400, "takes a number"), InlineData("d", """{"vectors":[[1],[1,2]]}""", 400, "same length")]
    [InlineData("d", """{"vector":[1],"k":0}""", 400, "takes 1 to"), InlineData("d", """{"vector":[1],"kk":1}""", 400, "no field 'kk'")]
    [InlineData("d", """{"vector":[1],"where":"y > 0"}""", 404, "'y'"), InlineData("none", """{"vector":[1]}""", 404, "no dataset")]
    [InlineData("d", """{"vector":[1e200]}""", 422, "beyond 1e140")]
    public async Task A_bad_search_is_refused(string name, string body, int status, string message)
    {
        await using ApiServer api = await ApiServer.StartAloneAsync();
        await api.UploadAsync("x\n1\n2\n", "d");

        Response refusal = await api.PostAsync($"datasets/{name}/search", body);

        Assert.Contains(message, refusal.Detail);
        Assert.Equal(status, refusal.Status);
    }

    [Fact]
    public async Task Searches_have_a_rate_limit_of_their_own()
    {
        await using ApiServer api = await ApiServer.StartAloneAsync(ApiServer.Usual with { RequestsPerSecond = 1 });
        await api.UploadAsync("x\n1\n2\n", "d");

        for (int search = 0; search < 50; search++)
        {
            Response answer = await api.PostAsync("datasets/d/search", """{"vector":[3],"k":1}""");
            Assert.Equal("[[0,1,1,1]]", answer.Result.GetProperty("rows").GetRawText());
        }
    }

    [Fact]
    public async Task A_killed_silo_changes_no_answer()
    {
        await using TestCluster cluster = await TestCluster.StartAsync(3, new EngineOptions { Threads = 1 });
        await Dmine.RunOnAsync(cluster.Client, "load", Rows, "--as", "d", "--shard-rows", 20);
        await Dmine.RunOnAsync(cluster.Client, "index", "d", "--method", "graph");
        async Task<object[]> AskAsync() => [.. (await cluster.Client.SearchAsync(
            "d", All.Rows(3000..).ToRows(), new() { Recall = 0.95, Id = "id" })).Rows.SelectMany(row => row)];
        object[] before = await AskAsync();

        await cluster.KillAsync(cluster.Silos.Silos[1]);

        Assert.Equal(4000, before.Length);
        Assert.Equal(before, await AskAsync());
    }
}
