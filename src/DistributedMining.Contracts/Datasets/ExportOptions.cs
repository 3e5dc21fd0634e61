namespace DistributedMining;

/// <summary>Gives a dataset's rows, filtered by <see cref="JobOptions.Where"/> and shaped by <see cref="JobOptions.Output"/>.</summary>
public sealed record ExportOptions : JobOptions<ExportResult>;

/// <summary>The rows are in <see cref="JobResult.Output"/>.</summary>
public sealed record ExportResult : JobResult
{
    internal ExportResult()
    {
    }

    /// <summary>The number of rows exported.</summary>
    public long RowCount { get; internal init; }
}
