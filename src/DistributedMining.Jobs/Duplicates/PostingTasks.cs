using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Randomness;
using DistributedMining.Jobs.Documents;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>A random share of all documents, the same in every task.</summary>
internal sealed record DocumentSample(double Share, long Seed)
{
    private readonly RowRandom random = new(Seed, "pair estimate");

    public bool Has(long doc) => random.Uniform(doc) < Share;
}

/// <summary>
/// Signs a partition's documents, posts each one that is neither empty nor a copy within the partition, and counts the empty ones.
/// </summary>
/// <param name="Search">The job.</param>
/// <param name="Postings">Takes the band postings.</param>
/// <param name="Hashes">Takes the content hashes, by the same key ranges.</param>
/// <param name="Copies">Takes the copies within the partition.</param>
internal sealed record SignTask(SearchPlan Search, Postings Postings, Shuffle<Records<HashedRow>> Hashes, Shuffle<Records<Link>> Copies)
    : IShardTask<DocumentPartition, int>
{
    public int Run(DocumentPartition partition, TaskContext context)
    {
        Signatures signatures = Signatures.Of(Search, partition, context);
        bool isInCorpus = Search.IsInCorpus(partition.Doc(0));
        new PostingWriter(context, partition, Postings).Post(signatures, Search.Measure, _ => isInCorpus ? Role.Member : Role.Both);
        if (isInCorpus)
        {
            return 0;
        }

        KeyRanges.Split<HashedRow>(signatures.Originals, Postings.Ranges, Hashes.OpenWriter(context, partition.Index).Write);
        Link[] copies = Array.ConvertAll(signatures.Copies, copy => new Link(partition.Doc(copy.Row), partition.Doc(copy.Original)));
        Copies.OpenWriter(context, partition.Index).Write(partition.Index, copies);
        return signatures.Empty;
    }
}

/// <summary>Posts a partition's signatures again, without the documents that no longer matter; or those of a sample.</summary>
internal sealed record RepostTask(SearchPlan Search, SearchState Found, Postings Postings, DocumentSample? Sample)
    : IShuffleTask<DocumentPartition>
{
    public void Run(DocumentPartition partition, TaskContext context)
    {
        context.Reserve(32L * partition.Rows);
        var state = new PartitionState(partition, Found, context);
        var writer = new PostingWriter(context, partition, Postings, Search.Goal == SearchGoal.Groups ? state.LabelOf : null);
        Role allowed = Search.IsInCorpus(partition.Doc(0)) ? Role.Member : Role.Both;
        writer.Post(Signatures.Again(Search, partition, context), Search.Measure, row => RoleOf(partition, state, row) & allowed);
    }

    private Role RoleOf(DocumentPartition partition, PartitionState state, int row) => Search.Goal switch
    {
        _ when state.IsCopy(row) => Role.None,
        _ when Sample is not null => Sample.Has(partition.Doc(row)) ? Role.Both : Role.None,
        SearchGoal.Pairs => state.IsUnfinished(row) ? Role.Both : Role.Member,
        SearchGoal.Keeper => state.Decisions[row].IsRemoved ? Role.None : state.Decisions[row].IsKept ? Role.Member : Role.Both,
        _ => Role.Both,
    };
}

/// <summary>Counts the shingles of the documents in hot buckets, or of all.</summary>
internal sealed record CountShinglesTask(SearchPlan Search, Shuffle<Records<HotBucketRow>>? HotBuckets, int Counters)
    : IShardTask<DocumentPartition, ShingleCounts>
{
    /// <summary>Each row's role in the hot buckets, all taken together.</summary>
    public static Role[] HotBucketsOf(DocumentPartition partition, Shuffle<Records<HotBucketRow>> hotBuckets, TaskContext context)
    {
        var roles = new Role[partition.Rows];
        foreach ((_, Records<HotBucketRow> rows) in hotBuckets.Stream(context, partition.Index))
        {
            foreach ((int row, Role role) in rows.Span)
            {
                roles[row] |= role;
            }
        }

        return roles;
    }

    public static IEnumerable<int> RowsWith(Role[] roles) => Enumerable.Range(0, roles.Length).Where(row => roles[row] != Role.None);

    public ShingleCounts Run(DocumentPartition partition, TaskContext context)
    {
        context.Reserve(8L * (Counters + partition.Rows));
        var counts = new ShingleCounts(Counters);
        IEnumerable<int>? hot = HotBuckets is null ? null : RowsWith(HotBucketsOf(partition, HotBuckets, context));
        var documents = new PartitionDocuments(Search, partition, context, hot);
        foreach (int row in hot ?? Enumerable.Range(0, partition.Rows))
        {
            if (documents.Load(row))
            {
                counts.Add(((JaccardComparer)documents.Comparer).Shingles);
            }
        }

        return counts;
    }
}

/// <summary>Posts the documents in hot buckets under their rarest shingles.</summary>
internal sealed record PostPrefixesTask(
    SearchPlan Search, SearchState Found, Shuffle<Records<HotBucketRow>> HotBuckets, ShingleCounts Counts,
    Postings Postings) : IShuffleTask<DocumentPartition>
{
    public void Run(DocumentPartition partition, TaskContext context)
    {
        context.Reserve(32L * partition.Rows);
        Func<int, long>? labelOf = Search.Goal == SearchGoal.Groups ? new PartitionState(partition, Found, context).LabelOf : null;
        var writer = new PostingWriter(context, partition, Postings, labelOf);
        var filter = new PrefixFilter(Counts, Search.Threshold);
        Role[] roles = CountShinglesTask.HotBucketsOf(partition, HotBuckets, context);
        var documents = new PartitionDocuments(Search, partition, context, CountShinglesTask.RowsWith(roles));
        for (int row = 0; row < partition.Rows; row++)
        {
            if (roles[row] != Role.None && documents.Load(row))
            {
                ReadOnlySpan<ulong> shingles = ((JaccardComparer)documents.Comparer).Shingles;
                filter.Post(shingles, row, asks: roles[row] == Role.Both, documents.Group, writer.Waiting);
                writer.FlushIfFull();
            }
        }

        writer.Flush();
    }
}
