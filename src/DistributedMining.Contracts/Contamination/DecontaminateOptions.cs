using DistributedMining.Core.Contamination;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>
/// Removes each document that contains an item of a test set. Set <see cref="JobOptions.Output"/> to get the kept rows.
/// </summary>
[Stored("DecontaminateOptions")]
public sealed record DecontaminateOptions : TextOptions<DecontaminateResult>
{
    /// <summary>The test set, with an item in each row. An item is named by its <c>id</c>, or else by its row's number.</summary>
    [Stored("Against")]
    [Flag(Value = "DATASET")]
    [ReadInPlace]
    public required Dataset Against { get; init; }

    /// <summary>
    /// The test set's column of texts, or several between commas. The default is <c>text</c>, or else its only text column.
    /// </summary>
    [Stored("AgainstText")]
    [Flag(Value = "COLS")]
    public string? AgainstText { get; init; }

    /// <summary>The least share of an item's words that a document must have, above 0 and at most 1. The default is 0.8.</summary>
    [Stored("Threshold")]
    [Share]
    public double Threshold { get; init; } = 0.8;

    /// <summary>An item with fewer words is too short to judge, and is not looked for. The default, and the least, is 5.</summary>
    [Stored("MinWords")]
    public int MinWords { get; init; } = ItemIndex.SeedWords;

    /// <summary>Whether to fill <see cref="DecontaminateResult.RemovedRows"/>.</summary>
    [Stored("ListRemoved")]
    [Flag("removed")]
    public bool ListRemoved { get; init; }

    internal override void Validate()
    {
        base.Validate();
        Require(Against is not null, $"Give the test set in `Against`.");
        Require(Threshold is > 0 and <= 1, $"`Threshold` is a share above 0 and at most 1, such as 0.8, but it is {Threshold}.");
        Require(MinWords >= ItemIndex.SeedWords, $"`MinWords` is at least {ItemIndex.SeedWords}, but it is {MinWords}.");
    }
}
