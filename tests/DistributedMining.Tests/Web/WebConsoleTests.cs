using System.Text.Json;
using DistributedMining.Core;
using DistributedMining.Tests.Support;
using DistributedMining.Web.Hosting;
using Microsoft.Playwright;
using static Microsoft.Playwright.Assertions;

namespace DistributedMining.Tests.Web;

public class WebConsoleTests(Browser browser) : IClassFixture<Browser>
{
    private const string HostileName = "<img src=x onerror=alert(1)> & \"it's\" #50%";
    private const string HostileColumn = "<svg onload=alert(2)>";
    private const string HostileValue = "</td></text><script>alert(3)</script><img src='http://elsewhere.invalid/x'>";

    [BrowserFact]
    public async Task Hostile_names_and_values_stay_text_from_upload_to_drop()
    {
        await using ApiServer api = await ApiServer.StartAloneAsync();
        await using Tab tab = await browser.OpenAsync(api.Address, "datasets");
        string table = Samples.Table(60).Replace("shop", HostileColumn).Replace(",s1,", $",{HostileValue},");

        await tab.ChooseFileAsync(HostileName + ".csv", table);
        await tab.Button("Upload").ClickAsync();
        await tab.SeesAsync($"{HostileName} has 60 rows and 4 columns.");
        await tab.Page.GetByRole(AriaRole.Link, new() { Name = HostileName }).First.ClickAsync();
        await tab.SeesAsync(HostileName, "h1");
        await tab.SeesAsync(HostileValue, "tbody");
        await tab.Button("Next").ClickAsync();
        await tab.SeesAsync("Rows 16 to 30 of 60");
        Assert.Equal((await api.GetAsync($"datasets/{Uri.EscapeDataString(HostileName)}/rows?format=csv")).Text,
            await tab.DownloadAsync("Download .csv"));

        await tab.Page.Locator("main").GetByRole(AriaRole.Link, new() { Name = "Query" }).ClickAsync();
        string from = (await tab.Page.GetByLabel("SQL").InputValueAsync()).Split('\n')[1];
        await tab.Page.GetByLabel("SQL").FillAsync($"SELECT \"{HostileColumn}\", AVG(x) {from} GROUP BY 1");
        await tab.Button("Run").ClickAsync();
        await Expect(tab.Chart.Locator("table.bars")).ToContainTextAsync(HostileValue[..50]);
        await Expect(tab.Chart.Locator("img, script")).ToHaveCountAsync(0);
        await tab.Page.GetByLabel("SQL").FillAsync($"SELECT \"<b onclick=alert(4)>\" {from}");
        await tab.Button("Run").ClickAsync();
        await tab.SeesAsync("<b onclick=alert(4)>", "[role=alert]");

        await tab.GoAsync("new/knn");
        await tab.Field("source").SelectOptionAsync(HostileName);
        await tab.Field("label").FillAsync(HostileColumn);
        await tab.Field("test_fraction").FillAsync("50%");
        await tab.Button("Start knn").ClickAsync();
        await tab.SeesAsync(HostileValue, "thead");
        ILocator report = tab.Report;
        await Expect(report).ToContainTextAsync(HostileName);
        await Expect(report).Not.ToHaveCSSAsync("margin-top", "8px");
        await Expect(report.Locator("img, script")).ToHaveCountAsync(0);
        await Expect(tab.Page.Locator("main img, main script, main svg[onload]")).ToHaveCountAsync(0);
        await tab.GoAsync("jobs");
        await tab.SeesAsync(HostileName, "tbody");

        await tab.GoAsync("datasets");
        await tab.Button("Drop").ClickAsync();
        await tab.SeesAsync(HostileName, "dialog");
        await tab.Button("Keep").ClickAsync();
        Assert.Single((await api.Client.ListAsync()).Datasets);
        await tab.Button("Drop").ClickAsync();
        await tab.Button("Drop for good").ClickAsync();
        await tab.SeesAsync("The store has no dataset yet.");
    }

    [BrowserFact]
    public async Task Early_answers_give_way_to_the_answer()
    {
        await using ApiServer api = await ApiServer.StartAsync();
        await using Tab tab = await browser.OpenAsync(api.Address, "query");
        List<string> asked = [];
        tab.Page.Request += (_, request) => asked.AddRange(request.Url.Contains("/v1/jobs/query") ? [request.Url] : []);

        await tab.Page.GetByLabel("SQL").FillAsync($"SELECT AVG(fare * u) FROM {(await Queries.Trips.TableAsync("trips")).Name}");
        await tab.Field("amount").FillAsync("0.01");
        await tab.Field("progressive").CheckAsync();
        await tab.Button("Run").ClickAsync();

        await tab.SeesAsync("The answer is exact, because");
        Assert.InRange(asked.Count, 4, 10);
    }

