using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Duplicates;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>Consecutive homes whose keepers one task selects. It sends and receives under the number of the first.</summary>
internal sealed record Judge(int First, int End) : IShardInput
{
    public string Key => $"judge-{First.ToString(CultureInfo.InvariantCulture)}";

    /// <summary>As few as the cap on rows and pairs allows, since a chain of matches costs a pass for each judge that it crosses.</summary>
    /// <param name="search">The job.</param>
    /// <param name="edgeCounts">The verified pairs of each home.</param>
    public static Judge[] Assign(Search search, long[] edgeCounts)
    {
        List<Judge> judges = [];
        long load = 0;
        foreach (Home home in search.SourceHomes)
        {
            long own = home.Rows + edgeCounts[home.Index];
            load += own;
            if (judges.Count == 0 || load > search.Limits.JudgeLoad)
            {
                judges.Add(new Judge(home.Index, home.Index));
                load = own;
            }

            judges[^1] = judges[^1] with { End = home.Index + 1 };
        }

        return [.. judges];
    }

    public bool Has(int home) => First <= home && home < End;

    /// <summary>Whether any of its homes has a block in a shuffle.</summary>
    public bool HasAnyOf(Shuffle shuffle) => Enumerable.Range(First, End - First).Any(shuffle.Has);
}

/// <summary>The verdict on a document that another judge waits for.</summary>
internal readonly record struct Answer(long Doc, Verdict Verdict);

/// <summary>Whether a judge has written its verdicts, and whether any of them is still open.</summary>
internal readonly record struct JudgeOutcome(bool IsDone, bool HasOpen);

