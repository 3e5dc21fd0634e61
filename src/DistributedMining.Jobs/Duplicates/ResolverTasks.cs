using System.Runtime.CompilerServices;
using DistributedMining.Core.Duplicates;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>Consecutive partitions whose keepers one task selects. It sends and receives under the number of the first.</summary>
internal sealed record Resolver(int First, int End) : IShardInput
{
    public string Key => $"judge-{First.ToString(CultureInfo.InvariantCulture)}";

    /// <summary>
    /// As few as the cap on rows and pairs allows, since a chain of matches costs a pass for each resolver that it crosses.
    /// </summary>
    /// <param name="search">The job.</param>
    /// <param name="edgeCounts">The verified pairs of each partition.</param>
    public static Resolver[] Assign(SearchPlan search, long[] edgeCounts)
    {
        List<Resolver> resolvers = [];
        long load = 0;
        foreach (DocumentPartition partition in search.SourcePartitions)
        {
            long own = partition.Rows + edgeCounts[partition.Index];
            load += own;
            if (resolvers.Count == 0 || load > search.Limits.ResolverLoad)
            {
                resolvers.Add(new Resolver(partition.Index, partition.Index));
                load = own;
            }

            resolvers[^1] = resolvers[^1] with { End = partition.Index + 1 };
        }

        return [.. resolvers];
    }

    public bool Has(int partition) => First <= partition && partition < End;

    /// <summary>Whether any of its partitions has a block in a shuffle.</summary>
    public bool HasAnyOf(Shuffle shuffle) => Enumerable.Range(First, End - First).Any(shuffle.Has);
}

/// <summary>The decision on a document that another resolver waits for.</summary>
internal readonly record struct ForwardedDecision(long Doc, Decision Decision);

/// <summary>Whether a resolver has written its decisions, and whether any of them is still open.</summary>
internal readonly record struct ResolverOutcome(bool IsDone, bool HasOpen);

