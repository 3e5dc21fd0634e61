using DistributedMining.Core.Serialization;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Reports;

/// <summary>One round of a fit.</summary>
/// <param name="Score">The error or the mean log-likelihood; 0 for an error that the round did not measure.</param>
/// <param name="Move">For centres: the sum over the rows of their centre's squared move.</param>
/// <param name="OnSample">Whether it was part of the search for a start, and not over all the rows.</param>
[Stored("FitRound")]
internal sealed record FitRound(
    [Stored("Score")] double Score,
    [Stored("Move")] double Move = double.NaN,
    [Stored("OnSample")] bool OnSample = false)
{
    private const int MaxKept = 1000;

    public static FitRound[] OfSearch(IEnumerable<FitRound>? rounds) => [.. (rounds ?? []).Select(round => round with { OnSample = true })];

    public FitRound[] After(FitRound[]? earlier) => earlier?.Length >= MaxKept ? earlier : [.. earlier ?? [], this];
}

/// <summary>A document's id and the start of its text, which a vector lacks.</summary>
[Stored("ShownDocument")]
internal sealed record ShownDocument(
    [Stored("Id")] object? Id,
    [Stored("Text")] string? Text,
    [Stored("IsCut")] bool IsCut,
    [Stored("IsInCorpus")] bool IsInCorpus);

/// <summary>A removed document beside the one that it was removed for.</summary>
[Stored("DuplicateExample")]
internal sealed record DuplicateExample(
    [Stored("Keeper")] ShownDocument Keeper,
    [Stored("Removed")] ShownDocument Removed,
    [Stored("Similarity")] double Similarity);

/// <summary>The values under the top branches of a tree.</summary>
/// <param name="Features">The features that differ most between the branches; none for a tree from a matrix.</param>
/// <param name="Means">A row for each branch, with NaN for a gap; or the matrix's entries between a leaf of each.</param>
/// <param name="LeavesEach">The most leaves of a branch that a mean is taken over.</param>
[Stored("BranchValues")]
internal sealed record BranchValues(
    [Stored("Features")] string[] Features,
    [Stored("Means")] Matrix Means,
    [Stored("LeavesEach")] int LeavesEach);
