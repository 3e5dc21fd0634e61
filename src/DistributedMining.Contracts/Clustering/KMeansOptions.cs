using System.Text.Json.Serialization;
using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>Finds k centres, each in the middle of the rows that are nearest to it.</summary>
[Stored("DistributedMining.KMeansOptions,DistributedMining.Contracts")]
public sealed record KMeansOptions : MetricClusteringOptions<KMeansResult>
{
    /// <summary>The number of clusters. It may be left 0 when a start is given.</summary>
    [Stored("K")]
    public int K { get; init; }

    /// <summary>Tries every number from <see cref="K"/> to this one, and keeps that with the best silhouette.</summary>
    [Stored("MaxK")]
    [Flag("k")]
    public int? MaxK { get; init; }

    /// <summary>How the first centres are chosen. The default searches for the best.</summary>
    [Stored("Init")]
    public KMeansInit Init { get; init; }

    /// <summary>The first centres, in the source's units.</summary>
    [Stored("InitialCenters")]
    public IReadOnlyList<double[]>? InitialCenters { get; init; }

    /// <summary>The first centres as a table: the features' columns by name, or else its numeric ones in order.</summary>
    [Stored("InitialTable")]
    [Flag("init")]
    public Dataset? InitialTable { get; init; }

    /// <summary>A column that gives rows their first clusters. NULL gives none.</summary>
    [Stored("InitialLabels")]
    [NamesColumns]
    [Flag("init-labels")]
    public string? InitialLabels { get; init; }

    /// <summary>How many runs to keep the best of. The default is 1.</summary>
    [Stored("Restarts")]
    public int Restarts { get; init; } = 1;

    /// <summary>The most rounds over all the rows. The default is 300.</summary>
    [Stored("MaxIterations")]
    public int MaxIterations { get; init; } = 300;

    /// <summary>
    /// Stops when a round lowers the error by less than this share. The default is 1e-6, or 1e-10 with <see cref="Fuzziness"/>.
    /// </summary>
    [Stored("Tolerance")]
    public double? Tolerance { get; init; }

    /// <summary>Above 1, often 2: every row belongs to every cluster in part (fuzzy c-means).</summary>
    [Stored("Fuzziness")]
    public double? Fuzziness { get; init; }

    /// <summary>Whether fuzzy output has every cluster's membership, as <c>_p0</c>, <c>_p1</c> and so on.</summary>
    [Stored("Probabilities")]
    public bool Probabilities { get; init; }

    internal override FeatureChoice Features => base.Features with { Reserved = [Id, Label, InitialLabels] };

    internal override void Validate()
    {
        base.Validate();
        int starts = new object?[] { InitialCenters, InitialTable, InitialLabels }.Count(start => start is not null);
        RoundRules.Check(K, MaxK, starts > 0, Restarts, MaxIterations, Tolerance);
        UsageRules.Check(
            (starts + (Init == KMeansInit.Auto ? 0 : 1) > 1, "`Init` and `InitialLabels` exclude each other. Give one start."),
            (Fuzziness is not (null or (> 1 and <= 100)), "`Fuzziness` takes a number above 1 and up to 100, such as 2."),
            (Fuzziness is not null && Metric == Metric.Manhattan, "`Fuzziness` takes means, so it can't go with `Metric = manhattan`."),
            (Probabilities && Fuzziness is null, "`Probabilities` needs a soft model. Add `Fuzziness = 2`, or use `mixture`."));
    }
}

/// <summary>One of the numbers of clusters that k-means tried.</summary>
/// <param name="K">The number.</param>
/// <param name="Sse">Its error.</param>
/// <param name="Silhouette">Its silhouette.</param>
[Stored("KMeansCandidate")]
public sealed record KMeansCandidate([Stored("K")] int K, [Stored("Sse")] double Sse, [Stored("Silhouette")] double? Silhouette);

/// <summary>The centres that k-means found.</summary>
[Stored("DistributedMining.KMeansResult,DistributedMining.Contracts")]
public sealed record KMeansResult : ClusteringResult
{
    internal KMeansResult()
    {
    }

    /// <summary>In the source's units. Under the cosine and correlation metrics they are directions of unit length.</summary>
    [Stored("Centers")]
    public IReadOnlyList<double[]> Centers { get; internal init; } = [];

    /// <summary>
    /// The weighted sum of squared distances from the centres; of plain distances under any other metric than the Euclidean.
    /// </summary>
    [Stored("Sse")]
    public double Sse { get; internal init; }

    /// <summary>The rounds over all the rows.</summary>
    [Stored("Iterations")]
    public int Iterations { get; internal init; }

    /// <summary>Whether the last round gained less than the tolerance.</summary>
    [Stored("Converged")]
    public bool Converged { get; internal init; }

    /// <summary>The runs that were made.</summary>
    [Stored("Restarts")]
    public int Restarts { get; internal init; }

    /// <summary>How many of them ended within 0.001% of the least error.</summary>
    [Stored("BestFound")]
    public int BestFound { get; internal init; }

    /// <summary>The scores of each k, if a range was tried.</summary>
    [Stored("Candidates")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public IReadOnlyList<KMeansCandidate>? Candidates { get; internal init; }

    /// <summary>Gives a new row its nearest centre.</summary>
    [JsonIgnore]
    public ClusterModel Model => Learnt!;
}
