using DistributedMining.Core.Duplicates;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>What the stages so far have found out about one home's rows.</summary>
internal sealed class HomeState(Home home, SearchState found, TaskContext context)
{
    private long[]? originals;
    private bool[]? unfinished;
    private Verdict[]? verdicts;

    /// <summary>For each row, the first document with the same content if that is another, or else <see cref="Doc.None"/>.</summary>
    public long[] Originals => originals ??= ReadOriginals();

    /// <summary>The last round's verdicts; before the first, all are open.</summary>
    public Verdict[] Verdicts => verdicts ??= ReadVerdicts();

    public bool IsCopy(int row) => Originals[row] != Doc.None;

    public bool IsUnfinished(int row) => (unfinished ??= ReadUnfinished())[row];

    /// <summary>The earliest document that a row is known to be connected with.</summary>
    public long LabelOf(int row) => Verdicts[row].IsRemoved ? Verdicts[row].Keeper : home.Doc(row);

    public HomeEdges ReadEdges() =>
        new(home.Rows, found.Edges.SelectMany(round => round.Read(context, home.Index)).Select(edges => edges.Block.Memory));

    /// <summary>For each row, the earlier document whose fate it shares, or <see cref="Doc.None"/>.</summary>
    public long[] ReadLeaders() =>
        ReadLinks(found.Copies.Stream(context, home.Index).Concat(found.Forest.StreamLatest(context, home.Index)));

    private long[] ReadLinks(IEnumerable<Received<Records<Link>>> blocks)
    {
        long[] targets = new long[home.Rows];
        Array.Fill(targets, Doc.None);
        foreach ((_, Records<Link> links) in blocks)
        {
            foreach (Link link in links.Span)
            {
                targets[Doc.Row(link.Later)] = link.Earlier;
            }
        }

        return targets;
    }

    private long[] ReadOriginals()
    {
        // A home links its copies to its own first one, which may in turn be the copy of one in an earlier home.
        long[] targets = ReadLinks(found.Copies.Stream(context, home.Index));
        for (int row = 0; row < targets.Length; row++)
        {
            if (Doc.Home(targets[row]) == home.Index && targets[Doc.Row(targets[row])] is long first and not Doc.None)
            {
                targets[row] = first;
            }
        }

        return targets;
    }

    private Verdict[] ReadVerdicts()
    {
        var all = new Verdict[home.Rows];
        Array.Fill(all, Verdict.Open);
        foreach ((_, Records<Verdict> known) in found.Verdicts.StreamLatest(context, home.Index))
        {
            known.Span.CopyTo(all);
        }

        return all;
    }

    private bool[] ReadUnfinished()
    {
        bool[] flags = new bool[home.Rows];
        foreach ((_, Records<int> rows) in found.Unfinished?.Stream(context, home.Index) ?? [])
        {
            foreach (int row in rows.Span)
            {
                flags[row] = true;
            }
        }

        return flags;
    }
}
