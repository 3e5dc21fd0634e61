using DistributedMining.Tests.Support;
using MathNet.Numerics.Distributions;

namespace DistributedMining.Tests.Sampling;

/// <summary>Each statistical check here would raise a false alarm for fewer than one seed in a million.</summary>
public class SampleTests
{
    private const double FalseAlarm = 1e-6;

    internal sealed record Row(long Id, string Group = "", double Size = 1);

    internal static async Task<Dataset> LoadAsync(IEnumerable<Row> rows, int? shardRows = null) =>
        await (await Dmine.ClientAsync()).LoadRowsAsync(rows, new LoadOptions { ShardRows = shardRows });

    private static IEnumerable<Row> Numbered(int count) => Enumerable.Range(0, count).Select(id => new Row(id));

    private static async Task<(long Id, string Group, double Weight)[]> DrawAsync(Dataset source, SampleOptions options)
    {
        Dataset sample = (await source.SampleAsync(options)).Output;
        var rows = await sample.ReadRowsAsync().Select(row => ((long)row[0], (string)row[1], (double)row[^1])).ToArrayAsync();
        await sample.ReleaseAsync();
        return rows;
    }

    private static void AssertBinomial(long count, long trials, double chance, int checks = 1)
    {
        if (chance is 0 or 1)
        {
            Assert.Equal(trials * chance, count);
            return;
        }

        double tail = FalseAlarm / checks / 2;
        Assert.True(
            Binomial.CDF(chance, (int)trials, count) > tail && 1 - Binomial.CDF(chance, (int)trials, count - 1) > tail,
            $"{count} of {trials} is too far from a chance of {chance}.");
    }

    [Fact]
    public async Task The_rows_drawn_do_not_depend_on_the_shards()
    {
        Row[] rows = [.. Enumerable.Range(0, 700).Select(id => new Row(id, $"g{id % 3}", 1 + (id % 11)))];
        (Dataset whole, Dataset cut) = (await LoadAsync(rows), await LoadAsync(rows, shardRows: 100));
        SampleOptions[] designs =
        [
            new() { Rows = 30 }, new() { Fraction = 0.1 }, new() { Rows = 900, WithReplacement = true },
            new() { Rows = 30, ProportionalTo = "size" },
            new() { Fraction = 0.1, ProportionalTo = "size" }, new() { PerGroup = 4, By = ["group"] }, new() { Rows = 2, Key = "size" },
        ];

        Assert.Equal((1, 7), (whole.ShardCount, cut.ShardCount));
        foreach (SampleOptions design in designs)
        {
            Assert.Equal(await DrawAsync(whole, design), await DrawAsync(cut, design));
            Assert.NotEqual(await DrawAsync(whole, design), await DrawAsync(whole, design with { Seed = 2 }));
        }
    }

    [Fact]
    public async Task Positions_are_uniform_over_shards_of_very_unequal_size()
    {
        MiningClient client = await Dmine.ClientAsync();
        var append = new LoadOptions { As = Dmine.NewName(), Mode = WriteMode.Append };
        Dataset source = null;
        foreach ((int start, int count) in new[] { (0, 10), (10, 949_990), (950_000, 50_000) })
        {
            source = await client.LoadRowsAsync(Enumerable.Range(start, count).Select(id => new Row(id)), append);
        }

        int[] bins = new int[20];
        for (int seed = 0; seed < 40; seed++)
        {
            var rows = await DrawAsync(source, new SampleOptions { Rows = 100, Seed = seed });
            Assert.Equal(100, rows.DistinctBy(row => row.Id).Count(row => row.Weight == 10_000));
            Array.ForEach(rows, row => bins[row.Id / 50_000]++);
        }

        Assert.InRange(ChiSquared.CDF(19, bins.Sum(count => Math.Pow(count - 200, 2) / 200)), FalseAlarm / 2, 1 - (FalseAlarm / 2));
    }

