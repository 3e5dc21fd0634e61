using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Client.Reports;
using DistributedMining.Core;

namespace DistributedMining.Client.Demo;

/// <summary>Runs ordinary command lines, so that what it shows is what a user would type.</summary>
internal sealed class DemoCommand() : DmineCommand(
    HelpSection.Running, "demo", "Make up some data, run each kind of job on it, and write one report.", "dmine demo --report demo.html")
{
    private const string UsualReport = "dmine-demo.html";

    protected override bool HasReport => true;

    public override async Task RunAsync(Invocation run)
    {
        string report = Path.GetFullPath(run.Get(Reporter.Flag) ?? UsualPath());
        DirectoryInfo folder = Directory.CreateTempSubdirectory("dmine-demo-");
        try
        {
            await using MiningClient client =
                await MiningClient.StartEmbeddedAsync(Path.Combine(folder.FullName, "store"), run.Cancellation);
            _ = client.WarmUpAsync(run.Cancellation);
            List<string> shown = [];
            List<Report> sections = [];
            foreach (Step step in Steps(new DemoData(folder.FullName, run.Seed)))
            {
                shown.Add(PosixShell.CommandLine(step.Typed));
                await RunStepAsync(run, client, step, sections);
            }

            const string Lead = "Each kind of job, on made-up data with something planted in it. Add --report to any of these commands "
                + "for such a page on your own data.";
            Report.Write(report, Report.ToHtml("A tour of dmine", Lead, sections), run.Cancellation);
            var summary = new Summary { Csv = new SummaryTable(["command"], shown.Select(command => new[] { command })) };
            run.Print(new Answer(new { Commands = shown, Report = report }, summary
                .Line($"\nOpen {report} in a browser for the pictures.")
                .Line("The demo's files and store are deleted. Try `dmine describe FILE --report FILE.html` on a file of your own.")));
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    /// <summary>In the current folder, unless that is read-only.</summary>
    private static string UsualPath()
    {
        try
        {
            Report.CheckPath(UsualReport);
            return UsualReport;
        }
        catch (MiningException)
        {
            return Path.Combine(Directory.CreateTempSubdirectory("dmine-report-").FullName, UsualReport);
        }
    }

    private static IEnumerable<Step> Steps(DemoData data)
    {
        const string ByRegion = "SELECT region, AVG(amount) AS average FROM orders WHERE amount > 20 GROUP BY region";
        const string ByWeek = "SELECT date_trunc('week', day) AS week, channel, AVG(amount) AS average FROM orders GROUP BY week, channel";
        yield return new("Load a million orders, once.", "load", data.Orders()) { IsDrawn = false };
        yield return new("See what they hold.", "describe", "orders");
        yield return new(
            "Ask in SQL. The answer comes from a sample, with error bars, and has the rare region.", "query", ByRegion, "--error", "5%");
        yield return new("The same, from every row.", "query", ByRegion, "--exact") { IsDrawn = false };
        yield return new("A time series, with its error as a band.", "query", ByWeek, "--sample-rows", "40000", "--as", "weekly");
        yield return new(
            "Draw equally from each region. _weight, the number of rows that each stands for, restores the balance.",
            "sample", "orders", "--per-group", "400", "--by", "region", "--as", "few");

        string articles = data.Texts();
        yield return new("Find the articles that are edited copies.", "dedup", articles);
        yield return new(
            "Find those that are like a phrase.",
            "similar", articles, "--to", "rocket launch to the moon", "--method", "simhash", "-k", "5");
        yield return new("Find what they are about.", "topics", articles, "-k", "4");

        string customers = data.Customers();
        yield return new(
            "Split the customers for training and testing.",
            "split", customers, "--parts", "train=0.8,test=0.2", "--as", "people");
        yield return new(
            "Group them, and let dmine choose how many groups.",
            "kmeans", customers, "-k", "2..8", "--standardize", "--save", "groups");
        yield return new(
            "Apply the saved groups to other rows.",
            "predict", "groups", "people", "--where", "_part = 'test'", "--as", "grouped");
        yield return new(
            "Predict a customer's plan from the nearest others, and test that on a tenth of them.",
            "knn", customers, "--label", "plan", "--test-fraction", "0.1", "--standardize", "-k", "1..25");
        yield return new("Index them for quick, approximate searches.", "index", "people", "--recall", "0.95") { IsDrawn = false };
        yield return new("Find each one's neighbours.", "neighbors", "people", "--recall", "0.95", "--as", "near");

        string places = data.Places();
        yield return new("Fit stretched, overlapping clusters to where deliveries go.", "mixture", places, "-k", "2..8");
        yield return new(
            "Or climb to the peaks of their density, with no k at all.",
            "meanshift", places, "--bandwidth", "2", "--min-size", "20");
        yield return new("Or find dense districts of any shape, and leave the rest as noise.", "hdbscan", places, "--min-size", "40");
        yield return new("List the oddest addresses, and why.", "outliers", places, "-n", "5");
        yield return new("Find the lonely addresses.", "density", places, "-k", "30", "--as", "crowding");
        yield return new("Place six depots, for the least distance in all.", "kmedoids", places, "-k", "6");
        yield return new("Or for the shortest longest trip.", "kcenter", places, "-k", "6");
        yield return new("Arrange products in a tree by their monthly sales.", "hierarchy", data.Products(), "-k", "4", "--id", "product");
        yield return new("Or put them on a map.", "reduce", data.Products());

        yield return new("Keep a live model of a machine's sensors.", "stream", "create", "sensors", "-k", "3") { IsDrawn = false };
        yield return new("Feed it a file, or an endless pipe.", "stream", "feed", "sensors", data.Readings()) { IsDrawn = false };
        yield return new(
            "Look at a live model at any time. This one has found where the machine began to run hot.",
            "stream", "show", "sensors");
    }

    private static async Task RunStepAsync(Invocation run, MiningClient client, Step step, List<Report> sections)
    {
        // Standard output has room for one JSON object or one CSV table.
        Terminal terminal = run.Format == OutputFormat.Table ? run.Terminal : new Terminal(Stream.Null, Stream.Null);
        terminal.Out.WriteLine($"\n# {step.Purpose}\n$ {PosixShell.CommandLine(step.Typed)}\n");
        terminal.Flush();
        (DmineCommand? command, var parsed) = CommandLine.Parse(step.Words);
        await using var invocation = new Invocation(step.Typed, parsed, terminal, client, run.Cancellation);
        invocation.Report.Collector = step.IsDrawn ? Collect : null;
        await command!.RunAsync(invocation);

        void Collect(Report section)
        {
            section.Lead = step.Purpose;
            sections.Add(section);
        }
    }

    private sealed record Step(string Purpose, params string[] Words)
    {
        /// <summary>Whether it has a section in the report.</summary>
        public bool IsDrawn { get; init; } = true;

        /// <summary>As if it were typed in the demo's folder.</summary>
        public string[] Typed => [.. Words.Select(word => Path.IsPathRooted(word) ? Path.GetFileName(word) : word)];
    }
}
