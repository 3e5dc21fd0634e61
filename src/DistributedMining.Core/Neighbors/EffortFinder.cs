namespace DistributedMining.Core.Neighbors;

/// <summary>Finds the least effort at which an index's recall is some standard errors above a target.</summary>
/// <param name="index">The index.</param>
/// <param name="rows">Its rows.</param>
/// <param name="k">The neighbours of a query.</param>
/// <param name="target">The recall.</param>
/// <param name="margin">How many.</param>
/// <param name="measure">Gives an effort's recall on a sample of queries.</param>
internal sealed class EffortFinder(
    INeighborIndex index, long rows, int k, double target, double margin, Func<SearchEffort, Task<Recall>> measure)
{
    private const int MaxBeam = 4096;

    // The parts of the neighbours that may be missed which are left to the shortlist. The rest is left to the cells.
    private static readonly double[] LossesToShortlist = [0, 0.15, 0.35, 0.6];

    private readonly int[] breadths = index.Efforts(rows, k);

    /// <summary>Null if none is enough.</summary>
    public async Task<SearchEffort?> FindAsync()
    {
        if (index is not CellIndex cells || breadths is [])
        {
            return await LeastAsync(breadths.Select(breadth => new SearchEffort(breadth)), target);
        }

        int ample = await AmpleShortlistAsync();
        SearchEffort[] efforts = [.. breadths.Select(breadth => new SearchEffort(breadth, ample))];
        List<SearchEffort> enough = [];
        foreach (double loss in LossesToShortlist)
        {
            if (await LeastAsync(efforts, double.Lerp(target, 1, loss)) is not { } wide)
            {
                break;
            }

            enough.Add(await LeastAsync(Sizes(k, ample).Select(size => wide with { Shortlist = size }), target) ?? wide);
        }

        return enough.MinBy(effort => cells.WorkOf(effort.Breadth, rows) + (effort.Shortlist * cells.WorkToMeasure));
    }

    /// <summary>Null if no beam is enough.</summary>
    /// <param name="cells">The effort for the rows that have no graph.</param>
    public Task<SearchEffort?> FindBeamAsync(SearchEffort cells) =>
        LeastAsync(Sizes(k, (int)Math.Min(Math.Max(MaxBeam, 4L * k), rows / 2)).Select(width => cells with { Beam = width }), target);

    /// <summary>The least of the efforts beyond one that has fallen short.</summary>
    public Task<SearchEffort?> RaiseAsync(SearchEffort start) => LeastAsync(
        from breadth in breadths.SkipWhile(breadth => index is CellIndex ? breadth <= start.Breadth : breadth >= start.Breadth)
        let growth = (double)breadth / start.Breadth
        select new SearchEffort(breadth, (int)(start.Shortlist * Math.Sqrt(growth)), (int)Math.Ceiling(start.Beam * growth)),
        target);

    private static IEnumerable<int> Sizes(int first, int end)
    {
        for (int size = first; size < end; size += 1 + (size / 10))
        {
            yield return size;
        }
    }

    /// <summary>A shortlist that loses next to nothing. Under the Manhattan distance, or with many ties, it is long.</summary>
    private async Task<int> AmpleShortlistAsync()
    {
        var effort = new SearchEffort(breadths[breadths.Length / 2], SearchEffort.AmpleShortlist(k));
        for (double recall = (await measure(effort)).Mean; 16L * effort.Shortlist < rows;)
        {
            SearchEffort longer = effort with { Shortlist = 3 * effort.Shortlist };
            double better = (await measure(longer)).Mean;
            if (better - recall <= (1 - target) / 8)
            {
                break;
            }

            (effort, recall) = (longer, better);
        }

        return effort.Shortlist;
    }

    private async Task<SearchEffort?> LeastAsync(IEnumerable<SearchEffort> rising, double wanted)
    {
        SearchEffort[] efforts = [.. rising];
        int failed = -1, passed = efforts.Length;
        while (passed - failed > 1)
        {
            // Cheap efforts first, as a plain bisection would begin with a dear one.
            int next = passed == efforts.Length ? Math.Min(failed + index.Stride, passed - 1) : (failed + passed) / 2;
            Recall recall = await measure(efforts[next]);
            (failed, passed) = recall.Mean - (margin * recall.StandardError) >= wanted ? (failed, next) : (next, passed);
        }

        return passed < efforts.Length ? efforts[passed] : null;
    }
}
