using System.Text;
using System.Text.Json;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Streams;

/// <summary>
/// Hourly readings with a day, a year and weather that lasts for days. They are seeded. Over other seeds, fewer than one run in twenty
/// of the quiet test would fail.
/// </summary>
public sealed class DriftTests : IDisposable
{
    private const int Year = 8760, FaultAt = 3000;

    private readonly Scratch files = new();
    private readonly string name = Dmine.NewName();

    public void Dispose() => files.Dispose();

    [Fact]
    public async Task More_of_the_same_gives_at_most_one_alarm_in_ten_thousand_rows()
    {
        await CreateAsync("--reference", files.Write("normal.csv", Weather(Year, 1)));
        Assert.InRange(
            (await Dmine.JsonAsync("stream", "feed", name, files.Write("more.csv", Weather(6 * Year, 2)))).Get<int>("change_count"), 0, 5);
    }

    [Theory]
    [InlineData("stuck", "spread", "temp"), InlineData("sentinel", "range", "temp"), InlineData("nulls", "nulls", "wind")]
    [InlineData("tenfold", "range", "temp"), InlineData("tenth", "mean", "wind"), InlineData("category", "category", "sky")]
    [InlineData("offset", "mean", "temp")]
    public async Task A_fault_is_reported_once_within_200_rows_with_its_column_and_its_time(string fault, string kind, string column)
    {
        await CreateAsync("--reference", files.Write("normal.csv", Weather(Year, 1)));
        Outcome fed =
            await Dmine.RunAsync("stream", "feed", name, files.Write("more.csv", Weather(FaultAt + 1000, 3, fault)), "--alerts", "-");
        JsonElement alert = Assert.Single(
            fed.Out.Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => JsonElement.Parse(line)),
            each => each.GetProperty("kind").GetString() is not ("weight" or "position" or "likelihood"));

        long row = alert.GetProperty("row").GetInt64();
        Assert.Equal((kind, column), (alert.GetProperty("kind").GetString(), alert.GetProperty("feature").GetString()));
        Assert.InRange(row, FaultAt + 1, FaultAt + 200);
        Assert.Equal(TimeOf(row - 1), alert.GetProperty("time").GetDateTime());
        Assert.NotEqual(alert.GetProperty("before").GetRawText(), alert.GetProperty("after").GetRawText());
    }

    [Fact]
    public async Task Without_a_reference_it_says_that_rows_are_alike_and_still_finds_a_sentinel()
    {
        await CreateAsync();
        Outcome fed = await Dmine.JsonAsync(
            "stream", "feed", name, files.Write("more.csv", Weather(3 * Year, 3, "sentinel")), "--alerts",
            files.Write("alerts.jsonl", "{}\n"));
        string[] alerts = File.ReadAllLines(files["alerts.jsonl"]);

        Assert.Contains("Neighbouring rows are alike", Assert.Single(fed.Warnings));
        Assert.Equal(fed.Result.GetProperty("changes").EnumerateArray().Select(change => change.GetRawText()).Prepend("{}"), alerts);
        Assert.Contains(
            alerts, alert => alert.Contains("\"row\":3001", StringComparison.Ordinal) && alert.Contains("-999", StringComparison.Ordinal));
        Assert.InRange(alerts.Length, 2, 9);
    }

    [Theory, InlineData("drop"), InlineData("mean")]
    public async Task Gaps_and_categories_give_one_state_however_the_rows_are_cut(string missing)
    {
        string[] lines = Weather(FaultAt + 1000, 3, "nulls").Split('\n', StringSplitOptions.RemoveEmptyEntries);
        string twin = Dmine.NewName();
        foreach ((string stream, int piece) in new[] { (name, lines.Length), (twin, 777) })
        {
            await Dmine.RunAsync(
                "stream", "create", stream, "-k", 3, "--columns", "temp,wind,sky,at", "--missing", missing, "--warmup-rows", 1000);
            foreach (string[] part in lines[1..].Chunk(piece))
            {
                Assert.Equal(0, (await Dmine.RunAsync("stream", "feed", stream,
                    files.Write("part.csv", string.Join('\n', part.Prepend(lines[0]))))).Status);
            }
        }

        Outcome shown = await Dmine.JsonAsync("stream", "show", name);
        Assert.Equal(shown.Result.GetRawText(), (await Dmine.JsonAsync("stream", "show", twin)).Result.GetRawText());
        Assert.Contains("sky=fog", shown.Get<string[]>("coordinates"));
        Assert.Contains("\"nulls\"", shown.Result.GetProperty("changes").GetRawText());
        Assert.Equal(
            FaultAt + 1000, (await RowFiles.AddedAsync("predict", name, files.Write("all.csv", string.Join('\n', lines)))).Rows.Length);
    }

    [Fact]
    public async Task A_bad_reference_is_refused_and_replaces_nothing()
    {
        await CreateAsync();
        await Dmine.RunAsync("stream", "feed", name, files.Write("few.csv", Weather(50, 1)));

        Assert.Contains("needs at least 100", (await Dmine.RunAsync("stream", "create", name, "-k", 2, "--replace", "--reference",
            files["few.csv"])).Error);
        Assert.Equal(50, (await Dmine.JsonAsync("stream", "show", name)).Get<int>("row_count"));
    }

    private static DateTime TimeOf(long row) => new DateTime(2020, 1, 1).AddHours(row);

    private static string Weather(int rows, int seed, string fault = null)
    {
        (var random, var text, double front, double gusts) = (new Random(seed), new StringBuilder("at,temp,wind,sky\n"), 0, 0);
        for (int row = 0; row < rows; row++)
        {
            (front, gusts) = ((0.98 * front) + (0.8 * random.Normal()), (0.9 * gusts) + (0.2 * random.Normal()));
            (double temp, double? wind, string sky) = (
                Math.Round(55 - (22 * Math.Cos(Math.Tau * row / Year)) - (5 * Math.Cos(Math.Tau * row / 24)) + front, 1),
                Math.Round(9 * Math.Exp(gusts), 1), gusts < -0.5 ? "fog" : "clear");
            (temp, wind, sky) = (row is >= FaultAt and < FaultAt + 1000 ? fault : null) switch
            {
                "stuck" => (66, wind, sky),
                "sentinel" => (-999, wind, sky),
                "tenfold" => (10 * temp, wind, sky),
                "offset" => (temp + 70, wind, sky),
                "tenth" => (temp, wind / 10, sky),
                "nulls" => (temp, row % 2 == 0 ? null : wind, sky),
                "category" => (temp, wind, "smoke"),
                _ => (temp, wind, sky),
            };
            text.Append(CultureInfo.InvariantCulture, $"{TimeOf(row):yyyy-MM-dd HH:mm:ss},{temp},{wind},{sky}\n");
        }

        return text.ToString();
    }

    private async Task CreateAsync(params object[] flags) => Assert.Equal(
        0, (await Dmine.RunAsync(["stream", "create", name, "-k", 4, "--missing", "mean", "--time-column", "at", .. flags])).Status);
}
