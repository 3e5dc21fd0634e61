using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Neighbors;

/// <summary>The mean share of a query's true neighbours that a search finds. A row as near as the last true one counts as true.</summary>
[Stored("Recall")]
internal sealed record Recall([Stored("Mean")] double Mean, [Stored("StandardError")] double StandardError, [Stored("Queries")] int Queries)
{
    public static Recall Of(NeighborLists found, NeighborLists truth)
    {
        double sum = 0, squares = 0;
        int count = truth.Count;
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

/// <summary>An index's effort, and the recall that it had on a sample of queries.</summary>
/// <param name="Effort">Null if nothing short of an exact search will do.</param>
/// <param name="Recall">Of that effort.</param>
[Stored("Tuning")]
internal sealed record Tuning([Stored("Effort")] int? Effort, [Stored("Recall")] Recall Recall)
{
    public static Tuning Exact { get; } = new(null, new Recall(1, 0, 0));

    /// <summary>How many queries to tune on, and again to measure on, for a standard error of 0.005 or less at a recall of 0.9.</summary>
    public static int QueriesFor(int k) => Math.Min(Math.Clamp(4000 / k, 1200, 4000), Math.Max(50, (1 << 20) / k));

    /// <summary>The least effort whose recall is a standard error above the target, if there is one.</summary>
    public static async Task<int?> LeastEffortAsync(int[] efforts, int stride, double target, Func<int, Task<Recall>> measure)
    {
        int failed = -1, passed = efforts.Length;
        while (passed - failed > 1)
        {
            // Cheap efforts first, as a plain bisection would begin with a dear one.
            int next = passed == efforts.Length ? Math.Min(failed + stride, passed - 1) : (failed + passed) / 2;
            Recall recall = await measure(efforts[next]);
            (failed, passed) = recall.Mean - recall.StandardError >= target ? (failed, next) : (next, passed);
        }

        return passed < efforts.Length ? efforts[passed] : null;
    }
}
