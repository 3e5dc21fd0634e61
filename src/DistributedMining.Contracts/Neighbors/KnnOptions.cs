using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>Predicts each query's label or <see cref="Target"/> from those of its neighbours.</summary>
[Stored("DistributedMining.KnnOptions,DistributedMining.Contracts")]
public sealed record KnnOptions : SearchOptions<KnnResult>
{
    /// <summary>A column of numbers to predict, in place of a label.</summary>
    [Stored("Target")]
    [NamesColumns]
    public string? Target { get; init; }

    /// <summary>In place of queries: the share of the rows to hold out at random and predict.</summary>
    [Stored("TestFraction")]
    [Share]
    public double? TestFraction { get; init; }

    /// <summary>How many neighbours vote. The default is 5, or 1 with <see cref="Condense"/>.</summary>
    [Stored("K")]
    public int? K { get; init; }

    /// <summary>Scores every k from <see cref="K"/> up to this, and predicts with the best.</summary>
    [Stored("MaxK")]
    [Flag("k")]
    public int? MaxK { get; init; }

    /// <summary>Whether k is the square root of the number of rows searched, rounded.</summary>
    [Stored("SquareRootK")]
    [Flag("k")]
    public bool SquareRootK { get; init; }

    /// <summary>A neighbour counts 1, 1/d or 1/d². The default is uniform.</summary>
    [Stored("Vote")]
    public Vote Vote { get; init; }

    /// <summary>Whether to search only rows that suffice to classify the others by their nearest (Hart).</summary>
    [Stored("Condense")]
    public bool Condense { get; init; }

    /// <summary>Whether to add <c>_p0</c>, <c>_p1</c> and so on: the share of each of <see cref="KnnResult.Classes"/>.</summary>
    [Stored("Probabilities")]
    public bool Probabilities { get; init; }

    internal override FeatureChoice Features =>
        base.Features with { Reserved = [Id, Label, Target], AllowsSparse = ChosenMethod == SearchMethod.Exact && !Condense };

    internal override void Validate()
    {
        base.Validate();
        UsageRules.Check(
            CountRule(K),
            CountRule(MaxK),
            (Label is null == Target is null, "Give either `Label = COL`, to classify, or `Target = COL`, to predict a number."),
            (Queries is null == TestFraction is null, "Give either `Queries` or `TestFraction`."),
            (TestFraction is not (null or (> 0 and < 1)), "`TestFraction` takes a share between 0 and 1, such as 0.2."),
            (MaxK is not null && !(MaxK - K is >= 0 and < 1000),
                "A range of k runs upwards over at most 1000 values, as in `K = 1, MaxK = 20`."),
            (SquareRootK && K is not null, "Give either a number of neighbours or the square root."),
            (!Enum.IsDefined(Vote), "There is no such way to vote."),
            (Target is not null && (Condense || Probabilities), "`Condense` and `Probabilities` need classes. Use `Label`."),
            (Metric == NeighborMetric.Dot && (Condense || Vote != Vote.Uniform),
                "A dot product is no true distance, so it can't weigh votes or condense. Choose `Metric = cosine`."));
    }
}

/// <summary>How well one k did.</summary>
/// <param name="K">The number of neighbours.</param>
/// <param name="Accuracy">The share of the classes that were right.</param>
/// <param name="Rmse">The root of the mean squared error of the numbers.</param>
[Stored("KnnScore")]
public sealed record KnnScore([Stored("K")] int K, [Stored("Accuracy")] double? Accuracy, [Stored("Rmse")] double? Rmse);

/// <summary>The queries are in <see cref="JobResult.Output"/>, with <c>_prediction</c>, and <c>_probability</c> for a class.</summary>
[Stored("DistributedMining.KnnResult,DistributedMining.Contracts")]
public sealed record KnnResult : SearchResult
{
    internal KnnResult()
    {
    }

    /// <summary>How the neighbours were found.</summary>
    [Stored("Method")]
    public SearchMethod Method { get; internal init; }

    /// <summary>How many neighbours voted.</summary>
    [Stored("K")]
    public int K { get; internal init; }

    /// <summary>The rows with a label or target, before any condensing.</summary>
    [Stored("TrainingRows")]
    public long TrainingRows { get; internal init; }

    /// <summary>The queries that got a prediction.</summary>
    [Stored("QueryCount")]
    public long QueryCount { get; internal init; }

    /// <summary>Those of them whose true value is known.</summary>
    [Stored("ScoredRows")]
    public long ScoredRows { get; internal init; }

    /// <summary>The share of the scored rows whose class was right.</summary>
    [Stored("Accuracy")]
    public double? Accuracy { get; internal init; }

    /// <summary>The root of the scored rows' mean squared error.</summary>
    [Stored("Rmse")]
    public double? Rmse { get; internal init; }

    /// <summary>The labels of the source and of the queries, in order; null for a target.</summary>
    [Stored("Classes")]
    public IReadOnlyList<object>? Classes { get; internal init; }

    /// <summary>Counts with a row for each true class and a column for each predicted one; null above 1,000 classes.</summary>
    [Stored("Confusion")]
    public IReadOnlyList<long[]>? Confusion { get; internal init; }

    /// <summary>The score of each k of a range.</summary>
    [Stored("Candidates")]
    public IReadOnlyList<KnnScore>? Candidates { get; internal init; }
}
