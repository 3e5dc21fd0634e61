using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Formats;

/// <summary>Reading and writing as the console offers them.</summary>
public sealed class CommandTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public async Task The_reading_flags_reach_the_reader()
    {
        string path = scratch.Write("t.dat", System.Text.Encoding.Latin1.GetBytes("junk\né~1.234~01/02/2024~?~007\nb~2~~x~8\nc~oops~~~\n"));
        Outcome run = await Dmine.RunAsync(
            "export", path, "--out", "-", "--input-format", "csv", "--delimiter", "~", "--no-header", "--skip", 1, "--encoding", "latin1",
            "--decimal", ",", "--date-format", "dmy", "--null", "?", "--types", "column1=int,COLUMN4=integer",
            "--rejects", scratch["bad.jsonl"], "--respell");
        Assert.Equal("column0,column1,column2,column3,column4\né,1234,2024-02-01,,7\nb,2,,x,8\n", run.Out);
        Assert.Equal([4L], Loaded.Path(scratch["bad.jsonl"])["line"]);
        Assert.Contains("1 bad row", run.Error, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("--encoding", "klingon")]
    [InlineData("--input-format", "doc")]
    [InlineData("--date-format", "soon")]
    [InlineData("--types", "a=huge")]
    [InlineData("--skip", "-1")]
    [InlineData("--header", "--no-header")]
    [InlineData("--rejects", "-")]
    public async Task A_wrong_reading_flag_is_a_usage_error(string flag, string value) =>
        Assert.Equal(2, (await Dmine.RunAsync("export", scratch.Write("t.csv", "a\n1\n"), flag, value)).Status);

    [Fact]
    public async Task Only_a_remarkable_guess_is_told_outside_load()
    {
        Assert.Equal("", (await Dmine.RunAsync("export", scratch.Write("a.csv", "a,b\n1,2\n"))).Error);
        Outcome titled = await Dmine.RunAsync("export", scratch.Write("b.csv", "My title\n\na,b\n1,2\n"));
        Assert.Contains("1 title row skipped", titled.Error, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_failed_load_stores_nothing()
    {
        string name = Dmine.NewName();
        byte[] whole = Loaded.Gzip(System.Text.Encoding.UTF8.GetBytes("n\n" + string.Join('\n', Enumerable.Range(0, 400_000))));
        Outcome run = await Dmine.RunAsync("load", scratch.Write("t.csv.gz", whole[..^20]), "--as", name, "--shard-rows", 50_000);
        Assert.Equal(1, run.Status);
        Assert.Contains("t.csv.gz is cut short", run.Error, StringComparison.Ordinal);
        Assert.Equal(
            ErrorCodes.NotFound, (await Dmine.JsonAsync("export", name)).Json.GetProperty("error").GetProperty("code").GetString());
    }

    [Theory]
    [InlineData("table")]
    [InlineData("json")]
    public async Task Control_characters_never_reach_the_terminal(string format)
    {
        const string Trick = "\u001b]0;x\u0007\u009b2J\r\b";
        string path = scratch.Write("t.csv", $"\"n{Trick.Replace('\r', ' ')}\",t\n1,\"{Trick}\"\n2,b\n\"x{Trick}\",c\n");
        Outcome[] runs =
        [
            await Dmine.RunAsync("export", path, "--format", format),
            await Dmine.RunAsync("load", path, "--as", Dmine.NewName(), "--format", format),
            await Dmine.RunAsync("export", path, "--select", "none", "--format", format),
            await Dmine.RunAsync("export", path, "--types", "*=integer", "--format", format),
        ];
        Assert.Equal([0, 0, 1, 1], runs.Select(run => run.Status));
        Assert.All(runs, run => Assert.DoesNotContain(run.Out + run.Error, letter => char.IsControl(letter) && letter != '\n'));
    }

    [Fact]
    public async Task A_nested_field_stands_wherever_a_column_does()
    {
        string path = scratch.Write("t.jsonl", """
            {"id":1,"meta":{"site":"a","score":1,"deep":{"v":[1,2]}}}
            {"id":2,"meta":{"site":"b\u00e9","score":2}}
            {"id":3,"meta":{"site":"a","score":0}}
            {"id":4,"meta":{"site":"a","score":2.5}}
            {"id":5,"meta":null}
            """);
        Outcome selected = await Dmine.JsonAsync(
            "export", path, "--shard-rows", 2, "--select", "meta.score,id,META.site,meta.deep.v", "--where", "id <> 3");
        Assert.Equal("double integer text vector", string.Join(
            ' ', selected.Result.GetProperty("columns").EnumerateArray().Select(column => column.GetProperty("type"))));
        Assert.Equal(
            """[[1,1,"a",[1,2]],[2,2,"bé",null],[2.5,4,"a",null],[null,5,null,null]]""", selected.Result.GetProperty("rows").GetRawText());

        await Dmine.RunAsync(
            "sample", path, "--per-group", 1, "--by", "meta.site", "--where", "id > 1", "--row-numbers", "--out", scratch["out.jsonl"]);
        Loaded sample = Loaded.Path(scratch["out.jsonl"]);
        Assert.Equal("_row:integer id:integer meta:json _weight:double", sample.Columns);
        Assert.Equal([(1L, 1.0), (-1, 2.0), (4, 1.0)], sample.Rows.Select(row => (row[0] is 2L or 3L ? -1 : (long)row[0], (double)row[3])));

        Outcome missing = await Dmine.RunAsync("sample", path, "--per-group", 1, "--by", "meta.nope");
        Assert.Contains("no column 'meta.nope'", missing.Error, StringComparison.Ordinal);
    }

    [Fact]
    public async Task Nested_fields_reach_models_and_second_inputs()
    {
        string old = scratch.Write("old.jsonl", """
            {"m":{"v":[0,0],"t":"one two three"}}
            {"m":{"v":[9,9],"t":"four five six"}}
            """);
        string fresh = scratch.Write("new.jsonl", """
            {"m":{"v":[8,9],"t":"four five six"}}
            {"m":{"v":[0,1],"t":"seven"}}
            """);
        (string model, string corpus) = (Dmine.NewName(), Dmine.NewName());
        await Dmine.RunAsync("kmeans", old, "-k", 2, "--columns", "m.v", "--save", model, "--out", scratch["fit.csv"]);
        await Dmine.RunAsync("predict", model, fresh, "--out", scratch["predicted.csv"]);
        Assert.Equal(Loaded.Path(scratch["fit.csv"])["_cluster"].Reverse(), Loaded.Path(scratch["predicted.csv"])["_cluster"]);

        await Dmine.RunAsync("load", old, "--as", corpus);
        await Dmine.RunAsync("dedup", fresh, "--text", "m.t", "--against", corpus, "--select", "m.t", "--out", scratch["kept.csv"]);
        Assert.Equal("seven", Loaded.Path(scratch["kept.csv"]).Cells);
    }
}
