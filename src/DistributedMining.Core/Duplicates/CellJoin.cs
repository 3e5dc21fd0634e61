using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Duplicates;

/// <summary>
/// Compares the codes in each cell, and proposes to each asker the first few members before it that may match. An asker that has its
/// few is done, so a cell full of near copies costs linear time.
/// </summary>
internal sealed class CellJoin : IPostingJoin
{
    private const int AskersAtOnce = 1024, BytesPerPosting = 96, BytesPerHit = 48;

    private readonly IReadOnlyList<PostingRun> runs;
    private readonly VectorCodes format;
    private readonly int budget;
    private readonly ProductBlock products = new();
    private readonly PackedShortBlocks packed;
    private readonly ShortRows rows;
    private readonly short[] widened;
    private readonly float[] limits = new float[AskersAtOnce];
    private readonly int[] found = new int[AskersAtOnce];
    private readonly List<Hit> hits = [];
    private readonly CountingSort byPosting;
    private readonly long[] proposed;
    private int listed;

    /// <param name="runs">In the order of their documents.</param>
    /// <param name="format">That of their codes.</param>
    /// <param name="budget">The most members that one cell proposes to one asker.</param>
    /// <param name="workspace">Told of memory as it is taken.</param>
    public CellJoin(IReadOnlyList<PostingRun> runs, VectorCodes format, int budget, IWorkspace workspace)
    {
        int postings = runs.Sum(run => run.Postings.Length);
        workspace.Reserve(((long)BytesPerPosting * postings) + (4L * AskersAtOnce * format.Width));
        (this.runs, this.format, this.budget, widened) = (runs, format, budget, new short[format.Width]);
        (packed, rows) = (new PackedShortBlocks(AskersAtOnce, format.Width), new ShortRows(ProductBlock.Rows, format.Width));
        var memory = new MemoryReservation(workspace, BytesPerHit);
        (CountingSort byCell, Entry[] entries) = GroupByCell(postings);
        for (int cell = 0; cell < byCell.BucketCount; cell++)
        {
            Join(entries.AsSpan(byCell[cell]), memory);
        }

        byPosting = CountingSort.Counted([.. hits.Select(hit => hit.Posting)], postings);
        proposed = new long[hits.Count];
        hits.ForEach(hit => proposed[byPosting.NextPlace(hit.Posting)] = hit.Member);
    }

    public double PairsInBuckets { get; private set; }

