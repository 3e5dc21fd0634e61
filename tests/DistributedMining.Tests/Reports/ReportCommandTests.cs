using System.Diagnostics;
using DistributedMining.Core;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Reports;

public sealed class ReportCommandTests : IDisposable
{
    private readonly Scratch scratch = new();

    private string Table => scratch.Write("t.csv", ReportCases.Table(90));

    public void Dispose() => scratch.Dispose();

    [Fact]
    public async Task The_command_has_the_drawn_seed_and_no_address_and_gives_the_same_page_again()
    {
        // The test's own client is used, so nothing connects to these.
        ReportPage page = await ReportPage.OfAsync(
            "sample", Table, "--connect", "redis://:hunter2@localhost:1", "-n", 5, "--tls-key=secret.pem",
                "--seed", "random", "--threads", 1);

        Assert.Equal(
            $"dmine sample {Table} -n 5 --seed {page.Outcome.Json.GetProperty("run").GetProperty("seed")}", page.Commands.Single());
        Assert.DoesNotContain("hunter2", page.Html);
        Assert.Equal(page.Html, (await ReportPage.OfAsync([.. page.Commands.Single().Split(' ').Skip(1)])).Html);
    }

    [Fact]
    public async Task A_shell_reads_the_quoted_words_back()
    {
        string[] words = ["", "plain", "a b", "it's", "\"$HOME\" `id` it's \\ !x", "*.csv", "~",
            "a;b|c&d>e", "#", "two\nlines", "\r\u001b'é\u202E1", "{a,b}"];
        string script = "dmine() { printf '%s\\0' \"$@\"; }; " + PosixShell.CommandLine(words);
        var start = new ProcessStartInfo("bash", ["-c", script]) { RedirectStandardOutput = true };
        using Process shell = Process.Start(start);
        string read = await shell.StandardOutput.ReadToEndAsync();

        Assert.Equal([.. words, ""], read.Split('\0'));
    }

    [Theory]
    [InlineData("page.csv", 2, "ends in .html")]
    [InlineData("folder.html", 2, "is a folder")]
    [InlineData("t.csv/page.html", 1, "Can't write")]
    [InlineData("link.html", 2, "would replace the input")]
    public async Task A_bad_path_is_refused_before_the_job_runs(string path, int status, string message)
    {
        string name = Dmine.NewName(), table = Table;
        Directory.CreateDirectory(scratch["folder.html"]);
        File.CreateSymbolicLink(scratch["link.html"], table);
        Outcome outcome = await Dmine.RunAsync("kmeans", table, "-k", 2, "--as", name, "--report", scratch[path]);

        Assert.Equal(status, outcome.Status);
        Assert.Contains(message, outcome.Error);
        Assert.Equal(1, (await Dmine.RunAsync("describe", name)).Status);
        Assert.Equal(ReportCases.Table(90), File.ReadAllText(table));
        Assert.Equal(3, Directory.GetFileSystemEntries(scratch.Folder).Length);
    }

    [Fact]
    public async Task A_page_replaces_no_other_kind_of_input()
    {
        string page = scratch.Write("pages/one.html", "x\n1\n"), stream = Dmine.NewName();
        await Dmine.RunAsync("stream", "create", stream, "-k", 1);
        object[][] commands =
        [
            ["dedup", scratch["pages"]], ["similar", Table, "--to-file", page], ["query", "--file", page],
            ["topics", Table, "-k", 2, "--stop-words", page], ["stream", "feed", stream, page, "--input-format", "csv"],
        ];
        foreach (object[] command in commands)
        {
            Assert.Contains("would replace the input", (await Dmine.RunAsync([.. command, "--report", page])).Error);
        }

        Assert.Equal("x\n1\n", File.ReadAllText(page));
    }

