using System.Text.Json;
using System.Text.Json.Nodes;
using DistributedMining.Tests.Support;
using DistributedMining.Web.Routes;

namespace DistributedMining.Tests.Web;

public class JobApiTests
{
    /// <summary>
    /// Each kind as a request's options, and as the console's flags. <c>@</c> is the dataset, <c>@m</c> a model of it,
    /// and <c>@t</c> a sample of it.
    /// </summary>
    public static TheoryData<string, string, string[]> Cases => new()
    {
        { "compact", """{"shard_rows": 50}""", ["@", "--shard-rows", "50"] },
        { "dbscan", """{"radius": 1.5, "output": {}}""", ["@", "--radius", "1.5"] },
        { "decontaminate", """{"against": "@t", "min_words": 5, "output": {}}""", ["@", "--against", "@t", "--min-words", "5"] },
        { "dedup", """{"threshold": 0.7, "method": "minhash", "output": {}}""", ["@", "--threshold", "0.7"] },
        { "density", """{"kernel": "gaussian", "bandwidth": 2}""", ["@", "--kernel", "gaussian", "--bandwidth", "2"] },
        { "describe", "{}", ["@"] },
        { "export", """{"where": "x > 5", "output": {"select": ["sh*"], "row_numbers": true}}""",
            ["@", "--where", "x > 5", "--select", "sh*", "--row-numbers"] },
        { "hdbscan", """{"min_size": 8, "columns": ["x", "shop"], "encode": ["shop=category"], "output": {}}""",
            ["@", "--min-size", "8", "--columns", "x,shop", "--encode", "shop=category"] },
        { "hierarchy", """{"k": 3, "linkage": "average", "output": {}}""", ["@", "-k", "3", "--linkage", "average"] },
        { "index", """{"recall": 0.9}""", ["@", "--recall", "0.9"] },
        { "kcenter", """{"k": 3, "output": {}}""", ["@", "-k", "3"] },
        { "kmeans", """{"k": 2, "max_k": 4, "init": "kmeans++", "seed": 7, "label": "shop", "output": {}}""",
            ["@", "-k", "2..4", "--init", "kmeans++", "--seed", "7", "--label", "shop"] },
        { "kmedoids", """{"k": 3, "metric": "manhattan", "output": {}}""", ["@", "-k", "3", "--metric", "manhattan"] },
        { "knn", """{"label": "shop", "test_fraction": 0.25, "output": {}}""", ["@", "--label", "shop", "--test-fraction", "25%"] },
        { "meanshift", """{"bandwidth": 3, "output": {}}""", ["@", "--bandwidth", "3"] },
        { "mixture", """{"k": 3, "covariance": "tied", "output": {}}""", ["@", "-k", "3", "--covariance", "tied"] },
        { "neighbors", """{"queries": "@", "k": 2}""", ["@", "--queries", "@", "-k", "2"] },
        { "outliers", """{"method": "lof", "n": 4, "output": {}}""", ["@", "--method", "lof", "-n", "4"] },
        { "predict", """{"model": "@m"}""", ["@m", "@"] },
        { "query", """{"sql": "SELECT shop, AVG(x) FROM @ GROUP BY 1", "sample_rows": 60}""",
            ["SELECT shop, AVG(x) FROM @ GROUP BY 1", "--sample-rows", "60"] },
        { "reduce", """{"method": "umap", "output": {}}""", ["@", "--method", "umap"] },
        { "repeats", """{"unit": "span", "min_words": 3, "output": {}}""", ["@", "--unit", "span", "--min-words", "3"] },
        { "sample", """{"per_group": 4, "by": ["shop"]}""", ["@", "--per-group", "4", "--by", "shop"] },
        { "similar", """{"to": "waa wab wac", "shingle": "word:1", "k": 3}""",
            ["@", "--to", "waa wab wac", "--shingle", "word:1", "-k", "3"] },
        { "split", """{"parts": [{"name": "a", "share": 0.75}, {"name": "b", "share": 0.25}]}""", ["@", "--parts", "a=0.75,b=0.25"] },
        { "synopsis", "{}", ["@"] },
        { "topics", """{"k": 3, "max_iterations": 10, "output": {}}""", ["@", "-k", "3", "--max-iterations", "10"] },
    };

    [Fact]
    public void Every_kind_of_job_has_a_case() => Assert.Equal(Cases.Select(row => (string)row[0]), JobKind.All.Select(kind => kind.Name));

