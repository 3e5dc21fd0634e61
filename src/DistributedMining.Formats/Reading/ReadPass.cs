using DistributedMining.Core.Threading;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Reading;

/// <summary>One reading of all files under the plan that the survey gave at its start.</summary>
internal sealed class ReadPass(SourceSet sources, TableSurvey survey, IBatchSink sink, RejectLog rejects, ReadContext context)
{
    private const double EarlyShare = 0.125;

    // What a chunk takes in all its forms while it is converted. Chunks grow with the number of columns.
    private const long ChunkMemory = 32 << 20, ColumnMemory = 8 << 10;

    private readonly TablePlan plan = survey.Plan();
    private readonly SpellingCheck spellings = new();
    private readonly TotalsRow totals = new();
    private volatile bool outgrown;
    private bool stopped, begun;
    private int delivered;

    public bool MayStopEarly { get; init; }

    public Notes Notes { get; } = new();

    public bool HadColumns { get; private set; }

    private int AffordableThreads =>
        (int)Math.Clamp((context.MemoryBytes / (ChunkMemory + (ColumnMemory * plan.Schema.Count))) - 1, 1, context.Threads);

    /// <summary>False when the plan proved too narrow, so that another pass is needed.</summary>
    public bool Run()
    {
        // Without a plan the first chunk will end the pass, so nothing is started beside it.
        using var pipeline = new OrderedPipeline<(List<TypedRows>, double)>(plan.IsEmpty ? 1 : AffordableThreads, Deliver);
        using IEnumerator<SourceSet.Work> work = sources.Cut(plan.Schema.Count).GetEnumerator();
        while (!stopped && Next(work, pipeline))
        {
            context.Cancellation.ThrowIfCancellationRequested();
            (IEnumerable<RawRows> parts, double share) = work.Current;
            pipeline.Add(() => (Convert(parts), share));
        }

        pipeline.Finish();
        if (outgrown)
        {
            return false;
        }

        spellings.Finish(Notes);
        totals.FinishFile(Notes);
        if (!begun && plan.Schema.Count > 0)
        {
            sink.Begin(plan.Schema);
        }

        return true;
    }

    /// <summary>A failure further on must not overtake one in a chunk that is still under way.</summary>
    private bool Next(IEnumerator<SourceSet.Work> work, OrderedPipeline<(List<TypedRows>, double)> pipeline)
    {
        try
        {
            return work.MoveNext();
        }
        catch (MiningException)
        {
            pipeline.Finish();
            if (stopped)
            {
                return false;
            }

            throw;
        }
    }

    private List<TypedRows> Convert(IEnumerable<RawRows> parts)
    {
        List<TypedRows> converted = [];
        foreach (RawRows raw in parts)
        {
            using (raw)
            {
                converted.Add(TypedRows.From(raw, plan, surveyOnly: outgrown));
            }
        }

        return converted;
    }

    private void Deliver((List<TypedRows> Parts, double Share) work)
    {
        if (stopped)
        {
            return;
        }

        bool learned = false, wasOutgrown = outgrown;
        foreach (TypedRows part in work.Parts)
        {
            learned |= survey.Add(part.Findings, part.File);
            Notes.Add(part.Notes);
            HadColumns |= part.HasColumns;
            // A bad row is an error at once. In the log it waits to be sorted among those that only a settled plan can tell.
            part.BadRows.Take(rejects.IsKept ? 0 : 1).ToList().ForEach(rejects.Add);
        }

        delivered++;
        outgrown = outgrown || (learned && !survey.Plan().ReadsLike(plan));
        if (outgrown)
        {
            stopped = !wasOutgrown && MayStopEarly && (delivered <= 2 || work.Share <= EarlyShare);
        }
        else
        {
            Emit(work.Parts);
        }

        context.Progress?.Invoke(work.Share);
    }

    private void Emit(List<TypedRows> parts)
    {
        parts.SelectMany(part => part.BadRows.Concat(part.Misfits).OrderBy(row => row.Line)).ToList().ForEach(rejects.Add);
        foreach (TypedRows part in parts)
        {
            part.Spellings.ForEach(spellings.Add);
            if (part.LastRow is { } last)
            {
                totals.Add(last, Notes);
            }
        }

        Batch[] batches = [.. parts.Select(part => part.Batch).OfType<Batch>().Where(batch => batch.RowCount > 0)];
        if (batches.Length == 0 || plan.Schema.Count == 0)
        {
            return;
        }

        if (!begun)
        {
            sink.Begin(plan.Schema);
            begun = true;
        }

        sink.Add(batches.Length == 1 ? batches[0] : Batch.Concat(plan.Schema, batches));
    }
}
