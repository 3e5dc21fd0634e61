using System.Text;
using System.Text.Json;
using DistributedMining.Client.Streams;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Streams;

public sealed class StreamCommandTests : IDisposable
{
    private const string Header = "x,y,id,digit\n";
    private readonly Scratch files = new();
    private readonly string name = Dmine.NewName();

    public void Dispose() => files.Dispose();

    [Fact]
    public async Task A_stream_without_rows_says_so()
    {
        await CreateAsync();
        JsonElement shown = await ShowAsync();

        Assert.Equal((0, "empty"), (shown.GetProperty("row_count").GetInt32(), shown.GetProperty("phase").GetString()));
        Assert.Empty(shown.GetProperty("weights").EnumerateArray());
        Assert.Contains("no rows yet", (await Dmine.RunAsync("stream", "show", name)).Out);
        Assert.Empty((await Dmine.JsonAsync("stream", "sample", name)).Result.GetProperty("rows").EnumerateArray());
        Assert.Contains("no rows yet", (await Dmine.RunAsync("predict", name, files.Write("a.csv", "x,y\n1,2\n"))).Error);
        Assert.Equal(0, (await FeedAsync(Header)).Result.GetProperty("rows_fed").GetInt32());
    }

    [Fact]
    public async Task A_list_of_changes_that_is_cut_says_so()
    {
        // Each stretch lies far from the last, and is long enough for a refit.
        var random = new Random(1);
        string file = files.Write("jumps.csv", "x\n" + string.Concat(Enumerable.Range(0, 16 * 2000)
            .Select(row => FormattableString.Invariant($"{(100 * (row / 2000)) + Planted.Normal(random)}\n"))));
        string twin = Dmine.NewName();
        await Dmine.RunAsync("stream", "create", name, "-k", 1, "--warmup-rows", 200);
        await Dmine.RunAsync("stream", "create", twin, "-k", 1, "--warmup-rows", 200);

        Outcome fed = await Dmine.RunAsync("stream", "feed", name, file), shown = await Dmine.RunAsync("stream", "show", name);
        JsonElement json = (await Dmine.JsonAsync("stream", "feed", twin, file)).Result;
        int count = json.GetProperty("changes").GetArrayLength();

        Assert.InRange(count, 15, 30);
        Assert.Equal(count, json.GetProperty("change_count").GetInt32());
        Assert.All([fed.Out, shown.Out], text => Assert.Contains($"{count} changes, of which these are the last 10", text));
        Assert.Equal(0, (await Dmine.JsonAsync("stream", "feed", twin, files.Write("one.csv", "x\n1500\n"))).Result
            .GetProperty("change_count").GetInt32());
    }

    [Fact]
    public async Task The_sample_has_whole_rows_and_an_estimate_may_use_any_column()
    {
        string[] lines = Planted.Paper(1).Lines(5050, 1);
        await CreateAsync();
        await FeedAsync(Header + string.Concat(lines));
        JsonElement sample = (await Dmine.JsonAsync("stream", "sample", name)).Result;
        JsonElement[] rows = [.. sample.GetProperty("rows").EnumerateArray()];

        Assert.Equal("x y id digit _row _cluster _weight",
            string.Join(' ', sample.GetProperty("columns").EnumerateArray().Select(c => c.GetProperty("name"))));
        Assert.Equal(100, rows.Length);
        Assert.All(rows, row => Assert.Equal(lines[row[4].GetInt32()], $"{row[0]},{row[1]},{row[2]},{row[3]}\n"));
        Assert.Equal(5050, rows.Sum(row => row[6].GetDouble()), 1e-6);
        Assert.Equal(4.5, (await ShowAsync("--estimate", "digit")).GetProperty("estimate").GetProperty("plain_mean")[0].GetDouble(), 1e-12);
        Assert.Equal(0.125, (await ShowAsync("--estimate", "y > 1")).GetProperty("estimate").GetProperty("mean")[0].GetDouble(), 0.02);
        Assert.Equal(2, (await Dmine.RunAsync("stream", "show", name, "--estimate", "id")).Status);
        Assert.StartsWith(
            "id,_row,_cluster,_weight", (await Dmine.RunAsync("stream", "sample", name, "--select", "id", "--format", "csv")).Out);
    }

