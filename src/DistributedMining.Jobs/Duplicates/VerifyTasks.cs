using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Duplicates;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>A round's offers by home, each block with the members that its offers name.</summary>
/// <param name="OfBands">Those of band buckets.</param>
/// <param name="OfPrefixes">Those of prefix buckets, if crowded buckets were split.</param>
internal sealed record RoundOffers(Shuffle<Records<Offer, long>> OfBands, Shuffle<Records<Offer, long>>? OfPrefixes = null)
{
    public Candidates CandidatesOf(Home home, SearchGoal goal, TaskContext context)
    {
        OfferRun[] runs = [.. Read(OfBands, arePrefixes: false), .. Read(OfPrefixes, arePrefixes: true)];
        context.Reserve((8 * runs.Sum(run => (long)run.Offers.Length)) + (16L * home.Rows));
        return new Candidates(home.Rows, runs, goal, hasPrefixes: OfPrefixes is not null);

        IEnumerable<OfferRun> Read(Shuffle<Records<Offer, long>>? offers, bool arePrefixes) =>
            offers?.Read(context, home.Index).Select(each => new OfferRun(each.Block.Memory, each.Block.Extra, arePrefixes)) ?? [];
    }
}

internal static class RowRequests
{
    /// <summary>Sends each document's row to its home, in order.</summary>
    public static void Request(this ShuffleWriter<Records<int>> writer, IEnumerable<long> docs)
    {
        foreach (long[] own in Doc.Runs([.. docs]))
        {
            writer.Write(Doc.Home(own[0]), Array.ConvertAll(own, Doc.Row));
        }
    }
}

/// <summary>Asks other homes for the features of a home's candidates, each one once.</summary>
internal sealed record RequestTask(Search Search, SearchState Found, RoundOffers Offers, Shuffle<Records<int>> Requests)
    : IShuffleTask<Home>
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(Home home, TaskContext context)
    {
        var state = new HomeState(home, Found, context);
        Candidates candidates = Offers.CandidatesOf(home, Search.Goal, context);
        var memory = new MemoryReservation(context, KeyTable.BytesPerKey + 24);
        var wanted = new KeyTable();
        for (int row = 0; row < home.Rows; row++)
        {
            foreach (long doc in state.IsCopy(row) ? default : candidates.Of(row, out _))
            {
                wanted.Add((ulong)doc);
            }

            memory.GrowTo(wanted.Count);
        }

        Requests.OpenWriter(context, home.Index).Request(MemoryMarshal.Cast<ulong, long>(wanted.Keys).ToArray());
    }
}

/// <summary>A row whose features are in a block, and where in the block's bytes they end.</summary>
internal readonly record struct FeatureRow(int Row, int End);

/// <summary>Sends the features that were asked for. Those of a copy are left out: its original stands for it.</summary>
internal sealed record ServeTask(
    Search Search, SearchState Found, Shuffle<Records<int>> Requests, Shuffle<Records<FeatureRow, byte>> Features) : IShuffleTask<Home>
{
    private const int BlockBytes = 1 << 20;

    /// <summary>Runs the stage, and gives the features by the home that asked for them.</summary>
    public static async Task<Shuffle<Records<FeatureRow, byte>>> RunAsync(
        JobContext job, Search search, SearchState found, Shuffle<Records<int>> requests)
    {
        var task = new ServeTask(search, found, requests, job.CreateShuffle<Records<FeatureRow, byte>>());
        await job.ShuffleAsync(task, search.HomesAt(requests.Partitions));
        return task.Features;
    }

    /// <summary>The features that a home received, by document.</summary>
    public static Dictionary<long, ReadOnlyMemory<byte>> Received(Shuffle<Records<FeatureRow, byte>> served, Home home, TaskContext context)
    {
        Received<Records<FeatureRow, byte>>[] blocks = served.Read(context, home.Index);
        int count = blocks.Sum(each => each.Block.Span.Length);
        context.Reserve(40L * count);
        Dictionary<long, ReadOnlyMemory<byte>> features = new(count);
        foreach ((int sender, Records<FeatureRow, byte> block) in blocks)
        {
            ReadOnlyMemory<byte> bytes = block.Extra;
            int start = 0;
            foreach ((int row, int end) in block.Span)
            {
                features[Doc.At(sender, row)] = bytes[start..end];
                start = end;
            }
        }

        return features;
    }

    public void Run(Home home, TaskContext context)
    {
        context.Reserve((8L * home.Rows) + (2 * BlockBytes));
        var state = new HomeState(home, Found, context);
        var documents = new HomeDocuments(Search, home, context);
        ShuffleWriter<Records<FeatureRow, byte>> writer = Features.OpenWriter(context, home.Index);
        var features = new ArrayBufferWriter<byte>();
        List<FeatureRow> rows = [];
        foreach ((int asker, Records<int> request) in Requests.Stream(context, home.Index))
        {
            foreach (int row in request.Span)
            {
                if (!state.IsCopy(row) && documents.Load(row))
                {
                    features.Write(documents.Comparer.Features);
                    rows.Add(new FeatureRow(row, features.WrittenCount));
                }

                if (features.WrittenCount >= BlockBytes)
                {
                    Send(asker);
                }
            }

            Send(asker);
        }

        void Send(int asker)
        {
            writer.Write(asker, CollectionsMarshal.AsSpan(rows), features.WrittenSpan);
            features.ResetWrittenCount();
            rows.Clear();
        }
    }
}

/// <summary>Compares each row of a home with its candidates, keeps the pairs that are truly alike, and counts them.</summary>
internal sealed record VerifyTask(
    Search Search,
    SearchState Found,
    RoundOffers Offers,
    Shuffle<Records<FeatureRow, byte>> Features,
    Shuffle<Records<Edge>> Edges,
    Shuffle<Records<int>> Unfinished) : IShardTask<Home, long>
{
    private const int BlockEdges = 1 << 16;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public long Run(Home home, TaskContext context)
    {
        var state = new HomeState(home, Found, context);
        var documents = new HomeDocuments(Search, home, context);
        Candidates candidates = Offers.CandidatesOf(home, Search.Goal, context);
        Dictionary<long, ReadOnlyMemory<byte>> features = ServeTask.Received(Features, home, context);
        ShuffleWriter<Records<Edge>> writer = Edges.OpenWriter(context, home.Index);
        List<Edge> edges = [];
        List<int> unfinished = [];
        long edgeCount = 0;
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

            if (edges.Count >= BlockEdges || row == home.Rows - 1)
            {
                writer.Write(home.Index, CollectionsMarshal.AsSpan(edges));
                edgeCount += edges.Count;
                edges.Clear();
            }
        }

        Unfinished.OpenWriter(context, home.Index).Write(home.Index, CollectionsMarshal.AsSpan(unfinished));
        return edgeCount;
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
                && (Offers.OfPrefixes is null || ((JaccardComparer)comparer).SharesBand(other.Span)))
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
