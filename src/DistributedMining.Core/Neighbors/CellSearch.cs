using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>Finds the points that are worth measuring for some queries.</summary>
internal interface ICandidateSearch
{
    /// <summary>What a query gets depends on no other query.</summary>
    /// <param name="queries">In the index's reduced space, one after another.</param>
    /// <param name="size">The most points for each.</param>
    /// <param name="cancellation">Stops it.</param>
    CandidateIds Find(ReadOnlySpan<float> queries, int size, CancellationToken cancellation);
}

/// <summary>The <see cref="PointIds"/> that each of some queries has got, in no order.</summary>
internal sealed class CandidateIds(int queries, int size)
{
    private readonly int[] ids = new int[queries * size], counts = new int[queries];

    public ReadOnlySpan<int> this[int query]
    {
        [MethodImpl(Lanes.Inline)]
        get => ids.AsSpan(query * size, counts[query]);
    }

    [MethodImpl(Lanes.Inline)]
    public void Add(int query, int id) => ids[(query * size) + counts[query]++] = id;
}

/// <summary>
/// Scans the cells that are nearest to each query. It goes cell by cell, so that a cell's codes are fetched once for all the queries that
/// look there. It serves one thread.
/// </summary>
/// <param name="index">The index.</param>
/// <param name="lists">A group of shards.</param>
/// <param name="budget">How many of the points that may be found are scored for a query.</param>
internal sealed class CellSearch(CellIndex index, CellLists lists, int budget) : ICandidateSearch
{
    private const int MaxVisits = 1 << 18;

    private readonly FastScan scan = new(index.Quantizer);
    private readonly CellChooser chooser = new(index, lists, budget);
    private readonly float[] offset = new float[index.Space.Dimension];

    // Of the visits that are due: each one's cell, and its query.
    private readonly List<int> turns = [], visitors = [];

    [MethodImpl(Lanes.Hot)]
    public CandidateIds Find(ReadOnlySpan<float> queries, int size, CancellationToken cancellation)
    {
        var shortlists = new Shortlist[queries.Length / offset.Length];
        for (int query = 0; query < shortlists.Length; query++)
        {
            shortlists[query] = new Shortlist(size);
            ReadOnlySpan<int> cells = chooser.CellsOf(queries, query);
            for (int rank = 0; rank < cells.Length; rank++)
            {
                // Each query's nearest cell comes in a first round, as it sets a limit that few of the other points pass.
                turns.Add(rank == 0 || shortlists.Length == 1 ? cells[rank] : index.CellCount + cells[rank]);
                visitors.Add(query);
            }

            if (turns.Count >= MaxVisits || query == shortlists.Length - 1)
            {
                Visit(queries, shortlists, cancellation);
            }
        }

        var found = new CandidateIds(shortlists.Length, size);
        for (int query = 0; query < shortlists.Length; query++)
        {
            foreach (ulong entry in shortlists[query].Finish())
            {
                found.Add(query, lists.Ids[(int)entry]);
            }
        }

        return found;
    }

    [MethodImpl(Lanes.Hot)]
    private void Visit(ReadOnlySpan<float> queries, Shortlist[] shortlists, CancellationToken cancellation)
    {
        int[] order = new int[turns.Count];
        CountingSort? sort = shortlists.Length == 1 ? null : CountingSort.Counted(CollectionsMarshal.AsSpan(turns), 2 * index.CellCount);
        for (int visit = 0; visit < order.Length; visit++)
        {
            order[sort?.NextPlace(turns[visit]) ?? visit] = visit;
        }

        for (int at = 0; at < order.Length; at++)
        {
            cancellation.ThrowIfCancellationRequested();
            (int turn, int query) = (turns[order[at]], visitors[order[at]]);
            int cell = turn < index.CellCount ? turn : turn - index.CellCount;
            if (shortlists.Length == 1 && at + 1 < order.Length)
            {
                Lanes.Prefetch(lists.FirstCodesOf(turns[at + 1]));
            }

            float radius = index.OffsetOf(queries.Slice(query * offset.Length, offset.Length), cell, offset);
            scan.Run(offset, radius * radius, lists, (lists.Starts[cell], lists.Starts[cell + 1]), shortlists[query]);
        }

        turns.Clear();
        visitors.Clear();
    }
}
