using System.Text;
using DistributedMining.Tests.Support;
using DistributedMining.Tests.Web;

namespace DistributedMining.Tests.Formats;

/// <summary>A dataset settles what an appended file leaves ambiguous.</summary>
public sealed class AppendTests : IDisposable
{
    private const string Settled = "as in the dataset";

    private readonly Scratch scratch = new();
    private readonly string name = Dmine.NewName();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("day\n12/25/2023\n", "", "day\n02/01/2024\n", "2024-02-01")]
    [InlineData("day\n25/12/2023\n", "", "day\n02/01/2024 00:00\n", "2024-01-02")]
    [InlineData("day\n25/12/2023\n", "", "{\"day\":\"02/01/2024\"}\n", "2024-01-02")]
    [InlineData("day\n01.02.2023\n", "--date-format mdy", "day\n02.01.2024\n", "2024-02-01")]
    [InlineData("day\n20231225\n", "--date-format %Y%m%d", "day\n20240201\n", "2024-02-01")]
    [InlineData("day\n25-12-23\n", "--date-format %d-%m-%y", "day\n02-01-24\n", "2024-01-02")]
    [InlineData("day\n23/12/25\n", "--date-format ymd", "day\n24/02/01\n", "2024-02-01")]
    [InlineData("a,b\n25/12/2023,12/25/2023\n", "", "a,b\n13/01/2024,02/01/2024\n", "2024-01-13,2024-02-01")]
    [InlineData("k;x\na;2,5\n", "", "k;x\nb;1.250\n", "b,1250.0")]
    [InlineData("k,x\na,\"2,5\"\n", "", "k,x\nb,1.250\n", "b,1250.0")]
    [InlineData("k\tx\na\t2,5\n", "", "k\tx\nb\t1,250\n", "b,1.25")]
    [InlineData("k;x\na;2.5\n", "", "k;x\nb;1,250\n", "b,1250.0")]
    [InlineData("k;x\na;2\n", "--decimal ,", "k;x\nb;1.250\n", "b,1250")]
    [InlineData("k,x,y\na,2,3\n", "--null -999", "k,x,y\nb,-999,NA\n", "b,,")]
    [InlineData("k,x\na,2.5\n", "--null NaN", "k,x\nb,nan\n", "b,")]
    [InlineData("ann,oslo\nbo,rome\n", "--no-header", "cy,bern\n", "cy,bern")]
    [InlineData("k~x\na~1\n", "--delimiter ~", "k~x\nb~2\n", "b,2")]
    [InlineData("k,x\na,\"1\n", "--no-quotes", "k,x\nb,\"2\"\n", "b,\"\"\"2\"\"\"")]
    [InlineData("k,x\nName,Town\na,b\n", "--skip-after-header 1", "k,x\nName,Town\nc,d\n", "c,d")]
    public async Task The_dataset_settles_what_the_file_leaves_open(string first, string flags, string later, string lastRow)
    {
        await LoadAsync(first, flags.Split(' ', StringSplitOptions.RemoveEmptyEntries));
        for (int append = 1; append <= 2; append++)
        {
            int before = (await RowsAsync()).Length;
            Outcome run = await LoadAsync(later, "--append");
            Assert.Contains(Settled, run.Error, StringComparison.Ordinal);
            Assert.DoesNotContain("warning", run.Error, StringComparison.Ordinal);
            Assert.Equal([lastRow], (await RowsAsync())[before..]);
        }
    }

    [Theory]
    [InlineData("day\n12/25/2023\n", "", "day\n13/01/2024\n02/01/2024\n", "", "2024-01-02")]
    [InlineData("day\n12/25/2023\n", "--date-format %m/%d/%Y", "day\n13/01/2024\n02/01/2024\n", "", "2024-01-02")]
    [InlineData("day\n12/25/2023\n", "", "day\n02/01/2024\n", "--date-format dmy", "2024-01-02")]
    [InlineData("k;x\na;2,5\n", "", "k;x\nb;0.5\nb;1.250\n", "", "b,1.25")]
    [InlineData("k;x\na;2,5\n", "", "k;x\nb;1.250\n", "--decimal .", "b,1.25")]
    [InlineData("k;x\na;2,5\n", "", "{\"k\":\"b\",\"x\":1.250}\n", "", "b,1.25")]
    [InlineData("k,x\na,2\n", "--null 0", "k,x\nb,0\n", "--null none", "b,0")]
    [InlineData("k,x\nName,Town\na,b\n", "--skip-after-header 1", "k,x\nc,d\n", "", "c,d")]
    public async Task Flags_and_the_files_own_evidence_win(string first, string flags, string later, string laterFlags, string lastRow)
    {
        await LoadAsync(first, flags.Split(' ', StringSplitOptions.RemoveEmptyEntries));
        Outcome run = await LoadAsync(later, ["--append", .. laterFlags.Split(' ', StringSplitOptions.RemoveEmptyEntries)]);
        Assert.DoesNotContain(Settled, run.Error, StringComparison.Ordinal);
        Assert.Equal(lastRow, (await RowsAsync())[^1]);
    }

    [Fact]
    public async Task A_few_words_are_read_in_the_datasets_code_page_and_sheet()
    {
        Encoding polish = CodePagesEncodingProvider.Instance.GetEncoding(1250);
        await LoadAsync(polish.GetBytes("town\nPlzeň\n"), "--encoding", "windows-1250");
        await LoadAsync(polish.GetBytes("town\nGdańsk\n"), "--append");
        await LoadAsync("town\nMálaga\n", "--append");
        Assert.Equal(["Plzeň", "Gdańsk", "Málaga"], await RowsAsync());

        byte[] workbook = SampleFiles.Workbook(("Plan", [["k", "x"], ["plan", 1]]), ("Actual", [["k", "x"], ["actual", 2]]));
        await LoadAsync(workbook, "--replace", "--sheet", "2");
        await LoadAsync(workbook, "--append");
        Assert.Equal(["actual,2", "actual,2"], await RowsAsync());
    }

    [Fact]
    public async Task An_append_teaches_the_dataset_and_a_contradiction_or_a_replacement_ends_that()
    {
        const string Ambiguous = "day\n02/01/2024\n";
        await LoadAsync("day\n2023-12-25\n");
        await LoadAsync("day\n12/26/2023\n", "--append");
        await LoadAsync(Ambiguous, "--append");
        Assert.Equal("2024-02-01", (await RowsAsync())[^1]);

        await LoadAsync("day\n2023-12-25\n", "--replace");
        await AssertRefusedAsync();

        await LoadAsync("day\n12/26/2023\n", "--append");
        await LoadAsync("day\n27/12/2023\n", "--append");
        await AssertRefusedAsync();

        async Task AssertRefusedAsync() => Assert.Contains(
            "--date-format",
            (await Dmine.RunAsync("load", scratch.Write("t.csv", Ambiguous), "--as", name, "--append")).Error,
            StringComparison.Ordinal);
    }

    [Theory, InlineData("k,x\nb,1.250\n"), InlineData("x\n1.250\n")]
    public async Task Without_a_record_an_ambiguous_number_gets_a_warning(string later)
    {
        // A query's output has no record, just as a dataset of an earlier release has none.
        await Dmine.RunAsync("query", "SELECT 'a' AS k, 2.5 AS x", "--as", name);
        for (int append = 1; append <= 2; append++)
        {
            Assert.Contains("give --decimal ','", (await LoadAsync(later, "--append")).Error, StringComparison.Ordinal);
        }
    }

    [Fact]
    public async Task A_file_that_turns_to_commas_between_its_fields_gets_a_warning()
    {
        await LoadAsync("k;x\na;2,5\n");
        Assert.Contains("give --decimal '.'", (await LoadAsync("k,x\nb,1.250\n", "--append")).Error, StringComparison.Ordinal);
    }

    [Fact]
    public async Task An_upload_is_settled_too()
    {
        await using ApiServer api = await ApiServer.StartAsync();
        await api.UploadAsync("day;x\n12/25/2023;2,5\n", name);
        Response reply = await api.PostAsync($"datasets/{name}?mode=append", "day;x\n02/01/2024;1.250\n");
        Assert.Contains(Settled, reply.Json.GetProperty("warnings").GetRawText(), StringComparison.Ordinal);
        Assert.EndsWith("2024-02-01,1250.0\n", (await api.GetAsync($"datasets/{name}/rows?format=csv")).Text, StringComparison.Ordinal);
    }

    [Fact]
    public async Task Earlier_feeds_settle_an_ambiguous_number()
    {
        await Dmine.RunAsync("stream", "create", name, "-k", 2);
        await Dmine.RunAsync("stream", "feed", name, scratch.Write("a.tsv", "x\ty\n2,5\t1\n"));

        Outcome run = await Dmine.RunAsync("stream", "feed", name, scratch.Write("b.tsv", "x\ty\n1.250\t2\n"));

        Assert.Contains("decimal commas, as in the earlier feeds", run.Error, StringComparison.Ordinal);
        Outcome sample = await Dmine.JsonAsync("stream", "sample", name, "--select", "x");
        Assert.Equal([2.5, 1250], sample.Result.GetProperty("rows").EnumerateArray().Select(row => row[0].GetDouble()));
    }

    [Fact]
    public async Task Any_job_that_saves_or_appends_rows_remembers_how_they_were_read()
    {
        await Dmine.RunAsync("sample", scratch.Write("a.tsv", "x\tday\n2,5\t01/31/2024\n"), "-n", 5, "--as", name);

        await Dmine.RunAsync("sample", scratch.Write("b.tsv", "x\tday\n1.250\t02/01/2024\n"), "-n", 5, "--as", name, "--append");

        Outcome rows = await Dmine.JsonAsync("export", name, "--select", "x,day");
        Assert.Equal("""[[2.5,"2024-01-31"],[1250,"2024-02-01"]]""", rows.Result.GetProperty("rows").GetRawText());
    }

    private Task<Outcome> LoadAsync(string text, params string[] flags) => LoadAsync(Encoding.UTF8.GetBytes(text), flags);

    private async Task<Outcome> LoadAsync(byte[] file, params string[] flags)
    {
        Outcome run = await Dmine.RunAsync(["load", scratch.Write("t.csv", file), "--as", name, .. flags]);
        Assert.True(run.Status == 0, run.Error);
        return run;
    }

    private async Task<string[]> RowsAsync() => (await Dmine.RunAsync("export", name, "--out", "-")).Out.Split('\n')[1..^1];
}
