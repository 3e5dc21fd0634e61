using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Commands;

public sealed class DataCommandTests : IAsyncLifetime, IDisposable
{
    private readonly Scratch scratch = new();
    private MiningClient client;
    private string people;

    public async Task InitializeAsync()
    {
        client = await MiningClient.StartEmbeddedAsync(scratch["store"]);
        people = scratch.Write("people.csv", "name,age,city\nAda,36,London\nBo,,Oslo\nCy,51,Oslo\n");
    }

    public async Task DisposeAsync() => await client.DisposeAsync();

    public void Dispose() => scratch.Dispose();

    private Task<Outcome> RunAsync(params object[] arguments) => Dmine.RunOnAsync(client, arguments);

    private async Task<string> CsvAsync(params object[] arguments) =>
        (await RunAsync([.. arguments, "--format", "csv"])).Out.ReplaceLineEndings("\n");

    private string[] Segments() => Directory.GetFiles(scratch["store/data"], "*", SearchOption.AllDirectories);

    [Fact]
    public async Task Load_list_export_and_drop_have_the_documented_shapes()
    {
        Outcome load = await RunAsync("load", people, "--shard-rows", 2, "--format", "json");

        Assert.Equal(["result", "run", "warnings"], load.Json.EnumerateObject().Select(part => part.Name));
        Assert.Equal(
            [
                "job", "seed", "seconds", "compute_seconds", "silos", "retries", "store_reads", "store_writes", "store_bytes_read",
                "store_bytes_written", "bytes_between_silos", "queued_seconds",
            ],
            load.Json.GetProperty("run").EnumerateObject().Select(part => part.Name));
        Assert.Equal(
            """{"dataset":"people","row_count":3,"rows_read":3,"shards":2,"columns":[{"name":"name","type":"text","exact_type":"text"},{"name":"age","type":"integer","exact_type":"integer"},{"name":"city","type":"text","exact_type":"text"}]}""",
            load.Result.GetRawText());
        Assert.Contains("""{"datasets":[{"name":"people","row_count":3,""", (await RunAsync("list", "--format", "json")).Out);
        Assert.Equal(
            """[[1,"Bo",null],[2,"Cy",51]]""",
            (await RunAsync("export", "PEOPLE", "--where", "city = 'Oslo'", "--select", "n*,age", "--row-numbers", "--format", "json"))
                .Result.GetProperty("rows").GetRawText());
        Assert.Equal("name   age  city\n────  ────  ──────\nAda     36  London\nBo    NULL  Oslo\nCy      51  Oslo\n\n3 rows.\n",
            (await RunAsync("export", "people")).Out);

        Assert.Equal(0, (await RunAsync("drop", "people")).Status);
        await client.DisposeAsync();
        Assert.Empty(Segments());
        client = await MiningClient.StartEmbeddedAsync(scratch["store"]);
        Assert.Empty((await client.ListAsync()).Datasets);
    }

    [Fact]
    public async Task An_append_matches_by_name_applies_a_batch_once_and_leaves_open_versions_alone()
    {
        string more = scratch.Write("more.csv", "AGE,name\n7,Di\n");
        await RunAsync("load", people);
        Dataset before = await client.OpenAsync("people");

        await RunAsync("load", more, "--as", "people", "--append", "--batch-id", "monday");
        Outcome again = await RunAsync("load", more, "--as", "people", "--append", "--batch-id", "monday");
        Outcome misfit = await RunAsync("load", scratch.Write("bad.csv", "name,age\nEd,old\n"), "--as", "people", "--append");
        await RunAsync("export", "people", "--where", "age > 50", "--select", "age", "--as", "people", "--append");

        Assert.Contains("nothing was appended", again.Error);
        Assert.Equal(1, misfit.Status);
        Assert.Equal("name,age,city\nAda,36,London\nBo,,Oslo\nCy,51,Oslo\nDi,7,\n,51,\n", await CsvAsync("export", "people"));
        Assert.Equal(3, await before.ReadRowsAsync().CountAsync());
    }

    [Fact]
    public async Task A_taken_name_needs_replace_which_frees_the_old_rows()
    {
        await RunAsync("load", people);
        string[] old = Segments();

        Outcome refused = await RunAsync("load", people, "--format", "json");
        await RunAsync("export", "people", "--select-none", "--as", "people", "--replace");

        Assert.Equal((1, ErrorCodes.AlreadyExists), (refused.Status, refused.Json.GetProperty("error").GetProperty("code").GetString()));
        Assert.Equal("_row\n0\n1\n2\n", await CsvAsync("export", "people"));
        Assert.Empty(Segments().Intersect(old));
    }

    [Fact]
    public async Task A_damaged_segment_is_a_clear_error_for_its_dataset_alone()
    {
        await RunAsync("load", people, "--as", "first");
        string segment = Segments().Where(file => Path.GetFileName(file).Count('.') == 1)
            .Single(file => file.EndsWith(".segment", StringComparison.Ordinal));
        await RunAsync("load", people, "--as", "second");
        await client.DisposeAsync();
        byte[] bytes = File.ReadAllBytes(segment);
        bytes[bytes.AsSpan().IndexOf("AdaBoCy"u8)] = (byte)'I';
        File.WriteAllBytes(segment, bytes);
        client = await MiningClient.StartEmbeddedAsync(scratch["store"]);

        Outcome damaged = await RunAsync("sample", "first", "-n", 3, "--out", scratch["out.csv"]);

        Assert.Equal(1, damaged.Status);
        Assert.Contains("column 'name' fails its checksum", damaged.Error);
        Assert.False(File.Exists(scratch["out.csv"]));
        Assert.StartsWith("name,age,city\nAda", await CsvAsync("export", "second"));
    }

