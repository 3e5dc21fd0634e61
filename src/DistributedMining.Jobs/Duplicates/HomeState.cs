using DistributedMining.Core.Duplicates;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>What the stages so far have found out about one home's rows.</summary>
internal sealed class HomeState(Home home, Mail mail, TaskContext context)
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

    public HomeEdges ReadEdges() => new(home.Rows, Parcels(Channel.Edges).Select(parcel => parcel.Memory<Edge>()));

    /// <summary>For each row, the document that one of some channels links it to, or <see cref="Doc.None"/>.</summary>
    public long[] ReadLinks(params Channel[] channels)
    {
        long[] targets = new long[home.Rows];
        Array.Fill(targets, Doc.None);
        foreach (Parcel parcel in channels.SelectMany(Parcels))
        {
            foreach (Link link in parcel.Records<Link>())
            {
                targets[Doc.Row(link.Later)] = link.Earlier;
            }
        }

        return targets;
    }

    public IEnumerable<Parcel> Parcels(Channel channel) => mail.For(context, channel, home.Index);

    private long[] ReadOriginals()
    {
        // A home links its copies to its own first one, which may in turn be the copy of one in an earlier home.
        long[] targets = ReadLinks(Channel.Copies);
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
        foreach (Parcel parcel in Parcels(Channel.Verdicts))
        {
            parcel.Records<Verdict>().CopyTo(all);
        }

        return all;
    }

    private bool[] ReadUnfinished()
    {
        bool[] flags = new bool[home.Rows];
        foreach (Parcel parcel in Parcels(Channel.Unfinished))
        {
            foreach (int row in parcel.Records<int>())
            {
                flags[row] = true;
            }
        }

        return flags;
    }
}