    [Theory, MemberData(nameof(Cases))]
    public async Task A_job_gives_the_consoles_result_and_rows(string kind, string options, string[] flags)
    {
        using var scratch = new Scratch();
        await using ApiServer api = await ApiServer.StartAsync();
        string name = await api.UploadAsync(Samples.Table(), parameters: "shard_rows=50");
        Assert.Equal(0, kind == "predict" ? (await Dmine.RunAsync("kmeans", name, "-k", 3, "--save", name + "m")).Status : 0);
        Assert.Equal(0, kind == "decontaminate" ? (await Dmine.RunAsync("sample", name, "-n", 5, "--as", name + "t")).Status : 0);
        JsonObject body = JsonNode.Parse(options.Replace("@", name)).AsObject();
        body["for_report"] = true;
        if (kind != "query")
        {
            body["source"] = name;
        }

        string job = await api.SubmitAsync(kind, body);
        Response answer = await api.GetAsync($"{job}/result");
        bool hasRows = kind is not ("compact" or "describe" or "index" or "similar" or "synopsis");
        Outcome console = await Dmine.JsonAsync(
            [kind, .. flags.Select(flag => flag.Replace("@", name)), .. hasRows ? ["--out", scratch["rows.csv"]] : Array.Empty<string>()]);
        Response report = await api.GetAsync($"{job}/report");

        Assert.Equal(console.Result.GetRawText(), answer.Result.GetRawText());
        Assert.Equal(console.Warnings, answer.Json.GetProperty("warnings").Deserialize<string[]>());
        ApiContract.CheckJob(kind, body.ToJsonString(), answer.Result.GetRawText());
        Assert.Equal(
            hasRows ? File.ReadAllText(scratch["rows.csv"]) : null, hasRows ? (await api.GetAsync($"{job}/rows?format=csv")).Text : null);
        Assert.Contains($"/v1/jobs/{kind}", report.Text);
        Assert.Contains("sandbox", report.Message.Headers.GetValues("Content-Security-Policy").Single());
    }

    [Fact]
    public async Task A_results_other_tables_are_named_and_fetched()
    {
        await using ApiServer api = await ApiServer.StartAsync();
        string job = await api.SubmitAsync("dedup", new { source = await api.UploadAsync(Samples.Table()), list_removed = true });

        Response removed = await api.GetAsync($"{job}/rows?table=removed_rows&offset=1&limit=1");

        Assert.Equal("""["removed_rows"]""", (await api.GetAsync($"{job}/result")).Json.GetProperty("tables").GetRawText());
        Assert.Equal((24, """[[19,18,"input",1]]"""),
            (removed.Result.GetProperty("row_count").GetInt32(), $"{removed.Result.GetProperty("rows")}"));
        Assert.Equal((404, "not_found"), (await api.GetAsync($"{job}/rows")).Problem);
    }

    [Fact]
    public async Task A_failed_job_has_the_consoles_error_with_fields_in_place_of_flags()
    {
        await using ApiServer api = await ApiServer.StartAsync();
        string name = await api.UploadAsync("x,y\n1,2\n3,\n");
        string job = await api.SubmitAsync("kmeans", new { source = name, k = 1 });

        JsonElement ended = (await api.GetAsync($"{job}?wait=600")).Result;
        JsonElement error = (await Dmine.JsonAsync("kmeans", name, "-k", 1)).Json.GetProperty("error");
        Response result = await api.GetAsync($"{job}/result");

        string message = error.GetProperty("message").GetString()
            .Replace("--missing drop", "\"missing\": \"drop\"", StringComparison.Ordinal)
            .Replace("--exclude", "\"exclude\"", StringComparison.Ordinal);
        JsonElement failure = ended.GetProperty("error");
        Assert.Equal(("failed", "bad_input"), (ended.GetProperty("state").GetString(), failure.GetProperty("code").GetString()));
        Assert.Equal(message, failure.GetProperty("message").GetString());
        Assert.Equal(((422, "bad_input"), message), (result.Problem, result.Detail));
    }

    [Fact]
    public async Task Open_jobs_are_limited_and_cancelling_makes_room()
    {
        await using ApiServer api = await ApiServer.StartAloneAsync(ApiServer.Usual with { MaxOpenJobs = 1 });
        string name = await api.UploadAsync(Samples.Table());
        Assert.Equal((400, "usage"), (await api.PostAsync("jobs/kmeans", new { source = name })).Problem);
        string job = await api.SubmitAsync("kmeans", Samples.Endless(name));
        Task<Response> waiting = api.GetAsync($"{job}/result");

        Assert.Equal((429, "limit"), (await api.PostAsync("jobs/describe", new { source = name })).Problem);
        Assert.Equal("running", (await api.GetAsync($"{job}?wait=0.1")).Result.GetProperty("state").GetString());
        Assert.Equal(job, $"jobs/{(await api.GetAsync("status")).Result.GetProperty("jobs")[0].GetProperty("id")}");
        Assert.Equal("cancelled", (await api.PostAsync($"{job}/cancel")).Result.GetProperty("state").GetString());
        Assert.Equal((409, "cancelled"), (await waiting).Problem);
        await Eventually.HoldsAsync(async () => (await api.PostAsync("jobs/describe", new { source = name })).Status == 202);
        JsonElement latest = (await api.GetAsync("jobs?limit=1")).Result.GetProperty("jobs").EnumerateArray().Single();
        Assert.Equal($$"""{"source":"{{name}}"}""", latest.GetProperty("request").GetRawText());
    }

