using Apache.Arrow;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Library;

public class TypedRowTests
{
    private static readonly Order[] Orders =
    [
        new(1, 19.99m, TimeSpan.FromHours(-49.5), ["a", "é\"<"], new("Oslo", [59.9, 10.75]), [0.1f, 2], DayOfWeek.Monday, Guid.NewGuid(),
            new DateTimeOffset(2024, 3, 1, 8, 0, 0, TimeSpan.FromHours(9)), new() { ["x"] = [TimeSpan.FromSeconds(1.5)] }),
        new(null, -0.01m, TimeSpan.FromMicroseconds(1), [], null, [3, 4], DayOfWeek.Friday, Guid.Empty, DateTimeOffset.UnixEpoch, null),
    ];

    [Fact]
    public async Task Records_with_lists_and_nested_records_come_back_equal_also_through_Parquet()
    {
        MiningClient client = await Dmine.ClientAsync();
        using var scratch = new Scratch();

        Dataset loaded = await client.LoadRowsAsync(Orders, new() { As = Dmine.NewName() });
        await loaded.WriteAsync(scratch["orders.parquet"]);
        Dataset reloaded = await client.LoadAsync(scratch["orders.parquet"]);

        Assert.Equivalent(Orders, await loaded.ReadAsync<Order>().ToArrayAsync(), strict: true);
        Assert.Equivalent(Orders, await reloaded.ReadAsync<Order>().ToArrayAsync(), strict: true);
        Assert.Equal(["list<text>", "struct<City:text,Place:list<double>>"], reloaded.Columns.Skip(3).Take(2).Select(c => c.ExactType));
        QueryResult cities = await client.QueryAsync($"SELECT Address.City FROM {loaded.Name}");
        Assert.Equal(["Oslo", null], await cities.ReadAsync<string>().ToArrayAsync());
        Assert.Empty(loaded.Warnings);
    }

    [Fact]
    public async Task A_decimal_that_a_double_would_round_gets_a_warning_whose_remedy_keeps_it()
    {
        MiningClient client = await Dmine.ClientAsync();
        decimal[] values = [1.5m, 12345678901234567890.12m];

        Dataset rounded = await client.LoadRowsAsync(values);
        Dataset exact = await client.LoadRowsAsync(
            values, new() { Read = new() { ExactTypes = new Dictionary<string, string> { ["value"] = "decimal(38,2)" } } });

        Assert.Contains("`ExactTypes = value=decimal(38,2)`", Assert.Single(rounded.Warnings));
        Assert.Equal(values, await exact.ReadAsync<decimal>().ToArrayAsync());
    }

    [Fact]
    public async Task An_answer_too_large_for_memory_is_read_as_rows_records_and_batches()
    {
        const int Count = 1_200_000;
        MiningClient client = await Dmine.ClientAsync();
        Dataset numbers = await client.LoadRowsAsync(Enumerable.Range(0, Count), new() { As = Dmine.NewName(), ShardRows = 500_000 });

        QueryResult answer = await client.QueryAsync($"SELECT value AS row_number, value / 2 AS _half FROM {numbers.Name}");
        RecordBatch[] batches = await answer.ReadArrowAsync().ToArrayAsync();

        Assert.Null(answer.Rows);
        Assert.Equal([Count - 1L, (Count - 1) / 2.0], await answer.ReadRowsAsync().LastAsync());
        Assert.Equal(Count, await answer.ReadAsync<Halved>().CountAsync(row => row.Half * 2 == row.RowNumber));
        Assert.Equal(Count * (Count - 1L) / 2, batches.Sum(batch => ((Int64Array)batch.Column("row_number")).Sum()));
        System.Array.ForEach(batches, batch => batch.Dispose());
    }

    [Fact]
    public async Task An_estimate_fills_its_bounds_and_the_answer_names_its_keys()
    {
        MiningClient client = await Dmine.ClientAsync();
        Dataset numbers = await client.LoadRowsAsync(Enumerable.Range(0, 5000), new() { As = Dmine.NewName() });

        QueryResult answer = await client.QueryAsync(
            new QueryOptions { Sql = $"SELECT AVG(value) AS mean, value % 2 AS odd FROM {numbers.Name} GROUP BY 2", SampleRows = 200 });
        Estimated first = await answer.ReadAsync<Estimated>().FirstAsync();

        Assert.Equal(new Estimated((double)answer.Rows[0][0], answer.Intervals[0][0].Low.Value, "unasked"), first);
        Assert.Equal([1], answer.Keys);
    }

    [Theory]
    [InlineData("SELECT 1 AS row_number", "There is no column for Halved.Half.")]
    [InlineData("SELECT 1 AS row_number, 1 AS _half, 2 AS half_", "could mean '_half' or 'half_'")]
    [InlineData("SELECT NULL::INT AS row_number, 1 AS half", "Halved.RowNumber can't hold. Make it nullable.")]
    [InlineData("SELECT 1.5 AS row_number, 1 AS half", "Row 0 has 1.5 in 'row_number'")]
    [InlineData("SELECT 3000000000 AS row_number, 1 AS half", "Halved.RowNumber can't hold")]
    [InlineData("SELECT 1 AS row_number, '1' AS half", "Halved.Half can't hold")]
    public async Task A_row_that_does_not_fit_names_the_property(string sql, string message)
    {
        QueryResult answer = await (await Dmine.ClientAsync()).QueryAsync(sql);

        var error = await Assert.ThrowsAsync<MiningException>(async () => await answer.ReadAsync<Halved>().ToArrayAsync());

        Assert.Contains(message, error.Message);
    }

    [Fact]
    public async Task A_record_that_contains_itself_is_refused_with_its_row()
    {
        var loop = new Node();
        loop.Next = loop;
        MiningClient client = await Dmine.ClientAsync();

        var error = await Assert.ThrowsAsync<MiningException>(() => client.LoadRowsAsync([new Node(), loop]));

        Assert.Contains("Row 1 has a value in 'Next'", error.Message);
    }

    private sealed record Address(string City, List<double> Place);

    private sealed record Order(
        int? Id, decimal Price, TimeSpan Took, List<string> Tags, Address Address, float[] Embedding, DayOfWeek Day, Guid Key,
        DateTimeOffset At, Dictionary<string, TimeSpan[]> Laps);

    private sealed record Estimated(double Mean, double MeanLow, string Note = "unasked");

    private sealed class Node
    {
        public Node Next { get; set; }
    }

    private struct Halved
    {
        public int RowNumber { get; init; }

        public double Half { get; set; }
    }
}