/// <summary>
/// Applies the keeper rule to a resolver's rows, in order. A row that depends on another resolver's waits: the first pass subscribes to
/// those decisions, and each later one answers the subscriptions as far as it can. The decisions are written once none waits.
/// </summary>
/// <param name="Search">The job.</param>
/// <param name="Evidence">The copies, and the round's edges or the forest.</param>
/// <param name="Subscriptions">By partition, the rows whose decisions other resolvers wait for.</param>
/// <param name="Subscribes">Whether this is the first pass, which writes the subscriptions.</param>
/// <param name="EarlierAnswers">By resolver, the answers of the passes so far.</param>
/// <param name="Answers">Takes this pass's answers.</param>
/// <param name="Decisions">Takes the decisions.</param>
internal sealed record ResolverTask(
    SearchPlan Search,
    SearchState Evidence,
    Shuffle<Records<int>> Subscriptions,
    bool Subscribes,
    Shuffle<Records<ForwardedDecision>>[] EarlierAnswers,
    Shuffle<Records<ForwardedDecision>> Answers,
    Shuffle<Records<Decision>> Decisions) : IShardTask<Resolver, ResolverOutcome>
{
    public ResolverOutcome Run(Resolver resolver, TaskContext context)
    {
        DocumentPartition[] partitions = Search.Partitions[resolver.First..resolver.End];
        context.Reserve((16 * partitions.Sum(partition => (long)partition.Rows)) + (40L * partitions.Max(partition => partition.Rows)));
        var memory = new MemoryReservation(context, 64);
        Dictionary<long, Decision> answers = ReadAnswers(resolver, context, memory);
        ShuffleWriter<Records<ForwardedDecision>> answerWriter = Answers.OpenWriter(context, resolver.First);
        var decisions = new Decision[partitions.Length][];
        HashSet<long> awaited = [];
        foreach (DocumentPartition partition in partitions)
        {
            // What a partition's blocks take is freed before the next partition's are read.
            using TaskContext scope = context.Nested();
            var state = new PartitionState(partition, Evidence, scope);
            decisions[partition.Index - resolver.First] = state.Decisions;
            Decide(state, DecisionOn, awaited);
            memory.GrowTo(answers.Count + awaited.Count);
            if (!Subscribes)
            {
                AnswerSubscriptions(partition, state.Decisions, answerWriter, scope);
            }
        }

        if (Subscribes)
        {
            Subscriptions.OpenWriter(context, resolver.First)
                .Request(awaited.Where(doc => !resolver.Has(Doc.Partition(doc)) && !Search.IsInCorpus(doc)));
        }

        if (awaited.Count > 0)
        {
            return new ResolverOutcome(IsDone: false, HasOpen: false);
        }

        ShuffleWriter<Records<Decision>> decisionWriter = Decisions.OpenWriter(context, resolver.First);
        foreach (DocumentPartition partition in partitions)
        {
            decisionWriter.Write(partition.Index, decisions[partition.Index - resolver.First]);
        }

        return new ResolverOutcome(IsDone: true, HasOpen: decisions.Any(own => Array.Exists(own, decision => decision.IsOpen)));

        Decision DecisionOn(long doc)
        {
            if (resolver.Has(Doc.Partition(doc)))
            {
                return decisions[Doc.Partition(doc) - resolver.First][Doc.Row(doc)];
            }

            return Search.IsInCorpus(doc) ? Decision.Kept : answers.GetValueOrDefault(doc, Decision.Pending);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Decide(PartitionState state, Func<long, Decision> decisionOn, HashSet<long> awaited)
    {
        long[] representatives = state.ReadRepresentatives();
        PartitionEdges edges = state.ReadEdges();
        Decision[] decisions = state.Decisions;
        for (int row = 0; row < decisions.Length; row++)
        {
            if (!decisions[row].IsOpen)
            {
                continue;
            }

            decisions[row] = representatives[row] != Doc.None
                ? KeeperRule.Follow(representatives[row], decisionOn(representatives[row]))
                : KeeperRule.Decide(edges[row], !state.IsUnfinished(row), decisionOn);
            if (decisions[row].IsPending && representatives[row] != Doc.None)
            {
                awaited.Add(representatives[row]);
            }

            foreach (Edge edge in decisions[row].IsPending ? edges[row] : default)
            {
                awaited.Add(edge.Earlier);
            }
        }
    }

    private void AnswerSubscriptions(
        DocumentPartition partition, Decision[] decisions, ShuffleWriter<Records<ForwardedDecision>> writer, TaskContext context)
    {
        foreach ((int asker, Records<int> rows) in Subscriptions.Stream(context, partition.Index))
        {
            IEnumerable<int> decided = rows.Span.ToArray().Where(row => !decisions[row].IsPending);
            writer.Write(asker, [.. decided.Select(row => new ForwardedDecision(partition.Doc(row), decisions[row]))]);
        }
    }

    private Dictionary<long, Decision> ReadAnswers(Resolver resolver, TaskContext context, MemoryReservation memory)
    {
        Dictionary<long, Decision> answers = [];
        foreach ((_, Records<ForwardedDecision> block) in EarlierAnswers.Stream(context, resolver.First))
        {
            memory.GrowTo(answers.Count + block.Span.Length);
            foreach ((long doc, Decision decision) in block.Span)
            {
                answers[doc] = decision;
            }
        }

        return answers;
    }
}

/// <summary>
/// Reduces a resolver's pairs to one link for each row, to the earliest document that it is known to be connected with. What that
/// shows about earlier resolvers' documents is forwarded to them, so the passes end with the first resolver at the latest.
/// </summary>
/// <param name="Search">The job.</param>
/// <param name="Found">The forest so far, and in the first pass the round's edges.</param>
/// <param name="Forwarded">The links that other resolvers found in the last pass.</param>
/// <param name="Forest">Takes the links of the resolver's own partitions.</param>
/// <param name="Forwards">Takes the links of other resolvers' partitions.</param>
internal sealed record LinkTask(
    SearchPlan Search, SearchState Found, Shuffle<Records<Link>>? Forwarded, Shuffle<Records<Link>> Forest, Shuffle<Records<Link>> Forwards)
    : IShuffleTask<Resolver>
{
    public void Run(Resolver resolver, TaskContext context)
    {
        var memory = new MemoryReservation(context, 96);
        var groups = new UnionFind();
        for (int partition = resolver.First; partition < resolver.End; partition++)
        {
            foreach ((_, Records<Link> links) in Found.Forest.StreamLatest(context, partition).Concat(
                Forwarded?.Stream(context, partition) ?? []))
            {
                foreach ((long later, long earlier) in links.Span)
                {
                    groups.Union(later, earlier);
                }

                memory.GrowTo(groups.LinkCount);
            }

            foreach ((_, Records<Edge> edges) in Found.Edges.Stream(context, partition))
            {
                foreach (Edge edge in edges.Span)
                {
                    groups.Union(Doc.At(partition, edge.Row), edge.Earlier);
                }

                memory.GrowTo(groups.LinkCount);
            }
        }

        ShuffleWriter<Records<Link>> own = Forest.OpenWriter(context, resolver.First);
        ShuffleWriter<Records<Link>> others = Forwards.OpenWriter(context, resolver.First);

        // Documents of the corpus all stay, connected or not.
        IEnumerable<Link> stars = groups.NonRoots().Where(doc => !Search.IsInCorpus(doc)).Select(doc => new Link(doc, groups.Find(doc)));
        foreach (IGrouping<int, Link> partition in stars.GroupBy(link => Doc.Partition(link.Later)))
        {
            (resolver.Has(partition.Key) ? own : others).Write(partition.Key, [.. partition]);
        }
    }
}
