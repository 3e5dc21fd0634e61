using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Duplicates;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>A round's candidates by partition, each block with the members that its runs name.</summary>
/// <param name="OfBands">Those of band buckets.</param>
/// <param name="OfPrefixes">Those of prefix buckets, if hot buckets were split.</param>
internal sealed record RoundCandidates(
    Shuffle<Records<CandidateRun, long>> OfBands, Shuffle<Records<CandidateRun, long>>? OfPrefixes = null)
{
    public Candidates CandidatesOf(DocumentPartition partition, SearchGoal goal, TaskContext context)
    {
        CandidateBlock[] runs = [.. Read(OfBands, arePrefixes: false), .. Read(OfPrefixes, arePrefixes: true)];
        context.Reserve((8 * runs.Sum(run => (long)run.CandidateRuns.Length)) + (16L * partition.Rows));
        return new Candidates(partition.Rows, runs, goal, hasPrefixes: OfPrefixes is not null);

        IEnumerable<CandidateBlock> Read(Shuffle<Records<CandidateRun, long>>? candidateRuns, bool arePrefixes) =>
            candidateRuns?.Read(context, partition.Index)
                .Select(each => new CandidateBlock(each.Block.Memory, each.Block.Extra, arePrefixes)) ?? [];
    }
}

internal static class RowRequests
{
    /// <summary>Sends each document's row to its partition, in order.</summary>
    public static void Request(this ShuffleWriter<Records<int>> writer, IEnumerable<long> docs)
    {
        foreach (long[] own in Doc.Runs([.. docs]))
        {
            writer.Write(Doc.Partition(own[0]), Array.ConvertAll(own, Doc.Row));
        }
    }

    /// <summary>The rows of a partition that anyone asked for, in order.</summary>
    public static int[] RowsOf(this Shuffle<Records<int>> requests, DocumentPartition partition, TaskContext context)
    {
        bool[] isWanted = new bool[partition.Rows];
        foreach ((_, Records<int> request) in requests.Stream(context, partition.Index))
        {
            foreach (int row in request.Span)
            {
                isWanted[row] = true;
            }
        }

        return [.. Enumerable.Range(0, partition.Rows).Where(row => isWanted[row])];
    }
}

/// <summary>Asks other partitions for the features of a partition's candidates, each one once.</summary>
internal sealed record RequestTask(SearchPlan Search, SearchState Found, RoundCandidates CandidateRuns, Shuffle<Records<int>> Requests)
    : IShuffleTask<DocumentPartition>
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(DocumentPartition partition, TaskContext context)
    {
        var state = new PartitionState(partition, Found, context);
        Candidates candidates = CandidateRuns.CandidatesOf(partition, Search.Goal, context);
        var memory = new MemoryReservation(context, KeyNumbering.BytesPerKey + 24);
        var wanted = new KeyNumbering();
        for (int row = 0; row < partition.Rows; row++)
        {
            foreach (long doc in state.IsCopy(row) ? default : candidates.Of(row, out _))
            {
                wanted.Add((ulong)doc);
            }

            memory.GrowTo(wanted.Count);
        }

        Requests.OpenWriter(context, partition.Index).Request(MemoryMarshal.Cast<ulong, long>(wanted.Keys).ToArray());
    }
}

/// <summary>A row whose features are in a block, and where in the block's bytes they end.</summary>
internal readonly record struct FeatureRow(int Row, int End);

/// <summary>Sends the features that were asked for. Those of a copy are left out: its original stands for it.</summary>
internal sealed record ServeTask(
    SearchPlan Search, SearchState Found, Shuffle<Records<int>> Requests,
    Shuffle<Records<FeatureRow, byte>> Features) : IShuffleTask<DocumentPartition>
{
    private const int BlockBytes = 1 << 20;

    /// <summary>Runs the stage, and gives the features by the partition that asked for them.</summary>
    public static async Task<Shuffle<Records<FeatureRow, byte>>> RunAsync(
        JobContext job, SearchPlan search, SearchState found, Shuffle<Records<int>> requests)
    {
        var task = new ServeTask(search, found, requests, job.CreateShuffle<Records<FeatureRow, byte>>());
        await job.ShuffleAsync(task, search.PartitionsAt(requests.Partitions));
        return task.Features;
    }

    public void Run(DocumentPartition partition, TaskContext context)
    {
        context.Reserve((8L * partition.Rows) + (2 * BlockBytes));
        var state = new PartitionState(partition, Found, context);
        int[]? wanted = Search.IsInCorpus(partition.Doc(0)) ? Requests.RowsOf(partition, context) : null;
        var documents = new PartitionDocuments(Search, partition, context, wanted);
        ShuffleWriter<Records<FeatureRow, byte>> writer = Features.OpenWriter(context, partition.Index);
        var features = new ArrayBufferWriter<byte>();
        List<FeatureRow> rows = [];
        bool sendsTexts = ServedFeatures.TravelAsTexts(Search);
        foreach ((int asker, Records<int> request) in Requests.Stream(context, partition.Index))
        {
            foreach (int row in request.Span)
            {
                if (!state.IsCopy(row) && (sendsTexts || documents.Load(row)))
                {
                    features.Write(sendsTexts ? documents.TextOf(row) : documents.Comparer.Features);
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

/// <summary>Compares each row of a partition with its candidates, keeps the pairs that are truly alike, and counts them.</summary>
internal sealed record VerifyTask(
    SearchPlan Search,
    SearchState Found,
    RoundCandidates CandidateRuns,
    Shuffle<Records<FeatureRow, byte>> Features,
    Shuffle<Records<Edge>> Edges,
    Shuffle<Records<int>> Unfinished) : IShardTask<DocumentPartition, long>
{
    private const int BlockEdges = 1 << 16;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public long Run(DocumentPartition partition, TaskContext context)
    {
        var state = new PartitionState(partition, Found, context);
        var documents = new PartitionDocuments(Search, partition, context);
        Candidates candidates = CandidateRuns.CandidatesOf(partition, Search.Goal, context);
        var features = new ServedFeatures(Search, Features, partition, context);
        ShuffleWriter<Records<Edge>> writer = Edges.OpenWriter(context, partition.Index);
        List<Edge> edges = [];
        List<int> unfinished = [];
        long edgeCount = 0;
        for (int row = 0; row < partition.Rows; row++)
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

            if (edges.Count >= BlockEdges || row == partition.Rows - 1)
            {
                writer.Write(partition.Index, CollectionsMarshal.AsSpan(edges));
                edgeCount += edges.Count;
                edges.Clear();
            }
        }

        Unfinished.OpenWriter(context, partition.Index).Write(partition.Index, CollectionsMarshal.AsSpan(unfinished));
        return edgeCount;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Compare(DocumentComparer comparer, int row, ReadOnlySpan<long> docs, ServedFeatures features, List<Edge> edges)
    {
        foreach (long doc in docs)
        {
            // A pair that only a prefix found is dropped, or the result would depend on which other documents crowd its buckets.
            if (features.Has(doc) && features.Of(doc) is var other
                && comparer.Similarity(other, Search.Threshold) is double similarity && similarity >= Search.Threshold
                && (CandidateRuns.OfPrefixes is null || ((JaccardComparer)comparer).SharesBand(other)))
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
