using static DistributedMining.Tests.Sampling.SampleTests;

namespace DistributedMining.Tests.Sampling;

public class SplitTests
{
    private static readonly SplitOptions Thirds = new() { Parts = [new("train", 0.7), new("valid", 0.2), new("test", 0.1)] };

    private static async Task<(long Id, string Group, string Part)[]> DealAsync(
        IEnumerable<Row> rows, SplitOptions options, int shardRows = 130) =>
        await (await (await LoadAsync(rows, shardRows)).SplitAsync(options)).Output.ReadRowsAsync()
            .Select(row => ((long)row[0], (string)row[1], (string)row[^1])).ToArrayAsync();

    private static int[] Sizes(IEnumerable<(long, string, string Part)> rows) =>
        [.. Thirds.Parts.Select(part => rows.Count(row => row.Part == part.Name))];

    [Fact]
    public async Task Parts_have_their_exact_shares_overall_and_in_each_stratum()
    {
        Row[] rows = [.. Enumerable.Range(0, 1000).Select(id => new Row(id, id % 100 == 0 ? "rare" : "usual"))];

        var plain = await DealAsync(rows, Thirds);
        var stratified = await DealAsync(rows, Thirds with { By = ["group"] });

        Assert.Equal(rows.Select(row => row.Id), plain.Select(row => row.Id));
        Assert.Equal(plain, await DealAsync(rows, Thirds, shardRows: 1000));
        Assert.Equal([700, 200, 100], Sizes(plain));
        Assert.Equal([7, 2, 1], Sizes(stratified.Where(row => row.Group == "rare")));
        Assert.Equal([693, 198, 99], Sizes(stratified.Where(row => row.Group == "usual")));
    }

    /// <summary>The bounds are five deviations wide, which a right split passes for all but one seed in a million.</summary>
    [Fact]
    public async Task Tiny_strata_are_not_all_rounded_the_same_way()
    {
        var dealt = await DealAsync(Enumerable.Range(0, 2000).Select(id => new Row(id)), Thirds with { By = ["id"] });

        Assert.InRange(Sizes(dealt)[2], 200 - 67, 200 + 67);
    }

    [Fact]
    public async Task A_key_stays_in_one_part()
    {
        Row[] rows = [.. Enumerable.Range(0, 3000).Select(row => new Row(row % 1000, row % 1000 < 100 && row < 2000 ? "rare" : "usual"))];

        var hashed = await DealAsync(rows, Thirds with { Key = "id" });
        var stratified = await DealAsync(rows, Thirds with { Key = "id", By = ["group"] });

        Assert.All(new[] { hashed, stratified }, dealt => Assert.Equal(1000, dealt.DistinctBy(row => (row.Id, row.Part)).Count()));
        Assert.Equal(hashed[..50], await DealAsync(rows[..50], Thirds with { Key = "id" }));
        Assert.InRange(Sizes(hashed)[0], 3 * (700 - 73), 3 * (700 + 73));
        Assert.Equal([140, 40, 20], Sizes(stratified.Where(row => row.Group == "rare")));
    }
}
