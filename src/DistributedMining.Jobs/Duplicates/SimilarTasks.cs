using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Features;
using DistributedMining.Core.Text;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>Looks a text's bands up in the stored buckets, and tells each partition which of its rows share one.</summary>
internal sealed record ProbeTask(SearchPlan Search, string Text, Shuffle<Records<int>> Requests) : IShuffleTask<Partition>
{
    /// <summary>A comparer that holds the text; null if it is empty.</summary>
    public static DocumentComparer? Load(SimilarityMeasure measure, string text)
    {
        DocumentComparer comparer = measure.NewComparer();
        return comparer.Load(new DocumentReader(measure.Form, MemoryRows.OfText(text), [0]).Join(0)) ? comparer : null;
    }

    public void Run(Partition input, TaskContext context)
    {
        ShuffleWriter<Records<int>> writer = Requests.OpenWriter(context, input.Index);
        var index = new CorpusIndex(Search, context);
        ulong[] keys = new ulong[Search.Measure.Banding.Bands];
        Load(Search.Measure, Text)!.BandKeys(keys);
        List<long> members = [];
        foreach (ulong key in keys)
        {
            index.Find(key, int.MaxValue, members);
            writer.Request(members);
            members.Clear();
        }
    }
}

/// <summary>Compares a text with the rows of a partition that were asked for, or with all of them, and keeps the most alike.</summary>
internal sealed record ScoreTask(SearchPlan Search, string Text, int Most, Shuffle<Records<int>>? Requests)
    : IShardTask<DocumentPartition, TopDocuments>
{
    public TopDocuments Run(DocumentPartition partition, TaskContext context)
    {
        context.Reserve(64L * partition.Rows);
        DocumentComparer wanted = ProbeTask.Load(Search.Measure, Text)!;
        int[]? candidates = Requests?.RowsOf(partition, context);
        var documents = new PartitionDocuments(Search, partition, context, candidates);
        List<ScoredDocument> matches = [];
        foreach (int row in candidates ?? Enumerable.Range(0, partition.Rows))
        {
            double similarity = documents.Load(row) ? wanted.Similarity(documents.Comparer.Features, Search.Threshold) : 0;
            if (similarity > 0 && similarity >= Search.Threshold)
            {
                matches.Add(new ScoredDocument(similarity, partition.Doc(row)));
            }
        }

        return TopDocuments.Of(Most, matches, documents.Describe);
    }
}
