using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Client.Queries;

internal sealed class QueryCommand() : JobCommand(
    Section.Queries, "query", "Answer SQL exactly, or from a sample with error bars.",
    "dmine query \"SELECT carrier, AVG(delay) FROM flights GROUP BY carrier\" --error 2%")
{
    private readonly Argument<string> sql = new("SQL")
    {
        Description = "A SELECT from datasets, or from files in single quotes.",
        DefaultValueFactory = _ => "",
    };

    private readonly Option<string?> file = Flags.Text("--file", "FILE", "Run each statement of this file in turn.");
    private readonly Option<double?> error = Flags.Share("--error", "The widest half-width, as a share of its estimate. Default: 1%.");
    private readonly Option<TimeSpan?> time =
        Flags.Parsed("--time", "TIME", "The best answer within this time.", "a time such as 200ms or 2s", ParseTime);
    private readonly Option<long?> sampleRows = Flags.Number<long>("--sample-rows", "Answer from about this many sampled rows.");
    private readonly Option<bool> exact = Flags.Switch("--exact", "Read every row.");
    private readonly Option<double?> confidence =
        Flags.Share("--confidence", "The chance that each interval holds the truth. Default: 95%.");
    private readonly Option<bool> explain =
        Flags.Switch("--explain", "Print the plan, the synopsis and the rows needed, in place of the answer.");
    private readonly Option<bool> noIntervals = Flags.Switch("--no-intervals", "Leave NAME_low and NAME_high out of CSV, --out and --as.");

    protected override IEnumerable<Symbol> Symbols =>
        [sql, file, error, time, sampleRows, exact, confidence, explain, noIntervals, .. OutputFlags.All, .. ReadFlags.All];

    public override async Task RunAsync(Invocation run)
    {
        UsageRules.Check(((run.Get(sql).Length == 0) == (run.Get(file) is null), "Give either a query or --file."));
        _ = run.OutputPath(OutputFlags.Out);
        RowOutput output = OutputFlags.ToOutput(run);
        bool shapes = IsKept(run) || output is { Select: not null } or { RowNumbers: true };
        output.Validate();
        UsageRules.Check((shapes && !IsKept(run), "--select and --row-numbers shape --out or --as. Otherwise name the columns in SELECT."));
        var options = new QueryOptions
        {
            Sql = "SELECT 1",
            Error = run.Get(error),
            Time = run.Get(time),
            SampleRows = run.Get(sampleRows),
            Exact = run.Get(exact),
            Explain = run.Get(explain),
            Intervals = !run.Get(noIntervals),
            Seed = run.Seed,
            ForReport = run.Report.IsWanted,
            Output = shapes ? output : null,
        };
        options = options with { Confidence = run.Get(confidence) ?? options.Confidence };
        MiningClient client = await run.ClientAsync();
        client.Jobs.Check(options, run.Submission);

        // A file that several statements name is read once.
        Dictionary<string, Task<Dataset>> read = [];
        List<(string Sql, int FirstLine)> statements = Statements(run);
        run.Report.Jobs = statements.Count;
        foreach ((string statement, int line) in statements)
        {
            QueryOptions query = await client.WithTablesAsync(
                options with { Sql = statement, FirstLine = line },
                path => read.GetValueOrDefault(path) ?? (read[path] = run.ReadAsync(path)),
                run.Cancellation);
            await ExecuteAsync(run, await client.Jobs.PrepareAsync(null, query, run.Submission, null));
        }
    }

    public override async Task PresentAsync(Invocation run, JobResult result)
    {
        run.Warn(result.Warnings);
        await run.WriteAsync(OutputFlags.Out, OutputFlags.ToOutput(run).ObjectPath is null ? result.Output : null);
        run.Report.Add(result);
        run.Print(new QueryPrinter((QueryResult)result, IsKept(run), run.Cancellation).ToAnswer());
    }

    private static TimeSpan? ParseTime(string text)
    {
        int digits = text.AsSpan().LastIndexOfAnyInRange('0', '9') + 1;
        double unit = text[digits..].Trim() switch { "ms" => 0.001, "s" => 1, "m" or "min" => 60, _ => double.NaN };
        return double.TryParse(text[..digits], CultureInfo.InvariantCulture, out double amount) && amount * unit is >= 0 and < 1e9
            ? TimeSpan.FromSeconds(amount * unit)
            : null;
    }

    /// <summary>All of a file's statements are parsed before the first is run.</summary>
    private List<(string Sql, int FirstLine)> Statements(Invocation run)
    {
        if (run.Get(file) is not { } path)
        {
            return [(run.Get(sql), 1)];
        }

        run.NoteInput(path);
        string script = path == "-" ? Console.In.ReadToEnd()
            : File.Exists(path) ? File.ReadAllText(path)
            : throw MiningException.NotFound($"There is no file '{path}'. --file takes a file of SQL statements.");
        List<(string Sql, int FirstLine)> statements = SqlMistakeException.Locate(script, () => QueryParser.Split(script));
        statements.ForEach(each => SqlMistakeException.Locate(script, () => QueryParser.ParseQuery(each.Sql, each.FirstLine)));
        UsageRules.Check((
            statements.Count > 1 && (run.Get(OutputFlags.Out) is not null || run.Get(CommonFlags.Detach)
                || OutputFlags.ToOutput(run) is { As: not null, Mode: not WriteMode.Append }),
            $"'{path}' has {statements.Count} statements, but --out, --detach, and --as without --append take one."));
        return statements.Count > 0 ? statements : throw MiningException.BadInput($"'{path}' holds no SQL statement.");
    }
}
