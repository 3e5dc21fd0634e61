using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Queries;

public class RandomQueryTests
{
    /// <summary>DMINE_TEST_QUERIES multiplies the number of queries, for a longer search.</summary>
    private static readonly double Effort =
        double.Parse(Environment.GetEnvironmentVariable("DMINE_TEST_QUERIES") ?? "1", CultureInfo.InvariantCulture);

    [Theory]
    [InlineData(1700, 300, 110, QueryOptions.DefaultHeldBytes)]
    [InlineData(250, 5000, 2500, QueryOptions.DefaultHeldBytes)]
    [InlineData(250, 400, 150, 2000)]
    public async Task Exact_answers_match_DuckDB(int queries, int rows, int shardRows, long heldBytes)
    {
        using var oracle = new Oracle();
        await oracle.AddAsync("t", RandomSql.Table(rows, 1), new LoadOptions { ShardRows = shardRows });
        await oracle.AddAsync("r", RandomSql.Table(120, 2), new LoadOptions { ShardRows = 70 });

        await CompareAsync(oracle, queries, rows, new QueryOptions { Sql = "", Exact = true, HeldBytes = heldBytes });
    }

    [Fact]
    public async Task An_error_that_no_sample_meets_gives_the_exact_answer()
    {
        using var oracle = new Oracle();
        await oracle.AddAsync("t", RandomSql.Table(8000, 3), new LoadOptions
        {
            As = Dmine.NewName(),
            Strata = [["k", "s"], ["d"], ["b", "y"]],
        });
        await oracle.AddAsync("r", RandomSql.Table(120, 2), new LoadOptions());

        await CompareAsync(oracle, 300, 7, new QueryOptions { Sql = "", Error = 1e-12 },
            sql => !sql.Contains("MEDIAN") && !sql.Contains("quantile"));
    }

    [Theory]
    [InlineData(600, QueryOptions.DefaultHeldBytes)]
    [InlineData(200, 2000)]
    public async Task Windows_subqueries_and_set_operations_match_DuckDB(int queries, long heldBytes)
    {
        using var oracle = new Oracle();
        await oracle.AddAsync("t", RandomSql.Table(300, 1), new LoadOptions { ShardRows = 110 });
        await oracle.AddAsync("r", RandomSql.Table(60, 2), new LoadOptions { ShardRows = 40 });
        var options = new QueryOptions { Sql = "", Exact = true, HeldBytes = heldBytes };

        await CompareAsync(oracle, queries, queries, options, write: random => random.AnalyticQuery());
    }

    private static async Task CompareAsync(
        Oracle oracle, int queries, int seed, QueryOptions options, Func<string, bool> suits = null, Func<RandomSql, string> write = null)
    {
        write ??= random => random.Query();
        List<string> differences = [];
        foreach (string sql in Enumerable.Range(0, (int)(queries * Effort)).Select(i => write(new RandomSql((i * 10_000) + seed)))
            .Where(suits ?? (_ => true)))
        {
            differences.AddRange(await oracle.FindDifferenceAsync(options with { Sql = sql }) is { } difference ? [difference] : []);
        }

        Assert.True(differences.Count == 0,
            $"{differences.Count} differ:\n{string.Join('\n', differences.OrderBy(each => each.Length).Take(8))}");
    }
}