    [Fact]
    public async Task Files_datasets_and_pipes_of_any_length_give_one_state()
    {
        string[] lines = [.. Planted.Paper(1).Lines(4000, 1), .. Planted.Paper(2).Lines(60_000, 2)];
        string whole = Dmine.NewName(), dataset = Dmine.NewName();
        await Dmine.RunAsync("stream", "create", whole, "-k", 3, "--columns", "x,y");
        await Dmine.RunAsync("stream", "feed", whole, files.Write("whole.csv", Header + string.Concat(lines)));

        StreamHandle stream = await CreateAsync();
        await FeedAsync(Header + string.Concat(lines[..1]));
        await FeedAsync(
            "digit,id,y,x\n" + string.Concat(lines[1..1999].Select(line => string.Join(',', line.Trim().Split(',').Reverse()) + "\n")));
        await stream.FeedAsync(HeldPipe.Of(string.Concat(lines[1999..7777]), 333));
        await Dmine.RunAsync(
            "load", files.Write("part.csv", Header + string.Concat(lines[7777..20_000])), "--as", dataset, "--shard-rows", 5000);
        await Dmine.RunAsync("stream", "feed", name, dataset);
        await stream.FeedAsync(HeldPipe.Of(string.Concat(lines[20_000..].Select(line => line.Trim().Split(','))
            .Select(row => $$"""{"x":{{row[0]}},"y":{{row[1]}},"id":"{{row[2]}}","digit":{{row[3]}}}""" + "\n"))));

        Assert.Single((await stream.ShowAsync()).Changes.OfClusters());
        Assert.InRange((await ShowAsync()).GetProperty("change_count").GetInt32(), 1, 6);
        foreach (string command in new[] { "show", "sample" })
        {
            Assert.Equal((await Dmine.JsonAsync("stream", command, whole)).Result.GetRawText(),
                (await Dmine.JsonAsync("stream", command, name)).Result.GetRawText());
        }
    }

    [Theory]
    [InlineData("oops,2,r,1", "'oops' in column 'x' is not a number")]
    [InlineData("1,,r,1", "the feature 'y' is missing")]
    [InlineData("NaN,2,r,1", "the feature 'x' is missing")]
    [InlineData("1e200,2,r,1", "distances overflow")]
    [InlineData("1,2", "the row has 2 fields")]
    public async Task A_bad_row_fails_a_file_whole_and_a_pipe_from_there_on_or_is_set_aside(string bad, string reason)
    {
        string[] lines = Planted.Paper(1).Lines(3000, 1);
        string text = Header + string.Concat([.. lines[..2500], bad + "\n", .. lines[2500..]]);
        await Dmine.RunAsync("stream", "create", name, "-k", 3, "--exclude", "digit");
        StreamHandle stream = await (await Dmine.ClientAsync()).OpenStreamAsync(name);

        Outcome failed = await FeedAsync(text);
        Assert.Equal((1, 0), (failed.Status, (await stream.ShowAsync()).RowCount));
        Assert.Contains("line 2502: ", failed.Error);
        Assert.Contains(reason, failed.Error);

        var error = await Assert.ThrowsAsync<MiningException>(() => stream.FeedAsync(HeldPipe.Of(text)));
        Assert.Contains("line 2502: ", error.Message);
        Assert.Equal(2500, (await stream.ShowAsync()).RowCount);

        JsonElement fed = (await FeedAsync(text, "--rejects", files["bad.csv"])).Result;
        Assert.Equal((3000, 1), (fed.GetProperty("rows_fed").GetInt32(), fed.GetProperty("rows_rejected").GetInt32()));
        Assert.Contains(",2502,", Assert.Single(File.ReadLines(files["bad.csv"]).Skip(1)));
        Assert.InRange(Planted.Miss(Planted.Paper(1).Centers, await stream.ShowAsync()), 0, 0.4);
    }

    [Fact]
    public async Task A_source_that_does_not_suit_the_stream_is_refused()
    {
        await CreateAsync("--family", "poisson");

        Assert.Contains("line 3: the feature 'y' is -1", (await FeedAsync("x,y\n1,2\n3,-1\n")).Error);
        Assert.Equal(0, (await FeedAsync("x,y\n1,2\n3,-1\n", "--where", "y >= 0")).Status);
        Assert.Contains("feature 'y' is not among", (await FeedAsync("x,z\n1,2\n")).Error);
        Assert.Equal(1, (await ShowAsync()).GetProperty("row_count").GetInt32());
    }

    [Fact]
    public async Task Columns_widen_as_a_stream_goes_on()
    {
        await CreateAsync();
        await FeedAsync("x,y,code,size\n1,2,7,\n");
        await FeedAsync("x,y,code,size,note\n1.5,2,A7,3,hello\n");

        Assert.Equal(
            """[[1,2,"7",null,null,0,0,1],[1.5,2,"A7",3,"hello",1,1,1]]""",
            (await Dmine.JsonAsync("stream", "sample", name)).Result.GetProperty("rows").GetRawText());
    }

    [Fact]
    public async Task A_repeated_batch_is_harmless_and_a_repeated_pipe_resumes()
    {
        string[] lines = Planted.Paper(1).Lines(300, 1);
        StreamHandle stream = await CreateAsync();
        await FeedAsync(Header + string.Concat(lines), "--batch-id", "monday");
        JsonElement again = (await FeedAsync(Header + string.Concat(lines), "--batch-id", "monday")).Result;
        await stream.FeedAsync(HeldPipe.Of(Header + string.Concat(lines[..120])), new() { BatchId = "log" });
        FeedResult resumed = await stream.FeedAsync(HeldPipe.Of(Header + string.Concat(lines)), new() { BatchId = "log" });

        Assert.Equal((0, true), (again.GetProperty("rows_fed").GetInt32(), again.GetProperty("repeated").GetBoolean()));
        Assert.Equal((180, 600), (resumed.RowsFed, resumed.RowCount));
        Assert.Equal(lines[200..].Average(line => double.Parse(line.Split(',')[0], CultureInfo.InvariantCulture)),
            (await stream.ShowAsync()).Estimate.PlainMean[0], 1e-12);
    }

