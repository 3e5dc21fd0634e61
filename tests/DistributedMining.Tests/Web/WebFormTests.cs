using static Microsoft.Playwright.Assertions;

namespace DistributedMining.Tests.Web;

/// <summary>The web console's forms lose, double and misread no rows.</summary>
public class WebFormTests(Browser browser) : IClassFixture<Browser>
{
    [BrowserFact]
    public async Task A_typed_name_outlasts_the_choice_of_a_file_and_replacing_is_confirmed()
    {
        await using ApiServer api = await ApiServer.StartAloneAsync();
        await api.UploadAsync(Samples.Table(10), "sales");
        await api.UploadAsync(Samples.Table(20), "other");
        await using Tab tab = await browser.OpenAsync(api.Address, "datasets");

        await tab.ChooseFileAsync("first.csv", Samples.Table(5));
        await tab.ChooseFileAsync("second.csv", Samples.Table(5));
        await Expect(tab.Field("name")).ToHaveValueAsync("second");
        await tab.Field("name").FillAsync("sales");
        await tab.ChooseFileAsync("other.csv", Samples.Table(30));
        await tab.Field("mode").SelectOptionAsync("replace");
        await tab.Button("Upload").ClickAsync();
        await tab.SeesAsync("Replace sales?", "dialog");
        await tab.Page.Keyboard.PressAsync("Enter");
        await Expect(tab.Page.Locator("dialog")).ToHaveCountAsync(0);
        Assert.Equal(10, await RowsAsync(api, "sales"));

        await tab.Button("Upload").ClickAsync();
        await tab.Button("Replace for good").ClickAsync();
        await tab.SeesAsync("sales has 30 rows");
        Assert.Equal(20, await RowsAsync(api, "other"));
        await Expect(tab.Field("mode")).ToHaveValueAsync("");
    }

    [BrowserFact]
    public async Task An_upload_is_sent_once_and_leaves_nothing_behind_for_the_next()
    {
        await using ApiServer api = await ApiServer.StartAloneAsync();
        await api.UploadAsync("item;price\na;1,5\n", "prices");
        await using Tab tab = await browser.OpenAsync(api.Address, "datasets");
        await tab.Page.GetByText("Reading options").ClickAsync();

        await AppendAsync(batch: "");
        await tab.SeesAsync("prices has 2 rows");
        await ExpectBlankAsync(tab, "file", "name", "mode", "decimal");
        await AppendAsync(batch: "monday");
        await tab.SeesAsync("prices has 3 rows");
        await ExpectBlankAsync(tab, "batch_id");
        await AppendAsync(batch: "monday");
        await tab.SeesAsync("The file was skipped.", ".notice.warning");
        await Expect(tab.Page.Locator(".notice.done")).ToHaveCountAsync(0);
        Assert.Equal(3, await RowsAsync(api, "prices"));

        await tab.ChooseFileAsync("points.csv", "x,y\n1.234,0.5\n");
        await tab.Button("Upload").ClickAsync();
        await tab.SeesAsync("points has 1 row");
        Assert.Equal(1.234, (await api.GetAsync("datasets/points/rows")).Result.GetProperty("rows")[0][0].GetDouble());

        async Task AppendAsync(string batch)
        {
            await tab.Field("name").FillAsync("prices");
            await tab.ChooseFileAsync("more.csv", "item;price\nb;2,5\n");
            await tab.Field("mode").SelectOptionAsync("append");
            await tab.Field("decimal").FillAsync(",");
            await tab.Field("batch_id").FillAsync(batch);
            await SubmitTwiceAsync(tab);
        }
    }

    [BrowserFact]
    public async Task A_feed_is_sent_once_and_a_skipped_batch_is_a_warning()
    {
        await using ApiServer api = await ApiServer.StartAloneAsync();
        await api.PostAsync("streams/live", new { k = 2 });
        await using Tab tab = await browser.OpenAsync(api.Address, "streams/live");

        await tab.ChooseFileAsync("a.csv", Samples.Table(40));
        await SubmitTwiceAsync(tab);
        await tab.SeesAsync("Fed 40 rows.");
        await tab.SeesAsync("Left out: 'shop' (text)");
        await tab.ChooseFileAsync("b.csv", Samples.Table(50));
        await tab.Field("batch_id").FillAsync("monday");
        await tab.Button("Feed").ClickAsync();
        await tab.SeesAsync("Fed 50 rows.");
        await ExpectBlankAsync(tab, "file", "batch_id");

        await tab.ChooseFileAsync("c.csv", Samples.Table(60));
        await tab.Field("batch_id").FillAsync("monday");
        await tab.Button("Feed").ClickAsync();
        await tab.SeesAsync("the batch 'monday' was fed before", ".notice.warning");
        await Expect(tab.Page.Locator(".notice.done")).ToHaveCountAsync(0);
        Assert.Equal(90, (await api.GetAsync("streams/live")).Result.GetProperty("row_count").GetInt32());
    }

    [BrowserFact]
    public async Task A_job_asks_before_it_replaces_a_model_or_a_dataset_and_shows_what_it_guessed()
    {
        await using ApiServer api = await ApiServer.StartAloneAsync();
        await api.UploadAsync(Samples.Table(40), "points");
        await api.UploadAsync(Samples.Table(10), "<b>old");
        await using Tab tab = await browser.OpenAsync(api.Address, "new/kmeans?source=points&k=2&save=groups");

        await tab.Page.GetByText("More options").ClickAsync();
        await tab.Field("replace").CheckAsync();
        await tab.Field("output").CheckAsync();
        await tab.Field("as").FillAsync("<b>old");
        await tab.Field("mode").SelectOptionAsync("replace");
        await tab.Button("Start kmeans").ClickAsync();
        await tab.SeesAsync("Replace groups and <b>old?", "dialog");
        await tab.Button("Keep").ClickAsync();
        await Expect(tab.Button("Start kmeans")).ToBeEnabledAsync();
        Assert.Equal(10, await RowsAsync(api, "<b>old"));

        await tab.Button("Start kmeans").ClickAsync();
        await tab.Button("Replace for good").ClickAsync();
        await tab.SeesAsync("Left out: 'shop' (text)");
        Assert.Equal(40, await RowsAsync(api, "<b>old"));
    }

    private static async Task<long> RowsAsync(ApiServer api, string dataset) => (await api.Client.OpenAsync(dataset)).RowCount;

    private static Task SubmitTwiceAsync(Tab tab) =>
        tab.Field("file").EvaluateAsync("({ form }) => { form.requestSubmit(); form.requestSubmit(); }");

    private static async Task ExpectBlankAsync(Tab tab, params string[] fields)
    {
        foreach (string field in fields)
        {
            await Expect(tab.Field(field)).ToHaveValueAsync("");
        }
    }
}
