using System.CommandLine;
using System.Diagnostics;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Streams;

internal sealed class StreamFeedCommand() : StreamCommand(
    "feed", "Give a stream rows: a file whole, or a pipe as it comes.", "tail -F -n +1 readings.csv | dmine stream feed sensors -")
{
    private const int FeaturesShown = 12;

    private readonly Argument<string> source = new("SOURCE") { Description = "A dataset, or a file, folder, glob, s3:// path or -." };
    private readonly Option<string?> batchId = Flags.Text("--batch-id", "ID", "Makes a repeated feed harmless.");
    private readonly Option<string?> where = Flags.Text("--where", "EXPR", "A SQL condition: the stream sees only these rows.");

    private readonly Option<string?> alerts =
        Flags.Text("--alerts", "FILE", "Append each change as a line of JSON. - is standard output.");

    protected override IEnumerable<Symbol> Symbols => [Name, source, batchId, where, alerts, .. ReadFlags.All];

    protected override bool HasReport => true;

    public override async Task RunAsync(Invocation run)
    {
        StreamHandle stream = await OpenAsync(run);
        var options = new FeedOptions
        {
            BatchId = run.Get(batchId),
            Where = run.Get(where),
            TimeZone = run.TimeZone,
            Read = ReadFlags.ToOptions(run).Read,
        };
        long start = Stopwatch.GetTimestamp();
        if (run.Get(alerts) is { } path)
        {
            run.NoteOutput("--alerts", path);
            run.NoteInput(run.Get(source));
        }

        using AlertWriter? writer = run.Get(alerts) is { } target ? new AlertWriter(target, run.Terminal) : null;
        (FeedResult result, IReadOnlyList<string> told) = await FeedAsync(run, stream, options, run.Get(source), writer);
        run.Warn([.. result.Warnings, .. writer?.Warnings ?? []]);
        string done = result is { Repeated: true, RowsFed: 0 }
            ? $"The batch '{options.BatchId}' was fed before, so nothing was added."
            : $"Fed {Display.Count(result.RowsFed, "row")}.";
        var summary = new Summary().Line($"{done} The stream has {StreamText.Status(result.RowCount, result.Phase)}.");
        if (result.RowsFed > 0 && result.RowsFed == result.RowCount)
        {
            int more = result.Features.Count - FeaturesShown;
            summary.Line(
                $"Its features are {string.Join(", ", result.Features.Take(FeaturesShown))}{(more > 0 ? $" and {more} more" : "")}.");
        }

        if (result.ChangeCount > 0)
        {
            StreamText.AddChanges(summary, result.Changes, result.ChangeCount);
        }

        double seconds = Stopwatch.GetElapsedTime(start).TotalSeconds;
        run.Report.Add(stream, amend: section => section.AddFact("Rows of this feed", Display.Whole(result.RowsFed)));
        var info = new RunInfo(null!, stream.Options.Seed, seconds, result.Silos, 0);
        run.Print(new Answer(result, summary) { Run = info, Notices = [.. result.Notices.Except(told)] });
    }

    /// <summary>Also gives the notices that have been shown already.</summary>
    private static async Task<(FeedResult Result, IReadOnlyList<string> Told)> FeedAsync(
        Invocation run, StreamHandle stream, FeedOptions options, string path, AlertWriter? alerts)
    {
        if (await run.FindDatasetAsync(path) is { } dataset)
        {
            return (await stream.FeedAsync(dataset, options, alerts, run.Cancellation), []);
        }

        run.Terminal.CheckInput(path);
        if (!SourcePaths.IsPipe(path))
        {
            options = options with
            {
                BeforeReading = files => files.ToList().ForEach(run.NoteInput),
                OnReading = share => run.Terminal.Progress?.Report(new JobProgress(share < 1 ? "reading" : "mining", share)),
            };
            return (await stream.FeedAsync(path, options, alerts, run.Cancellation), []);
        }

        using var view = new LiveView(run.Terminal.Error, stream.Name, draws: run.Terminal.Progress is not null);
        bool isJson = run.Format == OutputFormat.Json;
        alerts?.Next = view;
        FeedResult fed =
            await stream.FeedAsync(path, options with { OnWarning = Warn }, alerts ?? (IProgress<FeedResult>)view, run.Cancellation);
        return (fed, isJson ? [] : view.Noticed);

        // A pipe may never end, and a warning about its first rows is of no use after the last.
        void Warn(string warning)
        {
            view.Say(isJson ? null : $"warning: {warning}");
            run.Warn(isJson ? [warning] : []);
        }
    }
}
