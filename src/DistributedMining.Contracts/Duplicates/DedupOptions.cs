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

    /// <summary>Compares only documents that agree in these columns.</summary>
    [Stored("By")]
    [NamesColumns]
    public IReadOnlyList<string>? By { get; init; }

    /// <summary>Leaves out the shingles that more than this share of the documents have, such as a prompt or a page's frame.</summary>
    [Stored("IgnoreCommon")]
    [Share]
    public double? IgnoreCommon { get; init; }

    /// <summary>Keeps every row, and adds <c>_group</c>, its keeper's row number, and <c>_duplicate</c>.</summary>
    [Stored("Annotate", Default = false)]
    public bool Annotate { get; init; }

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
        bool isPlain = this is { Text: null, Shingle: null, StripHtml: false, Tokens: Tokenization.Words, IgnoreCommon: null };
        const string TextsOnly = "`Text`, `Shingle`, `StripHtml`, `Tokens` or `IgnoreCommon`";
        Require(Vector is null || isPlain, $"`Vector` compares embeddings, so it takes no {TextsOnly}.");
        Require(
            Method != SimilarityMethod.Cosine || isPlain,
            $"`Method = cosine` compares embeddings, so it takes no {TextsOnly}. `Method = simhash` takes the cosine of word counts.");
        Require(Method != SimilarityMethod.Cosine || Bands is null, $"`Method = cosine` has no bands. Give `Recall` instead.");
        Require(
            Vector is null || Method is null or SimilarityMethod.SimHash or SimilarityMethod.Cosine,
            $"Vectors are compared by cosine. Use `Method = simhash` or `Method = cosine`.");
        Require(
            IgnoreCommon is null or (> 0 and < 1),
            $"`IgnoreCommon` is a share above 0 and below 1, such as 0.1, but it is {IgnoreCommon}.");
        Require(
            IgnoreCommon is null || Method != SimilarityMethod.Identical,
            $"`Method = identical` compares whole texts, so it takes no `IgnoreCommon`.");
        Require(MaxPairs is null or > 0, $"`MaxPairs` is at least 1, but it is {MaxPairs}.");
        RequireMeasureAt(Threshold, Vector is not null);
    }
}