    [Fact]
    public async Task A_fraction_draws_rows_not_blocks()
    {
        (Dataset large, Dataset tiny) = (await LoadAsync(Numbered(99_999), 5000), await LoadAsync(Numbered(5)));
        int[] sizes = new int[6];
        for (int seed = 0; seed < 200; seed++)
        {
            sizes[(await DrawAsync(tiny, new SampleOptions { Fraction = 0.5, Seed = seed })).Length]++;
        }

        var rows = await DrawAsync(large, new SampleOptions { Fraction = 0.02 });
        AssertBinomial(rows.Length, 99_999, 0.02);
        AssertBinomial(rows.Zip(rows.Skip(1)).Count(pair => pair.Second.Id == pair.First.Id + 1), rows.Length, 0.02);
        Assert.All(sizes.Index(), size => AssertBinomial(size.Item, 200, Binomial.PMF(0.5, 5, size.Index), 6));
    }

    public static TheoryData<string, double[]> Designs => new()
    {
        { "plain", [.. Enumerable.Repeat(3 / 8.0, 8)] },
        { "sized", [1, 0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.5] },
        { "sized fraction", [1, 0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.5] },
        { "equal", [0.5, 0.5, .. Enumerable.Repeat(1 / 6.0, 6)] },
        { "keys", [.. Enumerable.Repeat(0.5, 8)] },
    };

    [Theory, MemberData(nameof(Designs))]
    public async Task Each_row_is_drawn_with_its_chance_and_weighted_by_its_inverse(string design, double[] chances)
    {
        Dataset source = await LoadAsync(
            new double[] { 100, 0, 1, 2, 3, 4, 5, 5 }.Select((size, id) => new Row(id, id < 2 ? "a" : "b", size)), shardRows: 3);
        SampleOptions options = design switch
        {
            "plain" => new() { Rows = 3 },
            "sized" => new() { Rows = 3, ProportionalTo = "size" },
            "sized fraction" => new() { Fraction = 3 / 8.0, ProportionalTo = "size" },
            "equal" => new() { Rows = 2, By = ["group"], Allocation = Allocation.Equal },
            _ => new() { Rows = 1, Key = "group" },
        };
        int[] counts = new int[8];
        for (int seed = 0; seed < 400; seed++)
        {
            var rows = await DrawAsync(source, options with { Seed = seed });
            Assert.True(options.Key is not null || rows.Length == (options.Rows ?? rows.Length));
            Assert.All(rows, row => Assert.Equal(1 / chances[row.Id], row.Weight, 1e-9));
            Array.ForEach(rows, row => counts[row.Id]++);
        }

        Assert.All(counts.Zip(chances), pair => AssertBinomial(pair.First, 400, pair.Second, 8));
    }

    [Theory, InlineData(null), InlineData("size")]
    public async Task With_replacement_the_repeats_are_binomial(string? column)
    {
        Dataset source = await LoadAsync(new double[] { 0, 1, 2, 5 }.Select((size, id) => new Row(id, Size: size)), shardRows: 2);
        double[] chances = column is null ? [0.25, 0.25, 0.25, 0.25] : [0, 0.125, 0.25, 0.625];

        var rows = await DrawAsync(source, new SampleOptions { Rows = 200_000, WithReplacement = true, ProportionalTo = column });

        Assert.Equal(200_000, rows.Length);
        Assert.All(chances.Index(), chance => AssertBinomial(rows.Count(row => row.Id == chance.Index), 200_000, chance.Item, 4));
        Assert.All(rows.Distinct(), row => Assert.Equal(1 / (200_000 * chances[row.Id]), row.Weight, 1e-15));
    }

    [Fact]
    public async Task A_draw_by_size_spreads_over_an_ordered_table()
    {
        Dataset source = await LoadAsync(Numbered(100_000), 9000);

        var rows = await DrawAsync(source, new SampleOptions { Rows = 256, ProportionalTo = "size" });

        Assert.Equal(256, rows.Length);
        Assert.All(Enumerable.Range(0, 4), quarter => AssertBinomial(rows.Count(row => row.Id / 25_000 == quarter), 256, 0.25, 4));
    }

