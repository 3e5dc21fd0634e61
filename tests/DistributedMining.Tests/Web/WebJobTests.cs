using Microsoft.Playwright;
using static Microsoft.Playwright.Assertions;

namespace DistributedMining.Tests.Web;

/// <summary>The web console's pages of jobs and models.</summary>
public class WebJobTests(Browser browser) : IClassFixture<Browser>
{
    [BrowserFact]
    public async Task A_form_outlasts_a_reload_takes_a_range_of_k_and_its_job_leads_to_rows_and_the_model()
    {
        await using ApiServer api = await ApiServer.StartAloneAsync();
        await api.UploadAsync(Samples.Table(), "points");
        await using Tab tab = await browser.OpenAsync(api.Address, "new/kmeans?source=points");
        await tab.Field("k").FillAsync("2..8");
        await tab.Field("save").FillAsync("blobs");

        await tab.Page.ReloadAsync();
        await tab.Button("Start kmeans").ClickAsync();
        await tab.SeesAsync("It kept no rows, as “Output” was off.");
        await tab.Link("blobs").ClickAsync();
        await Expect(tab.Page.Locator("tbody td")).ToContainTextAsync(["blobs", "kmeans", "3", "x, y"]);
        await tab.Page.GoBackAsync();
        await tab.Link("Run again with rows").ClickAsync();
        await Expect(tab.Field("max_k")).ToHaveValueAsync("8");
        await tab.Field("save").FillAsync("");
        await tab.Button("Start kmeans").ClickAsync();

        await tab.SeesAsync("Rows 1 to 15 of 240");
        IDownload saved = await tab.Page.RunAndWaitForDownloadAsync(() => tab.Button("Download .csv").ClickAsync());
        Assert.Matches(@"^points-kmeans-\w{6}\.csv$", saved.SuggestedFilename);
        await tab.Page.GoBackAsync();
        await Expect(tab.Field("save")).ToHaveValueAsync("");
    }

    [BrowserFact]
    public async Task A_long_request_keeps_its_report_and_editing_it_says_what_is_missing()
    {
        await using ApiServer api = await ApiServer.StartAloneAsync();
        await api.UploadAsync(Samples.Table(), "points");
        await api.UploadAsync(Samples.Table(5), "queries");
        string where = $"shop <> '{new string('x', 5000)}'";
        string job = await api.SubmitAsync("neighbors", new { source = "points", queries = "queries", where, for_report = true });
        await using Tab tab = await browser.OpenAsync(api.Address, job);

        await Expect(tab.Report).ToContainTextAsync("dmine report");
        await api.DeleteAsync("datasets/queries");
        await tab.Link("Edit and run again").ClickAsync();
        await tab.SeesAsync("“Where” was too long to be kept");
        await tab.SeesAsync("queries (gone)", "[name=queries]");
        await tab.Button("Start neighbors").ClickAsync();

        await tab.SeesAsync("There is no dataset 'queries'.", "[role=alert]");
    }

    [BrowserFact]
    public async Task Appended_rows_are_not_shown_as_the_jobs_own()
    {
        await using ApiServer api = await ApiServer.StartAloneAsync();
        await api.UploadAsync(Samples.Table(), "points");
        await api.UploadAsync(Samples.Table(20), "all");
        string job = await api.SubmitAsync("export", new { source = "points", output = new { @as = "all", mode = "append" } });
        await using Tab tab = await browser.OpenAsync(api.Address, job);

        await tab.SeesAsync("All of all after this job, with its earlier rows");
        await tab.Link("all").ClickAsync();

        await tab.SeesAsync("Rows 1 to 15 of 260");
    }

    [BrowserFact]
    public async Task Cancel_is_on_the_screen_beside_a_long_detail()
    {
        await using ApiServer api = await ApiServer.StartAloneAsync();
        await api.UploadAsync(Samples.Table(), "points");
        await api.GetAsync(await api.SubmitAsync("query", new { sql = $"SELECT '{new string('w', 400)}'" }) + "/result");
        await api.SubmitAsync("kmeans", Samples.Endless("points"));
        await using Tab tab = await browser.OpenAsync(api.Address, "jobs");
        await tab.Page.SetViewportSizeAsync(1280, 720);

        await Expect(tab.Button("Cancel")).ToBeInViewportAsync(new() { Ratio = 1 });
        await tab.Button("Cancel").ClickAsync();

        await tab.SeesAsync("cancelled", "tbody");
    }

    [BrowserFact]
    public async Task A_trees_report_names_its_leaves_and_shows_a_cut_beyond_31_clusters()
    {
        await using ApiServer api = await ApiServer.StartAsync();
        string name = await api.UploadAsync(
            "gene,a,b\n" + string.Concat(Enumerable.Range(0, 60).Select(row => $"YAL{row:000}W,{row * row},{row % 7}\n")));
        string job = await api.SubmitAsync("hierarchy", new { source = name, k = 40, for_report = true });
        await using Tab tab = await browser.OpenAsync(api.Address, job);

        await Expect(tab.Report.Locator("svg.tree")).ToContainTextAsync("YAL059W");
        await Expect(tab.Report.Locator("figure:has(h3:text('The choice of k')) path.ring")).ToHaveCountAsync(1);
    }
}
