using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Duplicates;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>
/// Joins the postings of one key range, and sends each home the offers to its rows. The first round finds the copies too.
/// </summary>
/// <param name="Search">The job.</param>
/// <param name="Mail">The postings.</param>
/// <param name="Postings">Their channel.</param>
/// <param name="Budget">The most members that one bucket offers to one row.</param>
/// <param name="ListsCrowds">Whether the homes are told which of their rows are in crowded buckets.</param>
/// <param name="Sample">The part of the corpus that takes part, if not all of it.</param>
internal sealed record JoinTask(
    Search Search, Mail Mail, Channel Postings, int Budget, bool ListsCrowds = false, DocumentSample? Sample = null)
    : IShardTask<Partition, Mail>
{
    public Mail Run(Partition range, TaskContext context)
    {
        var outbox = new Outbox(context, range.Index);
        LinkCopies(range, context, outbox);
        PostingRun[] runs = [.. Mail.For(context, Postings, range.Index)
            .Select(parcel => new PostingRun(parcel.Sender, parcel.Memory<Posting>(), parcel.Second.As<long>()))];
        // Under prefixes the corpus takes part by its own postings.
        ICorpusBuckets? corpus = Search.Corpus is null || Postings == Channel.Prefixes ? null : new CorpusIndex(Search, context);
        var join = new BucketJoin(runs, Budget, Sample is null || corpus is null ? corpus : new Sampled(corpus, Sample), context.Reserve);
        outbox.Count(Tally.PairsInBuckets, (long)join.PairsInBuckets);
        List<Offer> offers = [];
        List<long> members = [];
        List<CrowdRow> crowd = [];
        foreach (PostingRun run in runs)
        {
            context.Cancellation.ThrowIfCancellationRequested();
            join.MakeOffers(run, offers, members, ListsCrowds ? crowd : null);
            Channel channel = Postings == Channel.Prefixes ? Channel.PrefixOffers : Channel.Offers;
            outbox.Send<Offer>(
                channel, run.Home, CollectionsMarshal.AsSpan(offers), MemoryMarshal.AsBytes(CollectionsMarshal.AsSpan(members)));
            outbox.Send(Channel.Crowd, run.Home, crowd);
            outbox.Count(Tally.CrowdRows, crowd.Count);
            offers.Clear();
            members.Clear();
            crowd.Clear();
        }

        foreach (ulong key in ListsCrowds && corpus is not null ? join.CrowdedKeys : [])
        {
            outbox.Count(Tally.CrowdRows, corpus!.Find(key, int.MaxValue, members));
            foreach (IGrouping<int, long> home in members.GroupBy(Doc.Home))
            {
                outbox.Send<CrowdRow>(Channel.Crowd, home.Key, [.. home.Select(doc => new CrowdRow(Doc.Row(doc), Role.Member))]);
            }

            members.Clear();
        }

        return outbox.Close();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void LinkCopies(Partition range, TaskContext context, Outbox outbox)
    {
        Parcel[] parcels = [.. Mail.For(context, Channel.Hashes, range.Index)];
        int count = parcels.Sum(parcel => parcel.Records<HashedRow>().Length);
        context.Reserve((long)FirstDocuments.BytesPerDocument * count);
        var firsts = new FirstDocuments(count);
        List<Link> copies = [];
        foreach (Parcel parcel in parcels)
        {
            foreach ((ContentHash hash, int row) in parcel.Records<HashedRow>())
            {
                long doc = Doc.At(parcel.Sender, row), first = firsts.Add(hash, doc);
                if (first != doc)
                {
                    copies.Add(new Link(doc, first));
                }
            }

            outbox.Send(Channel.Copies, parcel.Sender, copies);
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
