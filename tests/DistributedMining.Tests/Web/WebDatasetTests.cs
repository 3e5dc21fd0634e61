using Microsoft.Playwright;
using static Microsoft.Playwright.Assertions;

namespace DistributedMining.Tests.Web;

/// <summary>The web console's pages of datasets.</summary>
public class WebDatasetTests(Browser browser) : IClassFixture<Browser>
{
    private static readonly string WithBadRow = Samples.Table(40) + "1,2,s1,text,surplus\n";

    [BrowserFact]
    public async Task A_bad_row_is_set_aside_as_its_error_advises_also_in_an_append()
    {
        await using ApiServer api = await ApiServer.StartAloneAsync();
        await using Tab tab = await browser.OpenAsync(api.Address, "datasets");
        await tab.ChooseFileAsync("rows.csv", WithBadRow);
        await tab.Button("Upload").ClickAsync();
        await tab.SeesAsync("set such rows aside with “Rejects”", "[role=alert]");
        await Expect(tab.Page.GetByRole(AriaRole.Alert)).Not.ToContainTextAsync("--");

        await tab.Field("rejects").FillAsync("bad");
        await tab.Button("Upload").ClickAsync();
        await tab.SeesAsync("Set aside 1 bad row in the dataset 'bad'.");
        await tab.Link("rows").First.ClickAsync();
        await tab.SeesAsync("Append a file");
        await tab.ChooseFileAsync("more.csv", WithBadRow);
        await tab.Field("rejects").FillAsync("bad");
        await tab.Button("Append").ClickAsync();

        await tab.SeesAsync("Rows 1 to 15 of 80");
        Assert.Equal(
            ["rows.csv 42", "more.csv 42"],
            await (await api.Client.OpenAsync("bad")).ReadRowsAsync().Select(row => $"{row[0]} {row[1]}").ToArrayAsync());
        Assert.Equal((400, "usage"), (await api.PostAsync("datasets/other?rejects=rows", WithBadRow)).Problem);
    }

    [BrowserFact]
    public async Task A_failure_is_shown_after_the_user_has_moved_on()
    {
        await using ApiServer api = await ApiServer.StartAloneAsync();
        await api.UploadAsync(Samples.Table(), "points");
        await using Tab tab = await browser.OpenAsync(api.Address, "datasets/points");
        await tab.SeesAsync("Distinct");
        var movedOn = new TaskCompletionSource();
        await tab.Page.RouteAsync("**/v1/datasets/points**", async route =>
        {
            await movedOn.Task;
            await route.ContinueAsync();
        });
        await tab.Page.RouteAsync("**/v1/datasets/points/rows**", async route =>
        {
            await movedOn.Task;
            await route.FulfillAsync(new() { Status = 502 });
        });

        await tab.Button("Download .csv").ClickAsync();
        await tab.ChooseFileAsync("more.csv", WithBadRow);
        await tab.Button("Append").ClickAsync();
        await tab.GoAsync("models");
        await tab.SeesAsync("Models", "h1");
        movedOn.SetResult();

        await tab.SeesAsync("Download .csv failed", "#outcomes");
        await tab.SeesAsync("more.csv, line 42", "#outcomes");
    }

    [BrowserFact]
    public async Task Paging_keeps_the_focus_and_the_scroll_to_the_last_page()
    {
        await using ApiServer api = await ApiServer.StartAsync();
        string wide = string.Join(',', Enumerable.Range(1000, 60));
        string name = await api.UploadAsync(string.Concat(Enumerable.Repeat(wide + "\n", 32)), parameters: "header=false");
        await using Tab tab = await browser.OpenAsync(api.Address, $"datasets/{name}");
        await tab.SeesAsync("Distinct");
        await tab.Button("Next").FocusAsync();
        await tab.Page.Locator(".scroll").First.EvaluateAsync("frame => frame.scrollLeft = 500");
        const string Place = "() => `${document.querySelector('.scroll').scrollLeft} ${document.activeElement.getBoundingClientRect().y}`";
        string before = await tab.Page.EvaluateAsync<string>(Place);

        foreach (string range in new[] { "Rows 16 to 30", "Rows 31 to 32" })
        {
            await tab.Page.Keyboard.PressAsync("Enter");
            await tab.SeesAsync(range);
            await Expect(tab.Button("Next")).ToBeFocusedAsync();
        }

        Assert.Equal(before, await tab.Page.EvaluateAsync<string>(Place));
        Assert.StartsWith("500 ", before);
    }

    [BrowserFact]
    public async Task A_name_that_cannot_be_one_is_refused_as_such()
    {
        await using ApiServer api = await ApiServer.StartAloneAsync();
        await using Tab tab = await browser.OpenAsync(api.Address, "datasets");

        foreach (string name in new[] { " ", "a/b", "..", "." })
        {
            await tab.GoAsync("datasets");
            await tab.ChooseFileAsync("rows.csv", "a\n1\n");
            await tab.Field("name").FillAsync(name);
            await tab.Button("Upload").ClickAsync();
            await tab.SeesAsync($"'{name}' can't be a name.", "[role=alert]");
            await tab.GoAsync("streams");
            await tab.Field("k").FillAsync("2");
            await tab.Field("name").FillAsync(name);
            await tab.Button("Create").ClickAsync();
            await tab.SeesAsync("can't be a name.", "[role=alert]");
        }

        StoreListing listing = await api.Client.ListAsync();
        Assert.Equal((0, 0), (listing.Datasets.Count, listing.Streams.Count));
    }
}
