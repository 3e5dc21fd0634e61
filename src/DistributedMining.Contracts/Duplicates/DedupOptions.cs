using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>
/// Removes each document that is at least <see cref="Threshold"/> like an earlier kept one. Set <see cref="JobOptions.Output"/>
/// to get the kept rows.
/// </summary>
[Stored("DistributedMining.DedupOptions,DistributedMining.Contracts")]
public sealed record DedupOptions : DocumentOptions<DedupResult>
{
    /// <summary>The least similarity of a duplicate, above 0 and at most 1. The default is 0.8.</summary>
    [Stored("Threshold")]
    [Share]
    public double Threshold { get; init; } = 0.8;

    /// <summary>A column of embeddings to compare by cosine, instead of texts.</summary>
    [Stored("Vector")]
    [NamesColumns]
    public string? Vector { get; init; }

    /// <summary>Documents that count as earlier and kept. Their buckets are stored with them at first use, and reused.</summary>
    [Stored("Against")]
    [Flag(Value = "DATASET")]
    [ReadInPlace]
    public Dataset? Against { get; init; }

    /// <summary>Takes documents in falling order of this column instead of row order, so that the best is kept.</summary>
    [Stored("Prefer")]
    [NamesColumns]
    public string? Prefer { get; init; }

    /// <summary>Keeps one document of each group that matches connect, however unlike its ends are.</summary>
    [Stored("Transitive")]
    public bool Transitive { get; init; }

    /// <summary>Whether to fill <see cref="DedupResult.RemovedRows"/>.</summary>
    [Stored("ListRemoved")]
    [Flag("removed")]
    public bool ListRemoved { get; init; }

    /// <summary>Whether to fill <see cref="DedupResult.PairRows"/>.</summary>
    [Stored("ListPairs")]
    [Flag("pairs")]
    public bool ListPairs { get; init; }

    /// <summary>
    /// Listing pairs is refused at the start if there would be about this many or more, those of copies aside. The default is
    /// 20 million, or 20 for each document if that is more.
    /// </summary>
    [Stored("MaxPairs")]
    public long? MaxPairs { get; init; }

    internal override void Validate()
    {
        base.Validate();
        Require(Threshold is > 0 and <= 1, $"`Threshold` is a similarity above 0 and at most 1, such as 0.8, but it is {Threshold}.");
        Require(
            Vector is null || this is { Text: null, Shingle: null, StripHtml: false, Tokens: Tokenization.Words },
            $"`Vector` compares embeddings, so it takes no `Text`, `Shingle`, `StripHtml` or `Tokens`.");
        Require(Vector is null || Method is null or SimilarityMethod.SimHash, $"Vectors are compared by cosine. Use `Method = simhash`.");
        Require(MaxPairs is null or > 0, $"`MaxPairs` is at least 1, but it is {MaxPairs}.");
        RequireMeasureAt(Threshold, Vector is not null);
    }
}
