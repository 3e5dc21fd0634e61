using DistributedMining.Core.Streams;
using Xunit.Abstractions;

namespace DistributedMining.Tests.Streams;

/// <summary>
/// Seeded. The detector is set for at most 0.2 false alarms in a million rows, so a stream passes with a chance above 98%.
/// </summary>
public class ChangeTests(ITestOutputHelper output)
{
    public static TheoryData<string, string> Changes()
    {
        TheoryData<string, string> cases = [];
        foreach (string mixture in new[] { "set 1", "set 2", "8 dimensions" })
        {
            Array.ForEach(["move", "new cluster", "weight"], change => cases.Add(mixture, change));
        }

        return cases;
    }

    [Theory, MemberData(nameof(Changes))]
    public void A_change_is_reported_within_2000_rows(string mixture, string change)
    {
        Planted before = Named(mixture), after = Changed(before, change);
        List<long> delays = [];
        for (int seed = 0; seed < 20; seed++)
        {
            var random = new Random(seed);
            int start = seed % 2 == 0 ? 10_000 : 2000 + random.Next(3000);
            StreamMiner miner = before.Train(start, random).Feed(after.Draw(2000, random));
            delays.Add(Assert.Single(miner.Changes.OfClusters()).Row - start);
        }

        output.WriteLine($"{mixture}, {change}: median {delays.Order().ElementAt(10)}, worst {delays.Max()}");
        Assert.All(delays, delay => Assert.InRange(delay, 1, 2000));
    }

    [Theory]
    [InlineData("set 1", 3), InlineData("set 2", 7), InlineData("8 dimensions", 8), InlineData("set 2", 3), InlineData("set 1", 6)]
    [InlineData("uniform", 4), InlineData("heavy tails", 3), InlineData("dice", 3), InlineData("collinear", 2)]
    public void A_stationary_stream_raises_at_most_one_alarm_in_a_million_rows(string kind, int k)
    {
        var random = new Random(k);
        double[] points = kind switch
        {
            "uniform" => Values(_ => random.NextDouble()),
            "heavy tails" => Values(_ => Math.Exp(2 * Planted.Normal(random))),
            "dice" => Values(i => i % 2 == 0 ? random.Next(6) : random.Next(1000) == 0 ? 1 : 0),
            "collinear" => [.. new Planted([[0], [8]], [0.5, 0.5]).Draw(1_000_000, random).SelectMany(x => new[] { x, 3 * x })],
            _ => Named(kind).Draw(1_000_000, random),
        };
        StreamMiner miner = Planted.Miner(new() { K = k }, points.Length / 1_000_000).Feed(points);

        output.WriteLine(
            $"{kind}, k = {k}: {miner.ChangeCount} alarms, {miner.OutlierCount} outliers {string.Join(' ', miner.Changes.Take(3))}");
        Assert.InRange(miner.Changes.OfClusters().Length, 0, 1);

        // A column's range is known only from the warm-up, and a long tail passes it now and then.
        Assert.InRange(miner.ChangeCount, 0, kind is "heavy tails" or "dice" ? 4 : 1);

        static double[] Values(Func<int, double> draw) => [.. Enumerable.Range(0, 2_000_000).Select(draw)];
    }

    [Fact]
    public void A_refit_finds_the_new_clusters_and_keeps_their_numbers()
    {
        var random = new Random(1);
        Planted before = Planted.Paper(2), after = Changed(before, "move");
        StreamMiner miner = before.Train(10_000, random);
        StreamSnapshot old = miner.Show(), during = miner.Feed(after.Draw(1500, random)).Show(),
            refitted = miner.Feed(after.Draw(10_000, random)).Show();

        Assert.Equal((StreamPhase.Refitting, false), (during.Phase, during.Estimate.Stratified));
        Assert.Equal((StreamPhase.Tracking, 1), (refitted.Phase, refitted.Changes.OfClusters().Length));
        Assert.InRange(Planted.Miss(after.Centers, refitted), 0, 0.4);
        Assert.All(old.Means.Zip(refitted.Means), pair => Assert.InRange(Planted.Distance(pair.First, pair.Second), 0, 5));
        Assert.All(miner.Tracker.Sample.Members(), member => Assert.True(member.Row > 10_000));
    }

    [Fact]
    public void Without_a_refit_a_change_is_reported_once_and_the_estimate_follows_it()
    {
        var random = new Random(1);
        Planted before = Planted.Paper(1), after = Changed(before, "weight");
        StreamMiner miner = before.Train(50_000, random, new() { K = 3, OnChange = ChangeResponse.Report })
            .Feed(after.Draw(20_000, random));
        StreamSnapshot shown = miner.Show();

        Assert.Equal((StreamPhase.Tracking, ChangeKind.Weight), (shown.Phase, Assert.Single(shown.Changes.OfClusters()).Kind));
        Assert.InRange(Planted.Distance(after.Mean, shown.Estimate.Mean), 0, 0.75);
    }

    private static Planted Named(string name) => name == "8 dimensions" ? Planted.Scattered(8, 8) : Planted.Paper(name[^1] - '0');

    /// <summary>
    /// The last cluster has the weight 1/8 in every mixture. A move is along the diagonal, where no one feature shows much.
    /// </summary>
    private static Planted Changed(Planted old, string change) => change switch
    {
        "move" => old with { Centers = [.. old.Centers[..^1], Shifted(old.Centers[^1], 3 * old.Deviation)] },
        "weight" => old with { Weights = [.. old.Weights[..^1].Select(weight => weight * 6 / 7), 0.25] },
        _ => old with
        {
            Centers = [.. old.Centers, Shifted(old.Centers[^1], -6 * old.Deviation)],
            Weights = [.. old.Weights.Select(weight => weight * 0.95), 0.05],
        },
    };

    private static double[] Shifted(double[] center, double distance) => [.. center.Select(x => x + (distance / Math.Sqrt(center.Length)))];
}
