using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Reports;

/// <summary>One round of a fit.</summary>
/// <param name="Score">The error or the mean log-likelihood; 0 for an error that the round did not measure.</param>
/// <param name="Move">For centres: the sum over the rows of their centre's squared move.</param>
/// <param name="OnSample">Whether it was part of the search for a start, and not over all the rows.</param>
internal sealed record FitRound(double Score, double Move = double.NaN, bool OnSample = false)
{
    private const int MostKept = 1000;

    public static FitRound[] OfSearch(IEnumerable<FitRound>? rounds) => [.. (rounds ?? []).Select(round => round with { OnSample = true })];

    public FitRound[] After(FitRound[]? earlier) => earlier?.Length >= MostKept ? earlier : [.. earlier ?? [], this];
}

/// <summary>A document's id and the start of its text, which a vector lacks.</summary>
internal sealed record ShownDocument(object? Id, string? Text, bool IsCut, bool IsInCorpus);

/// <summary>A removed document beside the one that it was removed for.</summary>
internal sealed record DuplicateExample(ShownDocument Keeper, ShownDocument Removed, double Similarity);

/// <summary>The values under the top branches of a tree.</summary>
/// <param name="Features">The features that differ most between the branches; none for a tree from a matrix.</param>
/// <param name="Means">A row for each branch, with NaN for a gap; or the matrix's entries between a leaf of each.</param>
/// <param name="LeavesEach">The most leaves of a branch that a mean is taken over.</param>
internal sealed record BranchValues(string[] Features, Matrix Means, int LeavesEach);
