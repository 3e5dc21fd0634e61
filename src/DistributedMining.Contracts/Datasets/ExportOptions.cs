using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>Gives a dataset's rows, filtered by <see cref="JobOptions.Where"/> and shaped by <see cref="JobOptions.Output"/>.</summary>
[Stored("DistributedMining.ExportOptions,DistributedMining.Contracts")]
public sealed record ExportOptions : JobOptions<ExportResult>;

/// <summary>The rows are in <see cref="JobResult.Output"/>.</summary>
[Stored("DistributedMining.ExportResult,DistributedMining.Contracts")]
public sealed record ExportResult : JobResult
{
    internal ExportResult()
    {
    }

    /// <summary>The number of rows exported.</summary>
    [Stored("RowCount")]
    public long RowCount { get; internal init; }
}
