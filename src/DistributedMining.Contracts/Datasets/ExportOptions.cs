namespace DistributedMining;

/// <summary>Gives a dataset's rows, filtered and shaped as <see cref="JobOptions"/> says.</summary>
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
