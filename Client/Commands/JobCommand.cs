using System.CommandLine;
using DistributedMining.Client.Printing;

namespace DistributedMining.Client.Commands;

/// <summary>What a job does with per-row output.</summary>
internal enum RowsAre
{
    /// <summary>It has none.</summary>
    Absent,

    /// <summary>It makes them for <c>--out</c> or <c>--as</c> only.</summary>
    OnRequest,

    /// <summary>They are its answer, and are printed unless they go elsewhere.</summary>
    TheAnswer,
}

/// <summary>A command whose second half, after the job, <c>jobs wait</c> can run on its own.</summary>
internal abstract class JobCommand(HelpSection section, string name, string description, string example)
    : DmineCommand(section, name, description, example)
{
    public abstract Type OptionsType { get; }

    protected static Option<string?> Where { get; } = Flags.Text("--where", "EXPR", "A SQL condition: the job sees only these rows.");

    protected sealed override bool HasReport => true;

    /// <summary>Writes the result's files and prints it. It may use the flags and the result, but nothing that was opened before.</summary>
    public abstract Task PresentAsync(Invocation run, JobResult result);

    /// <summary>Whether the rows go to a file or a dataset.</summary>
    protected static bool IsKept(Invocation run) => run.Get(OutputFlags.Out) is not null || run.Get(OutputFlags.As) is not null;

    protected async Task ExecuteAsync(Invocation run, PreparedJob job)
    {
        if (await run.ExecuteAsync(job) is { } result)
        {
            await PresentAsync(run, result);
        }
    }
}

/// <summary>A command of the usual form: a source, a flag for each option, the common flags, one job, its rows and its summary.</summary>
internal abstract class JobCommand<TOptions, TResult>(HelpSection section, string name, string description, string example)
    : JobCommand(section, name, description, example)
    where TOptions : JobOptions<TResult>
    where TResult : JobResult
{
    private const string ReplaceOption = nameof(TopicsOptions.Replace);

    public sealed override Type OptionsType => typeof(TOptions);

    protected Argument<string> Source { get; } = new("SOURCE") { Description = "A dataset, or a file, folder, glob, s3:// path or -." };

    protected abstract RowsAre Rows { get; }

    /// <summary>Flags that take more than a plain value. <see cref="OptionsAsync"/> reads them.</summary>
    protected virtual Option[] FlagsByHand => [];

    /// <summary>The names of options that the command has no flag for.</summary>
    protected virtual string[] OmittedOptions => [];

    // --replace is among the output flags.
    protected OptionFlags OwnFlags => field ??= new OptionFlags(typeof(TOptions), FlagsByHand, [ReplaceOption, .. OmittedOptions]);

    protected override IEnumerable<Symbol> Symbols =>
        [Source, .. OwnFlags.All, Where, .. Rows == RowsAre.Absent ? [] : OutputFlags.All, .. ReadFlags.All];

    public override async Task RunAsync(Invocation run)
    {
        JobOptions options = WithCommonFlags(run, await OptionsAsync(run));
        await run.CheckAsync(options);
        Dataset source = await run.OpenAsync(run.Get(Source));
        await OwnFlags.OpenDatasetsAsync(run, options, other => OpenOtherAsync(run, source, other));
        await SubmitAsync(run, source, options);
    }

    public sealed override async Task PresentAsync(Invocation run, JobResult result)
    {
        run.Warn(result.Warnings);
        _ = run.OutputPath(OutputFlags.Out);
        // The silos have written an output on S3 already.
        await run.WriteAsync(OutputFlags.Out, OutputFlags.IsWrittenBySilos(run) ? null : result.Output);
        await WriteFilesAsync(run, (TResult)result);
        await ReportAsync(run, result);
        var summary = new Summary();
        Summarize(run, (TResult)result, summary);
        bool printsRows = Rows == RowsAre.TheAnswer && !IsKept(run) && PrintsRows(run);
        TableRows? rows = printsRows && result.Output is { } output ? TableRows.Of(output) : null;
        run.Print(new Answer(result, summary) { Run = result.Run, Notices = result.Notices, Rows = rows });
    }

    /// <summary>The options as their plain flags give them. Their datasets are not open.</summary>
    protected TOptions Given(Invocation run)
    {
        var options = (TOptions)OwnFlags.Read(run);
        typeof(TOptions).GetProperty(ReplaceOption)?.SetValue(options, OutputFlags.IsReplacing(run));
        return options;
    }

    /// <summary>Adds what <see cref="FlagsByHand"/> say. Check further outputs with <see cref="Invocation.OutputPath"/> here.</summary>
    protected virtual Task<TOptions> OptionsAsync(Invocation run) => Task.FromResult(Given(run));

    /// <summary>Opens a dataset that an option names. The reading flags describe the source, so it is read by guessing.</summary>
    protected virtual Task<Dataset> OpenOtherAsync(Invocation run, Dataset source, string other) => run.OpenAsync(other, plain: true);

    /// <summary>Whether rows that are the answer, and go nowhere else, are printed in place of the summary.</summary>
    protected virtual bool PrintsRows(Invocation run) => true;

    /// <summary>Says what the table format shows. The CSV format shows the summary's first table.</summary>
    protected abstract void Summarize(Invocation run, TResult result, Summary summary);

    /// <summary>Writes any files besides <c>--out</c>.</summary>
    protected virtual Task WriteFilesAsync(Invocation run, TResult result) => Task.CompletedTask;

    protected virtual Task ReportAsync(Invocation run, JobResult result)
    {
        run.Report.Add(result);
        return Task.CompletedTask;
    }

    /// <summary>Adds the seed, <c>--where</c> and the output flags.</summary>
    protected JobOptions WithCommonFlags(Invocation run, JobOptions options)
    {
        _ = run.OutputPath(OutputFlags.Out);
        RowOutput output = OutputFlags.ToOutput(run);
        // Without --as, --replace is for whatever else the command saves.
        output = output is { As: null, Mode: WriteMode.Replace } && options.KeepsUnderAName()
            ? output with { Mode = WriteMode.Create }
            : output;
        output.Validate();
        options = options with { ForReport = run.Report.IsWanted, TimeZone = run.TimeZone };
        return options with { Seed = run.Seed, Where = run.Get(Where), Output = Rows == RowsAre.TheAnswer || IsKept(run) ? output : null };
    }

    protected async Task SubmitAsync(Invocation run, Dataset? source, JobOptions options) =>
        await ExecuteAsync(run, await (await run.ClientAsync()).Jobs.PrepareAsync(source, options, run.Submission));
}