    [BrowserFact]
    public async Task A_chart_draws_each_interval_to_scale_and_a_table_keeps_every_digit()
    {
        await using ApiServer api = await ApiServer.StartAsync();
        string sql = $"SELECT shop, AVG(x) FROM {await api.UploadAsync(Samples.Table(3000))} GROUP BY 1";
        JsonElement truth = (await Dmine.JsonAsync("query", sql, "--sample-rows", 90)).Result;
        await using Tab tab = await browser.OpenAsync(api.Address, "query");

        await tab.Page.GetByLabel("SQL").FillAsync(sql);
        await tab.Field("goal").SelectOptionAsync("From a sample");
        await tab.Field("amount").FillAsync("90");
        await tab.Button("Run").ClickAsync();
        ILocator errorBars = tab.Chart.Locator(".whisker[y1='50%']");
        await Expect(errorBars).ToHaveCountAsync(3);

        const string Ends = "shapes => shapes.map(shape => shape.getBBox()).map(box => [box.x, box.x + box.width])";
        double[] longest = (await tab.Chart.Locator(".track rect").EvaluateAllAsync<double[][]>(Ends))[2];
        double unit = truth.GetProperty("rows")[2][1].GetDouble() / (longest[1] - longest[0]);
        Assert.All(
            (await errorBars.EvaluateAllAsync<double[][]>(Ends)).SelectMany(ends => ends)
                .Zip(truth.GetProperty("intervals").EnumerateArray().SelectMany(cells => cells[1].Deserialize<double[]>())),
            end => Assert.Equal(end.Second, (end.First - longest[0]) * unit, 1e-3 * unit * (longest[1] - longest[0])));
        await tab.Page.GetByLabel("SQL").FillAsync("SELECT 9007199254740993 AS id");
        await tab.Page.GetByLabel("SQL").PressAsync("Control+Enter");
        await tab.SeesAsync("9007199254740993", "tbody");
        await tab.Page.GetByLabel("SQL").FillAsync("SELECT 12345678901234567890.10 AS exact, 999999.99::DOUBLE AS cents, 1 / 3 AS third");
        await tab.Button("Run").ClickAsync();
        await Expect(tab.Page.Locator("tbody td")).ToHaveTextAsync(["12345678901234567890.10", "999999.99", "≈0.3333333"]);
        await tab.SeesAsync("decimal(22,2)", "thead");
        foreach (string extreme in new[] { "1.7e308", "5e-324", "0" })
        {
            await tab.Page.GetByLabel("SQL").FillAsync(sql.Replace("AVG(x)", $"{extreme} AS \"{extreme}\""));
            await tab.Button("Run").ClickAsync();
            await tab.SeesAsync(extreme, "thead");
        }
    }

    [BrowserFact]
    public async Task Every_kind_of_job_starts_from_its_form_with_the_options_given_and_shows_its_result()
    {
        await using ApiServer api = await ApiServer.StartAloneAsync();
        string name = await api.UploadAsync(Samples.Table(), "points");
        await using Tab tab = await browser.OpenAsync(api.Address, "new");

        await JobForms.RunEveryKindAsync(tab, api.Client, name);
    }

    [BrowserFact]
    public async Task A_running_job_shows_on_the_cluster_page_and_is_cancelled_there()
    {
        await using ApiServer api = await ApiServer.StartAloneAsync();
        string name = await api.UploadAsync(Samples.Table(), parameters: "shard_rows=80");
        await using Tab tab = await browser.OpenAsync(api.Address, "cluster");
        await tab.SeesAsync("No job is under way.");

        string job = await api.SubmitAsync("kmeans", Samples.Endless(name));
        await tab.SeesAsync("running", "tbody");
        await Expect(tab.Page.Locator(".shards i").First).ToBeVisibleAsync();
        await tab.Button("Cancel").ClickAsync();

        Assert.Equal("cancelled", (await api.GetAsync($"{job}?wait=600")).Result.GetProperty("state").GetString());
        await Expect(tab.Page.GetByText("No job is under way.")).ToBeVisibleAsync();
    }

    [BrowserFact]
    public async Task The_token_is_asked_for_until_it_is_right_and_then_serves_a_stream()
    {
        const string Secret = "a-token-for-the-browser";
        await using ApiServer api = await ApiServer.StartAsync(ApiServer.Usual with { Token = new ApiToken(Secret) });
        await using Tab tab = await browser.OpenAsync(api.Address, "streams");
        string name = Dmine.NewName();

        await tab.SignInAsync("wrong");
        await tab.SeesAsync("That token was refused.", "dialog");
        await tab.SignInAsync(Secret);
        await tab.Field("name").FillAsync(name);
        await tab.Field("k").FillAsync("3");
        await tab.Button("Create").ClickAsync();
        await tab.ChooseFileAsync("rows.csv", Samples.Table(2400));
        await tab.Button("Feed").ClickAsync();

        await tab.SeesAsync("Fed 2,400 rows.");
        await tab.SeesAsync("Means over the last 100 rows");
        Assert.Equal((await Dmine.RunAsync("stream", "sample", name, "--format", "csv")).Out, await tab.DownloadAsync("Download .csv"));
        string mean = await tab.Page.Locator("section:has(h2:has-text('Means over')) td.number").First.InnerTextAsync();
        await Expect(tab.Report).ToContainTextAsync(mean);

        await tab.Button("Sign out").ClickAsync();
        await tab.SeesAsync("This server needs its token", "dialog");
        await Expect(tab.Page.GetByText("Means over")).ToHaveCountAsync(0);
    }

    /// <summary>The page formats numbers in JavaScript, so it can't share the console's code.</summary>
    [BrowserFact]
    public async Task The_page_writes_estimates_as_the_console_does()
    {
        await using ApiServer api = await ApiServer.StartAsync();
        await using Tab tab = await browser.OpenAsync(api.Address, "query");
        double[][] cases = [[1234.567, 1222.1, 1246.9], [0.012345, 0.0121, 0.0126], [5.21, 5.1, 9.3], [-9876543.2, -9886000, -9867000]];

        string[] shown = await tab.Page.EvaluateAsync<string[]>(
            "async cases => { const { estimate } = await import('./assets/format.js');"
            + "return cases.map(([value, ...ends]) => estimate(value, ends).join(' ')); }",
            cases);

        Assert.Equal(cases.Select(each => Display.Estimate(each[0], each[1], each[2], isWhole: false)), shown);
    }
}
