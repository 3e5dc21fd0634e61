using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>What may count as a repeat.</summary>
[Stored("RepeatUnit")]
public enum RepeatUnit
{
    /// <summary>The lines between two blank ones.</summary>
    Paragraph = 0,

    /// <summary>A line.</summary>
    Line = 1,

    /// <summary>Any run of words.</summary>
    Span = 2,
}

/// <summary>Which occurrence of a repeat stays.</summary>
[Stored("KeptRepeat")]
public enum KeptRepeat
{
    /// <summary>The first one in the earliest document.</summary>
    First = 0,

    /// <summary>All are cut.</summary>
    None = 1,
}

/// <summary>Cuts repeated text out of the documents. Set <see cref="JobOptions.Output"/> to get every row, with what is left.</summary>
[Stored("RepeatsOptions")]
public sealed record RepeatsOptions : TextOptions<RepeatsResult>
{
    private const int DefaultSpanWords = 50, DefaultLineWords = 5, MaxSpanWords = 1000;

    /// <summary>Looks for repeated paragraphs, lines, or spans of words anywhere. The default is paragraphs.</summary>
    [Stored("Unit")]
    public RepeatUnit Unit { get; init; }

    /// <summary>The fewest words of a repeat. The default is 50 for spans, and otherwise 5.</summary>
    [Stored("MinWords")]
    public int? MinWords { get; init; }

    /// <summary>In how many documents a repeat must occur. The default is 2; at 1, what recurs within one document is cut too.</summary>
    [Stored("MinDocuments")]
    public int MinDocuments { get; init; } = 2;

    /// <summary>Keeps the first occurrence of each repeat, or none. The default is the first.</summary>
    [Stored("Keep")]
    public KeptRepeat Keep { get; init; }

    internal int Words => MinWords ?? (Unit == RepeatUnit.Span ? DefaultSpanWords : DefaultLineWords);

    internal override void Validate()
    {
        base.Validate();
        Require(Enum.IsDefined(Unit), $"`Unit` is paragraph, line or span, but it is {Unit}.");
        Require(Enum.IsDefined(Keep), $"`Keep` is first or none, but it is {Keep}.");
        Require(Words >= 1, $"`MinWords` is at least 1, but it is {Words}.");
        Require(Unit != RepeatUnit.Span || Words <= MaxSpanWords, $"`MinWords` is at most {MaxSpanWords} for spans, but it is {Words}.");
        Require(MinDocuments >= 1, $"`MinDocuments` is at least 1, but it is {MinDocuments}.");
    }
}
