using DistributedMining.Core.Randomness;
using DistributedMining.Core.Sampling;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Sampling;

public class SummaryTests
{
    private static readonly RowRandom Random = new(7, "test");

    [Theory, InlineData(1), InlineData(40), InlineData(600), InlineData(1000)]
    public void A_reservoir_finds_the_quotas_last_ticket_however_it_is_merged(long quota)
    {
        var sampler = new PrioritySampler(7, "test", WithReplacement: false);
        Window[] windows = [sampler.WindowFor(quota, 1000, 8), sampler.WindowFor(3, 1000, 8)];
        Reservoir Fill(int start, int end)
        {
            var reservoir = new Reservoir(windows);
            Enumerable.Range(start, end - start).ToList().ForEach(row => reservoir.Add(row % 2, new Priority(Random.Bits(row), row)));
            return reservoir;
        }

        Priority Sorted(int stratum, long rank) =>
            Enumerable.Range(0, 2000).Where(row => row % 2 == stratum).Select(row => new Priority(Random.Bits(row), row)).Order()
                .ElementAt((int)rank - 1);

        Assert.Equal([Sorted(0, quota), Sorted(1, 3)], Fill(0, 2000).Thresholds());
        MergeLaws.Check(2000, Fill, reservoir => reservoir.Thresholds());
    }

    [Fact]
    public void A_reservoir_says_when_its_window_missed()
    {
        Reservoir tooHigh = new([new Window(1, 50, 60)]), tooLow = new([new Window(2, 0, 20)]);
        foreach (ulong key in new ulong[] { 10, 55 })
        {
            tooHigh.Add(0, new Priority(key, 0));
            tooLow.Add(0, new Priority(key, 0));
        }

        Assert.Null(tooHigh.Thresholds());
        Assert.Null(tooLow.Thresholds());
    }

    [Fact]
    public void Key_counts_sums_and_least_hashes_obey_the_merge_laws()
    {
        MergeLaws.Check(500, (start, end) => Over(start, end, new KeyCounts(), (counts, row) => counts.Add([(byte)Random.Below(row, 9)])),
            counts => Strata.Sorted([counts.ToStrata([0])]).Sizes);
        MergeLaws.Check(
            500,
            (start, end) => Over(start, end, new StratumSums(3), (sums, row) => sums.Add(row % 2, Math.Exp(60 * Random.Uniform(row)))),
            sums => (sums.Sum(0), sums.Sum(1), sums.Sum(2), sums.Counts[1]));
        MergeLaws.Check(500, (start, end) => KmvSketch.Of(
            20, [.. Enumerable.Range(start, end - start).Select(row => Random.Bits(row % 90))]), least => least.Hashes);
    }

    [Theory]
    [InlineData(10, new[] { 50.0, 30, 20 }, new long[] { 50, 30, 20 }, new long[] { 5, 3, 2 })]
    [InlineData(10, new[] { 1e6, 100, 3 }, new long[] { 1000000, 100, 3 }, new long[] { 8, 1, 1 })]
    [InlineData(30, new[] { 1.0, 1, 1 }, new long[] { 100, 100, 3 }, new long[] { 14, 13, 3 })]
    [InlineData(2, new[] { 5.0, 90, 60 }, new long[] { 5, 90, 60 }, new long[] { 0, 1, 1 })]
    [InlineData(20, new[] { 0.0, 7, 0 }, new long[] { 31, 4, 11 }, new long[] { 12, 4, 4 })]
    [InlineData(99, new[] { 2.0, 3 }, new long[] { 2, 3 }, new long[] { 2, 3 })]
    public void Allocation_rounds_caps_and_hands_on_the_surplus(long total, double[] scores, long[] caps, long[] expected) =>
        Assert.Equal(expected, Apportionment.Allocate(total, scores, caps));

    [Fact]
    public void Allocation_always_adds_up_within_its_bounds()
    {
        var random = new Random(3);
        for (int trial = 0; trial < 500; trial++)
        {
            long[] caps = [.. Enumerable.Range(0, random.Next(1, 12)).Select(_ => (long)Math.Exp(9 * random.NextDouble()))];
            long total = random.NextInt64(1, caps.Sum() + 1);
            long[] rows = Apportionment.Allocate(total, [.. caps.Select(_ => random.Next(3) * Math.Exp(30 * random.NextDouble()))], caps);

            Assert.Equal(total, rows.Sum());
            Assert.All(rows.Zip(caps), pair => Assert.InRange(pair.First, total >= caps.Length ? 1 : 0, pair.Second));
        }
    }

    private static T Over<T>(int start, int end, T summary, Action<T, int> add)
    {
        Enumerable.Range(start, end - start).ToList().ForEach(row => add(summary, row));
        return summary;
    }
}
