using System.Text.Json.Serialization;
using DistributedMining.Core.Reports;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>What deduplication found. The kept rows are <see cref="JobResult.Output"/>.</summary>
[Stored("DistributedMining.DedupResult,DistributedMining.Contracts")]
public sealed record DedupResult : JobResult
{
    internal DedupResult()
    {
    }

    /// <summary>The rows of the source.</summary>
    [Stored("Documents")]
    public long Documents { get; internal init; }

    /// <summary>The documents that stay, the empty ones included.</summary>
    [Stored("Kept")]
    public long Kept { get; internal init; }

    /// <summary>The documents that go.</summary>
    [Stored("Removed")]
    public long Removed { get; internal init; }

    /// <summary>The documents that are NULL, have no letter or digit, or are a zero vector.</summary>
    [Stored("Empty")]
    public long Empty { get; internal init; }

    /// <summary>The least similarity of a match.</summary>
    [Stored("Threshold")]
    public double Threshold { get; internal init; }

    /// <summary>The number of bands; 0 with <see cref="SimilarityMethod.Cosine"/>.</summary>
    [Stored("Bands")]
    public int Bands { get; internal init; }

    /// <summary>The hashes in each band.</summary>
    [Stored("BandRows")]
    public int BandRows { get; internal init; }

    /// <summary>The chance of finding a pair that lies exactly at the threshold. Closer pairs have a better one.</summary>
    [Stored("RecallAtThreshold")]
    public double RecallAtThreshold { get; internal init; }

    /// <summary>
    /// With <see cref="SimilarityMethod.Cosine"/>: the share of a sample of the true pairs that the cells find. It is 1 if all pairs were
    /// compared, and <see cref="RecallAtThreshold"/> if the sample met none.
    /// </summary>
    [Stored("MeasuredRecall")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public double? MeasuredRecall { get; internal init; }

    /// <summary>The number of pairs in that sample.</summary>
    [Stored("RecallPairs")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public int? RecallPairs { get; internal init; }

    /// <summary>The number of cells, unless there were none or all pairs were compared.</summary>
    [Stored("Cells")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public int? Cells { get; internal init; }

    /// <summary>How many of those each vector went into.</summary>
    [Stored("CellsPerVector")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public int? CellsPerVector { get; internal init; }

    /// <summary>With <see cref="DedupOptions.IgnoreCommon"/>: the number of shingles that were left out.</summary>
    [Stored("CommonShingles")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public int? CommonShingles { get; internal init; }

    /// <summary>The number of pairs, if they were listed.</summary>
    [Stored("Pairs")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public long? Pairs { get; internal init; }

    /// <summary>Up to ten keepers that remove the most documents, largest first.</summary>
    [Stored("LargestGroups")]
    public IReadOnlyList<DuplicateGroup> LargestGroups { get; internal init; } = [];

    /// <summary>The chance that these bands find a pair, at similarities from 0.05 to 1.</summary>
    [Stored("Chances")]
    public IReadOnlyList<FindingChance> Chances { get; internal init; } = [];

    /// <summary>The removed documents by their similarity to their keepers.</summary>
    [Stored("Histogram")]
    public IReadOnlyList<SimilarityBin> Histogram { get; internal init; } = [];

    /// <summary>With <see cref="DedupOptions.ListRemoved"/>: <c>id</c>, <c>keeper</c>, <c>keeper_source</c>, <c>similarity</c>.</summary>
    [Stored("RemovedRows")]
    [JsonIgnore]
    public Dataset? RemovedRows { get; internal init; }

    /// <summary>
    /// With <see cref="DedupOptions.ListPairs"/>: <c>a</c>, <c>b</c>, <c>similarity</c>, and against a corpus <c>a_source</c>.
    /// </summary>
    [Stored("PairRows")]
    [JsonIgnore]
    public Dataset? PairRows { get; internal init; }

    /// <summary>A few removals, if the job was run for a report.</summary>
    [Stored("Examples")]
    internal DuplicateExample[]? Examples { get; init; }
}

/// <summary>A kept document and those that it removes.</summary>
/// <param name="Keeper">The kept document's id.</param>
/// <param name="KeeperSource"><c>input</c>, or the name of the corpus that holds it.</param>
/// <param name="Size">The documents in the group, the keeper included.</param>
/// <param name="Excerpt">The start of the keeper's text; null for vectors.</param>
[Stored("DuplicateGroup")]
public sealed record DuplicateGroup(
    [Stored("Keeper")] object? Keeper,
    [Stored("KeeperSource")] string KeeperSource,
    [Stored("Size")] long Size,
    [Stored("Excerpt")] string? Excerpt);

/// <summary>One point of the bands' curve.</summary>
/// <param name="Similarity">A pair's similarity.</param>
/// <param name="Chance">The chance that it is compared.</param>
[Stored("FindingChance")]
public sealed record FindingChance([Stored("Similarity")] double Similarity, [Stored("Chance")] double Chance);

/// <summary>One bar of a histogram of similarities.</summary>
/// <param name="From">The least similarity in it.</param>
/// <param name="To">Where the next begins. The last bar is 1 alone.</param>
/// <param name="Count">The documents in it.</param>
[Stored("SimilarityBin")]
public sealed record SimilarityBin([Stored("From")] double From, [Stored("To")] double To, [Stored("Count")] long Count);
