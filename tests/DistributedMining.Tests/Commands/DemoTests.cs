using DistributedMining.Tests.Reports;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Commands;

public class DemoTests
{
    [Fact]
    public async Task The_demo_finds_what_it_planted()
    {
        using var scratch = new Scratch();
        Outcome demo = await Dmine.RunOnAsync(null, "demo", "--report", scratch["tour.html"]);

        Assert.True(demo.Status == 0, demo.Error);
        Assert.All(["islands", "\u00B1", "of 1,500 documents", "4 clusters of 20,000 rows", "telescope"],
            text => Assert.Contains(text, demo.Out));
        Assert.DoesNotContain("warning", demo.Error);
        Assert.Contains(scratch["tour.html"], demo.Out);
        var page = ReportPage.Read(scratch["tour.html"]);
        Assert.All(
            [
                "describe", "query", "sample", "split", "dedup", "similar", "topics", "kmeans", "mixture", "meanshift", "hierarchy",
                "kmedoids", "kcenter", "predict", "knn", "neighbors", "density", "stream show",
            ],
            job => Assert.Contains(page.Commands, command => command.StartsWith($"dmine {job} ", StringComparison.Ordinal)));
        Assert.DoesNotContain(Path.GetTempPath(), page.Text);
        Assert.All(page.Rows("Changes"), change => Assert.InRange(ReportPage.Number(change[0]), 18_000, 20_000));
        Assert.Contains("the mean of temperature", page.Rows("Changes").First()[2]);
    }
}
