using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>What every job on nearest neighbours takes. None of them takes a weight.</summary>
/// <typeparam name="TResult">What the job gives.</typeparam>
public abstract record SearchOptions<TResult> : FeatureOptions<TResult>
    where TResult : SearchResult
{
    internal const int MaxNeighbors = 1_000_000;
    internal const double DefaultRecall = 0.95;

    private protected SearchOptions()
    {
    }

    /// <summary>
    /// The rows whose neighbours are sought, or on which an index is tuned.
    /// Their features are matched by name, or else as one vector.
    /// </summary>
    [Stored("Queries")]
    public Dataset? Queries { get; init; }

    /// <summary>The distance. The default is Euclidean.</summary>
    [Stored("Metric")]
    public NeighborMetric Metric { get; init; }

    /// <summary>
    /// The default is SimHash given <see cref="Bits"/> or <see cref="Tables"/>. Given a recall it is the stored index, or else the kind
    /// that
    /// is least work. Otherwise it is exact.
    /// </summary>
    [Stored("Method")]
    public SearchMethod? Method { get; init; }

    /// <summary>The share of the true neighbours to find. The default is 0.95 for an approximate <see cref="Method"/>.</summary>
    [Stored("Recall")]
    [Share]
    public double? Recall { get; init; }

    /// <summary>The hyperplanes of a SimHash table, from 1 to 64. By default the recall decides.</summary>
    [Stored("Bits")]
    public int? Bits { get; init; }

    /// <summary>The SimHash tables, from 1 to 1,000. The default is 16.</summary>
    [Stored("Tables")]
    public int? Tables { get; init; }

    internal override FeatureChoice Features => base.Features with { Metric = SearchMetric.Preparing(Metric) };

    internal SearchMethod ChosenMethod => Method ?? ((Bits ?? Tables) is not null ? SearchMethod.Simhash : UsualMethod);

    private protected virtual SearchMethod UsualMethod => Recall is null ? SearchMethod.Exact : SearchMethod.Ivf;

    internal SearchSettings Settings() => new(Features, Metric, ChosenMethod, Recall ?? DefaultRecall, Bits, Tables ?? 16, Seed)
    {
        IsMethodOpen = Method is null && ChosenMethod == SearchMethod.Ivf,
    };

    internal override void Validate() => UsageRules.Check(
        (!Enum.IsDefined(Metric) || !Enum.IsDefined(ChosenMethod), "There is no such metric or method."),
        Features.HaversineRule,
        (Weight is not null, "Neighbours take no weight: each row counts once."),
        (Recall is not (null or (> 0 and <= 1)), "`Recall` takes a share above 0, such as 0.95."),
        (Recall is not null && ChosenMethod == SearchMethod.Exact,
            "An exact search finds every neighbour. Leave out `Recall` or `Method`."),
        ((Bits ?? Tables) is not null && ChosenMethod != SearchMethod.Simhash, "`Bits` and `Tables` go with `Method = simhash`."),
        (Bits is not null && Recall is not null, "`Recall` chooses the bits. Leave out `Bits` or `Recall`."),
        (Bits is < 1 or > 64, "`Bits` takes 1 to 64."),
        (Tables is < 1 or > 1000, "`Tables` takes 1 to 1000."),
        (Missing == MissingValues.Pairwise && (ChosenMethod != SearchMethod.Exact || Metric == NeighborMetric.Dot),
            "`Missing = pairwise` works only in an exact search, and not with `Metric = dot`. Choose `Missing = drop` or mean."));

    private protected static (bool, string) CountRule(int? k) => (k is < 1 or > MaxNeighbors, $"`K` takes 1 to {MaxNeighbors}.");
}

/// <summary>What every job on nearest neighbours gives.</summary>
public abstract record SearchResult : JobResult
{
    private protected SearchResult()
    {
    }

    /// <summary>The columns that distances were measured on.</summary>
    [Stored("Features")]
    public IReadOnlyList<string> Features { get; internal init; } = [];

    /// <summary>The rows among which neighbours were sought.</summary>
    [Stored("SearchedRows")]
    public long SearchedRows { get; internal init; }

    /// <summary>
    /// The share of the true neighbours found for a sample of the queries or, without queries, for held-out rows; 1 for an exact search.
    /// </summary>
    [Stored("MeasuredRecall")]
    public double MeasuredRecall { get; internal init; }

    /// <summary>Of <see cref="MeasuredRecall"/>; 0 if every query was measured.</summary>
    [Stored("RecallStandardError")]
    public double RecallStandardError { get; internal init; }

    /// <summary>How many queries the recall was measured on; 0 if every row is searched.</summary>
    [Stored("RecallQueries")]
    public int RecallQueries { get; internal init; }

    /// <summary>The cells of an IVF index.</summary>
    [Stored("Cells")]
    public int? Cells { get; internal init; }

    /// <summary>The cells in which a query looks.</summary>
    [Stored("Probes")]
    public int? Probes { get; internal init; }

    /// <summary>How many rows a search of the graph keeps, and follows the links of.</summary>
    [Stored("BeamWidth")]
    public int? BeamWidth { get; internal init; }

    /// <summary>The bits of a SimHash table that must agree.</summary>
    [Stored("Bits")]
    public int? Bits { get; internal init; }

    /// <summary>The SimHash tables.</summary>
    [Stored("Tables")]
    public int? Tables { get; internal init; }
}
