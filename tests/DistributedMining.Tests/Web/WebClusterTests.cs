using DistributedMining.Tests.Cluster;
using DistributedMining.Tests.Support;
using static Microsoft.Playwright.Assertions;

namespace DistributedMining.Tests.Web;

/// <summary>The web console of one of three silos, with TLS and a token.</summary>
[Collection(RealProcesses.Name)]
public class WebClusterTests(Browser browser, RealCluster cluster) : IClassFixture<Browser>, IClassFixture<RealCluster>
{
    [BrowserFact(Valkey.Programs, Seaweed.Program, "openssl")]
    public async Task Every_kind_of_job_runs_from_its_form()
    {
        await using MiningClient client = await cluster.ConnectAsync();
        await using Tab tab = await UploadAsync("points", Samples.Table());

        await JobForms.RunEveryKindAsync(tab, client, "points");

        await tab.GoAsync("cluster");
        await Expect(tab.Page.Locator(".cards .card")).ToHaveCountAsync(3);
    }

    [BrowserFact(Valkey.Programs, Seaweed.Program, "openssl")]
    public async Task A_job_that_loses_a_silo_shows_the_answer_of_one_machine()
    {
        const int Rounds = 3000;
        await using MiningClient client = await cluster.ConnectAsync();
        string table = Samples.Table(3000);
        await using Tab tab = await UploadAsync("many", table);
        await tab.GoAsync($"new/kmeans?source=many&k=8&fuzziness=2&tolerance=0&max_iterations={Rounds}&output=");
        await tab.Button("Start kmeans").ClickAsync();
        await tab.SeesAsync("running");
        string id = tab.Page.Url.Split('/')[^1];
        await Eventually.HoldsAsync(async () => (await client.Jobs.GetAsync(id)).Progress > 0.02);

        await cluster.Silos[2].Process.SignalAsync("KILL");
        DateTime lost = DateTime.UtcNow;

        await tab.SeesAsync("Rows 1 to 15 of 3,000");
        await Expect(tab.Report).ToContainTextAsync("dmine report");
        using var scratch = new Scratch();
        string alone = Dmine.NewName();
        await Dmine.RunAsync("load", scratch.Write("many.csv", table), "--as", alone, "--shard-rows", 100);
        await Dmine.RunAsync(
            "kmeans", alone, "-k", 8, "--fuzziness", 2, "--tolerance", 0, "--max-iterations", Rounds, "--out", scratch["alone.csv"]);
        Assert.Equal(File.ReadAllText(scratch["alone.csv"]), await tab.DownloadAsync("Download .csv"));
        Assert.InRange((await client.Jobs.GetAsync(id)).Ended.Value, lost, DateTime.MaxValue);
        await tab.GoAsync("query");
        await tab.RunQueryAsync("SELECT shop, COUNT(*) FROM many GROUP BY 1");
        await Expect(tab.Chart.Locator("table.bars")).ToContainTextAsync("s2");
    }

    private async Task<Tab> UploadAsync(string name, string table)
    {
        Tab tab = await browser.OpenAsync(new Uri(cluster.Silos[0].Http.Replace("http:", "https:")), "datasets");
        await tab.SignInAsync(RealCluster.Token);
        await tab.ChooseFileAsync($"{name}.csv", table);
        await tab.Page.GetByText("Reading options").ClickAsync();
        await tab.Field("shard_rows").FillAsync("100");
        await tab.Button("Upload").ClickAsync();
        await tab.SeesAsync($"{name} has");
        return tab;
    }
}