    [MethodImpl(Lanes.Hot)]
    public void ListCandidates(
        PostingRun run, List<CandidateRun> candidateRuns, List<long> candidateMembers, List<HotBucketRow>? hotBuckets)
    {
        foreach (Posting posting in run.Postings.Span)
        {
            if (proposed.AsSpan(byPosting[listed++]) is { IsEmpty: false } members)
            {
                int count = Math.Min(members.Length, budget);
                candidateRuns.Add(
                    new CandidateRun(posting.Row, candidateMembers.Count, count, count < members.Length ? members[^1] : Doc.None));
                candidateMembers.AddRange(members[..count]);
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    private (CountingSort ByCell, Entry[] Entries) GroupByCell(int count)
    {
        (var cells, int[] cellOf, var entries, int number) = (new KeyNumbering(), new int[count], new Entry[count], 0);
        foreach (PostingRun run in runs)
        {
            foreach (Posting posting in run.Postings.Span)
            {
                cellOf[number++] = cells.Add(posting.Key);
            }
        }

        var byCell = CountingSort.Counted(cellOf, cells.Count);
        number = 0;
        for (int run = 0; run < runs.Count; run++)
        {
            ReadOnlySpan<Posting> postings = runs[run].Postings.Span;
            ReadOnlySpan<long> labels = runs[run].Labels.Span;
            for (int place = 0, code = 0; place < postings.Length; place++, number++)
            {
                code += place > 0 && postings[place].Row != postings[place - 1].Row ? 1 : 0;
                long doc = Doc.At(runs[run].Partition, postings[place].Row);
                entries[byCell.NextPlace(cellOf[number])] =
                    new Entry(labels.IsEmpty ? doc : labels[place], doc, number, run, code, postings[place].Role);
            }
        }

        return (byCell, entries);
    }

    [MethodImpl(Lanes.Hot)]
    private void Join(Span<Entry> cell, MemoryReservation memory)
    {
        if (cell.Length < 2)
        {
            return;
        }

        if (!runs[0].Labels.IsEmpty)
        {
            cell.Sort();
        }

        List<Entry> members = new(cell.Length), askers = new(cell.Length);
        foreach (Entry entry in cell)
        {
            if ((entry.Role & Role.Asker) != 0 && members.Count > 0 && members[0].Label < entry.Label)
            {
                askers.Add(entry);
                PairsInBuckets += members.Count;
            }

            if ((entry.Role & Role.Member) != 0)
            {
                members.Add(entry);
            }
        }

        for (int first = 0; first < askers.Count; first += AskersAtOnce)
        {
            Compare(
                CollectionsMarshal.AsSpan(askers).Slice(first, Math.Min(AskersAtOnce, askers.Count - first)),
                CollectionsMarshal.AsSpan(members), memory);
        }
    }

    /// <summary>Both lists are in the order of their labels.</summary>
    [MethodImpl(Lanes.Hot)]
    private void Compare(ReadOnlySpan<Entry> askers, ReadOnlySpan<Entry> members, MemoryReservation memory)
    {
        limits.AsSpan(askers.Length, Lanes.RoundUp(askers.Length, ProductBlock.Width) - askers.Length).Fill(float.NegativeInfinity);
        for (int asker = 0; asker < askers.Length; asker++)
        {
            ReadOnlySpan<long> code = CodeOf(askers[asker]);
            ProductBlock.Widen(format.CoordinatesOf(code), widened);
            packed.Set(asker, widened, VectorCodes.Term(code), -2 * VectorCodes.StepOf(code));
            (limits[asker], found[asker]) = (format.Limit, 0);
        }

        for (int firstAsker = 0; !members.IsEmpty; members = members[Math.Min(ProductBlock.Rows, members.Length)..])
        {
            while (firstAsker < askers.Length && (askers[firstAsker].Label <= members[0].Label || found[firstAsker] > budget))
            {
                firstAsker++;
            }

            if (firstAsker == askers.Length)
            {
                return;
            }

            int count = Math.Min(ProductBlock.Rows, members.Length);
            for (int row = 0; row < count; row++)
            {
                ReadOnlySpan<long> code = CodeOf(members[row]);
                ProductBlock.Widen(format.CoordinatesOf(code), rows[row]);
                (rows.Terms[row], rows.Steps[row]) = (VectorCodes.Term(code), VectorCodes.StepOf(code));
            }

            for (int block = firstAsker / ProductBlock.Width; block * ProductBlock.Width < askers.Length; block++)
            {
                Collect(products.Score(packed, block, limits, rows, count), block * ProductBlock.Width, askers, members);
            }

            memory.GrowTo(hits.Count);
        }
    }

    /// <summary>The hit after the budget is kept too: it is the first member left out.</summary>
    [MethodImpl(Lanes.Hot)]
    private void Collect(ulong rowsHit, int firstAsker, ReadOnlySpan<Entry> askers, ReadOnlySpan<Entry> members)
    {
        for (; rowsHit != 0; rowsHit &= rowsHit - 1)
        {
            int row = BitOperations.TrailingZeroCount(rowsHit);
            for (uint lanes = products.HitsOf(row); lanes != 0; lanes &= lanes - 1)
            {
                int asker = firstAsker + BitOperations.TrailingZeroCount(lanes);
                if (members[row].Label < askers[asker].Label && found[asker] <= budget
                    && format.PassesFiner(CodeOf(askers[asker]), CodeOf(members[row])))
                {
                    hits.Add(new Hit(askers[asker].Posting, members[row].Doc));
                    limits[asker] = ++found[asker] > budget ? float.NegativeInfinity : limits[asker];
                }
            }
        }
    }

    [MethodImpl(Lanes.Inline)]
    private ReadOnlySpan<long> CodeOf(in Entry entry) => runs[entry.Run].Codes.Span.Slice(entry.Code * format.Words, format.Words);

    /// <summary>A posting, with its number among all and the place of its code in its run.</summary>
    private readonly record struct Entry(long Label, long Doc, int Posting, int Run, int Code, Role Role) : IComparable<Entry>
    {
        public int CompareTo(Entry other) => Label != other.Label ? Label.CompareTo(other.Label) : Doc.CompareTo(other.Doc);
    }

    private readonly record struct Hit(int Posting, long Member);
}
