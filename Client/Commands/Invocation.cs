using System.CommandLine;
using System.Diagnostics;
using DistributedMining.Client.Printing;
using DistributedMining.Client.Reports;
using DistributedMining.Datasets;
using DistributedMining.Formats;
using DistributedMining.Jobs;
using DistributedMining.Storage.Objects;

namespace DistributedMining.Client.Commands;

/// <summary>One run of a command: its flags, its client, its sources and its outputs.</summary>
internal sealed class Invocation(
    string[] arguments, ParseResult parsed, Terminal terminal, MiningClient? lent, CancellationToken cancellation)
    : IAsyncDisposable
{
    private const string DatasetPrefix = "dataset:";
    private readonly PathGuard paths = new();
    private readonly List<Dataset> temporary = [];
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

    /// <summary>Thins the main source as it is read, if that is a pipe.</summary>
    public Formats.Sampling.PipeReservoir? Reservoir { get; set; }

    public Reporter Report => field ??= new Reporter(this, arguments, parsed);

    /// <summary>Those since the last answer.</summary>
    public IReadOnlyList<string> Warnings => warnings;

    public long Seed => seed ??= Get(CommonFlags.Seed) switch
    {
        null => JobOptions.DefaultSeed,
        "random" => DrawSeed(),
        string number => long.Parse(number, CultureInfo.InvariantCulture),
    };

    /// <summary>How the job is submitted. Its record keeps the command line, so that <c>jobs wait</c> can finish the command.</summary>
    public Submission Submission
    {
        get
        {
            bool detaches = Get(CommonFlags.Detach);
            UsageRules.Check((detaches && IsEmbedded, "--detach needs --connect: an embedded silo ends with its command."));
            IEnumerable<string> recorded = arguments.Where((word, place) =>
                !CommonFlags.IsConnectionFlag(word.Split('=', ':')[0])
                && !(place > 0 && CommonFlags.IsConnectionFlag(arguments[place - 1])));
            return new Submission(detaches, [Environment.CurrentDirectory, .. recorded]);
        }
    }

    private bool IsEmbedded => lent?.Session.Embedded ?? CommonFlags.ClusterOf(parsed) is null;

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
        if (couldBeName && Path.Exists(source) && mining.Session.Catalog.Find(source) is not null)
        {
            throw MiningException.Usage($"'{source}' is both a dataset and a path. Write {DatasetPrefix}{source} or ./{source}.");
        }

        return couldBeName && !Path.Exists(source)
            && (mining.Session.Catalog.Find(source) is not null || !(Path.HasExtension(source) || SourceFiles.IsGlob(source)))
            ? await mining.OpenAsync(source, Cancellation)
            : null;
    }

    /// <summary>Reads a path into a temporary dataset.</summary>
    public async Task<Dataset> ReadAsync(string path, bool plain = false)
    {
        Loader loader = await LoaderAsync([path], plain ? new LoadOptions() : ReadFlags.ToOptions(this));
        loader.Reservoir = plain ? null : Reservoir;
        if (!plain && OutputFlags.AppendedTo(this) is { } name)
        {
            await loader.ReadLikeAsync(name);
        }

        Dataset rows = await loader.LoadAsync([path]);
        temporary.Add(rows);
        Warn(loader.Warnings);
        if (loader.AreGuessesRemarkable)
        {
            Terminal.Notice($"Read {loader.Guesses}");
        }

        return rows;
    }

    public async Task<Loader> LoaderAsync(string[] sources, LoadOptions options)
    {
        Array.ForEach(sources, Terminal.CheckInput);
        paths.AddInputs(sources.Where(ObjectPath.IsOne));
        return new Loader(await ClientAsync(), options, Terminal.Progress, Cancellation)
        {
            Reading = files => paths.AddInputs(files.Where(file => !file.IsPipe).Select(file => file.Name)),
        };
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

        path = path == "-" || ObjectPath.IsOne(path) ? path : Path.Combine(Folder, path);
        if (isTable)
        {
            TableFile.CheckPath(path);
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
            Warn(Terminal.WriteCsv(rows.Table.Schema, rows.ReadBatches(Cancellation), options));
        }
        else
        {
            Terminal.Progress?.Report(new JobProgress($"writing {option.Name}", 1));
            Warn(await rows.WriteAsync(path, path.Contains(TableFile.PartNumber, StringComparison.Ordinal) || option == OutputFlags.Out
                ? options
                : options with { FileRows = null }, Cancellation));
        }
    }

    /// <summary>Runs a prepared job to its end. With <c>--detach</c> it prints the job's id instead, and gives null.</summary>
    public async Task<JobResult?> ExecuteAsync(JobHandle job)
    {
        HasJob = true;
        if (!Get(CommonFlags.Detach))
        {
            await (await ClientAsync()).Session.GrainsAsync().WaitAsync(Cancellation);
            WarmStart.JobStarts();
            JobResult result = await job.RunAsync(Terminal.Progress, Cancellation);
            temporary.AddRange(Dataset.Within(result).Where(rows => rows.Name is null));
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
            await Task.Run(() => temporary.AsEnumerable().Reverse().ToList().ForEach(lent.Leases.Release));
        }
        else if (client is { IsCompletedSuccessfully: true })
        {
            MiningClient mining = await client;
            await (Terminal.EndsProcess && mining.Session.Embedded ? Task.Run(mining.Leases.Dispose) : mining.DisposeAsync().AsTask());
        }
    }

    private long DrawSeed()
    {
        // Below 2^53, so that every JSON reader keeps it whole.
        long drawn = Random.Shared.NextInt64(1L << 53);
        Terminal.Notice($"Using --seed {drawn}.");
        return drawn;
    }
}
