using DistributedMining.Core.Reports;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>What was cut out of the documents. The rows with what is left are <see cref="JobResult.Output"/>.</summary>
[Stored("RepeatsResult")]
public sealed record RepeatsResult : JobResult
{
    internal RepeatsResult()
    {
    }

    /// <summary>The rows of the source.</summary>
    [Stored("Documents")]
    public long Documents { get; internal init; }

    /// <summary>The documents that lost some text.</summary>
    [Stored("Changed")]
    public long Changed { get; internal init; }

    /// <summary>Those of them that lost all of it. They stay, as empty texts.</summary>
    [Stored("Emptied")]
    public long Emptied { get; internal init; }

    /// <summary>The Unicode characters that were cut, separators included.</summary>
    [Stored("RemovedCharacters")]
    public long RemovedCharacters { get; internal init; }

    /// <summary>What counted as a repeat.</summary>
    [Stored("Unit")]
    public RepeatUnit Unit { get; internal init; }

    /// <summary>The fewest words of one.</summary>
    [Stored("MinWords")]
    public int MinWords { get; internal init; }

    /// <summary>Up to ten repeats that the most documents have.</summary>
    [Stored("MostRepeated")]
    public IReadOnlyList<RepeatedText> MostRepeated { get; internal init; } = [];

    /// <summary>A few changed documents, if the job was run for a report.</summary>
    [Stored("Examples")]
    internal MarkedText[]? Examples { get; init; }
}

/// <summary>A repeat.</summary>
/// <param name="Text">Its first occurrence on one line, cut short after 300 characters.</param>
/// <param name="Documents">How many have it.</param>
/// <param name="First">The id of the earliest of those.</param>
[Stored("RepeatedText")]
public sealed record RepeatedText([Stored("Text")] string Text, [Stored("Documents")] long Documents, [Stored("First")] object? First);
