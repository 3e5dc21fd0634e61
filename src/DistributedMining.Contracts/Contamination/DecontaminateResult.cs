using System.Text.Json.Serialization;
using DistributedMining.Core.Reports;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>Which documents contain an item of a test set. The kept rows are <see cref="JobResult.Output"/>.</summary>
[Stored("DecontaminateResult")]
public sealed record DecontaminateResult : JobResult
{
    internal DecontaminateResult()
    {
    }

    /// <summary>The rows of the source.</summary>
    [Stored("Documents")]
    public long Documents { get; internal init; }

    /// <summary>The documents that stay.</summary>
    [Stored("Kept")]
    public long Kept { get; internal init; }

    /// <summary>The documents that contain an item.</summary>
    [Stored("Removed")]
    public long Removed { get; internal init; }

    /// <summary>The rows of the test set.</summary>
    [Stored("Items")]
    public long Items { get; internal init; }

    /// <summary>The items that some document contains.</summary>
    [Stored("ItemsFound")]
    public long ItemsFound { get; internal init; }

    /// <summary>The items that were not looked for.</summary>
    [Stored("ItemsTooShort")]
    public long ItemsTooShort { get; internal init; }

    /// <summary>The least share of an item's words in a match.</summary>
    [Stored("Threshold")]
    public double Threshold { get; internal init; }

    /// <summary>Up to ten items that the most documents contain.</summary>
    [Stored("MostFound")]
    public IReadOnlyList<FoundItem> MostFound { get; internal init; } = [];

    /// <summary>With <see cref="DecontaminateOptions.ListRemoved"/>: <c>id</c>, <c>item</c> and <c>share</c> for each match.</summary>
    [Stored("RemovedRows")]
    [JsonIgnore]
    public Dataset? RemovedRows { get; internal init; }

    /// <summary>A few removals, if the job was run for a report.</summary>
    [Stored("Examples")]
    internal ContaminationExample[]? Examples { get; init; }
}

/// <summary>An item of a test set that was found.</summary>
/// <param name="Item">Its id.</param>
/// <param name="Documents">How many contain it.</param>
/// <param name="Excerpt">The start of its text.</param>
[Stored("FoundItem")]
public sealed record FoundItem([Stored("Item")] object? Item, [Stored("Documents")] long Documents, [Stored("Excerpt")] string Excerpt);
