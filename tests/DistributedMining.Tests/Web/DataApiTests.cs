using System.IO.Pipelines;
using System.Net.Sockets;
using System.Text;
using System.Text.Json;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Web;

/// <summary>Datasets, queries, models and streams.</summary>
public class DataApiTests
{
    [Fact]
    public async Task An_upload_is_read_as_the_console_reads_the_file()
    {
        using var scratch = new Scratch();
        await using ApiServer api = await ApiServer.StartAsync();
        byte[] file = Encoding.Latin1.GetBytes("title\nzip;a,b;day;city\n501;1,5;01/02/2020;Köln\n7;?;03/04/2020;=1+1\n");
        (string viaApi, string viaConsole) = (Dmine.NewName(), Dmine.NewName());

        Response loaded = await api.PostAsync(
            $"datasets/{viaApi}?skip=1&delimiter=;&decimal=,&date_format=dmy&nulls=%3F&encoding=latin1&types=zip=text&types=a,b=double",
                file);
        Outcome console = await Dmine.JsonAsync(
            "load", scratch.Write("in.csv", file), "--as", viaConsole, "--skip", 1, "--delimiter", ";", "--decimal", ",",
            "--date-format", "dmy", "--null", "?", "--encoding", "latin1", "--types", "zip=text,\"a,b\"=double");

        Assert.Equal(console.Result.GetRawText().Replace(viaConsole, viaApi), loaded.Result.GetRawText());
        Assert.Equal(
            """[["501",1.5,"2020-02-01","Köln"],["7",null,"2020-04-03","=1+1"]]""", await RowsAsync(api, $"datasets/{viaApi}/rows"));
        Assert.Equal((await Dmine.JsonAsync("describe", viaConsole)).Result.GetRawText(),
            (await api.GetAsync($"datasets/{viaApi}")).Result.GetRawText());
        Assert.EndsWith(",'=1+1\n", (await api.GetAsync($"datasets/{viaApi}/rows?format=csv")).Text);
        Assert.EndsWith(",=1+1\n", (await api.GetAsync($"datasets/{viaApi}/rows?format=csv&raw_text")).Text);
    }

    [Theory, InlineData("csv"), InlineData("tsv"), InlineData("jsonl"), InlineData("parquet"), InlineData("arrow")]
    public async Task A_downloaded_file_uploads_to_the_same_rows(string format)
    {
        await using ApiServer api = await ApiServer.StartAsync();
        string name = await api.UploadAsync(Samples.Table(), parameters: "shard_rows=50");

        await api.PostAsync($"datasets/{name}copy", (await api.GetAsync($"datasets/{name}/rows?format={format}&offset=30")).Bytes);

        Assert.Equal(await RowsAsync(api, $"datasets/{name}/rows?offset=30"), await RowsAsync(api, $"datasets/{name}copy/rows"));
    }

    [Fact]
    public async Task Pages_cut_across_shards()
    {
        await using ApiServer api = await ApiServer.StartAsync();
        string name = await api.UploadAsync("n\n" + string.Join('\n', Enumerable.Range(0, 1200)), parameters: "shard_rows=100");

        foreach ((long offset, long? limit) in new (long, long?)[]
            { (0, 0), (0, 100), (99, 2), (150, 333), (1199, 5), (1200, 5), (7, null), (1000, long.MaxValue),
                (long.MaxValue, long.MaxValue) })
        {
            IEnumerable<long> expected =
                Enumerable.Range(0, 1200).Select(n => (long)n).Where(n => n >= offset && n - offset < (limit ?? 1000));
            Assert.Equal(
                JsonSerializer.Serialize(expected.Select(n => new[] { n })),
                await RowsAsync(api, $"datasets/{name}/rows?offset={offset}{(limit is null ? "" : $"&limit={limit}")}"));
        }
    }

    [Fact]
    public async Task Uploads_create_append_once_and_replace_and_a_drop_frees_the_space()
    {
        await using ApiServer api = await ApiServer.StartAloneAsync();
        const string Name = "50% <b> & \"é\" #1 %2F";
        string path = $"datasets/{Uri.EscapeDataString(Name)}";

        Assert.Equal(Name, await api.UploadAsync("n\n1\n", Name));
        Assert.Equal((409, "already_exists"), (await api.PostAsync(path, "n\n9\n")).Problem);
        await api.PostAsync($"{path}?mode=append&batch_id=b", "n\n2\n");
        await api.PostAsync($"{path}?mode=append&batch_id=b", "n\n2\n");
        Assert.Equal((422, "bad_input"), (await api.PostAsync($"{path}?mode=append", "n\n3\nfour\n")).Problem);
        Assert.Equal("[[1],[2]]", await RowsAsync(api, $"{path}/rows"));
        await api.PostAsync($"{path}?mode=replace", "m\nx\n");
        Assert.Equal("""[["x"]]""", await RowsAsync(api, $"{path}/rows"));
        Assert.Equal(Name, (await api.GetAsync("datasets")).Result.GetProperty("datasets")[0].GetProperty("name").GetString());
        Assert.Equal((404, "not_found"), (await api.DeleteAsync(path.Replace("datasets", "models"))).Problem);
        Assert.Equal(Name, (await api.DeleteAsync(path)).Result.GetProperty("dropped").GetString());
        Assert.Equal((404, "not_found"), (await api.GetAsync(path)).Problem);
        await Eventually.HoldsAsync(async () =>
        {
            await api.Client.SweepAsync(force: true);
            return api.Client.Session.Store.List(DistributedMining.Storage.StoreLayout.Data).Length == 0;
        });
    }

