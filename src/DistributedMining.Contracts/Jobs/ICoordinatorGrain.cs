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

/// <summary>A job's state, with its result once it is done.</summary>
internal sealed record JobStatus(JobInfo Info, Envelope? Result, bool Recorded);

/// <summary>Coordinates the job whose id is its key. Calls return within a second or so; a caller polls.</summary>
[Alias("dmine.coordinator")]
internal interface ICoordinatorGrain : IGrainWithStringKey
{
    /// <summary>Starts a <see cref="JobRequest"/> unless it has started. Returns a <see cref="JobStatus"/>.</summary>
    [Alias("submit"), ResponseTimeout("00:00:10")]
    Task<Envelope> SubmitAsync(Envelope request, bool wait);

    /// <summary>Returns a <see cref="JobStatus"/>, or null for an unknown job. A job whose silo died resumes.</summary>
    [Alias("poll"), ResponseTimeout("00:00:10")]
    Task<Envelope?> PollAsync(bool wait);

    [Alias("cancel"), ResponseTimeout("00:00:10")]
    Task CancelAsync();

    /// <summary>Tells the job that its own client holds the result's files now.</summary>
    [Alias("collect"), ResponseTimeout("00:00:10")]
    Task MarkCollectedAsync();
}
