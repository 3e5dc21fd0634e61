using System.Text.Json.Serialization;
using DistributedMining.Core;
using DistributedMining.Core.Clustering.Medoids;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>Chooses k rows as centres, so that the sum of the distances from them is least.</summary>
[Stored("DistributedMining.KMedoidsOptions,DistributedMining.Contracts")]
public sealed record KMedoidsOptions : MetricClusteringOptions<CenterRowsResult>
{
    /// <summary>The number of clusters, at most 10,000.</summary>
    [Stored("K")]
    public int K { get; init; }

    /// <summary>How many searches, each on a sample of its own if the table is large, to keep the best of. The default is 6.</summary>
    [Stored("Restarts")]
    public int Restarts { get; init; } = 6;

    internal override void Validate()
    {
        base.Validate();
        CenterRowsResult.CheckCount(K);
        RoundRules.Check(K, null, false, Restarts, 1, null);
    }
}

/// <summary>Chooses k rows as centres, so that the greatest distance from them is within twice the least possible.</summary>
[Stored("DistributedMining.KCenterOptions,DistributedMining.Contracts")]
public sealed record KCenterOptions : MetricClusteringOptions<CenterRowsResult>
{
    /// <summary>The number of clusters, at most 10,000.</summary>
    [Stored("K")]
    public int K { get; init; }

    internal override void Validate()
    {
        base.Validate();
        CenterRowsResult.CheckCount(K);
    }
}

/// <summary>The rows that were chosen as centres.</summary>
[Stored("DistributedMining.CenterRowsResult,DistributedMining.Contracts")]
public sealed record CenterRowsResult : ClusteringResult
{
    internal CenterRowsResult()
    {
    }

    /// <summary>Their row numbers in the source.</summary>
    [Stored("CenterRows")]
    public IReadOnlyList<long> CenterRows { get; internal init; } = [];

    /// <summary>Their features in the source's units, with NaN for a gap.</summary>
    [Stored("Centers")]
    public IReadOnlyList<double[]> Centers { get; internal init; } = [];

    /// <summary>Over all the rows: the weighted sum of the distances for k-medoids, and the greatest for k-center.</summary>
    [Stored("Cost")]
    public double Cost { get; internal init; }

    /// <summary>How many rows each search chose among.</summary>
    [Stored("SearchedRows")]
    public long SearchedRows { get; internal init; }

    /// <summary>Gives a new row its nearest centre.</summary>
    [JsonIgnore]
    public ClusterModel Model => Learnt!;

    internal static void CheckCount(int k) =>
        UsageRules.Check(
            (k is < 1 or > MedoidSearch.MaxMedoids, $"Give the number of clusters, from 1 to {MedoidSearch.MaxMedoids}, as in `K = 8`."));
}
