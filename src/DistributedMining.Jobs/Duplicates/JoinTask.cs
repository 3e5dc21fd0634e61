using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Duplicates;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>What joining the buckets counts.</summary>
/// <param name="PairsInBuckets">The pairs that share a bucket, once for each bucket. It stops at the largest number.</param>
/// <param name="CrowdRows">The postings in crowded buckets.</param>
internal sealed record JoinCounts(long PairsInBuckets, long CrowdRows) : ISummary<JoinCounts>
{
    public static JoinCounts None { get; } = new(0, 0);

    public JoinCounts Merge(JoinCounts other) =>
        new(long.CreateSaturating((Int128)PairsInBuckets + other.PairsInBuckets), CrowdRows + other.CrowdRows);
}

/// <summary>The content hashes of the first round, and the shuffle that takes the links between homes' equal documents.</summary>
internal sealed record CopySearch(Shuffle<Records<HashedRow>> Hashes, Shuffle<Records<Link>> Copies);

/// <summary>Joins the postings of one key range, and sends each home the offers to its rows.</summary>
/// <param name="Search">The job.</param>
/// <param name="Postings">The postings.</param>
/// <param name="Budget">The most members that one bucket offers to one row.</param>
/// <param name="Offers">Takes the offers, and the members that they name.</param>
internal sealed record JoinTask(Search Search, Postings Postings, int Budget, Shuffle<Records<Offer, long>> Offers)
    : IShardTask<Partition, JoinCounts>
{
    /// <summary>Whether the postings are of the prefix filter, under which a corpus takes part by postings of its own.</summary>
    public bool OfPrefixes { get; init; }

    /// <summary>In the first round, the task finds the copies too.</summary>
    public CopySearch? CopySearch { get; init; }

    /// <summary>Takes the rows that are in crowded buckets, if their homes are to be told.</summary>
    public Shuffle<Records<CrowdRow>>? Crowd { get; init; }

    /// <summary>The part of the corpus that takes part, if not all of it.</summary>
    public DocumentSample? Sample { get; init; }

    public JoinCounts Run(Partition range, TaskContext context)
    {
        if (CopySearch is not null)
        {
            LinkCopies(CopySearch, range, context);
        }

        PostingRun[] runs = Array.ConvertAll(
            Postings.Shuffle.Read(context, range.Index), each => new PostingRun(each.Sender, each.Block.Memory, each.Block.Extra));
        ICorpusBuckets? corpus = Search.Corpus is null || OfPrefixes ? null : new CorpusIndex(Search, context);
        var join = new BucketJoin(runs, Budget, Sample is null || corpus is null ? corpus : new Sampled(corpus, Sample), context.Reserve);
        ShuffleWriter<Records<Offer, long>> offerWriter = Offers.OpenWriter(context, range.Index);
        ShuffleWriter<Records<CrowdRow>>? crowdWriter = Crowd?.OpenWriter(context, range.Index);
        long pairsInBuckets = (long)join.PairsInBuckets, crowdRows = 0;
        List<Offer> offers = [];
        List<long> members = [];
        List<CrowdRow> crowd = [];
        foreach (PostingRun run in runs)
        {
            context.Cancellation.ThrowIfCancellationRequested();
            join.MakeOffers(run, offers, members, crowdWriter is null ? null : crowd);
            offerWriter.Write(run.Home, CollectionsMarshal.AsSpan(offers), CollectionsMarshal.AsSpan(members));
            crowdWriter?.Write(run.Home, CollectionsMarshal.AsSpan(crowd));
            crowdRows += crowd.Count;
            offers.Clear();
            members.Clear();
            crowd.Clear();
        }

        if (crowdWriter is not null && corpus is not null)
        {
            crowdRows += ListCrowdedCorpusRows(join, corpus, crowdWriter);
        }

        return new JoinCounts(pairsInBuckets, crowdRows);
    }

    private static long ListCrowdedCorpusRows(BucketJoin join, ICorpusBuckets corpus, ShuffleWriter<Records<CrowdRow>> writer)
    {
        long count = 0;
        List<long> members = [];
        foreach (ulong key in join.CrowdedKeys)
        {
            count += corpus.Find(key, int.MaxValue, members);
            foreach (IGrouping<int, long> home in members.GroupBy(Doc.Home))
            {
                writer.Write(home.Key, [.. home.Select(doc => new CrowdRow(Doc.Row(doc), Role.Member))]);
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
        foreach ((int home, Records<HashedRow> hashes) in blocks)
        {
            foreach ((ContentHash hash, int row) in hashes.Span)
            {
                long doc = Doc.At(home, row), first = firsts.Add(hash, doc);
                if (first != doc)
                {
                    copies.Add(new Link(doc, first));
                }
            }

            writer.Write(home, CollectionsMarshal.AsSpan(copies));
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
