using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Client.Queries;
using DistributedMining.Core;
using DistributedMining.Datasets;
using DistributedMining.Formats;
using DistributedMining.Jobs;

namespace DistributedMining.Client.Datasets;

internal sealed class LoadCommand()
    : JobCommand<CommitOptions, LoadResult>(
        HelpSection.Data, "load", "Store files as a dataset.", "dmine load flights.csv.gz --as flights")
{
    private const int MaxColumnsListed = 50;
    private readonly Argument<string[]> files =
        new("FILE") { Description = "Files, folders, globs, s3:// paths or -.", Arity = ArgumentArity.OneOrMore };

    protected override RowsAre Rows => RowsAre.OnRequest;

    protected override IEnumerable<Symbol> Symbols => [files, .. OutputFlags.ForDataset, Where, SynopsisCommand.Strata, .. ReadFlags.All];

    public override async Task RunAsync(Invocation run)
    {
        string[] paths = run.Get(files);
        RowOutput output = OutputFlags.ToOutput(run);
        var commit =
            new CommitOptions { Seed = run.Seed, Where = run.Get(Where), Output = output with { As = output.As ?? StemOf(paths) } };
        Loader loader = await run.LoaderAsync(paths, ReadFlags.ToOptions(run));
        commit = commit with { Strata = SynopsisCommand.StrataOf(run), ForReport = run.Report.IsWanted };
        JobHandle job = await loader.PrepareAsync(paths, commit, run.Submission);
        run.Warn(loader.Warnings);
        Tell(run, loader.Guesses);
        await ExecuteAsync(run, job);
    }

    protected override void Summarize(Invocation run, LoadResult result, Summary summary)
    {
        Tell(run, result.Guesses);
        summary.Line(
            $"'{result.Dataset}' has {Display.Count(result.RowCount, "row")} and {Display.Count(result.Columns.Count, "column")} in "
            + $"{Display.Count(result.Shards, "shard")}.");
        IEnumerable<object?[]> columns = result.Columns.Select(
            column => new object?[] { column.Name, column.TypeName + (column.Dimension > 0 ? $"({column.Dimension})" : "") });
        summary.Table(["column", "type"], columns.Take(MaxColumnsListed)).Csv = new SummaryTable(["column", "type"], columns);
        if (result.Columns.Count > MaxColumnsListed)
        {
            summary.Line("`dmine describe` lists the rest.");
        }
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
        if (paths is not [string path and not "-"] || (SourceFiles.IsGlob(path) && !Path.Exists(path)))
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
