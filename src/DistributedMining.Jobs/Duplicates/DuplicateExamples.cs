using System.Text;
using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Reports;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>A removal with its place in the histogram of similarities, and its lot.</summary>
internal sealed record Removal(long Doc, long Keeper, int Step, ulong Lot);

/// <summary>The removals with the least lots in each step of similarity.</summary>
internal sealed class DuplicateExamples(IEnumerable<Removal> removals) : ISummary<DuplicateExamples>
{
    private const int Most = 8, MaxTextBytes = 24_000;

    public Removal[] Removals { get; } = [.. removals.OrderBy(removal => removal.Step).ThenBy(removal => removal.Lot)
        .GroupBy(removal => removal.Step).SelectMany(step => step.Take(Most))];

    public DuplicateExamples Merge(DuplicateExamples other) => new(Removals.Concat(other.Removals));

    /// <summary>One from each step in turn, the least alike first, as those are the ones to judge a threshold by.</summary>
    public DuplicateExample[] Read(SearchPlan search, TaskContext context) => [.. Removals
        .GroupBy(removal => removal.Step).SelectMany(step => step.Index()).OrderBy(turn => turn.Index).Take(Most)
        .Select(turn => Read(turn.Item, search, context)).OrderBy(example => example.Similarity)];

    private static DuplicateExample Read(Removal removal, SearchPlan search, TaskContext outer)
    {
        using TaskContext context = outer.Nested();
        (ShownDocument keeper, DocumentComparer kept) = Open(removal.Keeper, search, context);
        (ShownDocument removed, DocumentComparer comparer) = Open(removal.Doc, search, context);
        // In a connected group the two may never have been compared.
        return new DuplicateExample(keeper, removed, comparer.Similarity(kept.Features, floor: 0));
    }

    private static (ShownDocument, DocumentComparer) Open(long doc, SearchPlan search, TaskContext context)
    {
        (DocumentPartition partition, int row) = (search.Partitions[Doc.Partition(doc)], Doc.Row(doc));
        var documents = new PartitionDocuments(search, partition, context, [row]);
        documents.Load(row);
        ReadOnlySpan<byte> whole = documents.HasTexts ? documents.TextOf(row) : [];
        string? text = documents.HasTexts ? Encoding.UTF8.GetString(whole[..Math.Min(whole.Length, MaxTextBytes)]) : null;
        bool isCut = whole.Length > MaxTextBytes;
        return (new ShownDocument(documents.IdOf(row), text, isCut, search.IsInCorpus(doc)), documents.Comparer);
    }
}

/// <summary>Draws removals: any, or only those of one keeper that are no copies of it.</summary>
internal sealed record DrawRemovalsTask(SearchState Found, RowRandom Random, long? Keeper = null)
    : IShardTask<DocumentPartition, DuplicateExamples>
{
    public DuplicateExamples Run(DocumentPartition partition, TaskContext context)
    {
        context.Reserve(128L * partition.Rows);
        return new DuplicateExamples(
            from row in new PartitionState(partition, Found, context).Decisions.Index()
            where row.Item.IsRemoved && (Keeper is null || (row.Item.Keeper == Keeper && row.Item.Similarity < 1))
            let doc = partition.Doc(row.Index)
            select new Removal(doc, row.Item.Keeper, PartitionReport.StepOf(row.Item.Similarity), Random.Bits(doc)));
    }
}