    [Theory, InlineData("datasets/{0}d"), InlineData("streams/{0}/feed")]
    public async Task A_body_that_breaks_off_stores_nothing(string route)
    {
        await using ApiServer api = await ApiServer.StartAsync();
        string name = Dmine.NewName();
        await api.PostAsync($"streams/{name}", new { k = 1 });
        using var socket = new TcpClient();
        await socket.ConnectAsync(api.Address.Host, api.Address.Port);
        NetworkStream wire = socket.GetStream();

        await wire.WriteAsync(Encoding.ASCII.GetBytes(
            $"POST /v1/{route.Replace("{0}", name)} HTTP/1.1\r\nHost: localhost\r\n"
            + "Transfer-Encoding: chunked\r\n\r\n6\r\nn\n1\n2\n\r\nzz\r\n"));

        Assert.Contains("\"code\":\"usage\"", await new StreamReader(wire).ReadToEndAsync());
        Assert.Equal(404, (await api.GetAsync($"datasets/{name}d")).Status);
        Assert.Equal(0, (await api.GetAsync($"streams/{name}")).Result.GetProperty("row_count").GetInt32());
    }

    [Theory]
    [InlineData("SELECT shop, AVG(x), SUM(y) FROM @ GROUP BY 1", "sample_rows", 50)]
    [InlineData("SELECT 9007199254740993 AS big, 1e308 * 10 AS inf, NULL AS nothing, DATE '2020-01-02' AS day", "seed", 3)]
    [InlineData("SELECT x FROM @ WHERE x > 1000", "seed", 1)]
    public async Task A_query_is_answered_as_in_the_console(string sql, string option, int value)
    {
        await using ApiServer api = await ApiServer.StartAsync();
        sql = sql.Replace("@", await api.UploadAsync(Samples.Table(3000)));
        var body = new Dictionary<string, object> { ["sql"] = sql, [option] = value };
        object[] command = ["query", sql, $"--{option.Replace('_', '-')}", value];

        Assert.Equal((await Dmine.JsonAsync(command)).Result.GetRawText(), (await api.PostAsync("query", body)).Result.GetRawText());
        Assert.Equal((await Dmine.RunAsync([.. command, "--format", "csv"])).Out, (await api.PostAsync("query?format=csv", body)).Text);
    }

    [Fact]
    public async Task An_answer_too_large_for_a_result_is_streamed_or_cut()
    {
        await using ApiServer api = await ApiServer.StartAsync();
        string name = await api.UploadAsync("t\n" + string.Concat(Enumerable.Range(0, 3000).Select(n => $"{n}{new string('x', 4000)}\n")));
        var body = new { sql = $"SELECT t FROM {name}" };

        JsonElement all = (await api.PostAsync("query", body)).Result, few = (await api.PostAsync("query?limit=2", body)).Result;
        string job = await api.SubmitAsync("query", body);

        Assert.Equal((await Dmine.JsonAsync("query", body.sql)).Result.GetRawText(), all.GetRawText());
        Assert.Equal((2, 2, 3000),
            (few.GetProperty("rows").GetArrayLength(), few.GetProperty("intervals").GetArrayLength(),
                few.GetProperty("row_count").GetInt32()));
        Assert.Equal(0, (await api.GetAsync($"{job}/result")).Result.GetProperty("rows").GetArrayLength());
        Assert.StartsWith("[[\"2999x", await RowsAsync(api, $"{job}/rows?offset=2999"));
    }

    [Fact]
    public async Task Hanging_up_cancels_a_query()
    {
        await using ApiServer api = await ApiServer.StartAloneAsync();
        await api.UploadAsync("k,n\n" + string.Concat(Enumerable.Range(0, 200_000).Select(n => $"1,{n}\n")), "t");
        const string Endless = """{"sql": "SELECT COUNT(*) FROM t a JOIN t b ON a.k = b.k AND a.n + b.n < 0", "exact": true}""";
        using var hangUp = new CancellationTokenSource();
        Task<HttpResponseMessage> asking = api.Http.PostAsync("query", new StringContent(Endless), hangUp.Token);
        JobInfo job = null;
        await Eventually.HoldsAsync(async () =>
            (job = (await api.Client.Jobs.ListAsync()).FirstOrDefault(each => each.Kind == "query")) is not null || asking.IsCompleted);

        await hangUp.CancelAsync();

        await Assert.ThrowsAsync<TaskCanceledException>(() => asking);
        Assert.Equal("cancelled", (await api.GetAsync($"jobs/{job.Id}?wait=120")).Result.GetProperty("state").GetString());
        // The silo has one thread, which the join must have given back.
        Response next = await api.PostAsync("query", new { sql = "SELECT COUNT(*) FROM t WHERE n % 7 = 1", exact = true });
        Assert.Equal("[[28572]]", next.Result.GetProperty("rows").GetRawText());
    }

