using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats;

/// <summary>
/// Reads files as one table. A pass converts chunks in parallel under a fixed plan of types. When a chunk shows the plan to be too
/// narrow, reading starts again: at once while little is lost by it, and else after the rest has been surveyed, so that it is the last
/// time.
/// </summary>
internal static class SourceReader
{
    private const int MaxEarlyRestarts = 4;

    public static ReadReport Read(IReadOnlyList<SourceFile> files, ReadOptions options, IBatchSink sink, ReadContext context)
    {
        var settings = new ReadSettings(options, context);
        using var rejects = new RejectLog(options.Rejects, files);
        using var spool = new Spool(context.Cancellation);
        SourceFile[] rereadable = [.. files.Select(spool.Rereadable)];

        // A slow pipe has been copied by now, and so holds up no other load.
        using IDisposable? turn = context.AwaitTurn?.Invoke(rereadable.Sum(file => file.Length ?? 0));
        var sources = new SourceSet(rereadable, settings, spool);
        var survey = new TableSurvey(settings);
        for (int restarts = 0; ; restarts++)
        {
            rejects.Clear();
            var pass = new ReadPass(sources, survey, sink, rejects, context) { MayStopEarly = restarts < MaxEarlyRestarts };
            if (pass.Run())
            {
                survey.Finish(pass.Notes, sources.Description, pass.HadColumns);
                rejects.Commit(pass.Notes);
                foreach (string warning in pass.Notes.Warnings)
                {
                    context.Warn(warning);
                }

                return new ReadReport($"{sources.Description}: {string.Join(", ", pass.Notes.Guesses)}", rejects.Count)
                {
                    IsRemarkable = pass.Notes.HasRemarks || pass.Notes.BlankRows > 0,
                    ReadProfile = pass.Notes.ReadProfile,
                };
            }

            if (restarts > MaxEarlyRestarts)
            {
                throw MiningException.BadInput($"{sources.Description} changed while it was being read. Try again once it is complete.");
            }
        }
    }
}
