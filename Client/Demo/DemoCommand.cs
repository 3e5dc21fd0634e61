using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;

namespace DistributedMining.Client.Demo;

/// <summary>Runs ordinary command lines, so that what it shows is what a user would type.</summary>
internal sealed class DemoCommand()
    : DmineCommand(Section.Running, "demo", "Make up some data and run each kind of job on it.", "dmine demo")
{
    public override async Task RunAsync(Invocation run)
    {
        DirectoryInfo folder = Directory.CreateTempSubdirectory("dmine-demo-");
        try
        {
            await using MiningClient client =
                await MiningClient.StartEmbeddedAsync(Path.Combine(folder.FullName, "store"), run.Cancellation);
            client.StartSilo();
            List<string> shown = [];
            foreach ((string purpose, string[] words) in Steps(new DemoData(folder.FullName, run.Seed)))
            {
                shown.Add(
                    "dmine " + string.Join(' ', words.Select(word => Quoted(Path.IsPathRooted(word) ? Path.GetFileName(word) : word))));
                await RunStepAsync(run, client, $"\n# {purpose}\n$ {shown[^1]}\n", words);
            }

            var summary = new Summary { Csv = new SummaryTable(["command"], shown.Select(command => new[] { command })) };
            run.Print(new Answer(new { Commands = shown },
                summary.Line("\nThe demo's files and store are deleted. Try `dmine describe FILE` on a file of your own.")));
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    private static IEnumerable<(string Purpose, string[] Words)> Steps(DemoData data)
    {
        const string Query = "SELECT region, AVG(amount) AS average FROM orders WHERE channel = 'web' GROUP BY region";
        yield return ("Load a million orders, once.", ["load", data.Orders()]);
        yield return ("Ask in SQL. The answer comes from a sample, with error bars, and has the rare region.",
            ["query", Query, "--error", "5%"]);
        yield return ("The same, from every row.", ["query", Query, "--exact"]);
        yield return (
            "Draw a row from each region. _weight is the number of rows that it stands for.",
            ["sample", "orders", "--per-group", "1", "--by", "region"]);

        string articles = data.Texts();
        yield return ("Find the articles that are edited copies.", ["dedup", articles]);
        yield return ("Find what they are about.", ["topics", articles, "-k", "4"]);

        string customers = data.Customers();
        yield return ("Group the customers, and let dmine choose how many groups.", ["kmeans", customers, "-k", "2..6", "--standardize"]);
        yield return (
            "Predict what they spend from their nearest neighbours, and test that on a tenth of them.",
            ["knn", customers, "--target", "spend", "--test-fraction", "0.1"]);
        yield return ("Keep a live model of them as they arrive.", ["stream", "create", "arrivals", "-k", "4"]);
        yield return ("Feed it a file, or an endless pipe.", ["stream", "feed", "arrivals", customers]);
        yield return ("Look at it at any time.", ["stream", "show", "arrivals"]);
    }

    private static string Quoted(string word) => word.Contains(' ', StringComparison.Ordinal) ? $"\"{word}\"" : word;

    private static async Task RunStepAsync(Invocation run, MiningClient client, string heading, string[] words)
    {
        // Standard output has room for one JSON object or one CSV table.
        Terminal terminal = run.Format == OutputFormat.Table ? run.Terminal : new Terminal(Stream.Null, Stream.Null);
        terminal.Out.WriteLine(heading);
        terminal.Flush();
        (DmineCommand? command, var parsed) = CommandLine.Parse(words);
        await using var step = new Invocation(words, parsed, terminal, client, run.Cancellation);
        await command!.RunAsync(step);
    }
}