    [Fact]
    public async Task Predict_scores_rows_by_the_current_model()
    {
        await CreateAsync();
        await FeedAsync(Header + string.Concat(Planted.Paper(1).Lines(20_000, 1)));
        string rows = files.Write("new.csv", "x,y\n-10.4,-6.15\n-10.4,-0.15\n");
        JsonElement result = (await Dmine.JsonAsync("predict", name, rows)).Result;
        await Dmine.RunAsync("model", "export", name, "--out", files["model.json"]);

        Assert.Equal("_anomaly", result.GetProperty("columns")[4].GetProperty("name").GetString());
        Assert.Equal(-Math.Log(0.75 / (2 * Math.PI * 2.25)), result.GetProperty("rows")[0][4].GetDouble(), 0.05);
        Assert.Equal(8 - Math.Log(0.75 / (2 * Math.PI * 2.25)), result.GetProperty("rows")[1][4].GetDouble(), 0.5);
        Assert.Equal(result.GetRawText(), (await Dmine.JsonAsync("predict", files["model.json"], rows)).Result.GetRawText());
    }

    [Theory]
    [InlineData("", "-k 8"), InlineData("-k 0", "at least 1"), InlineData("-k 9 --warmup-rows 5", "--warmup-rows goes from 9")]
    [InlineData("-k 2 --covariance tied", "full or diagonal"), InlineData("-k 2 --family poisson --covariance full", "independent")]
    public async Task Wrong_flags_are_usage_errors(string flags, string message)
    {
        Outcome outcome = await Dmine.RunAsync(["stream", "create", name, .. flags.Split(' ', StringSplitOptions.RemoveEmptyEntries)]);

        Assert.Equal(2, outcome.Status);
        Assert.Contains(message, outcome.Error);
    }

    [Fact]
    public async Task Dropping_a_stream_frees_its_state_and_its_name()
    {
        MiningClient client = await Dmine.ClientAsync();
        StreamHandle old = await CreateAsync();
        await FeedAsync(Header + "1,2,a,3\n");
        Assert.Contains("--replace", (await Dmine.RunAsync("stream", "create", name, "-k", 2)).Error);
        await client.SweepAsync(force: true);
        Assert.Single(client.Session.Store.List(old.Entry.Key));

        await Dmine.RunAsync("drop", name);
        StreamHandle fresh = await CreateAsync();

        Assert.Empty(client.Session.Store.List(old.Entry.Key));
        Assert.Equal(ErrorCodes.NotFound, (await Assert.ThrowsAsync<MiningException>(() => old.FeedAsync(new double[] { 1, 2 }, 2))).Code);
        Assert.Equal(StreamPhase.Empty, (await fresh.ShowAsync()).Phase);
    }

    [Fact]
    public void The_live_view_redraws_in_place_and_leaves_each_change_once()
    {
        var screen = new StringWriter(new StringBuilder(), CultureInfo.InvariantCulture) { NewLine = "\n" };
        var fed = new FeedResult
        {
            RowCount = 500,
            Phase = StreamPhase.Tracking,
            Features = ["x\e[2J"],
            Weights = [1],
            Means = [new[] { 2.5 }]
        };
        using var view = new LiveView(screen, "s", draws: false);
        view.Report(fed);
        view.Draw();
        view.Report(fed with { Changes = [new(600, 400, ChangeKind.Weight, 0, null)], ChangeCount = 1 });
        view.Report(fed with { Changes = [new(600, 400, ChangeKind.Weight, 0, null)], ChangeCount = 1 });

        Assert.Contains("s: 500 rows", screen.ToString());
        Assert.DoesNotContain("\e[2J", screen.ToString(), StringComparison.Ordinal);
        Assert.EndsWith(
            "2.5\n\e[?7h\e[4F\e[JChange at row 600, since about row 400: the share of cluster 0 is different.\n", screen.ToString());
    }

    private async Task<StreamHandle> CreateAsync(params object[] flags)
    {
        Assert.Equal(0, (await Dmine.RunAsync(["stream", "create", name, "-k", 3, "--columns", "x,y", .. flags])).Status);
        return await (await Dmine.ClientAsync()).OpenStreamAsync(name);
    }

    private Task<Outcome> FeedAsync(string text, params object[] flags) =>
        Dmine.JsonAsync(["stream", "feed", name, files.Write("rows.csv", text), .. flags]);

    private async Task<JsonElement> ShowAsync(params object[] flags) => (await Dmine.JsonAsync(["stream", "show", name, .. flags])).Result;
}
