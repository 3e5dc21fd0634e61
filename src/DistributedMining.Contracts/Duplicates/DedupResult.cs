using System.Text.Json.Serialization;
using DistributedMining.Core.Reports;

namespace DistributedMining;

/// <summary>What deduplication found. The kept rows are <see cref="JobResult.Output"/>.</summary>
public sealed record DedupResult : JobResult
{
    internal DedupResult()
    {
    }

    /// <summary>The rows of the source.</summary>
    public long Documents { get; internal init; }

    /// <summary>The documents that stay, the empty ones included.</summary>
    public long Kept { get; internal init; }

    /// <summary>The documents that go.</summary>
    public long Removed { get; internal init; }

    /// <summary>The documents that are NULL, have no letter or digit, or are a zero vector.</summary>
    public long Empty { get; internal init; }

    /// <summary>The least similarity of a match.</summary>
    public double Threshold { get; internal init; }

    /// <summary>The number of bands.</summary>
    public int Bands { get; internal init; }

    /// <summary>The hashes in each band.</summary>
    public int BandRows { get; internal init; }

    /// <summary>The chance of finding a pair that lies exactly at the threshold. Closer pairs have a better one.</summary>
    public double RecallAtThreshold { get; internal init; }

    /// <summary>The number of pairs, if they were listed.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public long? Pairs { get; internal init; }

    /// <summary>Up to ten keepers that remove the most documents, largest first.</summary>
    public IReadOnlyList<DuplicateGroup> LargestGroups { get; internal init; } = [];

    /// <summary>The chance that these bands find a pair, at similarities from 0.05 to 1.</summary>
    public IReadOnlyList<FindingChance> Chances { get; internal init; } = [];

    /// <summary>The removed documents by their similarity to their keepers.</summary>
    public IReadOnlyList<SimilarityBin> Histogram { get; internal init; } = [];

    /// <summary>With <see cref="DedupOptions.ListRemoved"/>: <c>id</c>, <c>keeper</c>, <c>keeper_source</c>, <c>similarity</c>.</summary>
    [JsonIgnore]
    public Dataset? RemovedRows { get; internal init; }

    /// <summary>
    /// With <see cref="DedupOptions.ListPairs"/>: <c>a</c>, <c>b</c>, <c>similarity</c>, and against a corpus <c>a_source</c>.
    /// </summary>
    [JsonIgnore]
    public Dataset? PairRows { get; internal init; }

    /// <summary>A few removals, if the job was run for a report.</summary>
    internal DuplicateExample[]? Examples { get; init; }
}

/// <summary>A kept document and those that it removes.</summary>
/// <param name="Keeper">The kept document's id.</param>
/// <param name="KeeperSource"><c>input</c>, or the name of the corpus that holds it.</param>
/// <param name="Size">The documents in the group, the keeper included.</param>
/// <param name="Excerpt">The start of the keeper's text; null for vectors.</param>
public sealed record DuplicateGroup(object? Keeper, string KeeperSource, long Size, string? Excerpt);

/// <summary>One point of the bands' curve.</summary>
/// <param name="Similarity">A pair's similarity.</param>
/// <param name="Chance">The chance that it is compared.</param>
public sealed record FindingChance(double Similarity, double Chance);

/// <summary>One bar of a histogram of similarities.</summary>
/// <param name="From">The least similarity in it.</param>
/// <param name="To">Where the next begins. The last bar is 1 alone.</param>
/// <param name="Count">The documents in it.</param>
public sealed record SimilarityBin(double From, double To, long Count);
