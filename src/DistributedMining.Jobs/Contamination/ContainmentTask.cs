using DistributedMining.Core.Contamination;
using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Randomness;
using DistributedMining.Engine.Output;
using DistributedMining.Jobs.Documents;

namespace DistributedMining.Jobs.Contamination;

/// <summary>What some shards have of a test set.</summary>
/// <param name="Removed">The documents with an item.</param>
/// <param name="DocumentsOfItems">For each item that was found, the number of documents with it.</param>
/// <param name="Drawn">A few of the removed documents, by lot.</param>
/// <param name="KeptFiles">The kept rows.</param>
/// <param name="RemovedFiles">The list of the matches.</param>
internal sealed record ContainmentSummary(
    long Removed, Dictionary<int, long> DocumentsOfItems, TopDocuments Drawn, ShardFiles KeptFiles, ShardFiles RemovedFiles)
    : ISummary<ContainmentSummary>
{
    public const int Examples = 8;

    public static ContainmentSummary None() => new(0, [], new TopDocuments(Examples, []), new(0, null), new(0, null));

    public ContainmentSummary Merge(ContainmentSummary other)
    {
        foreach ((int item, long documents) in other.DocumentsOfItems)
        {
            DocumentsOfItems[item] = DocumentsOfItems.GetValueOrDefault(item) + documents;
        }

        return new(
            Removed + other.Removed, DocumentsOfItems, Drawn.Merge(other.Drawn), KeptFiles.Merge(other.KeptFiles),
            RemovedFiles.Merge(other.RemovedFiles));
    }
}

/// <summary>Searches a shard's documents for the items, and writes the rows that are wanted.</summary>
/// <param name="Documents">The corpus.</param>
/// <param name="Tests">The items.</param>
/// <param name="Kept">The columns of the kept rows, if they are wanted.</param>
/// <param name="Removed">Those of the list of matches, if it is wanted.</param>
/// <param name="Seed">Draws the examples.</param>
internal sealed record ContainmentTask(DocumentTable Documents, TestSet Tests, OutputShape? Kept, Schema? Removed, long Seed)
    : IShardTask<Shard, ContainmentSummary>
{
    private const int BytesPerTextByte = 20, BytesPerMatch = 160;

    public ContainmentSummary Run(Shard shard, TaskContext context)
    {
        context.Reserve(16L * shard.Rows);
        var documents = new DocumentRows(Documents, Tests.Form, shard, context);
        ItemMatcher matcher = Tests.NewMatcher(context);
        MemoryReservation forText = new(context, BytesPerTextByte), forRuns = new(context, ItemMatcher.BytesPerRun);
        var forMatches = new MemoryReservation(context, BytesPerMatch);
        List<int> kept = [], removed = [];
        List<(int Row, ItemMatch Match)> listed = [];
        Dictionary<int, long> documentsOfItems = [];
        for (int row = 0; row < shard.Rows; row++)
        {
            documents.ReserveFor(row, forText);
            ReadOnlySpan<ItemMatch> matches = matcher.Find(documents.TextOf(row), forRuns);
            (matches.IsEmpty ? kept : removed).Add(row);
            foreach (ItemMatch match in matches)
            {
                documentsOfItems[match.Item] = documentsOfItems.GetValueOrDefault(match.Item) + 1;
                if (Removed is not null)
                {
                    listed.Add((row, match));
                }

                forMatches.GrowTo(listed.Count + documentsOfItems.Count);
            }
        }

        var random = new RowRandom(Seed, "report");
        IEnumerable<ScoredDocument> lots =
            removed.Select(row => new ScoredDocument(random.Uniform(shard.FirstRow + row), Doc.At(shard.Index, row)));
        return new ContainmentSummary(
            removed.Count, documentsOfItems, TopDocuments.Of(ContainmentSummary.Examples, lots, drawn => drawn),
            new ShardFiles(shard.Index, Kept?.Write(context, documents.Rows, removed is [] ? null : [.. kept])),
            new ShardFiles(shard.Index, listed is [] ? null : WriteMatches(listed, documents, context)));
    }

    private SegmentFile? WriteMatches(List<(int Row, ItemMatch Match)> listed, DocumentRows documents, TaskContext context)
    {
        Column[] columns =
        [
            documents.Ids([.. listed.Select(each => each.Row)]),
            Tests.IdsOf([.. listed.Select(each => each.Match.Item)], context),
            new DoubleColumn(listed.Select(each => each.Match.Share).ToArray()),
        ];
        return context.WriteRows(new Batch(Removed!, columns, listed.Count));
    }
}
