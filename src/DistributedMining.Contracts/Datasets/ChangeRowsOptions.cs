using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>A column, and the SQL expression over the row as it was that gives its new value.</summary>
[Stored("ColumnUpdate")]
internal sealed record ColumnUpdate([Stored("Column")] string Column, [Stored("Value")] string Value);

/// <summary>Updates or deletes rows of a stored dataset's latest version.</summary>
/// <param name="Dataset">Its name.</param>
/// <param name="Condition">A SQL condition that picks the rows.</param>
/// <param name="Assignments">Null deletes the rows.</param>
[Stored("ChangeRowsOptions")]
internal sealed record ChangeRowsOptions(
    [Stored("Dataset")] string Dataset,
    [Stored("Condition")] string Condition,
    [Stored("Assignments")] ColumnUpdate[]? Assignments = null) : JobOptions<ChangeRowsResult>
{
    internal override string Kind => Assignments is null ? "delete" : "update";

    internal override bool Publishes => true;
}

/// <summary>The dataset's new version is <see cref="JobResult.Output"/>.</summary>
[Stored("ChangeRowsResult")]
internal sealed record ChangeRowsResult : JobResult
{
    /// <summary>The rows that were updated or deleted.</summary>
    [Stored("RowCount")]
    public long RowCount { get; init; }
}
