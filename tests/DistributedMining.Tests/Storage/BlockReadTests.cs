using DistributedMining.Storage.Segments;
using DistributedMining.Tests.Cluster;
using DistributedMining.Tests.Formats;
using DistributedMining.Tests.Queries;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Storage;

/// <summary>Reading only the blocks that a query needs.</summary>
public sealed class BlockReadTests
{
    private const string Rows =
        "SELECT n, CASE WHEN n % 20000 > 9 THEN n / 8 END AS real, (n * 0.01)::DECIMAL(9,2) AS price, (n * 1e20)::DECIMAL(38,0) AS wide, "
        + "'key ' || lpad(n::TEXT, 6, '0') AS word, 'part ' || n // 9000 AS part, DATE '2020-01-01' + (n // 1000)::INT AS day, "
        + "CASE WHEN n IN (40000, 99990) THEN 'NaN'::DOUBLE ELSE -n END AS odd, md5(n::TEXT) AS filler FROM range(100000) r(n)";

    [Fact]
    public async Task Skipping_blocks_changes_no_answer()
    {
        using var oracle = new Oracle();
        await oracle.AddAsync("t", Rows, new LoadOptions { As = Dmine.NewName() });
        var random = new Random(1);
        string Term()
        {
            int row = (random.Next(7) * SegmentWriter.BlockRows) + random.Next(-1, 2);
            string relation = random.GetItems(["=", "<", "<=", ">", ">=", "<>"], 1)[0];
            return random.GetItems(
                [
                    $"n {relation} {row}", $"real {relation} {row} / 8", $"price {relation} {row} * 0.01", $"odd {relation} -({row})",
                    $"wide {relation} {row}00000000000000000000", $"word {relation} 'key {row:D6}'", $"part {relation} 'part {row / 9000}'",
                    $"day {relation} DATE '2020-01-01' + {row / 1000}", $"n IN ({row}, 5)", $"NOT n {relation} {row}", "real IS NULL",
                ],
                1)[0];
        }

        for (int trial = 0; trial < 150; trial++)
        {
            string condition = random.GetItems([Term(), $"{Term()} AND {Term()}", $"{Term()} OR {Term()}"], 1)[0];
            string difference = await oracle.FindDifferenceAsync(
                new QueryOptions { Sql = $"SELECT COUNT(*), SUM(n), MAX(word), MIN(odd) FROM t WHERE {condition}", Exact = true });
            Assert.True(difference is null, difference);
        }
    }

    [NeedsFact(Seaweed.Program)]
    public async Task A_cold_query_on_S3_downloads_only_its_columns_and_blocks()
    {
        using var scratch = new Scratch();
        using var s3 = new Seaweed();
        await s3.StartAsync();
        BinaryFormatTests.Run($"COPY ({Rows}) TO '{scratch["t.parquet"]}'");
        // Each command has a new cache, which ends up with what it downloaded.
        async Task<(string Out, long Bytes)> RunAsync(params object[] command)
        {
            string cache = scratch[Dmine.NewName()];
            Outcome outcome = await ChildProcess.RunAsync(
                ChildProcess.Product("dmine"),
                [.. command, "--store", Seaweed.Bucket + "/store", "--s3-endpoint", s3.Endpoint, "--format", "csv"],
                new Dictionary<string, string>(Seaweed.Variables) { ["DMINE_CACHE"] = cache });
            Assert.True(outcome.Status == 0, outcome.Error);
            return (outcome.Out.Split('\n')[1], new DirectoryInfo(cache).GetFiles("*", SearchOption.AllDirectories)
                .Sum(file => file.Length));
        }

        await RunAsync("load", scratch["t.parquet"]);
        long whole = (await RunAsync("export", "t")).Bytes;
        (string sum, long column) = await RunAsync("query", "SELECT SUM(n) FROM t", "--exact");
        (string found, long block) = await RunAsync("query", "SELECT filler FROM t WHERE n = 1", "--exact");

        Assert.Equal(("4999950000", "c4ca4238a0b923820dcc509a6f75849b"), (sum, found));
        Assert.InRange(column, 1, whole / 10);
        Assert.InRange(block, 1, whole / 5);
    }
}