    [Fact]
    public async Task Rows_on_standard_output_push_the_summary_to_standard_error()
    {
        Outcome outcome = await RunAsync("sample", people, "-n", 3, "--select", "name", "--out", "-");

        Assert.Equal(("name,_weight\nAda,1\nBo,1\nCy,1\n", "Drew 3 rows of 3.\n"),
            (outcome.Out.ReplaceLineEndings("\n").Replace(".0", ""), outcome.Error));
    }

    [Fact]
    public async Task Control_characters_never_reach_the_screen()
    {
        string file = scratch.Write("hostile.jsonl", """{"a\u001b[2J": "\u001b]0;x\u0007\u009b\u202e"}""");

        Outcome[] outcomes = [await RunAsync("export", file), await RunAsync("export", file, "--select", "b"),
            await RunAsync("load", file)];

        Assert.All(outcomes, outcome => Assert.Contains("a\\u001b[2J", outcome.Out + outcome.Error));
        Assert.All(outcomes, outcome => Assert.DoesNotContain(
            outcome.Out + outcome.Error, letter => letter is '\u001b' or '\u0007' or '\u009b' or '\u202e'));
    }

    [Theory]
    [InlineData("sample {}", 2, "Give one of -n, --fraction and --per-group")]
    [InlineData("sample {} --fraction 2", 2, "--fraction takes a share such as 0.05 or 5%, not '2'")]
    [InlineData("sample {} -n many", 2, "-n takes a whole number, not 'many'")]
    [InlineData("sample {} -n 1 --fractoin 1%", 2, "no flag --fractoin. Did you mean '--fraction'?")]
    [InlineData("load {} --apend", 2, "no flag --apend. Did you mean '--append'?")]
    [InlineData("smaple {}", 2, "Did you mean 'sample'?")]
    [InlineData("jobs", 2, "dmine jobs --help")]
    [InlineData("sample {} -n 1 --out {}", 2, "would replace the input")]
    [InlineData("sample {} -n 1 --out x.doc", 2, "names no format")]
    [InlineData("sample {} -n 1 --append", 2, "Add --as NAME")]
    [InlineData("sample {} -n 1 --detach", 2, "--detach needs --connect")]
    [InlineData("load {} --as ../up", 2, "can't be a name")]
    [InlineData("load - ", 2, "Add --as NAME")]
    [InlineData("split {} --parts a=0.5,b=0.4", 2, "add up to 0.9")]
    [InlineData("sample {} -n 1 --by cty", 1, "There is no column 'cty'. Did you mean 'city'?")]
    [InlineData("sample {} -n 1 --proportional-to city", 1, "the column 'city' is text")]
    [InlineData("sample {} -n 1 --proportional-to age", 1, "has NULL in row 1")]
    [InlineData("export {} --where age>", 1, "column 5")]
    [InlineData("export absent.csv", 1, "There is no file 'absent.csv'")]
    [InlineData("export absent", 1, "There is no dataset 'absent'")]
    [InlineData("drop absent", 1, "Nothing is named 'absent'")]
    [InlineData("jobs show 0123", 1, "There is no job '0123'")]
    public async Task A_mistake_gets_its_exit_status_and_a_remedy(string command, int status, string message)
    {
        Outcome outcome = await RunAsync(
            [.. command.Split(' ', StringSplitOptions.RemoveEmptyEntries).Select(word => word.Replace("{}", people)), "--format", "json"]);

        Assert.Contains(message, outcome.Json.GetProperty("error").GetProperty("message").GetString());
        Assert.Equal(status, outcome.Status);
        Assert.DoesNotContain("   at ", outcome.Error);
    }

    [Fact]
    public void Parsing_leaves_nothing_behind_in_the_shared_flags()
    {
        _ = Client.Commands.CommandLine.Parse(["list"]);
        int parents = Client.Commands.OutputFlags.Out.Parents.Count();

        _ = Client.Commands.CommandLine.Parse(["list"]);

        Assert.Equal(parents, Client.Commands.OutputFlags.Out.Parents.Count());
    }

    [Fact]
    public async Task An_empty_file_is_a_clear_error_and_stores_nothing()
    {
        Outcome outcome = await RunAsync("load", scratch.Write("empty.csv", ""));

        Assert.Equal(1, outcome.Status);
        Assert.Contains("empty.csv", outcome.Error);
        Assert.Empty((await client.ListAsync()).Datasets);
    }

    [Fact]
    public async Task The_library_loads_arrays_and_objects()
    {
        Dataset vectors = await client.LoadAsync(new float[] { 1, 2, 3, 4.5f }, dimension: 2);
        Dataset objects = await client.LoadAsync(
            new[] { new { Day = new DateOnly(
                2024, 2, 29), Kind = DayOfWeek.Monday, Count = (int?)null, Point = new[] { 0.1, 2 } } }.ToAsyncEnumerable());

        Assert.Equal([[new[] { 1.0, 2 }], [new[] { 3, 4.5 }]], await vectors.ReadRowsAsync().ToArrayAsync());
        Assert.Equal([new DateOnly(2024, 2, 29), "Monday", null, new[] { 0.1, 2 }], await objects.ReadRowsAsync().SingleAsync());
        Assert.Contains("Row 1 has 1 numbers",
            (await Assert.ThrowsAsync<MiningException>(() => client.LoadRowsAsync<double[]>([[1, 2], [3]]))).Message);
    }
}
