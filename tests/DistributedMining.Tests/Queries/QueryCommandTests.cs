using System.Text.Json;
using DistributedMining.Core;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Queries;

public sealed class QueryCommandTests : IDisposable
{
    private readonly Scratch files = new();
    private readonly string orders;

    public QueryCommandTests() =>
        orders = files.Write("orders.csv", "shop,day,amount\n" + string.Concat(
            Enumerable.Range(0, 4000).Select(row => $"s{row % 2},2024-01-0{1 + (row % 3)},{row % 100}\n")));

    private string Totals => $"SELECT shop, SUM(amount) AS total FROM '{orders}' GROUP BY shop";

    public void Dispose() => files.Dispose();

    [Theory]
    [InlineData(1234.4, 1222.2, 1246.6, false, "1,234 ± 12")]
    [InlineData(0.51234, 0.5001, 0.5246, false, "0.512 ± 0.012")]
    [InlineData(40, 20.0, 90.0, true, "40 [20, 90]")]
    [InlineData(12, 12.0, null, true, "12 [12, ?]")]
    public void An_estimate_shows_the_digits_that_mean_something(double value, double? low, double? high, bool whole, string expected) =>
        Assert.Equal(expected, Display.Estimate(value, low, high, whole));

    [Theory]
    [InlineData("--error", "shop,total,total_low,total_high\ns0,98000,98000,98000\ns1,100000,100000,100000\n", "1%")]
    [InlineData("--exact", "shop,total\ns0,98000\ns1,100000\n")]
    [InlineData("--no-intervals", "shop,total\ns0,98000\ns1,100000\n")]
    public async Task Csv_and_files_have_bounds_unless_told_otherwise(string flag, string expected, params string[] more)
    {
        await Dmine.RunAsync(["query", Totals, flag, .. more, "--out", files["out.csv"]]);

        Assert.Equal(expected, (await Dmine.RunAsync(["query", Totals, flag, .. more, "--format", "csv"])).Out);
        Assert.Equal(expected, File.ReadAllText(files["out.csv"]));
    }

    [Fact]
    public async Task An_estimate_is_the_same_in_json_in_a_table_and_in_a_dataset()
    {
        string name = Dmine.NewName();
        JsonElement result = (await Dmine.JsonAsync("query", Totals, "--sample-rows", 400, "--as", name)).Result;
        JsonElement kept = (await Dmine.JsonAsync("query", $"SELECT total_low, total_high FROM {name}")).Result;

        Assert.Equal(JsonValueKind.Null, result.GetProperty("intervals")[0][0].ValueKind);
        Assert.Equal(result.GetProperty("intervals")[1][1].GetRawText(), kept.GetProperty("rows")[1].GetRawText());
        Assert.True(result.GetProperty("standard_errors")[1][1].GetDouble() > 0 && !result.GetProperty("exact").GetBoolean());
        Assert.Matches(
            $@"(?s)s0 +[\d,]+ ± [\d,]+.*estimated at 95% confidence\. Read {result.GetProperty("rows_read")} of 4,000 rows",
            (await Dmine.RunAsync("query", Totals, "--sample-rows", 400)).Out);
    }

    [Fact]
    public async Task A_file_runs_each_statement_and_errors_give_its_lines()
    {
        Outcome good = await Dmine.JsonAsync("query", "--file", files.Write("a.sql", "-- a; comment\nSELECT ';';\n;\nSELECT 2"));
        Outcome bad = await Dmine.RunAsync(
            "query", "--file", files.Write("b.sql", $"SELECT 1;\nSELECT 2; SELECT\n  amuont FROM '{orders}';"));

        Assert.Equal(["""[[";"]]""", "[[2]]"],
            good.Out.TrimEnd().Split('\n').Select(line => JsonElement.Parse(line).GetProperty("result").GetProperty("rows").GetRawText()));
        Assert.Equal(1, bad.Status);
        Assert.Contains("Did you mean 'amount'?\nAt line 3, column 3", bad.Error);
    }

    [Theory]
    [InlineData("--error", "2")]
    [InlineData("--error", "0")]
    [InlineData("--error", "1%", "--exact")]
    [InlineData("--time", "soon")]
    [InlineData("--sample-rows", "0")]
    [InlineData("--confidence", "100%")]
    [InlineData("--file", "other.sql")]
    public async Task Wrong_flags_are_usage_errors(params string[] flags) =>
        Assert.Equal(2, (await Dmine.RunAsync(["query", "SELECT 1", .. flags])).Status);

    [Fact]
    public async Task An_output_never_replaces_the_file_that_is_queried() =>
        Assert.Contains("would replace the input", (await Dmine.RunAsync("query", Totals, "--out", orders)).Error);

    [Fact]
    public async Task Describe_gives_each_columns_statistics()
    {
        JsonElement result = (await Dmine.JsonAsync("describe", orders, "--where", "amount >= 50", "--shard-rows", 700)).Result;

        Assert.Equal(2000, result.GetProperty("row_count").GetInt32());
        Assert.Equal(
            ["shop text 0 s0 s1  2", "day date 0 2024-01-01 2024-01-03  3", "amount integer 0 50 99 74.5 50"],
            result.GetProperty("columns").EnumerateArray().Select(column =>
                string.Join(' ', "name type nulls min max mean distinct".Split(' ').Select(field => column.GetProperty(field)))));
    }

    /// <summary>Four standard errors: a false alarm once in 16,000 tries.</summary>
    [Fact]
    public async Task Describe_says_when_a_distinct_count_is_estimated()
    {
        Dataset numbers = await (await Dmine.ClientAsync()).LoadRowsAsync(Enumerable.Range(0, 300_000).Select(row => row / 2));

        ColumnDescription column = (await numbers.DescribeAsync()).Columns[0];

        Assert.InRange(column.DistinctStandardError.Value, 500, 700);
        Assert.InRange(column.Distinct.Value, 150_000 - (4 * column.DistinctStandardError.Value),
            150_000 + (4 * column.DistinctStandardError.Value));
    }
}
