using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Commands;

public class DemoTests
{
    [Fact]
    public async Task The_demo_finds_what_it_planted()
    {
        Outcome demo = await Dmine.RunOnAsync(null, "demo");

        Assert.True(demo.Status == 0, demo.Error);
        Assert.All(["islands", "\u00B1", "of 1,500 documents", "4 clusters of 20,000 rows", "telescope"],
            text => Assert.Contains(text, demo.Out));
        Assert.DoesNotContain("warning", demo.Error);
    }
}
