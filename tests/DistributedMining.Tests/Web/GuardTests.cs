using System.IO.Pipelines;
using System.Net;
using System.Text.Json.Nodes;
using DistributedMining.Tests.Support;
using DistributedMining.Web.Hosting;
using DistributedMining.Web.Requests;
using DistributedMining.Web.Routes;

namespace DistributedMining.Tests.Web;

public class GuardTests
{
    private const string Secret = "a-token-for-the-tests";

    [Theory]
    [InlineData("Host", "localhost:1234", 200), InlineData("Host", "[::1]", 200), InlineData("Host", "rebound.example", 403)]
    [InlineData("Host", "localhost.example", 403), InlineData("Host", "127.0.0.1.example", 403), InlineData("Host", "0.0.0.0", 403)]
    [InlineData("Origin", "{own}", 200), InlineData("Origin", "http://127.0.0.1:1", 403), InlineData("Origin", "null", 403)]
    [InlineData("Sec-Fetch-Site", "same-origin", 200), InlineData("Sec-Fetch-Site", "same-site", 403)]
    [InlineData("Sec-Fetch-Site", "cross-site", 403)]
    public async Task Loopback_refuses_other_hosts_and_origins(string header, string value, int status)
    {
        await using ApiServer api = await ApiServer.StartAsync();
        string name = Dmine.NewName();

        Response response = await api.SendAsync(
            HttpMethod.Post, $"streams/{name}", new { k = 1 }, (header, value.Replace("{own}", api.Address.ToString().TrimEnd('/'))));

        Assert.Equal((status, status == 200 ? null : "denied"), response.Problem);
        Assert.Equal(status == 200 ? 200 : 404, (await api.GetAsync($"streams/{name}")).Status);
        Assert.DoesNotContain(response.Message.Headers, sent => sent.Key.StartsWith("Access-Control", StringComparison.Ordinal));
    }

    [Fact]
    public async Task The_read_only_token_queries_and_searches_and_changes_nothing()
    {
        const string Reader = "another-token-for-the-tests";
        await using ApiServer api =
            await ApiServer.StartAloneAsync(ApiServer.Usual with { Token = new ApiToken(Secret), ReadToken = new ApiToken(Reader) });
        Task<Response> PostAsync(string path, object body, string token = Reader) =>
            api.SendAsync(HttpMethod.Post, path, body, ("Authorization", $"Bearer {token}"));
        Response created = await PostAsync("query", new { sql = "CREATE TABLE t AS SELECT 1.5 AS x", allow_writes = true }, Secret);

        Assert.Equal(1, created.Result.GetProperty("row_count").GetInt32());
        Assert.Equal(200, (await PostAsync("datasets/t/search", """{"vector":[1]}""")).Status);
        Assert.Equal(202, (await PostAsync("jobs/neighbors", new { source = "t", k = 1 })).Status);
        foreach (string path in new[] { "query", "jobs/query" })
        {
            Assert.Equal((403, "denied"), (await PostAsync(path, new { sql = "DELETE FROM t", allow_writes = true })).Problem);
            Assert.Equal((403, "denied"), (await PostAsync(path, new { sql = "FROM t", output = new { @as = "u" } })).Problem);
        }

        string[] open = ["/query", "/jobs/query", "/jobs/describe", "/jobs/neighbors", "/jobs/similar", "/datasets/{name}/search"];
        foreach (Route route in Api.Routes.Where(route => route.Method != "GET" && !open.Contains(route.Template)))
        {
            string path = route.Path.Replace("{name}", "t").Replace("{id}", "1");
            Assert.Equal(
                403, (await api.SendAsync(new HttpMethod(route.Method), path, null, ("Authorization", $"Bearer {Reader}"))).Status);
        }

        Assert.Equal("[[1.5]]", (await PostAsync("query", new { sql = "FROM t" })).Result.GetProperty("rows").GetRawText());
    }

    [Fact]
    public async Task No_statement_touches_a_path()
    {
        await using ApiServer api = await ApiServer.StartAloneAsync();
        using var scratch = new Scratch();
        string file = scratch.Write("secret.csv", "a\n1\n");
        await api.Client.QueryAsync(new QueryOptions { Sql = $"CREATE VIEW v AS FROM '{file}'", AllowWrites = true });
        await api.Client.QueryAsync(new QueryOptions { Sql = "CREATE TABLE t (a INT)", AllowWrites = true });

        foreach (string sql in new[]
        {
            $"COPY t TO '{scratch["out.csv"]}'", $"COPY t FROM '{file}'", "FROM v", $"DESCRIBE '{file}'",
            $"CREATE VIEW w AS FROM read_csv('{file}')", $"DELETE FROM t USING '{file}'",
        })
        {
            Assert.Equal((403, "denied"), (await api.PostAsync("query", new { sql, allow_writes = true })).Problem);
        }

        Assert.Equal([file], Directory.GetFiles(scratch.Folder));
    }

