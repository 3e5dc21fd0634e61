using System.CommandLine;
using System.Text.RegularExpressions;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Queries;

internal sealed partial class QueryCommand() : JobCommand(
    HelpSection.Queries, "query", "Answer SQL exactly, or from a sample with error bars.",
    "dmine query \"SELECT carrier, AVG(delay) FROM flights GROUP BY carrier\" --error 2%")
{
    private const int FirstPreviewRows = 3000;

    // A preview is drawn over the last only if that is sure to be on the screen still.
    private const int MaxRedrawnLines = 22;

    private readonly Argument<string> sql = new("SQL")
    {
        Description = "A statement, on datasets or on files in single quotes.",
        DefaultValueFactory = _ => "",
    };

    private readonly Option<string?> file = Flags.Text("--file", "FILE", "Run each statement of this file in turn.");
    private static readonly Option<string[]> Parameters = new("--param")
    {
        HelpName = "NAME=VALUE",
        Description = "The value of $NAME, as a text that takes the type of what it meets. Repeat it for others.",
    };

    private readonly Option<bool> progressive =
        Flags.Switch("--progressive", "Print an answer at each doubling of the rows read, until the error is met.");

    private readonly OptionFlags flags = new(
        typeof(QueryOptions), [Parameters], nameof(QueryOptions.Sql), nameof(QueryOptions.AllowWrites), nameof(QueryOptions.PreviewRows));

    public override Type OptionsType => typeof(QueryOptions);

    protected override IEnumerable<Symbol> Symbols => [sql, file, .. flags.All, progressive, .. OutputFlags.All, .. ReadFlags.All];

    public override async Task RunAsync(Invocation run)
    {
        UsageRules.Check(((run.Get(sql).Length == 0) == (run.Get(file) is null), "Give either a query or --file."));
        _ = run.OutputPath(OutputFlags.Out);
        RowOutput output = OutputFlags.ToOutput(run);
        bool shapes = IsKept(run) || output is { Select: not null } or { RowNumbers: true };
        output.Validate();
        UsageRules.Check((shapes && !IsKept(run), "--select and --row-numbers shape --out or --as. Otherwise name the columns in SELECT."));
        QueryOptions options = (QueryOptions)flags.Read(run) with
        {
            Sql = "SELECT 1",
            AllowWrites = true,
            Parameters = ParametersOf(run),
            Seed = run.Seed,
            TimeZone = run.TimeZone,
            ForReport = run.Report.IsWanted,
            Output = shapes ? output : null,
        };
        UsageRules.Check((
            run.Get(progressive) && (shapes || run.Get(CommonFlags.Detach)
                || options is not { Time: null, SampleRows: null, Exact: false, Population: false, Explain: false }),
            "--progressive prints answers on the way to --error or --within. It goes with no other goal, nor with --out, --as, "
                + "--explain or --detach."));
        MiningClient client = await run.ClientAsync();
        await run.CheckAsync(options);

        // A file that several statements name is read once, unless one writes a file in between.
        Dictionary<string, Task<Dataset>> read = [];
        IReadOnlyList<QueryOptions> statements = Statements(run, options);
        run.Report.Jobs = statements.Count;
        run.PassesRowsThrough = IsKept(run) && SelectsAll().IsMatch(statements[0].Sql);
        foreach (QueryOptions statement in statements)
        {
            QueryOptions query = (read.Count == 0 && !run.Get(progressive) ? await run.WithSampledFileAsync(statement) : null)
                ?? await client.WithTablesAsync(statement, ReadOnce, run.Cancellation);
            await (run.Get(progressive) && query.Output is null
                ? ShowProgressAsync(run, client, query)
                : ExecuteAsync(run, await client.Jobs.PrepareAsync(null, query, run.Submission)));
            if (query.Output is not null && statement.Output is null)
            {
                read.Clear();
            }
        }

        Task<Dataset> ReadOnce(string path)
        {
            if (!read.TryGetValue(path, out Task<Dataset>? reading))
            {
                reading = run.ReadAsync(path);
                read[path] = reading;
            }

            return reading;
        }
    }

    public override async Task PresentAsync(Invocation run, JobResult result)
    {
        result = await ((QueryResult)result).FinishCopyAsync(run.Folder, run.Cancellation);
        run.Warn(result.Warnings);
        await run.WriteAsync(OutputFlags.Out, OutputFlags.IsWrittenBySilos(run) ? null : result.Output);
        run.Report.Add(result);
        run.Print(new QueryPrinter((QueryResult)result, IsKept(run), run.Cancellation).ToAnswer());
    }

    private static Dictionary<string, object?> ParametersOf(Invocation run)
    {
        Dictionary<string, object?> values = [];
        foreach (string given in run.Get(Parameters) ?? [])
        {
            if (given.Split('=', 2) is not [{ Length: > 0 } name, var value] || !values.TryAdd(name, value))
            {
                throw MiningException.Usage($"--param takes NAME=VALUE, once for each name, but got '{given}'.");
            }
        }

        return values;
    }

    [GeneratedRegex(@"^\s*SELECT\s*\*\s*FROM\b", RegexOptions.IgnoreCase)]
    private static partial Regex SelectsAll();

    /// <summary>Asks for ever larger previews, until the answer itself comes. On a screen each takes the place of the last.</summary>
    private async Task ShowProgressAsync(Invocation run, MiningClient client, QueryOptions query)
    {
        var view = new RedrawnText(run.Terminal.Out);
        for (long rows = FirstPreviewRows; ; rows *= 2)
        {
            PreparedJob job = await client.Jobs.PrepareAsync(null, query with { PreviewRows = rows }, run.Submission);
            var result = (QueryResult)(await run.ExecuteAsync(job))!;
            Answer answer = new QueryPrinter(result, kept: false, run.Cancellation).ToAnswer();
            if (!result.IsPreview)
            {
                view.Erase();
                await PresentAsync(run, result);
                return;
            }

            if (run.Terminal.IsScreen && run.Format == OutputFormat.Table)
            {
                var text = new StringWriter { NewLine = "\n" };
                answer.Summary.WriteTo(text);
                string[] lines = text.ToString().TrimEnd('\n').Split('\n');
                view.Show(
                    string.Concat(lines.Where((_, at) => at < MaxRedrawnLines - 1 || at == lines.Length - 1).Select(line => line + '\n')));
                run.Terminal.Flush();
            }
            else
            {
                run.Print(answer);
                run.Terminal.Flush();
            }
        }
    }

    /// <summary>All of a file's statements are parsed before the first is run.</summary>
    private IReadOnlyList<QueryOptions> Statements(Invocation run, QueryOptions options)
    {
        if (run.Get(file) is not { } path)
        {
            return [options with { Sql = run.Get(sql) }];
        }

        run.NoteInput(path);
        string script = path == "-" ? Console.In.ReadToEnd()
            : File.Exists(path) ? File.ReadAllText(path)
            : throw MiningException.NotFound($"There is no file '{path}'. --file takes a file of SQL statements.");
        IReadOnlyList<QueryOptions> statements = SqlText.Split(script, options);
        UsageRules.Check((
            statements.Count > 1 && (run.Get(OutputFlags.Out) is not null || run.Get(CommonFlags.Detach)
                || OutputFlags.ToOutput(run) is { As: not null, Mode: not WriteMode.Append }),
            $"'{path}' has {statements.Count} statements, but --out, --detach, and --as without --append take one."));
        return statements.Count > 0 ? statements : throw MiningException.BadInput($"'{path}' holds no SQL statement.");
    }
}
