using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Queries;

/// <summary>TPC-H's queries, unchanged, at scale 0.01.</summary>
public class TpchTests
{
    private static readonly Lazy<Task<Oracle>> Tables = new(async () =>
    {
        var oracle = new Oracle();
        foreach (string file in Directory.GetFiles(ReferenceData.PathOf("tpch/sf0.01"), "*.parquet"))
        {
            await oracle.AddAsync(Path.GetFileNameWithoutExtension(file), $"FROM '{file}'", new LoadOptions { ShardRows = 7000 });
        }

        return oracle;
    });

    /// <summary>With little held, joins and groupings go through shuffles, as they do at a large scale.</summary>
    [DataTheory]
    [InlineData(QueryOptions.DefaultHeldBytes)]
    [InlineData(20_000)]
    public async Task All_answers_match_DuckDB(long heldBytes)
    {
        string[] files = Directory.GetFiles(ReferenceData.PathOf("tpch/queries"), "*.sql");
        Assert.Equal(22, files.Length);
        foreach (string file in files)
        {
            var options = new QueryOptions { Sql = await File.ReadAllTextAsync(file), Exact = true, HeldBytes = heldBytes };
            string difference = await (await Tables.Value).FindDifferenceAsync(options);

            Assert.True(difference is null, difference);
        }
    }
}
