using System.Globalization;
using DistributedMining.Core.Tables;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Queries;

/// <summary>Generated trips in time order, with a last month of six rows, a rare firm, and tables to join them with.</summary>
internal static class Trips
{
    public const int Rows = 1_500_000, Riders = 300_000;

    private static readonly Lazy<Task<Dictionary<string, Dataset>>> Tables = new(LoadAsync);

    public static async Task<Dataset> TableAsync(string name) => (await Tables.Value)[name];

    public static async Task<QueryResult> AskAsync(QueryOptions options) =>
        await (await Dmine.ClientAsync()).QueryAsync(options with { Tables = await Tables.Value });

    public static double Number(object value) => Convert.ToDouble(value, CultureInfo.InvariantCulture);

    /// <summary>Each cell of an answer with its truth. The rows are matched by their first columns.</summary>
    public static List<(object Value, Interval Interval, object Truth)> Cells(QueryResult answer, QueryResult truth, int keyCount)
    {
        string KeyOf(IReadOnlyList<object> row) => string.Join('|', row.Take(keyCount));
        Dictionary<string, IReadOnlyList<object>> rows = truth.Rows.ToDictionary(KeyOf);
        Assert.Equal(rows.Keys.Order(), answer.Rows.Select(KeyOf).Order());
        return [.. answer.Rows.Zip(answer.Intervals).SelectMany(row => row.First.Zip(row.Second, rows[KeyOf(row.First)]))];
    }

    /// <summary>The numbers lie too far apart for a plain bitmap.</summary>
    private static int RiderOf(int number) => (number * 1009) - 5000;

    private static async Task<Dictionary<string, Dataset>> LoadAsync()
    {
        (MiningClient client, var random) = (await Dmine.ClientAsync(), new Random(1));
        Task<Dataset> LoadAsync(Field[] fields, int count, Func<int, object[]> row, bool isNamed = true) => client.LoadAsync(
            new Schema(fields),
            Enumerable.Range(0, count).Chunk(100_000).Select(rows => Batch.FromRows(new Schema(fields), rows.Select(row))),
            new LoadOptions { As = isNamed ? Dmine.NewName() : null });
        Field Integer(string name) => new(name, ColumnType.Integer);
        Field Real(string name) => new(name, ColumnType.Double);
        return new()
        {
            ["trips"] = await LoadAsync(
                [Integer("id"), new("began", ColumnType.Timestamp), new("firm", ColumnType.Text), new("zone", ColumnType.Text),
                    Integer("rider"), Real("fare"), Real("u"), Integer("flat")],
                Rows,
                row =>
                [
                    row, row < Rows - 6 ? new DateTime(2024, 1, 1).AddSeconds(row * 10.4) : new DateTime(2024, 7, 1, 9, 0, 0),
                    row % 300_000 == 7 ? "rare" : "abbccc"[random.Next(6)].ToString(), $"z{random.Next(4)}", RiderOf(random.Next(Riders)),
                    Math.Exp(3 * random.NextDouble()), random.NextDouble(), 10,
                ]),
            ["riders"] = await LoadAsync(
                [Integer("rider"), new("plan", ColumnType.Text), Real("age")],
                Riders,
                row => [RiderOf(row), row % 3 == 0 ? "yearly" : "single", 18 + (60 * random.NextDouble())]),
            ["visits"] = await LoadAsync(
                [Integer("rider"), Real("minutes")], 2 * Riders,
                row => [RiderOf(row < 2000 ? 5 : random.Next(Riders)), 1 + random.NextDouble()]),
            ["loose"] =
                await LoadAsync([Real("x"), Real("y")], Rows, row => [1 + random.NextDouble(), random.NextDouble()], isNamed: false),
        };
    }
}
