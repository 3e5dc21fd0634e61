using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>How documents are compared.</summary>
[Stored("SimilarityMethod")]
public enum SimilarityMethod
{
    /// <summary>By the Jaccard similarity of their sets of shingles.</summary>
    MinHash = 0,

    /// <summary>By the cosine of their word counts, or of their vectors.</summary>
    SimHash = 1,

    /// <summary>Texts are alike only when they are the same byte for byte.</summary>
    Identical = 2,

    /// <summary>By the cosine of their vectors, which are compared within overlapping k-means cells.</summary>
    Cosine = 3,
}

/// <summary>What the jobs that compare documents take.</summary>
/// <typeparam name="TResult">What the job gives.</typeparam>
public abstract record DocumentOptions<TResult> : TextOptions<TResult>
    where TResult : JobResult
{
    internal const double DefaultRecall = 0.99;

    private protected DocumentOptions()
    {
    }

    /// <summary>
    /// Compares by shared shingles, by cosine through random projections or cells, or byte for byte.
    /// The default is <see cref="SimilarityMethod.MinHash"/> for texts, and <see cref="SimilarityMethod.SimHash"/> for vectors.
    /// </summary>
    [Stored("Method")]
    public SimilarityMethod? Method { get; init; }

    /// <summary><c>word:N</c> or <c>char:N</c>. The default is <c>word:5</c>, and <c>word:1</c> for SimHash.</summary>
    [Stored("Shingle")]
    [Flag(Value = "word:N|char:N")]
    public string? Shingle { get; init; }

    /// <summary>
    /// The least chance of finding a pair that lies at the threshold, from which the bands or cells are chosen. The default is 0.99.
    /// </summary>
    [Stored("Recall")]
    [Share]
    public double? Recall { get; init; }

    /// <summary>The number of bands, with <see cref="BandRows"/> and instead of <see cref="Recall"/>.</summary>
    [Stored("Bands")]
    public int? Bands { get; init; }

    /// <summary>The hashes in each band.</summary>
    [Stored("BandRows")]
    public int? BandRows { get; init; }

    internal SimilarityMeasure MeasureAt(double threshold, bool vectors)
    {
        MeasureKind kind = vectors ? MeasureKind.VectorCosine : Method switch
        {
            SimilarityMethod.SimHash => MeasureKind.WordCosine,
            SimilarityMethod.Identical => MeasureKind.Identical,
            _ => MeasureKind.Jaccard,
        };
        ShingleShape shingle = Shingle is null ? new ShingleShape(false, kind == MeasureKind.Jaccard ? 5 : 1) : ShingleShape.Parse(Shingle);
        Banding banding = Method == SimilarityMethod.Cosine ? new Banding(1, 1)
            : Bands is int bands ? new Banding(bands, BandRows!.Value)
            : SimilarityMeasure.ChooseBanding(kind, threshold, Recall ?? DefaultRecall);
        return new SimilarityMeasure(kind, shingle with { OfCode = Tokens == Tokenization.Code }, banding, Seed) { StripsHtml = StripHtml };
    }

    /// <summary>Fails if the shingle can't be parsed, or no banding reaches the recall at this threshold.</summary>
    private protected void RequireMeasureAt(double threshold, bool vectors) => MeasureAt(threshold, vectors);

    internal override void Validate()
    {
        base.Validate();
        Require(Method is null || Enum.IsDefined(Method.Value), $"`Method` is minhash, simhash, identical or cosine, but it is {Method}.");
        Require(Recall is null or (> 0 and < 1), $"`Recall` is a chance above 0 and below 1, such as 0.99, but it is {Recall}.");
        Require(Bands is null == BandRows is null, $"`Bands` and `BandRows` go together. Give both, or `Recall` instead.");
        Require(Bands is null || Recall is null, $"`Recall` chooses the bands, so it can't go with `Bands`. Leave one out.");
        Require(Bands is null or (>= 1 and <= Banding.MaxBands), $"`Bands` takes 1 to {Banding.MaxBands}, but it is {Bands}.");
        Require(BandRows is null or (>= 1 and <= Banding.MaxRows), $"`BandRows` takes 1 to {Banding.MaxRows}, but it is {BandRows}.");
        Require(
            Bands * BandRows is null or <= Banding.MaxHashes,
            $"The bands may have {Banding.MaxHashes} hashes in all, but {Bands} of {BandRows} have more. Lower `Bands`.");
        Require(
            Method != SimilarityMethod.Identical || (Shingle is null && Recall is null && Bands is null),
            $"`Method = identical` compares whole texts, so it takes no `Shingle`, `Recall` or `Bands`.");
    }
}
