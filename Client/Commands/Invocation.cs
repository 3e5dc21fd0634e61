using System.CommandLine;
using System.Diagnostics;
using DistributedMining.Client.Printing;
using DistributedMining.Client.Reports;
using DistributedMining.Core;

namespace DistributedMining.Client.Commands;

/// <summary>One run of a command: its flags, its client, its sources and its outputs.</summary>
internal sealed class Invocation(
    string[] arguments, ParseResult parsed, Terminal terminal, MiningClient? lent, CancellationToken cancellation)
    : IAsyncDisposable
{
    private const string DatasetPrefix = "dataset:";
    private readonly OutputGuard paths = new();
    private readonly Stack<Func<Task>> releases = [];
    private List<string> warnings = [];
    private Task<MiningClient>? client;
    private long started = Stopwatch.GetTimestamp();
    private long? seed;

    public Terminal Terminal { get; } = terminal;

    public CancellationToken Cancellation { get; } = cancellation;

    public OutputFormat Format { get; set; } = parsed.Errors.Count == 0
        ? parsed.GetValue(CommonFlags.Format) ?? OutputFormat.Table
        : OutputFormat.Table;

    /// <summary>Whether a job has been submitted, which an interruption must cancel.</summary>
    public bool HasJob { get; set; }

    /// <summary>The exit status of a command that has reported its failure itself.</summary>
    public int Status { get; set; }

    /// <summary>Where the command was given. Relative outputs of a detached job belong there.</summary>
    public string Folder { get; init; } = "";

    /// <summary>The command's job, if it is a sample, which can thin a pipe as that is read.</summary>
    public SampleOptions? Sample { get; set; }

    /// <summary>Whether the output is made of the source's own rows, which then keep their spelling.</summary>
    public bool PassesRowsThrough { get; set; } = true;

    public Reporter Report => field ??= new Reporter(this, arguments, parsed);

    /// <summary>Those since the last answer.</summary>
    public IReadOnlyList<string> Warnings => warnings;

    public long Seed => seed ??= Get(CommonFlags.Seed) switch
    {
        null => JobOptions.DefaultSeed,
        "random" => DrawSeed(),
        string number => long.Parse(number, CultureInfo.InvariantCulture),
    };

    public string? TimeZone => Get(CommonFlags.TimeZone);

    /// <summary>How the job is submitted. Its record keeps the command line, so that <c>jobs wait</c> can finish the command.</summary>
    public SubmitOptions Submission
    {
        get
        {
            CheckDetach();
            IEnumerable<string> recorded = arguments.Where((word, place) =>
                !CommonFlags.IsConnectionFlag(word.Split('=', ':')[0])
                && !(place > 0 && CommonFlags.IsConnectionFlag(arguments[place - 1])));
            return new SubmitOptions { Detached = Get(CommonFlags.Detach), Note = [Environment.CurrentDirectory, .. recorded] };
        }
    }

    private bool IsEmbedded => lent?.IsEmbedded ?? CommonFlags.ClusterOf(parsed) is null;

    /// <summary>A flag's value; null or false if it was not given. The parser itself would make up an empty list.</summary>
    public T? Get<T>(Option<T> option) => parsed.GetResult(option) is null ? default : parsed.GetValue(option);

    public T Get<T>(Argument<T> argument) => parsed.GetRequiredValue(argument);

    public bool Has(Symbol symbol) =>
        parsed.GetResult(symbol) is { } result && result is not System.CommandLine.Parsing.OptionResult { Implicit: true };

    public Task<MiningClient> ClientAsync() =>
        lent is not null ? Task.FromResult(lent) : client ??= CommonFlags.ConnectAsync(parsed, Terminal.Notice, Cancellation);

    /// <summary>Runs another command line on this one's client.</summary>
    public async Task<Invocation> NestAsync(string[] nestedArguments, ParseResult nested, string folder) =>
        new(nestedArguments, nested, Terminal, await ClientAsync(), Cancellation) { Folder = folder };

    public void Warn(IEnumerable<string> more) => warnings.AddRange(more.Select(OptionNames.AsFlags).Except(warnings).ToArray());

    /// <summary>Opens a dataset, or reads a file, folder, glob, <c>s3://</c> path or <c>-</c> into a temporary one.</summary>
    /// <param name="source">What the user wrote.</param>
    /// <param name="plain">Whether to ignore the reading flags, which describe the main source, and guess.</param>
    public async Task<Dataset> OpenAsync(string source, bool plain = false) =>
        await FindDatasetAsync(source) ?? await ReadAsync(source, plain);

    /// <summary>Opens the dataset that a source names; null if it is a path.</summary>
    public async Task<Dataset?> FindDatasetAsync(string source)
    {
        MiningClient mining = await ClientAsync();
        if (source.StartsWith(DatasetPrefix, StringComparison.Ordinal))
        {
            return await mining.OpenAsync(source[DatasetPrefix.Length..], Cancellation);
        }

        bool couldBeName = source != "-" && !source.AsSpan().ContainsAny('/', '\\', '*');
        if (couldBeName && Path.Exists(source) && await mining.FindAsync(source, Cancellation) is not null)
        {
            throw MiningException.Usage($"'{source}' is both a dataset and a path. Write {DatasetPrefix}{source} or ./{source}.");
        }

        return couldBeName && !Path.Exists(source)
            && (await mining.FindAsync(source, Cancellation) is not null || !(Path.HasExtension(source) || SourcePaths.IsGlob(source)))
            ? await mining.OpenAsync(source, Cancellation)
            : null;
    }

    /// <summary>Reads a path into a temporary dataset.</summary>
    public async Task<Dataset> ReadAsync(string path, bool plain = false)
    {
        LoadOptions options = plain
            ? new() { InPlace = true }
            : ReadFlags.ToOptions(this) with { InPlace = true, ForSample = Sample, ReadLike = OutputFlags.AppendedTo(this) };
        if (!plain && PassesRowsThrough && OutputFlags.KeepsSpellingOf(path, this))
        {
            options = options with { Read = options.Read with { KeepSpelling = true } };
        }

        Dataset rows = await (await ClientAsync()).LoadAsync(path, Guarded([path], options), Terminal.Progress, Cancellation);
        releases.Push(rows.ReleaseAsync);
        Warn(rows.Warnings);
        if (rows.Reading is { IsRemarkable: true } reading)
        {
            Terminal.Notice($"Read {reading.Guesses}");
        }

        return rows;
    }

    /// <summary>Null unless some row groups of the Parquet files that a query names are enough for it.</summary>
    public async Task<QueryOptions?> WithSampledFileAsync(QueryOptions query)
    {
        QueryOptions? sampled = query is { Error: null, Within: null } ? null : await (await ClientAsync())
            .WithSampledFileAsync(query, Guarded([], ReadFlags.ToOptions(this)), Terminal.Progress, Cancellation);
        foreach (Dataset rows in sampled?.Tables.Values ?? [])
        {
            releases.Push(rows.ReleaseAsync);
            Warn(rows.Warnings);
        }

        return sampled;
    }

    /// <summary>A temporary dataset of one row.</summary>
    public async Task<Dataset> HoldAsync<T>(T row)
    {
        Dataset held = await (await ClientAsync()).LoadAsync(new[] { row }.ToAsyncEnumerable(), null, Cancellation);
        releases.Push(held.ReleaseAsync);
        return held;
    }

    /// <summary>The options, with a check that no output replaces what these sources turn out to be.</summary>
    public LoadOptions Guarded(string[] sources, LoadOptions options)
    {
        Array.ForEach(sources, Terminal.CheckInput);
        paths.AddInputs(sources.Where(SourcePaths.IsObject));
        return options with { BeforeReading = paths.AddInputs };
    }

    /// <summary>Refuses what can be refused before any file is read.</summary>
    public async Task CheckAsync(JobOptions options)
    {
        await ClientAsync();
        CheckDetach();
        options.EnsureValid();
    }

    /// <summary>Notes a file that the command reads by other means, so that no output replaces it.</summary>
    public void NoteInput(string path)
    {
        Terminal.CheckInput(path);
        paths.AddInputs([path]);
    }

    /// <summary>Notes a file that goes with an output, so that it replaces no input either.</summary>
    public void NoteOutput(string what, string path) => paths.AddOutput(what, path);

    /// <summary>Checks an output flag before any work is done, and gives its path.</summary>
    /// <param name="option">The flag.</param>
    /// <param name="isTable">Whether its ending must name a table format.</param>
    public string? OutputPath(Option<string?> option, bool isTable = true)
    {
        if (Get(option) is not { } path)
        {
            return null;
        }

        path = path == "-" || SourcePaths.IsObject(path) ? path : Path.Combine(Folder, path);
        if (isTable)
        {
            TableRows.CheckPath(path);
        }

        paths.AddOutput(option.Name, path);
        return path;
    }

    /// <summary>Writes rows to the file of an output flag, if it was given.</summary>
    public async Task WriteAsync(Option<string?> option, Dataset? rows)
    {
        if (rows is null || OutputPath(option) is not { } path)
        {
            return;
        }

        WriteOptions options = OutputFlags.ToWriteOptions(this);
        if (path == "-")
        {
            Warn(Terminal.WriteCsv(TableRows.Of(rows), options, Cancellation));
        }
        else
        {
            Terminal.Progress?.Report(new JobProgress($"writing {option.Name}", 1));
            Warn(await rows.WriteAsync(path, path.Contains("{n}", StringComparison.Ordinal) || option == OutputFlags.Out
                ? options
                : options with { FileRows = null }, Cancellation));
        }
    }

    /// <summary>Runs a prepared job to its end. With <c>--detach</c> it prints the job's id instead, and gives null.</summary>
    public async Task<JobResult?> ExecuteAsync(PreparedJob job)
    {
        HasJob = true;
        if (!Get(CommonFlags.Detach))
        {
            await (await ClientAsync()).WarmUpAsync(Cancellation);
            WarmStart.JobStarts();
            JobResult result = await job.RunAsync(Terminal.Progress, Cancellation);
            releases.Push(result.ReleaseAsync);
            return result;
        }

        await job.DetachAsync(Cancellation);
        Print(new Answer(null, new Summary().Line(job.Id)) { Run = new RunInfo(job.Id, Seed, 0, 0, 0) });
        return null;
    }

    /// <summary>Prints an answer in the format asked for, with the warnings since the last one.</summary>
    public void Print(Answer answer)
    {
        (List<string> told, warnings) = (warnings, []);
        AnswerPrinter.Print(Terminal, Format, answer with { Warnings = told, Seconds = Stopwatch.GetElapsedTime(started).TotalSeconds },
            paths.UsesStandardOutput, this);
        started = Stopwatch.GetTimestamp();
    }

    /// <summary>Deletes the temporary data. The process is about to end, so a silo in it is not stopped gracefully.</summary>
    public async ValueTask DisposeAsync()
    {
        if (lent is not null)
        {
            // Results first, as they may name their sources' segments.
            while (releases.TryPop(out Func<Task>? release))
            {
                await release();
            }
        }
        else if (client is { IsCompletedSuccessfully: true })
        {
            MiningClient mining = await client;
            await (Terminal.EndsProcess ? mining.CloseForExitAsync() : mining.DisposeAsync().AsTask());
        }
    }

    private void CheckDetach() =>
        UsageRules.Check((Get(CommonFlags.Detach) && IsEmbedded, "--detach needs --connect: an embedded silo ends with its command."));

    private long DrawSeed()
    {
        // Below 2^53, so that every JSON reader keeps it whole.
        long drawn = Random.Shared.NextInt64(1L << 53);
        Terminal.Notice($"Using --seed {drawn}.");
        return drawn;
    }
}