    [Fact]
    public async Task A_file_of_statements_has_one_page_which_a_failure_leaves_as_it_was()
    {
        string page = scratch["new/page.html"], first = $"SELECT COUNT(*) AS n FROM '{Table}';";
        await Dmine.RunAsync("query", "--file", scratch.Write("good.sql", $"{first} SELECT MAX(a) AS m FROM '{Table}'"), "--report", page);
        Outcome failed = await Dmine.RunAsync(
            "query", "--file", scratch.Write("bad.sql", $"{first} SELECT z FROM '{Table}'"), "--report", page);

        Assert.Equal(1, failed.Status);
        Assert.Equal(["n", "The answer", "m", "The answer"], ReportPage.Read(page).Headings);
        Assert.Single(Directory.GetFiles(scratch["new"]));
    }

    [Fact]
    public async Task Waiting_for_a_detached_job_writes_the_page_that_one_silo_would()
    {
        await using TestCluster cluster = await TestCluster.StartAsync(2);
        object[] job = ["hierarchy", Table, "-k", 3, "--shard-rows", 20];
        string asked = await DetachAsync([.. job, "--report", scratch["asked.html"]]), unasked = await DetachAsync(job);
        Assert.False(File.Exists(scratch["asked.html"]));
        await Dmine.RunOnAsync(cluster.Client, "jobs", "wait", asked);
        await Dmine.RunOnAsync(cluster.Client, "jobs", "wait", unasked, "--report", scratch["late.html"]);

        Assert.Equal((await ReportPage.OfAsync(job)).Html, File.ReadAllText(scratch["asked.html"]));
        Assert.Equal(["The tree", "Rows in each cluster", "The choice of k"], ReportPage.Read(scratch["late.html"]).Headings);
        Assert.Contains("was not asked for a report", ReportPage.Read(scratch["late.html"]).Text);

        async Task<string> DetachAsync(object[] words) => (await Dmine.RunOnAsync(cluster.Client, [.. words, "--detach"])).Out.Trim();
    }

    [Fact]
    public async Task A_job_whose_sample_does_not_fit_in_memory_ends_well_and_says_so()
    {
        var options = new EngineOptions { Store = scratch["store"], MemoryBytes = 16 << 20 };
        await using MiningClient small = await MiningClient.StartEmbeddedAsync(options);
        Dataset rows = await small.LoadAsync(new float[3000 * 1000], dimension: 1000, new LoadOptions { ShardRows = 3000 });
        ExportResult result = await rows.RunAsync(new ExportOptions { ForReport = true });

        Assert.Equal(3000, result.RowCount);
        Assert.Matches("Some pictures are missing.*MemoryBytes", new ReportPage(result.ToHtml()).Text);
    }

    [Fact]
    public async Task The_library_writes_the_same_pictures_in_any_culture()
    {
        MiningClient mining = await Dmine.ClientAsync();
        ReportPage typed = await ReportPage.OfAsync("mixture", Table, "-k", 3, "--ridge", 0.5);
        CultureInfo.CurrentCulture = new CultureInfo("") { NumberFormat = { NumberDecimalSeparator = ",", NegativeSign = "~" } };
        Dataset rows = await mining.LoadAsync(Table);
        await (await rows.MixtureAsync(new() { K = 3, Ridge = 0.5, ForReport = true })).WriteReportAsync(scratch["fit.html"]);
        var page = ReportPage.Read(scratch["fit.html"]);
        StreamHandle stream = await mining.CreateStreamAsync(Dmine.NewName(), new() { K = 3 });
        await stream.FeedAsync(rows);
        await stream.WriteReportAsync(scratch["stream.html"]);

        Assert.Equal(typed.Root.Descendants("figure").Select(Written), page.Root.Descendants("figure").Select(Written));
        Assert.Equal("new MixtureOptions { K = 3, Ridge = 0.5 }", page.Commands.Single());
        Assert.DoesNotContain("The clusters", new ReportPage((await rows.MixtureAsync(new() { K = 3 })).ToHtml()).Headings);
        Assert.Equal(await stream.ToHtmlAsync(), File.ReadAllText(scratch["stream.html"]));
        Assert.Equal("warmup", ReportPage.Read(scratch["stream.html"]).Fact("Phase"));

        static string Written(object figure) => figure.ToString();
    }
}
