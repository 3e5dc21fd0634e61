using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Repeats;
using DistributedMining.Core.Reports;
using DistributedMining.Core.Text;
using DistributedMining.Engine.Output;
using DistributedMining.Jobs.Documents;

namespace DistributedMining.Jobs.Repeats;

/// <summary>A job's documents, and what counts as a repeat in them.</summary>
internal sealed record RepeatPlan(
    DocumentTable Documents, TextForm Form, TokenRules Rules, RepeatUnit Unit, int Words, int MinDocuments, bool KeepsFirst)
{
    public TextUnits NewUnits() =>
        Unit == RepeatUnit.Span ? new SpanUnits(Rules, Words) : new LineUnits(Rules, Words, areParagraphs: Unit == RepeatUnit.Paragraph);
}

/// <summary>The marks on the occurrences of repeats, by shard, and their number.</summary>
internal sealed record FoundRepeats(Shuffle<Records<RepeatMark>> Marks, long Count);

/// <summary>
/// Groups the fingerprints of lines or paragraphs, and has each shard cut those that recur. Spans take two such groupings: of their
/// anchors, and then of the spans whose anchors recur.
/// </summary>
internal sealed class RepeatsDriver : JobDriver<RepeatsOptions, RepeatsResult>
{
    // They only size the shuffle.
    private const int BytesPerWord = 6, BytesPerLine = 80;

    // An occurrence takes a table's entry, where a posting takes a filter's bit.
    private const int PostingsPerOccurrence = 4;

    protected override async Task<RepeatsResult> RunAsync(RepeatsOptions options, JobContext job)
    {
        DocumentTable documents = DocumentTable.OfSource(job, options.Text, options.Id);
        string[] notices = await DocumentGuesses.ReviewAsync(job, documents, options.Text, options.Id);
        RequireEditable(documents);
        if (options.ReadsMarkupAsWords)
        {
            await DocumentGuesses.WarnOfHtmlAsync(job, documents);
        }

        var plan = new RepeatPlan(
            documents, new TextForm(options.StripHtml), options.PassageRules, options.Unit, options.Words, options.MinDocuments,
            KeepsFirst: options.Keep == KeptRepeat.First);
        CutOutput? output = options.Output is null ? null : ShapeOutput(job, documents);
        FoundRepeats found = await FindAsync(job, plan, options.Limits);

        job.Phase("cutting", 0.7, 1);
        var cut = new CutTask(plan, found.Marks, output, options.Seed);
        CutSummary? summary = await job.ReduceAsync(
            cut, output is null ? Array.ConvertAll(found.Marks.Partitions, shard => job.Source.Shards[shard]) : job.Source.Shards);
        ScoredDocument[] drawn = options.ForReport ? summary?.Drawn.Best ?? [] : [];
        return new RepeatsResult
        {
            Documents = job.Source.RowCount,
            Changed = summary?.Changed ?? 0,
            Emptied = summary?.Emptied ?? 0,
            RemovedCharacters = summary?.RemovedCharacters ?? 0,
            Unit = options.Unit,
            MinWords = options.Words,
            MostRepeated =
                Array.ConvertAll(summary?.MostRepeated.Best ?? [], top => new RepeatedText(top.Excerpt!, (long)top.Score, top.Id)),
            Examples = drawn is [] ? null : await ShowAsync(job, plan, found, drawn),
            Notices = notices,
            Output = output is null ? null : job.ToDataset(output.Shape.Schema, summary?.Files.InOrder ?? []),
        };
    }

    private static void RequireEditable(DocumentTable documents)
    {
        if (Array.Find(documents.Contents, column => column.Field.DataType is not (DataType.Text or DataType.Json)) is { } other)
        {
            throw MiningException.BadInput(
                $"The column '{other.Field.Name}' is {other.Field.TypeName}, which can't be cut. Name another with `Text`.");
        }

        if (documents.Contents.CountBy(column => column.Index).Any(column => column.Value > 1))
        {
            throw MiningException.Usage("`Text` names a column twice. Name each once.");
        }
    }

    private static CutOutput ShapeOutput(JobContext job, DocumentTable documents)
    {
        bool[] areNested = Array.ConvertAll(documents.Contents, column => job.NestedFields.Any(nested => nested.Field == column.Field));
        Field[] added = [.. documents.Contents.Where((_, place) => areNested[place]).Select(column => column.Field)];
        foreach (Field field in added)
        {
            job.Warn($"The cut text is in a new column '{field.Name}', and its JSON column is unchanged. "
                + "Give `Text` that column to cut all its strings in place.");
        }

        return new CutOutput(job.ShapeOutput(job.Request.Options.Output, added, absorbed: added.FirstOrDefault()?.Name), areNested);
    }

    private static async Task<FoundRepeats> FindAsync(JobContext job, RepeatPlan plan, TaskLimits limits)
    {
        bool ofSpans = plan.Unit == RepeatUnit.Span;
        int spansPerAnchor = SpanUnits.SpansPerAnchor(plan.Words);
        long bytes = await job.ComputeAsync(plan.Documents.ContentBytes);
        job.Phase("fingerprinting", 0, 0.4);
        FoundRepeats found = await GroupAsync("grouped", bytes / (ofSpans ? BytesPerWord * spansPerAnchor : BytesPerLine), anchors: null);
        job.Phase("comparing spans", 0.4, 0.7);
        return ofSpans ? await GroupAsync("spans grouped", found.Count * spansPerAnchor, found.Marks) : found;

        async Task<FoundRepeats> GroupAsync(string step, long expected, Shuffle<Records<RepeatMark>>? anchors)
        {
            if (job.Restore<FoundRepeats>(step) is { } saved)
            {
                return saved;
            }

            int ranges = KeyRanges.CountFor(PostingsPerOccurrence * expected, limits);
            var list = new ListOccurrencesTask(plan, anchors, job.CreateShuffle<Records<Occurrence>>(), ranges);
            await job.ShuffleAsync(
                list, anchors is null ? job.Source.Shards : Array.ConvertAll(anchors.Partitions, at => job.Source.Shards[at]));
            var mark = new MarkRepeatsTask(list.Occurrences, plan.MinDocuments, job.CreateShuffle<Records<RepeatMark>>());
            var grouped = new FoundRepeats(mark.Marks, (await job.MapAsync(mark, list.Occurrences.ToInputs())).Sum());
            await job.CheckpointAsync(step, grouped, [grouped.Marks]);
            return grouped;
        }
    }

    private static async Task<MarkedText[]> ShowAsync(JobContext job, RepeatPlan plan, FoundRepeats found, ScoredDocument[] drawn)
    {
        long[] docs = [.. drawn.Select(document => document.Doc).Order()];
        Shard[] shards = [.. docs.Select(Doc.Partition).Distinct().Select(shard => job.Source.Shards[shard])];
        return [.. (await job.MapAsync(new ShowCutsTask(plan, found.Marks, docs), shards)).SelectMany(texts => texts)];
    }
}