    [Fact]
    public async Task Every_route_needs_the_token()
    {
        await using ApiServer api = await ApiServer.StartAsync(ApiServer.Usual with { Token = new ApiToken(Secret) });

        foreach (Route route in Api.Routes)
        {
            string path = route.Path.Replace("{name}", "n").Replace("{id}", "1");
            Assert.Equal((401, "denied"), (await api.SendAsync(new HttpMethod(route.Method), path)).Problem);
            Assert.Equal(401, (await api.SendAsync(new HttpMethod(route.Method), path.ToUpperInvariant())).Status);
        }

        foreach (string wrong in new[] { Secret, "Bearer", $"Bearer {Secret[..^1]}", $"Bearer {Secret}x", $"Basic {Secret}" })
        {
            Assert.Equal(401, (await api.SendAsync(HttpMethod.Get, "status", null, ("Authorization", wrong))).Status);
        }

        Assert.Equal(200, (await api.SendAsync(HttpMethod.Get, "status", null, ("Authorization", $"bearer {Secret}"))).Status);
        Assert.Equal(("live\n", 200), ((await api.GetAsync("/health/live")).Text, (await api.GetAsync("/")).Status));
    }

    [Theory]
    [InlineData("127.0.0.1", false, false, true), InlineData("127.0.0.1", true, false, false), InlineData("127.0.0.1", true, true, true)]
    [InlineData("192.0.2.1", false, false, false), InlineData("192.0.2.1", false, true, false)]
    [InlineData("192.0.2.1", true, false, false), InlineData("192.0.2.1", true, true, true)]
    public void Beyond_loopback_or_with_TLS_the_API_needs_both_TLS_and_a_token(string address, bool tls, bool token, bool isOn) =>
        Assert.Equal(
        isOn,
        new WebSettings(new IPEndPoint(IPAddress.Parse(address), 1))
        {
            Tls = tls ? new TlsFiles("c", "k", "a") : null,
            Token = token ? new ApiToken(Secret) : null,
        }.WhyOff is null);

    [Theory]
    [InlineData("SELECT * FROM '{0}'", 403), InlineData("SELECT * FROM (SELECT * FROM '{0}') t", 403)]
    [InlineData("WITH t AS (SELECT * FROM '{0}') SELECT * FROM t", 403), InlineData("SELECT * FROM 's3://bucket/key.csv'", 403)]
    [InlineData("SELECT * FROM '-'", 403), InlineData("SELECT * FROM \"{0}\"", 404)]
    public async Task SQL_reads_no_path_and_tells_nothing_of_one(string sql, int status)
    {
        using var scratch = new Scratch();
        await using ApiServer api = await ApiServer.StartAsync();
        var body = new { sql = sql.Replace("{0}", scratch.Write("secret.csv", "word\nswordfish\n")) };

        foreach (Response response in new[] { await api.PostAsync("query", body), await api.PostAsync("jobs/query", body) })
        {
            Assert.Equal(status, response.Status);
            Assert.DoesNotContain("swordfish", response.Text);
            Assert.DoesNotContain("single quotes", response.Text);
        }
    }

