using DistributedMining.Core.Reports;
using DistributedMining.Core.Tables;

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

    /// <summary>The first rows of an answer that is too large for its result.</summary>
    public Batch? Head { get; init; }

    public BranchValues? Branches { get; init; }

    /// <summary>Why not all of it could be gathered.</summary>
    public string? Trouble { get; init; }
}
