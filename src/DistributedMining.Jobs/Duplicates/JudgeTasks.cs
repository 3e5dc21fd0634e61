using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Duplicates;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>Consecutive homes whose keepers one task selects. It sends and receives under the number of the first.</summary>
internal sealed record Judge(int First, int End) : IShardInput
{
    public string Key => $"judge-{First.ToString(CultureInfo.InvariantCulture)}";

    /// <summary>As few as the cap on rows and pairs allows, since a chain of matches costs a pass for each judge that it crosses.</summary>
    public static Judge[] Assign(Search search, Mail mail)
    {
        ILookup<int, Letter> edges = mail[Channel.Edges].ToLookup(letter => letter.First);
        List<Judge> judges = [];
        long load = 0;
        foreach (Home home in search.SourceHomes)
        {
            long own = home.Rows + (edges[home.Index].Sum(letter => letter.File.Bytes) / Unsafe.SizeOf<Edge>());
            if (judges.Count == 0 || (load += own) > search.Limits.JudgeLoad)
            {
                judges.Add(new Judge(home.Index, home.Index));
                load = own;
            }

            judges[^1] = judges[^1] with { End = home.Index + 1 };
        }

        return [.. judges];
    }

    public bool Has(int home) => First <= home && home < End;
}

/// <summary>
/// Applies the keeper rule to a judge's rows, in order. A row that depends on another judge's waits: the first pass subscribes to
/// those verdicts, and each later one answers the subscriptions as far as it can. The verdicts are written once none waits.
/// </summary>
/// <param name="Search">The job.</param>
/// <param name="Mail">Copies, and the round's edges or the forest; later also subscriptions and the latest answers.</param>
/// <param name="Subscribes">Whether this is the first pass.</param>
internal sealed record JudgeTask(Search Search, Mail Mail, bool Subscribes) : IShardTask<Judge, Mail>
{
    public Mail Run(Judge judge, TaskContext context)
    {
        Home[] homes = Search.Homes[judge.First..judge.End];
        context.Reserve((16 * homes.Sum(home => (long)home.Rows)) + (40L * homes.Max(home => home.Rows)));
        var outbox = new Outbox(context, judge.First);
        var memory = new MemoryReservation(context, 64);
        Dictionary<long, Verdict> answers = ReadAnswers(judge, context, memory);
        var verdicts = new Verdict[homes.Length][];
        HashSet<long> awaited = [];
        foreach (Home home in homes)
        {
            var state = new HomeState(home, Mail, context);
            verdicts[home.Index - judge.First] = state.Verdicts;
            Decide(state, VerdictOn, awaited);
            memory.GrowTo(answers.Count + awaited.Count);
            Answer(home, state, outbox);
        }

        if (Subscribes)
        {
            RequestTask.Request(outbox, Channel.Subscriptions, awaited.Where(doc => !judge.Has(Doc.Home(doc)) && !Search.IsInCorpus(doc)));
        }

        foreach (Home home in awaited.Count == 0 ? homes : [])
        {
            Verdict[] own = verdicts[home.Index - judge.First];
            outbox.Send<Verdict>(Channel.Verdicts, home.Index, own);
            outbox.Count(Tally.Open, Array.FindAll(own, verdict => verdict.IsOpen).Length);
        }

        return outbox.Close();

        Verdict VerdictOn(long doc) => judge.Has(Doc.Home(doc)) ? verdicts[Doc.Home(doc) - judge.First][Doc.Row(doc)]
            : Search.IsInCorpus(doc) ? Verdict.Kept
            : answers.GetValueOrDefault(doc, Verdict.Pending);
    }

    private static void Answer(Home home, HomeState state, Outbox outbox)
    {
        foreach (Parcel subscription in state.Parcels(Channel.Subscriptions))
        {
            int[] rows = [.. subscription.Records<int>().ToArray().Where(row => !state.Verdicts[row].IsPending)];
            Verdict[] known = Array.ConvertAll(rows, row => state.Verdicts[row]);
            outbox.Send<long>(
                Channel.Answers, subscription.Sender, Array.ConvertAll(rows, home.Doc), MemoryMarshal.AsBytes(known.AsSpan()));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Decide(HomeState state, Func<long, Verdict> verdictOn, HashSet<long> awaited)
    {
        long[] leaders = state.ReadLinks(Channel.Copies, Channel.Forest);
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

    private Dictionary<long, Verdict> ReadAnswers(Judge judge, TaskContext context, MemoryReservation memory)
    {
        Dictionary<long, Verdict> answers = [];
        foreach (Parcel parcel in Mail.For(context, Channel.Answers, judge.First))
        {
            ReadOnlySpan<long> docs = parcel.Records<long>();
            ReadOnlySpan<Verdict> verdicts = MemoryMarshal.Cast<byte, Verdict>(parcel.Second.Span);
            memory.GrowTo(answers.Count + docs.Length);
            for (int i = 0; i < docs.Length; i++)
            {
                answers[docs[i]] = verdicts[i];
            }
        }

        return answers;
    }
}

/// <summary>
/// Reduces a judge's pairs to one link for each row, to the earliest document that it is known to be connected with. What that
/// shows about earlier judges' documents is forwarded to them, so the passes end with the first judge at the latest.
/// </summary>
internal sealed record LinkTask(Search Search, Mail Mail) : IShardTask<Judge, Mail>
{
    public Mail Run(Judge judge, TaskContext context)
    {
        var outbox = new Outbox(context, judge.First);
        var memory = new MemoryReservation(context, 96);
        var groups = new ConnectedGroups();
        for (int home = judge.First; home < judge.End; home++)
        {
            foreach (Parcel parcel in Mail.For(context, Channel.Forest, home).Concat(Mail.For(context, Channel.Forwards, home)))
            {
                foreach ((long later, long earlier) in parcel.Records<Link>())
                {
                    groups.Join(later, earlier);
                }

                memory.GrowTo(groups.Count);
            }

            foreach (Parcel parcel in Mail.For(context, Channel.Edges, home))
            {
                foreach (Edge edge in parcel.Records<Edge>())
                {
                    groups.Join(Doc.At(home, edge.Row), edge.Earlier);
                }

                memory.GrowTo(groups.Count);
            }
        }

        // Documents of the corpus all stay, connected or not.
        foreach (IGrouping<int, Link> home in groups.Stars().Where(link => !Search.IsInCorpus(link.Later))
            .GroupBy(link => Doc.Home(link.Later)))
        {
            outbox.Send<Link>(judge.Has(home.Key) ? Channel.Forest : Channel.Forwards, home.Key, [.. home]);
        }

        return outbox.Close();
    }
}