/// <summary>
/// Applies the keeper rule to a judge's rows, in order. A row that depends on another judge's waits: the first pass subscribes to
/// those verdicts, and each later one answers the subscriptions as far as it can. The verdicts are written once none waits.
/// </summary>
/// <param name="Search">The job.</param>
/// <param name="Evidence">The copies, and the round's edges or the forest.</param>
/// <param name="Subscriptions">By home, the rows whose verdicts other judges wait for.</param>
/// <param name="Subscribes">Whether this is the first pass, which writes the subscriptions.</param>
/// <param name="EarlierAnswers">By judge, the answers of the passes so far.</param>
/// <param name="Answers">Takes this pass's answers.</param>
/// <param name="Verdicts">Takes the verdicts.</param>
internal sealed record JudgeTask(
    Search Search,
    SearchState Evidence,
    Shuffle<Records<int>> Subscriptions,
    bool Subscribes,
    Shuffle<Records<Answer>>[] EarlierAnswers,
    Shuffle<Records<Answer>> Answers,
    Shuffle<Records<Verdict>> Verdicts) : IShardTask<Judge, JudgeOutcome>
{
    public JudgeOutcome Run(Judge judge, TaskContext context)
    {
        Home[] homes = Search.Homes[judge.First..judge.End];
        context.Reserve((16 * homes.Sum(home => (long)home.Rows)) + (40L * homes.Max(home => home.Rows)));
        var memory = new MemoryReservation(context, 64);
        Dictionary<long, Verdict> answers = ReadAnswers(judge, context, memory);
        ShuffleWriter<Records<Answer>> answerWriter = Answers.OpenWriter(context, judge.First);
        var verdicts = new Verdict[homes.Length][];
        HashSet<long> awaited = [];
        foreach (Home home in homes)
        {
            // What a home's blocks take is freed before the next home's are read.
            using TaskContext scope = context.Nested();
            var state = new HomeState(home, Evidence, scope);
            verdicts[home.Index - judge.First] = state.Verdicts;
            Decide(state, VerdictOn, awaited);
            memory.GrowTo(answers.Count + awaited.Count);
            if (!Subscribes)
            {
                AnswerSubscriptions(home, state.Verdicts, answerWriter, scope);
            }
        }

        if (Subscribes)
        {
            Subscriptions.OpenWriter(context, judge.First)
                .Request(awaited.Where(doc => !judge.Has(Doc.Home(doc)) && !Search.IsInCorpus(doc)));
        }

        if (awaited.Count > 0)
        {
            return new JudgeOutcome(IsDone: false, HasOpen: false);
        }

        ShuffleWriter<Records<Verdict>> verdictWriter = Verdicts.OpenWriter(context, judge.First);
        foreach (Home home in homes)
        {
            verdictWriter.Write(home.Index, verdicts[home.Index - judge.First]);
        }

        return new JudgeOutcome(IsDone: true, HasOpen: verdicts.Any(own => Array.Exists(own, verdict => verdict.IsOpen)));

        Verdict VerdictOn(long doc)
        {
            if (judge.Has(Doc.Home(doc)))
            {
                return verdicts[Doc.Home(doc) - judge.First][Doc.Row(doc)];
            }

            return Search.IsInCorpus(doc) ? Verdict.Kept : answers.GetValueOrDefault(doc, Verdict.Pending);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Decide(HomeState state, Func<long, Verdict> verdictOn, HashSet<long> awaited)
    {
        long[] leaders = state.ReadLeaders();
        HomeEdges edges = state.ReadEdges();
        Verdict[] verdicts = state.Verdicts;
        for (int row = 0; row < verdicts.Length; row++)
        {
            if (!verdicts[row].IsOpen)
            {
                continue;
            }

            verdicts[row] = leaders[row] != Doc.None
                ? KeeperRule.Follow(leaders[row], verdictOn(leaders[row]))
                : KeeperRule.Decide(edges[row], !state.IsUnfinished(row), verdictOn);
            if (verdicts[row].IsPending && leaders[row] != Doc.None)
            {
                awaited.Add(leaders[row]);
            }

            foreach (Edge edge in verdicts[row].IsPending ? edges[row] : default)
            {
                awaited.Add(edge.Earlier);
            }
        }
    }

    private void AnswerSubscriptions(Home home, Verdict[] verdicts, ShuffleWriter<Records<Answer>> writer, TaskContext context)
    {
        foreach ((int asker, Records<int> rows) in Subscriptions.Stream(context, home.Index))
        {
            IEnumerable<int> decided = rows.Span.ToArray().Where(row => !verdicts[row].IsPending);
            writer.Write(asker, [.. decided.Select(row => new Answer(home.Doc(row), verdicts[row]))]);
        }
    }

    private Dictionary<long, Verdict> ReadAnswers(Judge judge, TaskContext context, MemoryReservation memory)
    {
        Dictionary<long, Verdict> answers = [];
        foreach ((_, Records<Answer> block) in EarlierAnswers.Stream(context, judge.First))
        {
            memory.GrowTo(answers.Count + block.Span.Length);
            foreach ((long doc, Verdict verdict) in block.Span)
            {
                answers[doc] = verdict;
            }
        }

        return answers;
    }
}

/// <summary>
/// Reduces a judge's pairs to one link for each row, to the earliest document that it is known to be connected with. What that
/// shows about earlier judges' documents is forwarded to them, so the passes end with the first judge at the latest.
/// </summary>
/// <param name="Search">The job.</param>
/// <param name="Found">The forest so far, and in the first pass the round's edges.</param>
/// <param name="Forwarded">The links that other judges found in the last pass.</param>
/// <param name="Forest">Takes the links of the judge's own homes.</param>
/// <param name="Forwards">Takes the links of other judges' homes.</param>
internal sealed record LinkTask(
    Search Search, SearchState Found, Shuffle<Records<Link>>? Forwarded, Shuffle<Records<Link>> Forest, Shuffle<Records<Link>> Forwards)
    : IShuffleTask<Judge>
{
    public void Run(Judge judge, TaskContext context)
    {
        var memory = new MemoryReservation(context, 96);
        var groups = new UnionFind();
        for (int home = judge.First; home < judge.End; home++)
        {
            foreach ((_, Records<Link> links) in Found.Forest.StreamLatest(context, home).Concat(Forwarded?.Stream(context, home) ?? []))
            {
                foreach ((long later, long earlier) in links.Span)
                {
                    groups.Union(later, earlier);
                }

                memory.GrowTo(groups.LinkCount);
            }

            foreach ((_, Records<Edge> edges) in Found.Edges.Stream(context, home))
            {
                foreach (Edge edge in edges.Span)
                {
                    groups.Union(Doc.At(home, edge.Row), edge.Earlier);
                }

                memory.GrowTo(groups.LinkCount);
            }
        }

        ShuffleWriter<Records<Link>> own = Forest.OpenWriter(context, judge.First), others = Forwards.OpenWriter(context, judge.First);

        // Documents of the corpus all stay, connected or not.
        IEnumerable<Link> stars = groups.NonRoots().Where(doc => !Search.IsInCorpus(doc)).Select(doc => new Link(doc, groups.Find(doc)));
        foreach (IGrouping<int, Link> home in stars.GroupBy(link => Doc.Home(link.Later)))
        {
            (judge.Has(home.Key) ? own : others).Write(home.Key, [.. home]);
        }
    }
}