    /// <summary>A field that read a path would tell a file from none, and one that wrote would make one.</summary>
    [Fact]
    public async Task No_text_in_any_request_is_taken_for_a_path()
    {
        using var scratch = new Scratch();
        await using ApiServer api = await ApiServer.StartAloneAsync();
        string table = Samples.Table(30), name = await api.UploadAsync(table);
        string[] paths = [scratch.Write("1.csv", table), scratch["2.csv"]];
        await api.GetAsync($"{await api.SubmitAsync("kmeans", new { source = name, k = 2, save = name + "m" })}/result");
        HashSet<object> tried = [];

        foreach ((string kind, string options) in JobApiTests.Cases.Select(row => ((string)row[0], (string)row[1])))
        {
            Type type = JobKind.All.Single(each => each.Name == kind).Options;
            foreach (string[] field in TextFields(type, tried).Concat(kind == "export" ? [["source"]] : []))
            {
                await AssertBlindAsync(async path =>
                {
                    JsonNode body = JsonNode.Parse(options.Replace("@", name));
                    body["source"] = name;
                    body.AsObject().Remove(kind == "query" ? "source" : "");
                    JsonNode holder = field is [string outer, _] ? body[outer] ??= new JsonObject() : body;
                    holder[field[^1].TrimEnd('*')] = field[^1].EndsWith('*') ? new JsonArray(path) : path;
                    Response response = await api.PostAsync($"jobs/{kind}", body);
                    return response.Status == 202 ? await api.GetAsync($"jobs/{response.Result.GetProperty("id")}/result") : response;
                });
            }
        }

        foreach (string[] field in Upload.Parameters.SelectMany(type => TextFields(type, tried)))
        {
            await AssertBlindAsync(
                path => api.PostAsync($"models/{name}m/predict?{field[0].TrimEnd('*')}={Uri.EscapeDataString(path)}", table));
        }

        Assert.InRange(tried.Count, 40, 200);
        Assert.Equal([paths[0]], Directory.GetFileSystemEntries(scratch.Folder));
        Assert.Equal(table, File.ReadAllText(paths[0]));

        async Task AssertBlindAsync(Func<string, Task<Response>> send)
        {
            (Response present, Response absent) = (await send(paths[0]), await send(paths[1]));
            Assert.Equal(Gist(present).Replace("1.csv", "2.csv"), Gist(absent));
        }

        static string Gist(Response response) => response.Status < 300 ? response.Result.GetRawText() : response.Text;
    }

    [Theory]
    [InlineData("datasets/d?rejects=../bad.csv", "a\n1\n", "can't be a name")]
    [InlineData("datasets/d?limit=1", "a\n1\n", "no parameter 'limit'")]
    [InlineData("datasets/d?skip=one", "a\n1\n", "'skip' takes a whole number")]
    [InlineData("datasets/d?skip=1&skip=2", "a\n1\n", "given 2 times")]
    [InlineData("datasets/d?types=a", "a\n1\n", "pairs such as")]
    [InlineData("datasets/d?mode=2", "a\n1\n", "one of create, replace, append")]
    [InlineData("datasets/a:b", "a\n1\n", "can't be a name")]
    [InlineData("jobs/export", """{"output": {"object_path": "s3://bucket/x.csv"}}""", "no field 'output.object_path'")]
    [InlineData("jobs/kmeans", """{"max_iteration": 1}""", "Did you mean 'max_iterations'?")]
    [InlineData("jobs/kmeans", """{"k": 2.5}""", "'k' takes a whole number")]
    [InlineData("jobs/kmeans", """{"k": 2, "tolerance": 1e999}""", "'tolerance' takes a number")]
    [InlineData("jobs/kmeans", """{"k": 2, "metric": 7}""", "'metric' takes one of")]
    [InlineData("jobs/kmeans", """{"k": 2, "columns": [null]}""", "'columns[]' takes a text, not null")]
    [InlineData("jobs/kmeans", """{"k": 2, "k": 3}""", "not JSON")]
    [InlineData("jobs/kmeans", """{"k": 2, "source": 5}""", "Give 'source'")]
    [InlineData("jobs/kmeans", """{"k": 2, "where": "\ud800"}""", "not valid Unicode")]
    [InlineData("jobs/split", """{"parts": [{"share": 1}]}""", "Give 'parts[].name'")]
    [InlineData("jobs/topics", """{"k": null}""", "Give 'k'")]
    [InlineData("query", """{"sql": "SELECT 1", "time": -1}""", "a number of seconds")]
    [InlineData("query", """{"sql": "\ud800"}""", "not valid Unicode")]
    [InlineData("query", """{"\ud800": 1}""", "not valid Unicode")]
    [InlineData("query", "[]", "must be a JSON object")]
    [InlineData("query", "", "is empty")]
    public async Task A_wrong_request_is_told_what_is_wrong(string path, string body, string message)
    {
        await using ApiServer api = await ApiServer.StartAsync();

        Response response = await api.PostAsync(path, body);

        Assert.Equal((400, "usage"), response.Problem);
        Assert.Contains(message, response.Detail);
    }

