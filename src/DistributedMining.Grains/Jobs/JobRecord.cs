using System.Diagnostics;
using DistributedMining.Contracts;

namespace DistributedMining.Grains.Jobs;

/// <summary>The process of an embedded silo, whose jobs end with it.</summary>
internal sealed record JobOwner(string Machine, int Process, string Lease)
{
    public static JobOwner Current(string lease) => new(Environment.MachineName, Environment.ProcessId, lease);

    public bool IsKnownDead()
    {
        try
        {
            using Process? process = Machine == Environment.MachineName ? System.Diagnostics.Process.GetProcessById(Process) : null;
            return false;
        }
        catch (ArgumentException)
        {
            return true;
        }
    }
}

/// <summary>A job in the store: enough to resume it, to hand over its result, and to keep its files from the sweeper.</summary>
internal sealed record JobRecord
{
    public JobInfo Info { get; init; } = new();

    /// <summary>The cluster that runs it.</summary>
    public string Home { get; init; } = "";

    public JobOwner? Owner { get; init; }

    public Envelope? Request { get; init; }

    public Envelope? Result { get; init; }

    /// <summary>The folders of the store that it needs.</summary>
    public string[] Holds { get; init; } = [];

    /// <summary>How often it was resumed.</summary>
    public int Revivals { get; init; }

    /// <summary>How often in a row it was resumed without having got further.</summary>
    public int FruitlessRevivals { get; init; }

    public double ProgressAtRevival { get; init; }

    /// <summary>Makes each write differ from every other, as compare-and-swap needs.</summary>
    public string Write { get; init; } = "";

    public JobRecord Ended(JobState state, JobError? error, Envelope? result = null, string[]? holds = null) => this with
    {
        Info = Info with
        {
            State = state,
            Error = error,
            Ended = DateTime.UtcNow,
            Progress = state == JobState.Done
            ? 1
            : Info.Progress,
            Stage = ""
        },
        Request = null,
        Result = result,
        Holds = holds ?? [],
    };
}