    [Fact]
    public async Task Another_process_on_the_store_leaves_a_served_job_and_its_rows_alone()
    {
        await using ApiServer api = await ApiServer.StartAloneAsync();
        string name = await api.UploadAsync(Samples.Table());
        string done = await api.SubmitAsync("export", new { source = name }),
            running = await api.SubmitAsync("kmeans", Samples.Endless(name));
        string rows = (await api.GetAsync($"{done}/rows?format=csv")).Text;

        // Dropping sweeps the store.
        Assert.Equal(0, (await Dmine.RunOnAsync(null, "drop", name, "--store", api.Store)).Status);

        Assert.Equal(rows, (await api.GetAsync($"{done}/rows?format=csv")).Text);
        Assert.Equal("running", (await api.GetAsync($"{running}?wait=0.2")).Result.GetProperty("state").GetString());
        Assert.Equal("cancelled", (await api.PostAsync($"{running}/cancel")).Result.GetProperty("state").GetString());
    }

    [Fact]
    public async Task Rows_that_went_to_a_dropped_dataset_are_not_found()
    {
        await using ApiServer api = await ApiServer.StartAsync();
        string name = await api.UploadAsync(Samples.Table());
        string job = await api.SubmitAsync("sample", new { source = name, rows = 5, output = new { @as = name + "s" } });
        Assert.Equal(5, (await api.GetAsync($"{job}/rows")).Result.GetProperty("rows").GetArrayLength());

        await api.DeleteAsync($"datasets/{name}s");

        Assert.Equal((404, "not_found"), (await api.GetAsync($"{job}/rows")).Problem);
        Assert.Equal(5, (await api.GetAsync($"{job}/result")).Result.GetProperty("row_count").GetInt32());
    }

    [Fact]
    public async Task Deleting_a_jobs_rows_frees_them_and_keeps_its_result_and_tree()
    {
        using var scratch = new Scratch();
        await using ApiServer api = await ApiServer.StartAloneAsync();
        string name = await api.UploadAsync(Samples.Table());
        string job = await api.SubmitAsync("hierarchy", new { source = name, k = 3, output = new { } });
        Assert.Equal("""["output","tree"]""", (await api.GetAsync($"{job}/result")).Json.GetProperty("tables").GetRawText());

        // A request's lease ends just after its answer.
        await Eventually.HoldsAsync(async () =>
            (await api.DeleteAsync($"{job}/rows")).Status == 200 && (await api.GetAsync($"{job}/rows")).Problem == (404, "not_found"));

        await Dmine.RunOnAsync(api.Client, "hierarchy", name, "-k", 3, "--tree", scratch["tree.csv"]);
        Assert.Equal(File.ReadAllText(scratch["tree.csv"]), (await api.GetAsync($"{job}/rows?table=tree&format=csv")).Text);
        Assert.Equal("""["tree"]""", (await api.GetAsync($"{job}/result")).Json.GetProperty("tables").GetRawText());
    }

    [Fact]
    public async Task Any_server_answers_for_a_job_whose_own_server_has_gone()
    {
        await using TestCluster cluster = await TestCluster.StartAsync(2, new EngineOptions { Threads = 1 });
        await using ApiServer second = await ApiServer.StartAsync(client: cluster.Client);
        string name, job, endless;
        await using (MiningClient other = await MiningClient.ConnectAsync(cluster.Silos.Client))
        await using (ApiServer first = await ApiServer.StartAsync(client: other))
        {
            name = await first.UploadAsync(Samples.Table(), parameters: "shard_rows=50");
            job = await first.SubmitAsync("kmeans", new { source = name, k = 3, for_report = true, output = new { } });
            endless = await first.SubmitAsync("kmeans", Samples.Endless(name));
        }

        Assert.Equal("cancelled", (await second.PostAsync($"{endless}/cancel")).Result.GetProperty("state").GetString());
        Outcome console = await Dmine.RunOnAsync(cluster.Client, "kmeans", name, "-k", 3, "--format", "json");
        Assert.Equal(console.Result.GetRawText(), (await second.GetAsync($"{job}/result")).Result.GetRawText());
        Outcome waited = await Dmine.RunOnAsync(cluster.Client, "jobs", "wait", job["jobs/".Length..], "--format", "json");
        Assert.Equal(console.Result.GetRawText(), waited.Result.GetRawText());
        await second.DeleteAsync($"datasets/{name}");
        Assert.Equal(240, (await second.GetAsync($"{job}/rows")).Result.GetProperty("rows").GetArrayLength());
        Assert.Contains(name, (await second.GetAsync($"{job}/report")).Text);
    }
}
