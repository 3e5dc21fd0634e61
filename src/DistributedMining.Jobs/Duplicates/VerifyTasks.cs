using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Duplicates;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>Asks other homes for the features of a home's candidates, each one once.</summary>
internal sealed record RequestTask(Search Search, Mail Mail, bool HasPrefixes) : IShardTask<Home, Mail>
{
    public static Candidates CandidatesOf(Home home, HomeState state, SearchGoal goal, bool hasPrefixes, TaskContext context)
    {
        OfferRun[] runs = [.. Read(Channel.Offers), .. Read(Channel.PrefixOffers)];
        context.Reserve((8 * runs.Sum(run => (long)run.Offers.Length)) + (16L * home.Rows));
        return new Candidates(home.Rows, runs, goal, hasPrefixes);

        IEnumerable<OfferRun> Read(Channel channel) => state.Parcels(channel)
            .Select(parcel => new OfferRun(parcel.Memory<Offer>(), parcel.Second.As<long>(), channel == Channel.PrefixOffers));
    }

    /// <summary>Sends each document's row to its home, in order.</summary>
    public static void Request(Outbox outbox, Channel channel, IEnumerable<long> docs, Func<long, int>? countOf = null)
    {
        foreach (long[] own in Doc.Runs([.. docs]))
        {
            int[] counts = countOf is null ? [] : Array.ConvertAll(own, countOf.Invoke);
            outbox.Send<int>(channel, Doc.Home(own[0]), Array.ConvertAll(own, Doc.Row), MemoryMarshal.AsBytes(counts.AsSpan()));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Mail Run(Home home, TaskContext context)
    {
        var state = new HomeState(home, Mail, context);
        var outbox = new Outbox(context, home.Index);
        Candidates candidates = CandidatesOf(home, state, Search.Goal, HasPrefixes, context);
        var memory = new MemoryReservation(context, KeyTable.BytesPerKey + 24);
        var wanted = new KeyTable();
        for (int row = 0; row < home.Rows; row++)
        {
            context.Cancellation.ThrowIfCancellationRequested();
            foreach (long doc in state.IsCopy(row) ? default : candidates.Of(row, out _))
            {
                wanted.Add((ulong)doc);
            }

            memory.GrowTo(wanted.Count);
        }

        Request(outbox, Channel.Requests, MemoryMarshal.Cast<ulong, long>(wanted.Keys).ToArray());
        return outbox.Close();
    }
}

/// <summary>Sends the features that were asked for. Those of a copy are left out: its original stands for it.</summary>
internal sealed record ServeTask(Search Search, Mail Mail) : IShardTask<Home, Mail>
{
    private const int ParcelBytes = 1 << 20;

    /// <summary>The features that a home received, mapped.</summary>
    public static Dictionary<long, ReadOnlyMemory<byte>> Received(HomeState state, TaskContext context)
    {
        Parcel[] parcels = [.. state.Parcels(Channel.Features)];
        int count = parcels.Sum(parcel => parcel.Records<int>().Length);
        context.Reserve(40L * count);
        Dictionary<long, ReadOnlyMemory<byte>> features = new(count);
        foreach (Parcel parcel in parcels)
        {
            ReadOnlySpan<int> rows = parcel.Records<int>(), ends = MemoryMarshal.Cast<byte, int>(parcel.Second.Span);
            for (int i = 0; i < rows.Length; i++)
            {
                features[Doc.At(parcel.Sender, rows[i])] = parcel.Third[(i == 0 ? 0 : ends[i - 1])..ends[i]];
            }
        }

        return features;
    }

    public Mail Run(Home home, TaskContext context)
    {
        context.Reserve((8L * home.Rows) + (2 * ParcelBytes));
        var state = new HomeState(home, Mail, context);
        var outbox = new Outbox(context, home.Index);
        var documents = new HomeDocuments(Search, home, context);
        var features = new ArrayBufferWriter<byte>();
        List<int> rows = [], ends = [];
        foreach (Parcel request in state.Parcels(Channel.Requests))
        {
            foreach (int row in request.Records<int>())
            {
                if (!state.IsCopy(row) && documents.Load(row))
                {
                    features.Write(documents.Comparer.Features);
                    rows.Add(row);
                    ends.Add(features.WrittenCount);
                }

                if (features.WrittenCount >= ParcelBytes)
                {
                    Send(request.Sender);
                }
            }

            Send(request.Sender);
        }

        return outbox.Close();

        void Send(int recipient)
        {
            ReadOnlySpan<byte> endBytes = MemoryMarshal.AsBytes(CollectionsMarshal.AsSpan(ends));
            outbox.Send<int>(Channel.Features, recipient, CollectionsMarshal.AsSpan(rows), endBytes, features.WrittenSpan);
            features.ResetWrittenCount();
            rows.Clear();
            ends.Clear();
        }
    }
}

/// <summary>Compares each row of a home with its candidates, and keeps the pairs that are truly alike.</summary>
internal sealed record VerifyTask(Search Search, Mail Mail, bool HasPrefixes) : IShardTask<Home, Mail>
{
    private const int ParcelEdges = 1 << 16;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Mail Run(Home home, TaskContext context)
    {
        var state = new HomeState(home, Mail, context);
        var outbox = new Outbox(context, home.Index);
        var documents = new HomeDocuments(Search, home, context);
        Candidates candidates = RequestTask.CandidatesOf(home, state, Search.Goal, HasPrefixes, context);
        Dictionary<long, ReadOnlyMemory<byte>> features = ServeTask.Received(state, context);
        List<Edge> edges = [];
        List<int> unfinished = [];
        for (int row = 0; row < home.Rows; row++)
        {
            bool complete = true;
            ReadOnlySpan<long> docs = state.IsCopy(row) ? default : candidates.Of(row, out complete);
            if (!docs.IsEmpty && documents.Load(row))
            {
                Compare(documents.Comparer, row, docs, features, edges);
            }

            if (!complete)
            {
                unfinished.Add(row);
            }

            if (edges.Count >= ParcelEdges || row == home.Rows - 1)
            {
                outbox.Send(Channel.Edges, home.Index, edges);
                outbox.Count(Tally.Edges, edges.Count);
                edges.Clear();
            }
        }

        outbox.Send(Channel.Unfinished, home.Index, unfinished);
        outbox.Count(Tally.Unfinished, unfinished.Count);
        return outbox.Close();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Compare(
        DocumentComparer comparer, int row, ReadOnlySpan<long> docs, Dictionary<long, ReadOnlyMemory<byte>> features, List<Edge> edges)
    {
        foreach (long doc in docs)
        {
            // A pair that only a prefix found is dropped, or the result would depend on which other documents crowd its buckets.
            if (features.TryGetValue(doc, out ReadOnlyMemory<byte> other)
                && comparer.Similarity(other.Span, Search.Threshold) is double similarity && similarity >= Search.Threshold
                && (!HasPrefixes || ((JaccardComparer)comparer).SharesBand(other.Span)))
            {
                edges.Add(new Edge(row, doc, similarity));
                if (Search.Goal == SearchGoal.Keeper && Search.IsInCorpus(doc))
                {
                    return;
                }
            }
        }
    }
}
