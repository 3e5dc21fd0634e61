using DistributedMining.Core.Features;
using DistributedMining.Core.Reports;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;

namespace DistributedMining;

/// <summary>What a job gathers for its report besides its result. Its size does not grow with the rows.</summary>
/// <param name="Options">The job, so that whoever collects it later can describe it.</param>
/// <param name="SourceName">The name of its dataset or file.</param>
[Stored("Evidence")]
internal sealed record Evidence([Stored("Options")] JobOptions? Options, [Stored("SourceName")] string? SourceName)
{
    /// <summary>Of the rows that the job saw.</summary>
    [Stored("Source")]
    public RowSample? Source { get; init; }

    /// <summary>Of the rows that it gave.</summary>
    [Stored("Output")]
    public RowSample? Output { get; init; }

    /// <summary>The first rows of an answer that is too large for its result.</summary>
    [Stored("Head")]
    public Batch? Head { get; init; }

    /// <summary>How the points of <see cref="Source"/> were prepared, where the result has no model to say so.</summary>
    [Stored("Space")]
    public FeatureSpace? Space { get; init; }

    [Stored("Branches")]
    public BranchValues? Branches { get; init; }

    /// <summary>Why not all of it could be gathered.</summary>
    [Stored("Trouble")]
    public string? Trouble { get; init; }
}
