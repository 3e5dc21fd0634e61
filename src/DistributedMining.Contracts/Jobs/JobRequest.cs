using DistributedMining.Core.Serialization;

namespace DistributedMining.Contracts;

/// <summary>A job as its client submits it.</summary>
/// <param name="Options">What to do.</param>
/// <param name="Source">The rows to do it on, unless the options name them.</param>
/// <param name="OutputFolder">Where in the store its output goes.</param>
/// <param name="Lease">The client's lease, which holds the job's files until the job is recorded.</param>
/// <param name="Detached">Whether the job must be recorded before it is acknowledged.</param>
/// <param name="Note">See <see cref="JobInfo.Note"/>.</param>
[Stored("JobRequest")]
internal sealed record JobRequest(
    [Stored("Options")] JobOptions Options,
    [Stored("Source")] Dataset? Source,
    [Stored("OutputFolder")] string OutputFolder,
    [Stored("Lease")] string Lease,
    [Stored("Detached")] bool Detached,
    [Stored("Note")] string[] Note)
{
    public IEnumerable<Dataset> Inputs => Source is null ? Dataset.Within(Options) : Dataset.Within(Options).Append(Source);
}
