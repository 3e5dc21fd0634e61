using DistributedMining.Core.Duplicates;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>What the stages so far have found out about one partition's rows.</summary>
internal sealed class PartitionState(DocumentPartition partition, SearchState found, TaskContext context)
{
    private long[]? originals;
    private bool[]? unfinished;
    private Decision[]? decisions;

    /// <summary>For each row, the first document with the same content if that is another, or else <see cref="Doc.None"/>.</summary>
    public long[] Originals => originals ??= ReadOriginals();

    /// <summary>The last round's decisions; before the first, all are open.</summary>
    public Decision[] Decisions => decisions ??= ReadDecisions();

    public bool IsCopy(int row) => Originals[row] != Doc.None;

    public bool IsUnfinished(int row) => (unfinished ??= ReadUnfinished())[row];

    /// <summary>The earliest document that a row is known to be connected with.</summary>
    public long LabelOf(int row) => Decisions[row].IsRemoved ? Decisions[row].Keeper : partition.Doc(row);

    public PartitionEdges ReadEdges() =>
        new(partition.Rows, found.Edges.SelectMany(round => round.Read(context, partition.Index)).Select(edges => edges.Block.Memory));

    /// <summary>For each row, the earlier document whose fate it shares, or <see cref="Doc.None"/>.</summary>
    public long[] ReadRepresentatives() =>
        ReadLinks(found.Copies.Stream(context, partition.Index).Concat(found.Forest.StreamLatest(context, partition.Index)));

    private long[] ReadLinks(IEnumerable<Received<Records<Link>>> blocks)
    {
        long[] targets = new long[partition.Rows];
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
        // A partition links its copies to its own first one, which may in turn be the copy of one in an earlier partition.
        long[] targets = ReadLinks(found.Copies.Stream(context, partition.Index));
        for (int row = 0; row < targets.Length; row++)
        {
            if (Doc.Partition(targets[row]) == partition.Index && targets[Doc.Row(targets[row])] is long first and not Doc.None)
            {
                targets[row] = first;
            }
        }

        return targets;
    }

    private Decision[] ReadDecisions()
    {
        var all = new Decision[partition.Rows];
        Array.Fill(all, Decision.Open);
        foreach ((_, Records<Decision> known) in found.Decisions.StreamLatest(context, partition.Index))
        {
            known.Span.CopyTo(all);
        }

        return all;
    }

    private bool[] ReadUnfinished()
    {
        bool[] flags = new bool[partition.Rows];
        foreach ((_, Records<int> rows) in found.Unfinished?.Stream(context, partition.Index) ?? [])
        {
            foreach (int row in rows.Span)
            {
                flags[row] = true;
            }
        }

        return flags;
    }
}
