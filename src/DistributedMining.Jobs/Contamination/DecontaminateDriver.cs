using DistributedMining.Core.Contamination;
using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Reports;
using DistributedMining.Core.Text;
using DistributedMining.Engine.Output;
using DistributedMining.Jobs.Datasets;
using DistributedMining.Jobs.Documents;

namespace DistributedMining.Jobs.Contamination;

/// <summary>Indexes the test set on the coordinator, sends that to every silo, and streams the corpus past it in one stage.</summary>
internal sealed class DecontaminateDriver : JobDriver<DecontaminateOptions, DecontaminateResult>
{
    private const int ItemsShown = 10;

    protected override async Task<DecontaminateResult> RunAsync(DecontaminateOptions options, JobContext job)
    {
        if (options.Against.Table.Key == job.Request.Source!.Table.Key)
        {
            throw MiningException.Usage(
                "Against itself, every document would be removed for containing itself. Give `Against` a test set.");
        }

        DocumentTable documents = DocumentTable.OfSource(job, options.Text, options.Id);
        string[] notices = await DocumentGuesses.ReviewAsync(job, documents, options.Text, options.Id);
        if (options.ReadsMarkupAsWords)
        {
            await DocumentGuesses.WarnOfHtmlAsync(job, documents);
        }

        job.Phase("indexing the test set", 0, 0.1);
        (DocumentTable items, string[] ofItems) = await OpenItemsAsync(options, job, documents);
        TestSet tests = await job.ComputeAsync(context => TestSet.Build(items, options, job, context));
        WarnOfShortItems(job, tests, options.MinWords);

        job.Phase("searching the documents", 0.1, 1);
        Field[] listed = [documents.Id.Field with { Name = "id" }, items.Id.Field with { Name = "item" }, new("share", ColumnType.Double)];
        var search = new ContainmentTask(
            documents, tests, options.Output is null ? null : job.ShapeOutput(), options.ListRemoved ? new Schema(listed)
                : null, options.Seed);
        ContainmentSummary found = await job.ReduceAsync(search, job.Source.Shards) ?? ContainmentSummary.None();
        return new DecontaminateResult
        {
            Documents = job.Source.RowCount,
            Kept = job.Source.RowCount - found.Removed,
            Removed = found.Removed,
            Items = items.Table.RowCount,
            ItemsFound = found.DocumentsOfItems.Count,
            ItemsTooShort = tests.TooShort,
            Threshold = options.Threshold,
            MostFound = await job.ComputeAsync(context => MostFound(found, tests, context)),
            Examples = options.ForReport ? await job.ComputeAsync(context => Examples(found, search, context)) : null,
            Notices = [.. notices, .. ofItems],
            Output = search.Kept is null ? null : job.ToDataset(search.Kept.Schema, found.KeptFiles.InOrder),
            RemovedRows = search.Removed is null ? null : job.ToDataset(search.Removed, found.RemovedFiles.InOrder),
        };
    }

    private static async Task<(DocumentTable Items, string[] Notices)> OpenItemsAsync(
        DecontaminateOptions options, JobContext job, DocumentTable documents)
    {
        StoredTable table = options.Against.Table;
        try
        {
            bool hasSameColumns = table.Schema.IndexOf("text") < 0
                && Array.TrueForAll(documents.Contents, column => table.Schema.IndexOf(column.Field.Name) >= 0);
            string? named = options.AgainstText ?? (hasSameColumns ? documents.ContentName : null);
            NestedField[] fields = await NestedFields.FindAsync(job, table, DocumentTable.ColumnsNamed(table.Schema, named));
            DocumentTable items = DocumentTable.Of(table, named, id: null, vectors: false, fields: fields);
            await DocumentGuesses.ReviewAsync(job, items, named, id: null);
            return (items, options.AgainstText is null ? [$"Items: '{items.ContentName}'. `AgainstText` chooses other columns."] : []);
        }
        catch (MiningException error) when (error.Code is ErrorCodes.BadInput or ErrorCodes.NotFound or ErrorCodes.Usage)
        {
            string message = error.Message.Replace("`Text", "`AgainstText", StringComparison.Ordinal);
            throw DocumentGuesses.InOther(options.Against, new MiningException(error.Code, message));
        }
    }

    private static void WarnOfShortItems(JobContext job, TestSet tests, int minWords)
    {
        long all = tests.Items.Table.RowCount;
        if (all == 0)
        {
            job.Warn("`Against` has no rows, so nothing was looked for.");
        }
        else if (tests.TooShort > 0)
        {
            job.Warn($"{Display.Whole(tests.TooShort)} of the {Display.Count(all, "item")} had under {Display.Whole(minWords)} words, "
                + "and so were not looked for: they are too short to judge. `AgainstText` can join a question with its answer.");
        }
    }

    private static FoundItem[] MostFound(ContainmentSummary found, TestSet tests, TaskContext context) => Array.ConvertAll(
        TopK.Of(ItemsShown, found.DocumentsOfItems.Select(item => new HighestFirst(item.Value, item.Key))), item =>
        {
            using TaskContext reading = context.Nested();
            (DocumentRows rows, int row) = tests.Open((int)item.Number, reading);
            return new FoundItem(rows.IdOf(row), (long)item.Score, DocumentRows.Excerpt(rows.TextOf(row)));
        });

    private static ContaminationExample[] Examples(ContainmentSummary found, ContainmentTask search, TaskContext context) =>
        [.. found.Drawn.Best.Select(drawn => Align(drawn.Doc, search, context)).OrderBy(example => example.Share)];

    /// <summary>Shows a removed document beside the item of which it has most.</summary>
    private static ContaminationExample Align(long doc, ContainmentTask search, TaskContext outer)
    {
        using TaskContext context = outer.Nested();
        (TestSet tests, int row) = (search.Tests, Doc.Row(doc));
        var documents = new DocumentRows(search.Documents, tests.Form, search.Documents.Table.Shards[Doc.Partition(doc)], context, [row]);
        ItemMatcher matcher = tests.NewMatcher(context);
        ItemMatch match = matcher.Find(documents.TextOf(row)).ToArray().MaxBy(each => each.Share);
        MatchedRun[] runs = matcher.Runs[match.Runs].ToArray();
        (DocumentRows items, int itemRow) = tests.Open(match.Item, context);
        return new ContaminationExample(
            Mark(items, itemRow, tests.Rules, runs.Select(run => (run.ItemStart, run.Length))),
            Mark(documents, row, tests.Rules, runs.Select(run => (run.DocumentStart, run.Length))),
            match.Share);
    }

    private static MarkedText Mark(DocumentRows rows, int row, TokenRules rules, IEnumerable<(int Start, int Length)> runs)
    {
        ReadOnlySpan<byte> text = rows.TextOf(row);
        var tokenizer = new Tokenizer(rules);
        tokenizer.Split(text);
        ReadOnlySpan<TextRange> words = new TokenLocator(tokenizer).Locate(text);
        List<TextRange> marked = [];
        foreach ((int start, int length) in runs.Order())
        {
            var range = new TextRange(Math.Max(words[start].Start, marked is [] ? 0 : marked[^1].End), words[start + length - 1].End);
            if (range.Length > 0)
            {
                marked.Add(range);
            }
        }

        return MarkedText.Of(rows.IdOf(row), MarkedText.Split(text, marked));
    }
}
