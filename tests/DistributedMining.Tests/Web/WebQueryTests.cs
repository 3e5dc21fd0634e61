using Microsoft.Playwright;
using static Microsoft.Playwright.Assertions;

namespace DistributedMining.Tests.Web;

/// <summary>The web console's query page.</summary>
public class WebQueryTests(Browser browser) : IClassFixture<Browser>
{
    [BrowserFact]
    public async Task A_numeric_second_key_is_no_measure_and_the_chart_is_legible_on_a_phone_and_in_the_dark()
    {
        await using ApiServer api = await ApiServer.StartAsync();
        string name = await api.UploadAsync(
            "origin,month,minutes\n" + string.Concat(Enumerable.Range(0, 24).Select(row => $"o{row / 12},{(row % 12) + 1},{100 + row}\n")));
        await using Tab tab = await browser.OpenAsync(api.Address, "query");
        await tab.Page.SetViewportSizeAsync(360, 740);
        await tab.Page.EmulateMediaAsync(new() { ColorScheme = ColorScheme.Dark });

        await tab.RunQueryAsync($"SELECT origin, month, AVG(minutes) AS mean FROM {name} GROUP BY 1, 2");

        await Expect(tab.Chart.Locator("h3")).ToHaveTextAsync("mean by origin, month");
        await Expect(tab.Page.GetByLabel("Measure")).ToHaveCountAsync(0);
        await Expect(tab.Chart.Locator("body")).ToHaveCSSAsync("background-color", "rgb(26, 33, 44)");
        double[] heights = await tab.Chart.Locator("svg text:visible")
            .EvaluateAllAsync<double[]>("texts => texts.map(text => text.getBoundingClientRect().height)");
        Assert.InRange(heights.Min(), 11, 20);
    }

    [BrowserFact]
    public async Task The_answer_shown_is_the_one_downloaded_and_outlasts_reload_and_back()
    {
        await using ApiServer api = await ApiServer.StartAsync();
        string name = await api.UploadAsync("n\n1\n2\n"), sql = $"SELECT SUM(n) AS total FROM {name}";
        await using Tab tab = await browser.OpenAsync(api.Address, $"query?source={name}");
        await tab.Field("goal").SelectOptionAsync("Exact");
        await tab.RunQueryAsync(sql);
        await tab.SeesAsync("3", "tbody");
        await api.UploadAsync("n\n40\n", name, "mode=append");
        await tab.Page.GetByLabel("SQL").FillAsync(sql + " -- unsent");

        await tab.Page.ReloadAsync();
        await tab.GoAsync("models");
        await tab.SeesAsync("Models", "h1");
        await tab.Page.GoBackAsync();

        await Expect(tab.Page.GetByLabel("SQL")).ToHaveValueAsync(sql + " -- unsent");
        await Expect(tab.Field("goal")).ToHaveValueAsync("Exact");
        await Expect(tab.Page.Locator("tbody td")).ToHaveTextAsync("3");
        Assert.Equal("total\n3\n", await tab.DownloadAsync("Download .csv"));
    }

    [BrowserFact]
    public async Task A_long_query_shows_progress_and_even_the_read_only_token_can_stop_it()
    {
        const string Reader = "the-token-of-a-reader";
        await using ApiServer api = await ApiServer.StartAloneAsync(
            ApiServer.Usual with { Token = new("the-token-of-a-writer"), ReadToken = new(Reader) });
        await api.Client.LoadRowsAsync(Enumerable.Range(0, 300_000), new() { As = "n" });
        await using Tab tab = await browser.OpenAsync(api.Address, "query");
        await tab.SignInAsync(Reader);

        await tab.Field("goal").SelectOptionAsync("Exact");
        await tab.RunQueryAsync("SELECT COUNT(*) FROM n a JOIN n b ON a.value % 2 = b.value % 2 WHERE a.value * b.value % 7 = 3");
        await Expect(tab.Page.GetByLabel("Progress")).ToBeVisibleAsync();
        await tab.Button("Stop").ClickAsync();

        await Expect(tab.Page.GetByLabel("Progress")).ToBeHiddenAsync();
        string id = (await api.Client.Jobs.ListAsync())[^1].Id;
        Assert.Equal(JobState.Cancelled, (await api.Client.Jobs.WatchAsync(id, TimeSpan.FromMinutes(2))).State);
    }
}
