using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Client.Queries;
using DistributedMining.Core;

namespace DistributedMining.Client.Datasets;

internal sealed class LoadCommand()
    : JobCommand(HelpSection.Data, "load", "Store files as a dataset.", "dmine load flights.csv.gz --as flights")
{
    private const int MaxColumnsListed = 50;
    private readonly Argument<string[]> files =
        new("FILE") { Description = "Files, folders, globs, s3:// paths or -.", Arity = ArgumentArity.OneOrMore };

    public override Type OptionsType => typeof(LoadOptions);

    protected override IEnumerable<Symbol> Symbols => [files, .. OutputFlags.ForDataset, Where, SynopsisCommand.Strata, .. ReadFlags.All];

    public override async Task RunAsync(Invocation run)
    {
        string[] paths = run.Get(files);
        RowOutput output = OutputFlags.ToOutput(run);
        LoadOptions options = ReadFlags.ToOptions(run) with
        {
            As = output.As ?? StemOf(paths),
            Mode = output.Mode,
            Upsert = output.Upsert,
            BatchId = output.BatchId,
            Select = output.Select,
            RowNumbers = output.RowNumbers,
            Seed = run.Seed,
            Where = run.Get(Where),
            TimeZone = run.TimeZone,
            Strata = SynopsisCommand.StrataOf(run),
            ForReport = run.Report.IsWanted,
        };
        PreparedJob job = await (await run.ClientAsync())
            .PrepareLoadAsync(paths, run.Guarded(paths, options), run.Submission, run.Terminal.Progress, run.Cancellation);
        run.Warn(job.Warnings);
        Tell(run, job.Reading?.Guesses);
        await ExecuteAsync(run, job);
    }

    public override Task PresentAsync(Invocation run, JobResult result)
    {
        run.Warn(result.Warnings);
        run.Report.Add(result);
        Tell(run, ((LoadResult)result).Reading?.Guesses);
        run.Print(new Answer(result, Summarize((LoadResult)result)) { Run = result.Run, Notices = result.Notices });
        return Task.CompletedTask;
    }

    private static Summary Summarize(LoadResult result)
    {
        var summary = new Summary();
        summary.Line(
            $"'{result.Dataset}' has {Display.Count(result.RowCount, "row")} and {Display.Count(result.Columns.Count, "column")} in "
            + $"{Display.Count(result.Shards, "shard")}.");
        IEnumerable<object?[]> columns = result.Columns.Select(
            column => new object?[] { column.Name, Display.Word(column.Type) + (column.Dimension > 0 ? $"({column.Dimension})" : "") });
        IEnumerable<object?[]> exact =
            result.Columns.Zip(columns, (column, row) => column.Dimension > 0 ? row : [column.Name, column.ExactType]);
        summary.Table(["column", "type"], exact.Take(MaxColumnsListed)).Csv = new SummaryTable(["column", "type"], columns);
        if (result.Columns.Count > MaxColumnsListed)
        {
            summary.Line("`dmine describe` lists the rest.");
        }

        return summary;
    }

    private static void Tell(Invocation run, string? guesses)
    {
        if (guesses is not null)
        {
            run.Terminal.Notice($"Read {guesses}");
        }
    }

    /// <summary>The file's name without its endings, as <c>flights</c> for <c>flights.csv.gz</c>.</summary>
    private static string StemOf(string[] paths)
    {
        if (paths is not [string path and not "-"] || (SourcePaths.IsGlob(path) && !Path.Exists(path)))
        {
            throw MiningException.Usage("These sources suggest no name. Add --as NAME.");
        }

        string name = Path.GetFileName((Directory.Exists(path) ? Path.GetFullPath(path) : path).TrimEnd('/', '\\'));
        name = Path.GetExtension(name).ToLowerInvariant() is ".gz" or ".zst" or ".bz2" or ".xz" or ".zip"
            ? Path.GetFileNameWithoutExtension(name)
            : name;
        return Directory.Exists(path) ? name : Path.GetFileNameWithoutExtension(name);
    }
}
