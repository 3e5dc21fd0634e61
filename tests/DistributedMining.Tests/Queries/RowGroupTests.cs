using DistributedMining.Tests.Support;
using ParquetSharp;
using Xunit.Abstractions;

namespace DistributedMining.Tests.Queries;

/// <summary>Estimates from some of a Parquet file's row groups.</summary>
public sealed class RowGroupTests(ITestOutputHelper output) : IDisposable
{
    private const int Groups = 300, FarGroup = 123;

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    /// <summary>At 99.999%, a right interval misses in one run of 20,000.</summary>
    [Theory]
    [InlineData("SELECT COUNT(*), SUM(x), AVG(x * drift) FROM '{0}'")]
    [InlineData("SELECT COUNT(*), MEDIAN(x) FROM '{0}' t WHERE t.x > 1")]
    public async Task Few_row_groups_meet_the_error(string sql)
    {
        (QueryResult answer, QueryResult truth) = await AskAsync(sql);

        Assert.InRange(answer.RowsRead, 1, truth.RowsRead / 2);
        Assert.Equal(truth.SourceRowCount, answer.SourceRowCount);
        Assert.Equal(!sql.Contains("WHERE"), answer.Intervals[0][0] is null);
        Assert.All(Trips.Cells(answer, truth, 0), cell => Assert.True(
            cell.Interval is null ? Equals(cell.Value, cell.Truth) : cell.Interval.Low <= Trips.Number(cell.Truth)
                && Trips.Number(cell.Truth) <= cell.Interval.High
                && cell.Interval.High - cell.Interval.Low <= 0.4 * Trips.Number(cell.Value),
            $"{cell}"));
    }

    [Theory]
    [InlineData("SELECT SUM(far) FROM '{0}'")]
    [InlineData("SELECT SUM(CASE WHEN id = 5 THEN 1e9 ELSE x END) FROM '{0}'")]
    [InlineData("SELECT COUNT(*), SUM(x) FROM '{0}' WHERE id < 50")]
    [InlineData("SELECT AVG(x), MAX(x) FROM '{0}'")]
    [InlineData("SELECT COUNT(DISTINCT id % 7) FROM '{0}'")]
    [InlineData("SELECT id = 5, AVG(x) FROM '{0}' GROUP BY 1 ORDER BY 1")]
    [InlineData("SELECT AVG(x) FROM '{0}' WHERE id > (SELECT MAX(id) - 1e6 FROM '{0}')")]
    [InlineData("SELECT id FROM '{0}' ORDER BY id DESC LIMIT 1")]
    public async Task What_row_groups_cannot_bound_is_read_whole(string sql)
    {
        (QueryResult answer, QueryResult truth) = await AskAsync(sql);

        Assert.True(answer.Exact);
        Assert.Equal(truth.Rows, answer.Rows);
    }

    /// <summary>The short run asks for 80%, which a true 95% misses less than once in 1,000 at its size.</summary>
    [Fact]
    public async Task Intervals_hold_the_truth()
    {
        (MiningClient client, string sql) = (await Dmine.ClientAsync(), $"SELECT SUM(x), AVG(x * drift), MEDIAN(x) FROM '{Write()}'");
        QueryResult truth = await client.QueryAsync(new QueryOptions { Sql = sql, Exact = true });
        List<bool> held = [];
        for (int seed = 0; seed < (CoverageTests.LongRun ?? 20); seed++)
        {
            held.AddRange(Trips.Cells(await client.QueryAsync(new QueryOptions { Sql = sql, Error = 0.1, Seed = seed }), truth, 0)
                .Where(cell => cell.Interval is not null)
                .Select(cell => cell.Interval.Low <= (double)cell.Truth && (double)cell.Truth <= cell.Interval.High));
        }

        output.WriteLine($"| row groups | {held.Count} | {held.Average(holds => holds ? 1.0 : 0):P1} |");
        Assert.InRange(held.Count, 40, int.MaxValue);
        Assert.InRange(held.Average(holds => holds ? 1.0 : 0), CoverageTests.LongRun is null ? 0.8 : 0.9, 1);
    }

    private async Task<(QueryResult Answer, QueryResult Truth)> AskAsync(string sql)
    {
        (MiningClient client, var options) = (await Dmine.ClientAsync(), new QueryOptions { Sql = sql.Replace("{0}", Write()) });
        return (
            await client.QueryAsync(options with { Error = 0.2, Confidence = 0.99999 }),
            await client.QueryAsync(options with { Exact = true }));
    }

    /// <summary>Row groups of unequal sizes, with a lognormal column, one that rises, and one with a single huge value.</summary>
    private string Write()
    {
        var random = new Random(1);
        using var writer = new ParquetFileWriter(
            scratch["t.parquet"],
            [new Column<long>("id"), new Column<double>("x"), new Column<double>("drift"), new Column<double>("far")]);
        for (int group = 0, first = 0; group < Groups; group++)
        {
            int[] rows = [.. Enumerable.Range(first, random.Next(300, 500))];
            using RowGroupWriter columns = writer.AppendRowGroup();
            Append(columns, rows, row => (long)row);
            Append(
                columns, rows, _ => Math.Exp(Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(Math.Tau * random.NextDouble())));
            Append(columns, rows, row => 2 + (row / 1e5));
            Append(columns, rows, row => group == FarGroup && row == first ? 1e9 : random.NextDouble());
            first += rows.Length;
        }

        writer.Close();
        return scratch["t.parquet"];

        static void Append<T>(RowGroupWriter columns, int[] rows, Func<int, T> value)
        {
            using LogicalColumnWriter<T> column = columns.NextColumn().LogicalWriter<T>();
            column.WriteBatch(Array.ConvertAll(rows, row => value(row)));
        }
    }
}
