using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>Finds the rows nearest to each query. Without queries, each row is one, and finds itself too.</summary>
[Stored("DistributedMining.NeighborsOptions,DistributedMining.Contracts")]
public sealed record NeighborsOptions : SearchOptions<NeighborsResult>
{
    /// <summary>How many neighbours each query gets. The default is 10.</summary>
    [Stored("K")]
    public int K { get; init; } = 10;

    internal override FeatureChoice Features => base.Features with { AllowsSparse = ChosenMethod == SearchMethod.Exact };

    internal override void Validate()
    {
        base.Validate();
        UsageRules.Check(CountRule(K));
    }
}

/// <summary>
/// The rows are in <see cref="JobResult.Output"/>: <c>_query</c>, <c>_rank</c>, <c>_neighbor</c>, <c>_distance</c>, and the
/// neighbour's columns that <see cref="RowOutput.Select"/> names.
/// </summary>
[Stored("DistributedMining.NeighborsResult,DistributedMining.Contracts")]
public sealed record NeighborsResult : SearchResult
{
    internal NeighborsResult()
    {
    }

    /// <summary>How the neighbours were found.</summary>
    [Stored("Method")]
    public SearchMethod Method { get; internal init; }

    /// <summary>The neighbours of each query: those asked for, or all the rows if they are fewer.</summary>
    [Stored("K")]
    public int K { get; internal init; }

    /// <summary>The queries that were answered.</summary>
    [Stored("QueryCount")]
    public long QueryCount { get; internal init; }
}

/// <summary>Builds, tunes and stores a named dataset's index. Given queries, it tunes on them instead of on the dataset's rows.</summary>
[Stored("DistributedMining.IndexOptions,DistributedMining.Contracts")]
public sealed record IndexOptions : SearchOptions<IndexResult>
{
    /// <summary>The number of neighbours to tune for. The default is 10.</summary>
    [Stored("K")]
    public int K { get; init; } = 10;

    private protected override SearchMethod UsualMethod => SearchMethod.Ivf;

    internal override void Validate()
    {
        base.Validate();
        UsageRules.Check(
            CountRule(K),
            (ChosenMethod == SearchMethod.Exact, "An exact search needs no index. Choose `Method = ivf`, graph or simhash."),
            (Where is not null, "An index covers a whole dataset. Export the rows first, with `Where` and `As = NAME`."));
    }
}

/// <summary>A stored index.</summary>
[Stored("DistributedMining.IndexResult,DistributedMining.Contracts")]
public sealed record IndexResult : SearchResult
{
    internal IndexResult()
    {
    }

    /// <summary>The kind of index.</summary>
    [Stored("Method")]
    public SearchMethod Method { get; internal init; }

    /// <summary>The number of neighbours that it was tuned for.</summary>
    [Stored("K")]
    public int K { get; internal init; }

    /// <summary>What it adds to the store.</summary>
    [Stored("IndexBytes")]
    public long IndexBytes { get; internal init; }

    /// <summary>The dataset as it stands now, by which the client's own copy learns of the index.</summary>
    [Stored("Indexed")]
    internal Dataset? Indexed { get; init; }
}
