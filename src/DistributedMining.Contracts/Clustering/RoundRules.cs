using DistributedMining.Core;

namespace DistributedMining;

/// <summary>The rules that k-means and mixtures share.</summary>
internal static class RoundRules
{
    private const int MaxRestarts = 1000, MaxCandidates = 200;

    public static void Check(int k, int? maxK, bool hasStart, int restarts, int maxIterations, double? tolerance) => UsageRules.Check(
        (k < (hasStart ? 0 : 1), "Give the number of clusters, at least 1, as in `K = 8`, or a range to try, as in `K = 2, MaxK = 20`."),
        (maxK < k || maxK - k >= MaxCandidates,
            $"A range of k must rise, and hold at most {MaxCandidates} values, as in `K = 2, MaxK = 20`."),
        (hasStart && (maxK is not null || restarts > 1), "A given start fixes the one run. Leave out `Restarts` and the range of k."),
        (restarts is < 1 or > MaxRestarts, $"`Restarts` takes 1 to {MaxRestarts}, not {restarts}."),
        (maxIterations < 1, $"`MaxIterations` takes at least 1, not {maxIterations}."),
        (tolerance is not (null or >= 0), "`Tolerance` takes 0 or more."));
}