    [Fact]
    public async Task Small_strata_are_taken_whole()
    {
        Dataset source = await LoadAsync(
            Enumerable.Range(0, 1_000_103).Select(id => new Row(id, id < 3 ? "tiny" : id < 103 ? "small" : "large")));

        var rows = await DrawAsync(source, new SampleOptions { PerGroup = 10, By = ["group"] });

        Assert.Equal([("tiny", 1, 3), ("small", 10, 10), ("large", 100_000, 10)],
            rows.CountBy(row => (row.Group, row.Weight)).Select(cell => (cell.Key.Group, cell.Key.Weight, cell.Value)));
    }

    [Fact]
    public async Task Neyman_allocates_by_size_times_deviation_at_any_offset()
    {
        (string Group, int Rows, double Deviation)[] strata = [("a", 4000, 1), ("b", 2000, 6), ("c", 1000, 4)];
        Dataset source = await LoadAsync(strata.SelectMany(stratum =>
            Enumerable.Range(0, stratum.Rows)
                .Select(id => new Row(id, stratum.Group, 1e12 + (id % 2 == 0 ? stratum.Deviation : -stratum.Deviation)))), 900);

        var rows = await DrawAsync(
            source, new SampleOptions { Rows = 100, By = ["group"], Allocation = Allocation.Neyman, Measure = "size" });

        Assert.Equal([20, 60, 20], rows.CountBy(row => row.Group).Select(group => group.Value));
    }

    [Theory, InlineData(-1, "-1"), InlineData(double.NaN, "NaN")]
    public async Task A_bad_size_is_an_error_with_its_first_row(double size, string shown)
    {
        Dataset source = await LoadAsync(Enumerable.Range(0, 100).Select(id => new Row(id, Size: id is 37 or 90 ? size : 1)), 10);

        var error = await Assert.ThrowsAsync<MiningException>(
            () => source.SampleAsync(new() { Rows = 2, ProportionalTo = "size", Where = "id > 4" }));

        Assert.Contains($"'Size' has {shown} in row 37", error.Message);
    }

    [Fact]
    public async Task Sequential_keys_come_whole_spread_evenly_and_alike_in_every_table()
    {
        Dataset orders = await LoadAsync(Enumerable.Range(0, 300_000).Select(row => new Row(row % 100_000)), 70_000);
        Dataset customers = await LoadAsync(Enumerable.Range(0, 100_000).Select(id => new Row(id, Size: id)));

        var rows = await DrawAsync(orders, new SampleOptions { Fraction = 0.05, Key = "id" });
        var counted = await DrawAsync(orders, new SampleOptions { Rows = 2500, Key = "id" });

        long[] keys = [.. rows.Select(row => row.Id).Distinct()];
        Assert.Equal(3 * keys.Length, rows.Length);
        Assert.All(Enumerable.Range(0, 10), tenth => AssertBinomial(keys.Count(key => key / 10_000 == tenth), 10_000, 0.05, 10));
        Assert.Equal(keys, (await DrawAsync(customers, new SampleOptions { Fraction = 0.05, Key = "size" })).Select(row => row.Id));
        Assert.Equal(7500, counted.Length);
        Assert.InRange(counted.Sum(row => row.Weight), 270_000, 330_000);
    }

    [Fact]
    public async Task A_second_sample_multiplies_the_weights_and_an_oversized_one_warns()
    {
        SampleResult first = await (await LoadAsync(Numbered(1000))).SampleAsync(new() { Rows = 100 });
        SampleResult all = await first.Output.SampleAsync(new() { Rows = 101 }),
        none = await first.Output.SampleAsync(new() { Rows = 5, Where = "id < 0" });

        Assert.All(await DrawAsync(first.Output, new SampleOptions { Rows = 20 }), row => Assert.Equal(50, row.Weight));
        Assert.Equal(["Id", "Group", "Size", "_weight"], all.Output.Columns.Select(column => column.Name));
        Assert.Contains("only 100 rows", Assert.Single(all.Warnings));
        Assert.Equal((0, 0), (none.RowCount, none.SourceRowCount));
    }
}
