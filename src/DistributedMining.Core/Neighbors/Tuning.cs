using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Neighbors;

/// <summary>The mean share of a query's true neighbours that a search finds. A row as near as the last true one counts as true.</summary>
[Stored("Recall")]
internal sealed record Recall([Stored("Mean")] double Mean, [Stored("StandardError")] double StandardError, [Stored("Queries")] int Queries)
{
    public static Recall Of(NeighborLists found, NeighborLists truth)
    {
        double sum = 0, squares = 0;
        int count = found.Count;
        for (int query = 0; query < count; query++)
        {
            int hits = 0;
            foreach (Neighbor neighbor in found[query])
            {
                hits += neighbor.Distance <= truth[query][^1].Distance ? 1 : 0;
            }

            double share = truth[query].IsEmpty ? 1 : (double)hits / truth[query].Length;
            (sum, squares) = (sum + share, squares + (share * share));
        }

        // One more query that finds half keeps a few perfect ones from passing for certainty.
        double variance = (squares + 0.25 - ((sum + 0.5) * (sum + 0.5) / (count + 1))) / count;
        return new Recall(sum / count, Math.Sqrt(Math.Max(0, variance) / count), count);
    }
}

/// <summary>How far some queries are from their last neighbours. Queries that are unlike the rows are farther.</summary>
/// <param name="Median">For half of them.</param>
/// <param name="Far">For all but 2%.</param>
[Stored("Reaches")]
internal sealed record Reaches([Stored("Median")] double Median, [Stored("Far")] double Far)
{
    private const double FarShare = 0.02;

    public static Reaches Of(NeighborLists found)
    {
        double[] sorted = [.. Enumerable.Range(0, found.Count).Select(query => found[query][^1].Distance).Order()];
        return new Reaches(sorted[sorted.Length / 2], sorted[(int)((1 - FarShare) * sorted.Length)]);
    }

    public static int[] Beyond(double reach, NeighborLists found) =>
        [.. Enumerable.Range(0, found.Count).Where(query => found[query] is [.., var last] && last.Distance > reach)];

    /// <summary>Whether a few hundred other queries could be of the same kind. Those that are pass about 99 times in 100.</summary>
    public bool Fit(NeighborLists found) =>
        Math.Abs(Beyond(Median, found).Length - (0.5 * found.Count)) <= 0.1 * found.Count
        && Beyond(Far, found).Length <= 2.5 * FarShare * found.Count;
}

/// <summary>How hard a search of an index looks.</summary>
/// <param name="Breadth">The cells of an unfiltered search, or the bits of SimHash.</param>
/// <param name="Shortlist">How many points of each group of shards are measured; 0 for SimHash, which measures all that it finds.</param>
/// <param name="Beam">The width of a graph's search; 0 to search the cells.</param>
internal sealed record SearchEffort(int Breadth, int Shortlist = 0, int Beam = 0)
{
    /// <summary>Whether the codes of all cells are scanned, whatever the breadth.</summary>
    public bool ScansAll { get; init; }

    /// <summary>Whether a graph's search goes round the query's own point, whose links would hand it the answer.</summary>
    public bool AvoidsOwnPoint { get; init; }

    /// <summary>For a filtered search whose recall can't be measured on its queries. No filter can lead it to the wrong cells.</summary>
    public SearchEffort OverAllCells() => new(Breadth, 3 * Shortlist) { ScansAll = true };

    public static int AmpleShortlist(int k) => (4 * k) + 24;
}

/// <summary>An index's effort, and the recall that it had on a sample of queries.</summary>
/// <param name="Breadth">Null if nothing short of an exact search will do.</param>
/// <param name="Recall">Of that effort.</param>
/// <param name="Shortlist">As in <see cref="SearchEffort"/>. The earliest records lack it.</param>
/// <param name="Beam">As in <see cref="SearchEffort"/>.</param>
[Stored("Tuning")]
internal sealed record Tuning(
    [Stored("Effort")] int? Breadth, [Stored("Recall")] Recall Recall, [Stored("Shortlist", Default = 0)] int Shortlist = 0,
    [Stored("Beam", Default = 0)] int Beam = 0)
{
    public static Tuning Exact { get; } = new(null, new Recall(1, 0, 0));

    /// <summary>The recall of <see cref="SearchEffort.OverAllCells"/>.</summary>
    [Stored("OverAllCells")]
    public Recall? OverAllCells { get; init; }

    [Stored("Reaches")]
    public Reaches? Reaches { get; init; }

    public static Tuning Of(SearchEffort effort, Recall recall) => new(effort.Breadth, recall, effort.Shortlist, effort.Beam);

    /// <summary>How many queries to tune on, and again to measure on, for a standard error of 0.005 or less at a recall of 0.9.</summary>
    public static int QueriesFor(int k) => Math.Min(Math.Clamp(4000 / k, 1200, 4000), Math.Max(50, (1 << 20) / k));

    public SearchEffort? ToEffort() => Breadth is { } breadth ? new SearchEffort(breadth, Shortlist, Beam) : null;
}
