using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>Finds the documents that are most like a text.</summary>
[Stored("DistributedMining.SimilarOptions,DistributedMining.Contracts")]
public sealed record SimilarOptions : DocumentOptions<SimilarResult>
{
    private const int MaxMatches = 100_000;

    /// <summary>The text to look for.</summary>
    [Stored("To")]
    public required string To { get; init; }

    /// <summary>The most matches to give. The default is 10.</summary>
    [Stored("K")]
    public int K { get; init; } = 10;

    /// <summary>
    /// The least similarity of a match, for which the stored buckets are made; 0 compares with every document instead. The default
    /// is 0, unless a recall or bands are given: then 0.5, or 0.8 for SimHash.
    /// </summary>
    [Stored("Threshold")]
    [Share]
    public double? Threshold { get; init; }

    internal override bool ReadsNestedFields => true;

    internal override void Validate()
    {
        base.Validate();
        Require(To is not null, $"Give the text to look for in `To`.");
        Require(K is >= 1 and <= MaxMatches, $"`K` takes 1 to {MaxMatches}, but it is {K}.");
        Require(Threshold is null or (>= 0 and <= 1), $"`Threshold` is a similarity from 0 to 1, such as 0.5, but it is {Threshold}.");
        Require(Method != SimilarityMethod.Cosine, $"`Method = cosine` is for dedup's vectors. For texts use `Method = simhash`.");
        Require(Output is null, $"similar has no per-row output. Its matches are in its result.");
        RequireMeasureAt(Threshold is > 0 ? Threshold.Value : 1, vectors: false);
    }
}

/// <summary>The documents that are most like a text.</summary>
[Stored("DistributedMining.SimilarResult,DistributedMining.Contracts")]
public sealed record SimilarResult : JobResult
{
    internal SimilarResult()
    {
    }

    /// <summary>Most alike first; of equals, the earlier.</summary>
    [Stored("Matches")]
    public IReadOnlyList<SimilarDocument> Matches { get; internal init; } = [];

    /// <summary>The least similarity of a match. At 0, every document was compared.</summary>
    [Stored("Threshold")]
    public double Threshold { get; internal init; }

    /// <summary>The chance of finding a document that lies exactly at the threshold.</summary>
    [Stored("RecallAtThreshold")]
    public double RecallAtThreshold { get; internal init; }
}

/// <summary>A match for a text.</summary>
/// <param name="Id">The document's id.</param>
/// <param name="Similarity">Its true similarity to the text.</param>
/// <param name="Excerpt">The start of its own text.</param>
[Stored("SimilarDocument")]
public sealed record SimilarDocument(
    [Stored("Id")] object? Id,
    [Stored("Similarity")] double Similarity,
    [Stored("Excerpt")] string Excerpt);
