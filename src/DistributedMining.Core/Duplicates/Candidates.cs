using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Text;

namespace DistributedMining.Core.Duplicates;

/// <summary>Candidates for the rows of one partition, and the members that they point into.</summary>
internal sealed record CandidateBlock(ReadOnlyMemory<CandidateRun> CandidateRuns, ReadOnlyMemory<long> Members, bool ByPrefix);

/// <summary>What the search for pairs has to find for each document.</summary>
internal enum SearchGoal
{
    /// <summary>Its earliest kept match.</summary>
    Keeper,

    /// <summary>A match in every other connected group that has one.</summary>
    Groups,

    /// <summary>Every earlier match.</summary>
    Pairs,
}

/// <summary>Whom each row of a partition is compared with: the candidates of all its buckets, each document once.</summary>
internal sealed class Candidates
{
    private readonly IReadOnlyList<CandidateBlock> runs;
    private readonly SearchGoal goal;
    private readonly bool hasPrefixes;
    private readonly CountingSort byRow;
    private readonly Place[] places;
    private readonly KeyNumbering chosen = new();
    private long[] sorted = [];

    /// <param name="rows">The partition's size.</param>
    /// <param name="runs">In any order.</param>
    /// <param name="goal">What is sought.</param>
    /// <param name="hasPrefixes">Whether the documents of every hot bucket went through the <see cref="PrefixFilter"/>.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Candidates(int rows, IReadOnlyList<CandidateBlock> runs, SearchGoal goal, bool hasPrefixes)
    {
        (this.runs, this.goal, this.hasPrefixes) = (runs, goal, hasPrefixes);
        byRow = new CountingSort(rows);
        foreach (CandidateBlock run in runs)
        {
            foreach (CandidateRun candidateRun in run.CandidateRuns.Span)
            {
                byRow.Count(candidateRun.Row);
            }
        }

        byRow.EndCounting();
        places = new Place[runs.Sum(run => run.CandidateRuns.Length)];
        for (int run = 0; run < runs.Count; run++)
        {
            ReadOnlySpan<CandidateRun> candidateRuns = runs[run].CandidateRuns.Span;
            for (int i = 0; i < candidateRuns.Length; i++)
            {
                places[byRow.NextPlace(candidateRuns[i].Row)] = new Place(run, i);
            }
        }
    }

    /// <summary>A row's candidates in order, valid until the next call.</summary>
    /// <param name="row">The row.</param>
    /// <param name="complete">Whether they include all its matches. If not, those for a keeper include all up to the last.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ReadOnlySpan<long> Of(int row, out bool complete)
    {
        ReadOnlySpan<Place> own = places.AsSpan(byRow[row]);
        long bandHorizon = Doc.None, prefixHorizon = hasPrefixes ? Doc.None : -1;
        foreach ((int run, int index) in own)
        {
            ref long least = ref runs[run].ByPrefix ? ref prefixHorizon : ref bandHorizon;
            least = Math.Min(least, runs[run].CandidateRuns.Span[index].Horizon);
        }

        // Either kind of bucket finds every match, so the one that sees further stands in for the hot band buckets.
        bool byPrefix = prefixHorizon > bandHorizon && (goal != SearchGoal.Groups || prefixHorizon == Doc.None);
        long horizon = byPrefix ? prefixHorizon : bandHorizon;
        complete = horizon == Doc.None;
        if (own.IsEmpty || (!complete && goal == SearchGoal.Pairs))
        {
            return default;
        }

        chosen.Clear();
        foreach ((int run, int index) in own)
        {
            CandidateRun candidateRun = runs[run].CandidateRuns.Span[index];
            if (runs[run].ByPrefix ? byPrefix : !byPrefix || candidateRun.Horizon == Doc.None)
            {
                Choose(
                    runs[run].Members.Span.Slice(candidateRun.Start, candidateRun.Count), goal == SearchGoal.Keeper ? horizon : Doc.None);
            }
        }

        Span<long> docs = Buffers.Fit(ref sorted, chosen.Count).AsSpan(0, chosen.Count);
        MemoryMarshal.Cast<ulong, long>(chosen.Keys).CopyTo(docs);
        docs.Sort();
        return docs;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Choose(ReadOnlySpan<long> members, long horizon)
    {
        foreach (long member in members)
        {
            if (member < horizon && chosen.Find((ulong)member) < 0)
            {
                chosen.Add((ulong)member);
            }
        }
    }

    private readonly record struct Place(int Run, int Index);
}
