using System.Text.Json;
using DistributedMining.Tests.Formats;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Commands;

/// <summary>What people and programs see of the exact types.</summary>
public sealed class ExactTypeCommandTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("(1, 0.10), (1, 0.20), (1, -0.30), (2, 0.01)", "SELECT a FROM t GROUP BY a HAVING sum(b) <> 0", "[[2]]")]
    [InlineData("(1, 0.7::FLOAT), (2, 0.69::FLOAT), (3, 0.9::FLOAT)", "SELECT count_if(b >= 0.7), min(b) FROM t", "[[2,0.69]]")]
    [InlineData(
        "(1, 100000000000000000001::DECIMAL(38,0)), (2, 100000000000000000002)", "SELECT count(DISTINCT b), max(b) FROM t",
        "[[2,100000000000000000002]]")]
    [InlineData("(1, {'price': 0.10}), (2, {'price': 0.20})", "SELECT sum(b.price) FROM t", "[[0.30]]")]
    public async Task Parquet_numbers_are_exact(string values, string sql, string rows)
    {
        Outcome answer = await Dmine.JsonAsync("query", sql.Replace("FROM t", $"FROM '{Parquet(values)}'"));
        Assert.Equal(rows, answer.Result.GetProperty("rows").GetRawText());
    }

    [Fact]
    public async Task Days_of_a_zoned_column_are_UTCs_with_a_notice_or_those_of_the_zone()
    {
        string file = Parquet("(9, TIMESTAMPTZ '2024-03-01 08:00:00+09'), (15, TIMESTAMPTZ '2024-03-01 20:00:00+09')");
        string byDay = $"SELECT sum(a) FROM '{file}' GROUP BY b::DATE ORDER BY 1";

        Outcome utc = await Dmine.JsonAsync("query", byDay), tokyo = await Dmine.JsonAsync("query", byDay, "--time-zone", "Asia/Tokyo");

        Assert.Equal(
            ("[[9],[15]]", "[[24]]"), (utc.Result.GetProperty("rows").GetRawText(), tokyo.Result.GetProperty("rows").GetRawText()));
        Assert.Contains("--time-zone", Assert.Single(utc.Warnings));
        Assert.Empty(tokyo.Warnings);
        Assert.Equal("a,b\n9,2024-02-29T23:00:00\n", (await Dmine.RunAsync("export", file, "--out", "-", "--where", "a = 9")).Out);
        Assert.Equal(
            "a,b\n9,2024-03-01T08:00:00+09:00\n",
            (await Dmine.RunAsync("export", file, "--out", "-", "--where", "hour(b) = 8", "--time-zone", "Asia/Tokyo")).Out);
        Assert.Contains("IANA", (await Dmine.RunAsync("query", byDay, "--time-zone", "Tokyo")).Error);
    }

    [Theory]
    [InlineData("119124.97", "119124.97"), InlineData("999999.99::DOUBLE", "999999.99"), InlineData("12345678901.50", "12345678901.50")]
    [InlineData("1 / 3", "≈0.3333333"), InlineData("1000000 / 3", "≈333333.33")]
    public async Task A_table_keeps_cents_and_marks_what_it_rounds(string value, string shown) =>
        Assert.Contains(shown, (await Dmine.RunAsync("query", $"SELECT {value} AS x")).Out.Split());

    [Fact]
    public async Task Types_can_be_named_and_released_programs_see_the_plain_ones()
    {
        string source = scratch.Write("t.csv", "a,b,c,d,e,f,g\n1.5,0.1,2024-01-01T09:00:00+09:00,09:30,1 day,hi,\"[\"\"x\"\"]\"\n");
        string[] types = ["decimal(10,2)", "float32", "timestamptz", "time", "interval", "bytes", "list<text>"];
        string name = Dmine.NewName();

        Outcome load = await Dmine.JsonAsync(
            "load", source, "--as", name, "--types", string.Join(',', types.Select((type, at) => $"{(char)('a' + at)}={type}")));

        JsonElement[] columns = [.. load.Result.GetProperty("columns").EnumerateArray()];
        Assert.Equal(types, columns.Select(column => column.GetProperty("exact_type").GetString()));
        Assert.Equal(
            "double double timestamp text double text json", string.Join(' ', columns.Select(column => column.GetProperty("type"))));
        QueryResult all = await (await Dmine.ClientAsync()).QueryAsync(new QueryOptions { Sql = $"SELECT * FROM {name}" });
        Assert.Equal([1.5, (double)0.1f, new DateTime(2024, 1, 1), "09:30:00", 86_400.0, "hi", "[\"x\"]"], all.Rows[0]);
        Assert.Equal(
            [1.50m, 0.1f, new DateTimeOffset(2024, 1, 1, 0, 0, 0, default), new TimeOnly(9, 30), new TimeInterval(0, 1, 0),
                "hi"u8.ToArray()],
            TableRows.Of(all).ReadExact().Single()[..6]);
    }

    private string Parquet(string values)
    {
        BinaryFormatTests.Run($"COPY (FROM (VALUES {values}) t(a, b)) TO '{scratch["t.parquet"]}'");
        return scratch["t.parquet"];
    }
}
