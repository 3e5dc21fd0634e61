using DistributedMining.Core.Threading;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Streams;

/// <summary>Some rows of a feed, with their places in the source.</summary>
/// <param name="Rows">The rows that could be read.</param>
/// <param name="ToBadRow">Makes a bad row of one of them, given the reason and the remedy.</param>
/// <param name="Unread">The rows that could not.</param>
internal sealed record FeedChunk(Batch Rows, Func<int, string, string, BadRow> ToBadRow, IReadOnlyList<BadRow> Unread);

/// <summary>Takes a feed's rows.</summary>
internal interface IFeedSink
{
    /// <summary>The names that the columns of a source without a header take, if it has as many.</summary>
    string[] KnownColumns { get; }

    /// <summary>Given the first rows in the types that they have by themselves, names the columns whose types must hold.</summary>
    Field[] Bind(Batch first);

    /// <summary>The chunk lasts for the call.</summary>
    void Add(FeedChunk chunk);
}

/// <summary>
/// Reads a source once, since rows that a stream has taken can't be taken back. A value that does not fit a feature makes a bad row;
/// any other column widens from the chunk on in which it has to.
/// </summary>
internal sealed class FeedReader(ReadOptions options, ReadContext context, IFeedSink sink)
{
    private const int MaxDecimalWarnings = 5;

    private readonly HashSet<string> decimalWarnings = [];
    private readonly ReadSettings settings = new(options, context);
    private readonly Notes notes = new();
    private TableSurvey? survey;
    private TablePlan? plan;

    /// <summary>What the stream should remember of the rows that the sink has been given. Any thread may read it.</summary>
    public ReadProfile ReadProfile { get; private set; } = ReadProfile.None;

    public void Read(IReadOnlyList<SourceFile> files)
    {
        using var spool = new Spool(context.Cancellation);
        if (files is [{ IsPipe: true } only])
        {
            using Stream stream = ReadFailures.Guard(only.Name, null, only.Open);
            var pipe = new LivePipe(only.Name, stream, settings, spool);
            foreach (RawRows raw in pipe.Read())
            {
                Deliver((Named(raw), null, null));
            }

            files = pipe.Whole is null ? [] : [pipe.Whole];
        }

        using var pipeline = new OrderedPipeline<(RawRows, TablePlan?, TypedRows?)[]>(
            context.Threads, parts => Array.ForEach(parts, Deliver));
        foreach (SourceSet.Work work in new SourceSet([.. files.Select(spool.Rereadable)], settings, spool).Cut(0))
        {
            context.Cancellation.ThrowIfCancellationRequested();
            TablePlan? current = plan;
            pipeline.Add(() =>
                [.. work.Parts.Select(Named).Select(raw => (raw, current, current is null ? null : TypedRows.From(raw, current, false)))]);
            context.Progress?.Invoke(work.Share);
        }

        pipeline.Finish();
        notes.Warnings.ToList().ForEach(context.Warn);
    }

    /// <summary>Converts a chunk, again if it shows the plan to be too narrow.</summary>
    private static TypedRows ResolveTypes(RawRows raw, TableSurvey survey, ref TablePlan plan, TypedRows? typed)
    {
        while (true)
        {
            TablePlan used = plan;
            typed ??= TypedRows.From(raw, used, surveyOnly: false);
            plan = survey.Add(typed.Findings, raw.File) ? survey.Plan() : used;
            if (plan == used || (typed.Batch is not null && plan.ReadsLike(used)))
            {
                return typed;
            }

            typed = null;
        }
    }

    private RawRows Named(RawRows raw)
    {
        if (raw.Names.Length == sink.KnownColumns.Length && raw.Names.All(name => name.IsMadeUp))
        {
            raw.Names = [.. sink.KnownColumns.Select(name => new ColumnName(name))];
        }

        return raw;
    }

    private void Deliver((RawRows Raw, TablePlan? Plan, TypedRows? Typed) part)
    {
        using RawRows raw = part.Raw;
        notes.Add(raw.Notes);
        TypedRows? typed = null;
        if (raw.RowCount > 0)
        {
            survey ??= Bind(raw);
            plan ??= survey.Plan();
            TablePlan before = plan;
            typed = ResolveTypes(raw, survey, ref plan, part.Plan == plan ? part.Typed : null);
            if (plan != before)
            {
                WarnOfDecimals(survey);
            }

            ReadProfile = notes.ReadProfile.Merge(survey.ReadProfile(plan));
        }

        int[]? kept = typed?.MisfitRows is [_, ..] misfits ? [.. Enumerable.Range(0, raw.RowCount).Except(misfits)] : null;
        sink.Add(new FeedChunk(typed?.Batch ?? new Batch(new Schema([]), [], 0), ToBadRow, [.. raw.BadRows, .. typed?.Misfits ?? []]));

        BadRow ToBadRow(int row, string reason, string remedy)
        {
            int source = kept?[row] ?? row;
            return new BadRow(raw.File, raw.Unit, raw.LineOf(source), reason, remedy, raw.TextOf?.Invoke(source) ?? "");
        }
    }

    /// <summary>An endless feed must not hold its warnings back.</summary>
    private void WarnOfDecimals(TableSurvey survey)
    {
        foreach (string warning in survey.DecimalWarnings())
        {
            if (decimalWarnings.Count < MaxDecimalWarnings && decimalWarnings.Add(warning))
            {
                context.Warn(warning);
            }
        }
    }

    private TableSurvey Bind(RawRows raw)
    {
        var natural = new TableSurvey(settings);
        TablePlan first = natural.Plan();
        Dictionary<string, ColumnType> types = new(options.Types ?? new Dictionary<string, ColumnType>(), StringComparer.OrdinalIgnoreCase);
        Dictionary<string, string> exact = new(options.ExactTypes ?? new Dictionary<string, string>(), StringComparer.OrdinalIgnoreCase);
        foreach (Field field in sink.Bind(ResolveTypes(raw, natural, ref first, null).Batch!))
        {
            types[field.Name] = field.Type;
            exact.Remove(field.Name);
        }

        return new TableSurvey(new ReadSettings(options with { Types = types, ExactTypes = exact }, context));
    }
}