    [Fact]
    public async Task What_is_no_route_gets_problem_details()
    {
        await using ApiServer api = await ApiServer.StartAsync();

        Assert.Equal((404, "not_found"), (await api.GetAsync("nothing")).Problem);
        Assert.Equal((404, "not_found"), (await api.GetAsync("/assets/..%2F..%2Fdocs")).Problem);
        Assert.Equal((404, "not_found"), (await api.GetAsync("jobs/0123/result")).Problem);
        Assert.Equal((405, "usage"), (await api.SendAsync(HttpMethod.Options, "query")).Problem);
        Assert.Contains("Did you mean '/v1/jobs/kmeans'?", (await api.PostAsync("jobs/kmean", "{}")).Detail);
        Assert.Equal((415, "usage"), (await api.PostAsync("datasets/d", new MultipartFormDataContent { new StringContent("a") })).Problem);
    }

    [Fact]
    public async Task Bodies_over_their_limits_are_refused()
    {
        await using ApiServer api = await ApiServer.StartAsync(ApiServer.Usual with { MaxUploadBytes = 1000 });
        (string name, string most) = (Dmine.NewName(), string.Concat(Enumerable.Repeat("1\n", 500)));
        var unmeasured = new Pipe();
        await unmeasured.Writer.WriteAsync(new byte[1001]);
        await unmeasured.Writer.CompleteAsync();
        (string, string) asksFirst = ("Expect", "100-continue");

        Assert.Equal((413, "limit"), (await api.PostAsync($"datasets/{name}", most + "1")).Problem);
        Assert.Equal((413, "limit"), (await api.PostAsync($"datasets/{name}", new Trickle(unmeasured.Reader))).Problem);
        Assert.Equal(
            (413, "limit"), (await api.SendAsync(HttpMethod.Post, "query", new byte[WebSettings.MaxJsonBytes + 1], asksFirst)).Problem);
        Assert.Equal(200, (await api.PostAsync($"datasets/{name}", most)).Status);
    }

    [Fact]
    public async Task Strangers_who_use_up_their_rate_leave_that_of_the_tokens_holders()
    {
        await using ApiServer api =
            await ApiServer.StartAsync(ApiServer.Usual with { RequestsPerSecond = 1, Token = new ApiToken(Secret) });
        Response refused = null;

        await Eventually.HoldsAsync(async () => (refused = await api.GetAsync("models")).Status == 429);
        api.Http.DefaultRequestHeaders.Add("Authorization", $"Bearer {Secret}");

        Assert.Equal(("limit", TimeSpan.FromSeconds(1)), (refused.Problem.Code, refused.Message.Headers.RetryAfter.Delta));
        Assert.Equal(200, (await api.GetAsync("models")).Status);
        await Eventually.HoldsAsync(async () => (await api.GetAsync("models")).Status == 429);
        Assert.Equal(200, (await api.GetAsync("/health/ready")).Status);
    }

    [Fact]
    public async Task Open_requests_are_limited_and_hanging_up_frees_the_place_but_not_the_job()
    {
        await using ApiServer api = await ApiServer.StartAloneAsync();
        await using ApiServer narrow = await ApiServer.StartAsync(ApiServer.Usual with { MaxOpenRequests = 1 }, api.Client);
        string job = await api.SubmitAsync("kmeans", Samples.Endless(await api.UploadAsync(Samples.Table())));
        using var hangUp = new CancellationTokenSource();
        Task<HttpResponseMessage> waiting = null;

        await Eventually.HoldsAsync(async () =>
        {
            // The waiting request may itself have been the one too many.
            waiting = waiting is { IsCompleted: false } ? waiting : narrow.Http.GetAsync($"{job}/result", hangUp.Token);
            return (await narrow.GetAsync("models")).Status == 429;
        });
        await hangUp.CancelAsync();

        await Eventually.HoldsAsync(async () => (await narrow.GetAsync("models")).Status == 200);
        Assert.Equal("running", (await api.GetAsync(job)).Result.GetProperty("state").GetString());
        await api.PostAsync($"{job}/cancel");
    }

    /// <summary>The paths to the fields that take texts, each field once. A list's name ends in <c>*</c>.</summary>
    private static IEnumerable<string[]> TextFields(Type type, HashSet<object> seen) => RequestJson.FieldsOf(type).SelectMany(field =>
        field.PropertyType == typeof(RowOutput) ? TextFields(field.PropertyType, seen).Select(inner => (string[])[field.Name, .. inner])
        : new[] { typeof(string), typeof(Dataset), typeof(Model), typeof(IReadOnlyList<string>) }.Contains(field.PropertyType)
            && seen.Add((field.DeclaringType.Name, field.Name))
            ? [[field.Name + (field.PropertyType.IsGenericType ? "*" : "")]]
            : []);
}
