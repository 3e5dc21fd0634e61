using System.Text.Json;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Queries;

public class ParameterTests
{
    private const string LikeSql = "x' OR 1 = 1; --";

    [Fact]
    public async Task A_parameter_keeps_its_type_and_is_never_read_as_SQL()
    {
        object[] values = [LikeSql, -7L, 0.1, true, null, new DateOnly(2024, 2, 29), new DateTime(2024, 2, 29, 1, 2, 3, 400)];
        var options = new QueryOptions
        {
            Sql = $"SELECT {string.Join(", ", values.Select((_, index) => $"$P{index}"))}",
            Parameters = values.Index().ToDictionary(value => $"p{value.Index}", value => value.Item),
        };

        Assert.Equal(values, (await (await Dmine.ClientAsync()).QueryAsync(options)).Rows[0]);
        Assert.Equal(values, options.Parameters.Values);
    }

    [Fact]
    public async Task Numbers_in_JSON_are_exact()
    {
        var options = new QueryOptions
        {
            Sql = "SELECT $a + $b = 0.2, range * $n FROM range(9) ORDER BY 2 DESC LIMIT $n",
            Parameters = JsonSerializer.Deserialize<Dictionary<string, object>>("""{"a": 0.3, "b": -0.1, "n": 1}"""),
        };

        Assert.Equal([true, 8L], Assert.Single((await (await Dmine.ClientAsync()).QueryAsync(options)).Rows));
    }

    [Fact]
    public async Task A_flag_gives_a_text_that_takes_the_type_of_what_it_meets()
    {
        Outcome outcome = await Dmine.RunAsync(
            "query", "SELECT range + $n::INT AS sum, $code AS code FROM range(9) WHERE range > $n LIMIT $n", "--param", "n=2", "--param",
            "code=007",
            "--format", "csv");

        Assert.Equal("sum,code\n5,007\n6,007\n", outcome.Out.ReplaceLineEndings("\n") + outcome.Error);
    }

    [Fact]
    public async Task A_parameter_without_a_value_is_named()
    {
        Outcome outcome = await Dmine.RunAsync("query", "SELECT $day");

        Assert.Contains("$day has no value. Give it one with --param.", outcome.Error);
    }

    [Fact]
    public async Task The_time_is_the_one_given_and_random_numbers_follow_the_seed()
    {
        async Task<string> AskAsync(int seed) => (await Dmine.RunAsync(
            "query", "SELECT current_date, random() FROM range(2)", "--now", "2024-03-01T23:30:00Z", "--time-zone", "Asia/Tokyo", "--seed",
            seed,
            "--format", "csv")).Out;

        Assert.Contains("2024-03-02,0.", await AskAsync(1));
        Assert.Equal(await AskAsync(1), await AskAsync(1));
        Assert.NotEqual(await AskAsync(1), await AskAsync(2));
    }
}
