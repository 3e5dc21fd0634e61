using DistributedMining.Contracts;

namespace DistributedMining.Grains.Jobs;

/// <summary>A job's state, with its result once it is done.</summary>
internal sealed record JobStatus(JobInfo Info, Envelope? Result, bool Recorded);

/// <summary>Coordinates the job whose id is its key. Calls return within a second or so; a caller polls.</summary>
[Alias("dmine.coordinator")]
internal interface ICoordinatorGrain : IGrainWithStringKey
{
    /// <summary>Starts a <see cref="JobRequest"/> unless it has started. Returns a <see cref="JobStatus"/>.</summary>
    /// <param name="request">The job.</param>
    /// <param name="wait">Whether to wait a moment for its end.</param>
    /// <param name="isRepeat">Whether it was sent before. If it is unknown, it may have killed its silo before it was recorded.</param>
    [Alias("submit"), ResponseTimeout("00:00:10")]
    Task<Envelope> SubmitAsync(Envelope request, bool wait, bool isRepeat);

    /// <summary>Returns a <see cref="JobStatus"/>, or null for an unknown job. A job whose silo died resumes.</summary>
    [Alias("poll"), ResponseTimeout("00:00:10")]
    Task<Envelope?> PollAsync(bool wait);

    [Alias("cancel"), ResponseTimeout("00:00:10")]
    Task CancelAsync();

    /// <summary>Tells the job that its own client holds the result's files now.</summary>
    [Alias("collect"), ResponseTimeout("00:00:10")]
    Task MarkCollectedAsync();
}
