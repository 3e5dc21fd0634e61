using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>Where a job stands.</summary>
[Stored("JobState")]
public enum JobState
{
    /// <summary>Accepted, and waiting until its silo has room for it.</summary>
    Queued = 0,

    /// <summary>At work.</summary>
    Running = 1,

    /// <summary>Finished with a result.</summary>
    Done = 2,

    /// <summary>Finished with an error.</summary>
    Failed = 3,

    /// <summary>Stopped on request.</summary>
    Cancelled = 4,
}

/// <summary>Why a job failed.</summary>
/// <param name="Code">One of <see cref="ErrorCodes"/>.</param>
/// <param name="Message">The cause, the place and a remedy.</param>
[Stored("JobError")]
public sealed record JobError([Stored("Code")] string Code, [Stored("Message")] string Message)
{
    /// <summary>The stack trace of a defect.</summary>
    [Stored("Detail")]
    internal string? Detail { get; init; }

    /// <summary>Whether the task would fail in the same way anywhere, so that a retry is pointless.</summary>
    internal bool IsFinal => Code is not (ErrorCodes.Internal or ErrorCodes.Storage or ErrorCodes.Corrupt or ErrorCodes.Unavailable);

    /// <summary>The error that an exception stands for. One that is no <see cref="MiningException"/> is a defect.</summary>
    public static JobError From(Exception error) => error switch
    {
        MiningException known => new(known.Code, known.Message) { Detail = known.InnerException?.ToString() },
        OutOfMemoryException => new(ErrorCodes.Limit, "The machine ran out of memory. Give `MemoryBytes` a size that it really has free."),
        _ => new(ErrorCodes.Internal,
            $"dmine met a defect of its own ({error.GetType().Name}: {error.Message}). Please report it.")
        {
            Detail = error.ToString(),
        },
    };

    internal MiningException ToException() => new(Code, Message, Detail is null ? null : new InvalidOperationException(Detail));
}

/// <summary>A job as <c>jobs show</c> describes it.</summary>
[Stored("JobInfo")]
public sealed record JobInfo
{
    internal JobInfo()
    {
    }

    /// <summary>The job's id.</summary>
    [Stored("Id")]
    public string Id { get; internal init; } = "";

    /// <summary>The command that it runs, such as <c>kmeans</c>.</summary>
    [Stored("Kind")]
    public string Kind { get; internal init; } = "";

    /// <summary>Where it stands.</summary>
    [Stored("State")]
    public JobState State { get; internal init; }

    /// <summary>From 0 to 1.</summary>
    [Stored("Progress")]
    public double Progress { get; internal init; }

    /// <summary>What it is doing, in a few words.</summary>
    [Stored("Stage")]
    public string Stage { get; internal init; } = "";

    /// <summary>When it was submitted, in UTC.</summary>
    [Stored("Submitted")]
    public DateTime Submitted { get; internal init; }

    /// <summary>When it ended, in UTC.</summary>
    [Stored("Ended")]
    public DateTime? Ended { get; internal init; }

    /// <summary>Why it failed.</summary>
    [Stored("Error")]
    public JobError? Error { get; internal init; }

    /// <summary>The submitter's own record of the job, from <c>SubmitOptions.Note</c>.</summary>
    [System.Text.Json.Serialization.JsonIgnore]
    [Stored("Note")]
    public string[] Note { get; internal init; } = [];

    internal bool IsOver => State >= JobState.Done;

    /// <summary>The job with a change to its error's message, such as another spelling of the options that it names.</summary>
    public JobInfo WithMessage(Func<string, string> change) =>
        Error is null ? this : this with { Error = Error with { Message = change(Error.Message) } };
}
