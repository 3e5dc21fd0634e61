using DistributedMining.Core.Reports;

namespace DistributedMining;

/// <summary>What a job gathers for its report besides its result. Its size does not grow with the rows.</summary>
/// <param name="Options">The job, so that whoever collects it later can describe it.</param>
/// <param name="SourceName">The name of its dataset or file.</param>
internal sealed record Evidence(JobOptions? Options, string? SourceName)
{
    /// <summary>Of the rows that the job saw.</summary>
    public RowSample? Source { get; init; }

    /// <summary>Of the rows that it gave.</summary>
    public RowSample? Output { get; init; }
}