    [Fact]
    public async Task A_model_is_exported_imported_and_applied_to_a_body()
    {
        using var scratch = new Scratch();
        await using ApiServer api = await ApiServer.StartAsync();
        string name = await api.UploadAsync(Samples.Table());
        await api.GetAsync($"{await api.SubmitAsync("mixture", new { source = name, k = 3, save = name + "m" })}/result");
        const string Rows = """[{"x": 0.5, "y": 0}, {"x": 19, "y": 1}]""";

        Response exported = await api.GetAsync($"models/{name}m");
        await api.PostAsync($"models/{name}copy", exported.Bytes);

        Assert.Equal((await Dmine.RunAsync("model", "export", name + "m")).Out, exported.Text + "\n");
        Assert.Equal(
            (await Dmine.JsonAsync("predict", name + "m", scratch.Write("new.json", Rows), "--probabilities")).Result.GetRawText(),
            (await api.PostAsync($"models/{name}copy/predict?probabilities=true", Rows)).Result.GetRawText());
        Assert.Equal((409, "already_exists"), (await api.PostAsync($"models/{name}copy", exported.Bytes)).Problem);
        Assert.Equal((422, "bad_input"), (await api.PostAsync($"models/{name}bad", "{}")).Problem);
        Assert.Contains($"{name}copy", (await api.GetAsync("models")).Text);
    }

    [Fact]
    public async Task A_stream_is_created_fed_shown_and_sampled_as_in_the_console()
    {
        using var scratch = new Scratch();
        await using ApiServer api = await ApiServer.StartAsync();
        (string name, string twin, string rows) = (Dmine.NewName(), Dmine.NewName(), Samples.Table(600));

        Response created = await api.PostAsync($"streams/{name}", new { k = 3, warmup_rows = 200, sample_size = 9 });
        Response fed = await api.PostAsync($"streams/{name}/feed?batch_id=one&where=y<2", rows);
        Response again = await api.PostAsync($"streams/{name}/feed?batch_id=one", rows);

        await AssertSameAsync(created, "create", twin, "-k", 3, "--warmup-rows", 200, "--sample-size", 9);
        await AssertSameAsync(fed, "feed", twin, scratch.Write("rows.csv", rows), "--where", "y<2");
        await AssertSameAsync(await api.GetAsync($"streams/{name}?estimate=x>5"), "show", twin, "--estimate", "x>5");
        await AssertSameAsync(await api.GetAsync($"streams/{name}/sample"), "sample", twin);
        Assert.Equal((true, 0), (again.Result.GetProperty("repeated").GetBoolean(), again.Result.GetProperty("rows_fed").GetInt32()));
        Assert.Contains(name, (await api.GetAsync("streams")).Text);
        Assert.Equal(await (await api.Client.OpenStreamAsync(name)).ToHtmlAsync("y"),
            (await api.GetAsync($"streams/{name}/report?estimate=y")).Text);

        async Task AssertSameAsync(Response response, params object[] command) =>
            Assert.Equal(
                (await Dmine.JsonAsync(["stream", .. command])).Result.GetRawText().Replace(twin, name), response.Result.GetRawText());
    }

    [Fact]
    public async Task A_live_feed_commits_rows_while_its_request_is_open()
    {
        await using ApiServer api = await ApiServer.StartAsync();
        string name = Dmine.NewName();
        await api.PostAsync($"streams/{name}", new { k = 1 });
        var pipe = new Pipe();

        Task<Response> feeding = api.PostAsync($"streams/{name}/feed?live", new Trickle(pipe.Reader));
        await pipe.Writer.WriteAsync("x\n1\n2\n"u8.ToArray());
        await Eventually.HoldsAsync(async () => (await api.GetAsync($"streams/{name}")).Result.GetProperty("row_count").GetInt32() == 2);
        await pipe.Writer.WriteAsync("3\n"u8.ToArray());
        await pipe.Writer.CompleteAsync();

        Assert.Equal(3, (await feeding).Result.GetProperty("rows_fed").GetInt32());
    }

    private static async Task<string> RowsAsync(ApiServer api, string path) =>
        (await api.GetAsync(path)).Result.GetProperty("rows").GetRawText();
}
