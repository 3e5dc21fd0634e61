using DistributedMining.Core;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>One part of a split.</summary>
/// <param name="Name">What <c>_part</c> says for its rows.</param>
/// <param name="Share">Its share of the rows, or of the keys.</param>
[Stored("SplitPart")]
public sealed record SplitPart([Stored("Name")] string Name, [Stored("Share")] double Share);

/// <summary>Assigns every row to one part at random, such as a training set and a test set.</summary>
[Stored("DistributedMining.SplitOptions,DistributedMining.Contracts")]
public sealed record SplitOptions : JobOptions<SplitResult>
{
    /// <summary>The parts. Their shares must add up to 1.</summary>
    [Stored("Parts")]
    public IReadOnlyList<SplitPart> Parts { get; init; } = [];

    /// <summary>Columns within each of whose groups the shares hold.</summary>
    [Stored("By")]
    [NamesColumns]
    public IReadOnlyList<string> By { get; init; } = [];

    /// <summary>A column whose equal values stay in one part. Without <see cref="By"/>, a key has the same part in every table.</summary>
    [Stored("Key")]
    [NamesColumns]
    public string? Key { get; init; }

    internal override void Validate() => UsageRules.Check(
        (Parts.Count is < 2 or > 100, "`Parts` takes 2 to 100 parts, as in train=0.8,test=0.2."),
        (Parts.Any(part => part.Name.Length == 0) || Parts.DistinctBy(part => part.Name).Count() < Parts.Count,
            "Each part needs a name of its own."),
        (Parts.Any(part => !(part.Share > 0)), "Each part's share must be above 0."),
        (Math.Abs(Parts.Sum(part => part.Share) - 1) > 0.0011,
            string.Create(CultureInfo.InvariantCulture,
                $"The parts' shares add up to {Parts.Sum(part => part.Share):0.####}. Make them add up to 1.")));
}

/// <summary>The size of one part of a split.</summary>
/// <param name="Name">The part.</param>
/// <param name="RowCount">Its rows.</param>
[Stored("PartSize")]
public sealed record PartSize([Stored("Name")] string Name, [Stored("RowCount")] long RowCount);

/// <summary>The rows are in <see cref="JobResult.Output"/>, with <c>_part</c>.</summary>
[Stored("DistributedMining.SplitResult,DistributedMining.Contracts")]
public sealed record SplitResult : JobResult
{
    internal SplitResult()
    {
    }

    /// <summary>The rows that were split.</summary>
    [Stored("RowCount")]
    public long RowCount { get; internal init; }

    /// <summary>The parts, in the order given.</summary>
    [Stored("Parts")]
    public IReadOnlyList<PartSize> Parts { get; internal init; } = [];
}
