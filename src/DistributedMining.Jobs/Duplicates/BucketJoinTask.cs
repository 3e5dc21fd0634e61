using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Duplicates;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>What joining the buckets counts.</summary>
/// <param name="PairsInBuckets">The pairs that share a bucket, once for each bucket. It stops at the largest number.</param>
/// <param name="HotBucketRows">The postings in hot buckets.</param>
internal sealed record JoinCounts(long PairsInBuckets, long HotBucketRows) : ISummary<JoinCounts>
{
    public static JoinCounts None { get; } = new(0, 0);

    public JoinCounts Merge(JoinCounts other) =>
        new(long.CreateSaturating((Int128)PairsInBuckets + other.PairsInBuckets), HotBucketRows + other.HotBucketRows);
}

/// <summary>The content hashes of the first round, and the shuffle that takes the links between partitions' equal documents.</summary>
internal sealed record CopySearch(Shuffle<Records<HashedRow>> Hashes, Shuffle<Records<Link>> Copies);

/// <summary>Joins the postings of one key range, and sends each partition the candidates for its rows.</summary>
/// <param name="Search">The job.</param>
/// <param name="Postings">The postings.</param>
/// <param name="Budget">The most members that one bucket proposes to one row.</param>
/// <param name="CandidateRuns">Takes the candidates, and the members that they name.</param>
internal sealed record BucketJoinTask(SearchPlan Search, Postings Postings, int Budget, Shuffle<Records<CandidateRun, long>> CandidateRuns)
    : IShardTask<Partition, JoinCounts>
{
    /// <summary>Whether the postings are of the prefix filter, under which a corpus takes part by postings of its own.</summary>
    public bool OfPrefixes { get; init; }

    /// <summary>In the first round, the task finds the copies too.</summary>
    public CopySearch? CopySearch { get; init; }

    /// <summary>Takes the rows that are in hot buckets, if their partitions are to be told.</summary>
    public Shuffle<Records<HotBucketRow>>? HotBuckets { get; init; }

    /// <summary>The part of the corpus that takes part, if not all of it.</summary>
    public DocumentSample? Sample { get; init; }

    public JoinCounts Run(Partition range, TaskContext context)
    {
        if (CopySearch is not null)
        {
            LinkCopies(CopySearch, range, context);
        }

        VectorCodes? codes = Search.Measure.Cells?.Codes;
        PostingRun[] runs = Postings.Read(context, range.Index, codes?.Words ?? 0);
        ICorpusBuckets? corpus = Search.Corpus is null || OfPrefixes || codes is not null ? null : new CorpusIndex(Search, context);
        IPostingJoin join = codes is not null
            ? new CellJoin(runs, codes, Budget, context)
            : new BucketJoin(runs, Budget, Sample is null || corpus is null ? corpus : new Sampled(corpus, Sample), context.Reserve);
        ShuffleWriter<Records<CandidateRun, long>> candidateWriter = CandidateRuns.OpenWriter(context, range.Index);
        ShuffleWriter<Records<HotBucketRow>>? hotBucketWriter = HotBuckets?.OpenWriter(context, range.Index);
        long pairsInBuckets = (long)join.PairsInBuckets, hotBucketRows = 0;
        List<CandidateRun> candidateRuns = [];
        List<long> members = [];
        List<HotBucketRow> hotBuckets = [];
        foreach (PostingRun run in runs)
        {
            context.Cancellation.ThrowIfCancellationRequested();
            join.ListCandidates(run, candidateRuns, members, hotBucketWriter is null ? null : hotBuckets);
            candidateWriter.Write(run.Partition, CollectionsMarshal.AsSpan(candidateRuns), CollectionsMarshal.AsSpan(members));
            hotBucketWriter?.Write(run.Partition, CollectionsMarshal.AsSpan(hotBuckets));
            hotBucketRows += hotBuckets.Count;
            candidateRuns.Clear();
            members.Clear();
            hotBuckets.Clear();
        }

        if (hotBucketWriter is not null && corpus is not null && join is BucketJoin buckets)
        {
            hotBucketRows += ListHotCorpusRows(buckets, corpus, hotBucketWriter);
        }

        return new JoinCounts(pairsInBuckets, hotBucketRows);
    }

    private static long ListHotCorpusRows(BucketJoin join, ICorpusBuckets corpus, ShuffleWriter<Records<HotBucketRow>> writer)
    {
        long count = 0;
        List<long> members = [];
        foreach (ulong key in join.HotKeys)
        {
            count += corpus.Find(key, int.MaxValue, members);
            foreach (IGrouping<int, long> partition in members.GroupBy(Doc.Partition))
            {
                writer.Write(partition.Key, [.. partition.Select(doc => new HotBucketRow(Doc.Row(doc), Role.Member))]);
            }

            members.Clear();
        }

        return count;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void LinkCopies(CopySearch search, Partition range, TaskContext context)
    {
        Received<Records<HashedRow>>[] blocks = search.Hashes.Read(context, range.Index);
        int count = blocks.Sum(each => each.Block.Span.Length);
        context.Reserve((long)FirstDocuments.BytesPerDocument * count);
        var firsts = new FirstDocuments(count);
        ShuffleWriter<Records<Link>> writer = search.Copies.OpenWriter(context, range.Index);
        List<Link> copies = [];
        foreach ((int partition, Records<HashedRow> hashes) in blocks)
        {
            foreach ((ContentHash hash, int row) in hashes.Span)
            {
                long doc = Doc.At(partition, row), first = firsts.Add(hash, doc);
                if (first != doc)
                {
                    copies.Add(new Link(doc, first));
                }
            }

            writer.Write(partition, CollectionsMarshal.AsSpan(copies));
            copies.Clear();
        }
    }

    private sealed class Sampled(ICorpusBuckets corpus, DocumentSample sample) : ICorpusBuckets
    {
        private readonly List<long> all = [];

        public long Find(ulong key, int most, List<long> members)
        {
            all.Clear();
            corpus.Find(key, int.MaxValue, all);
            all.RemoveAll(doc => !sample.Has(doc));
            members.AddRange(all.Take(most));
            return all.Count;
        }
    }
}
