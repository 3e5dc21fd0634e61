using DistributedMining.Core.Duplicates;
using DistributedMining.Jobs.Documents;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>A run of one shard's rows, short enough for a task to hold a few numbers for each of its postings.</summary>
internal sealed record DocumentPartition(int Index, Shard Shard, int Start, int Rows) : IShardInput
{
    public string Key => Start == 0 ? Shard.Key : FormattableString.Invariant($"{Shard.Key}@{Start}");

    public long Doc(int row) => Core.Duplicates.Doc.At(Index, row);
}

/// <summary>One job's documents and how they are compared: what every one of its tasks needs.</summary>
/// <param name="Source">The documents to resolve, in the order in which they are taken.</param>
/// <param name="Corpus">Documents that come before those, and all stay.</param>
/// <param name="Measure">How they are signed and compared.</param>
/// <param name="Threshold">The least similarity of a match.</param>
/// <param name="Goal">What the search has to find.</param>
/// <param name="Limits">The sizes of tasks.</param>
internal sealed record SearchPlan(
    DocumentTable? Source, DocumentTable? Corpus, SimilarityMeasure Measure, double Threshold, SearchGoal Goal, TaskLimits Limits)
{
    private const int MaxPartitionRows = 1 << 16;

    [NonSerialized]
    private Cut? cut;

    [NonSerialized]
    private IndexPart[][]? indexRuns;

    /// <summary>Those of the corpus, and then those of the source.</summary>
    public DocumentPartition[] Partitions => (cut ??= CutPartitions()).Partitions;

    public int CorpusPartitions => (cut ??= CutPartitions()).CorpusPartitions;

    public DocumentPartition[] SourcePartitions => Partitions[CorpusPartitions..];

    public IndexPart[][] IndexRuns => indexRuns ??= CorpusIndex.Layout(this);

    /// <summary>A corpus has no stored cells, so its vectors are posted with the source's.</summary>
    public DocumentPartition[] PostedPartitions => Measure.Cells is null ? SourcePartitions : Partitions;

    /// <summary>Into how many ranges the band keys are cut.</summary>
    public int BandRanges => RangesFor(PostedPartitions.Sum(partition => (long)partition.Rows) * Measure.Banding.Bands * PostingWeight);

    /// <summary>A posting with a vector's code counts as several.</summary>
    private int PostingWeight => 1 + ((Measure.Cells?.Codes.Words ?? 0) / 4);

    public int RangesFor(long postings) => KeyRanges.CountFor(postings, Limits);

    /// <summary>The same job with other documents or another measure, which are cut anew.</summary>
    public SearchPlan With(DocumentTable? source = null, SimilarityMeasure? measure = null) =>
        new(source ?? Source, Corpus, measure ?? Measure, Threshold, Goal, Limits);

    public bool IsInCorpus(long doc) => Doc.Partition(doc) < CorpusPartitions;

    public DocumentTable TableOf(DocumentPartition partition) => partition.Index < CorpusPartitions ? Corpus! : Source!;

    public DocumentPartition[] PartitionsAt(int[] indexes) => Array.ConvertAll(indexes, index => Partitions[index]);

    private Cut CutPartitions()
    {
        int rows = Math.Clamp(Limits.PartitionPostings / Measure.Banding.Bands, 1, MaxPartitionRows);
        List<DocumentPartition> partitions = [];
        Add(Corpus);
        int corpusPartitions = partitions.Count;
        Add(Source);
        return new Cut([.. partitions], corpusPartitions);

        void Add(DocumentTable? documents)
        {
            foreach (Shard shard in documents?.Table.Shards ?? [])
            {
                for (int start = 0; start < shard.Rows; start += rows)
                {
                    partitions.Add(new DocumentPartition(partitions.Count, shard, start, Math.Min(rows, shard.Rows - start)));
                }
            }
        }
    }

    private sealed record Cut(DocumentPartition[] Partitions, int CorpusPartitions);
}
