using System.Diagnostics;
using DistributedMining.Core.Serialization;

namespace DistributedMining.Grains.Jobs;

/// <summary>The process of an embedded silo, whose jobs end with it.</summary>
[Stored("JobOwner")]
internal sealed record JobOwner([Stored("Machine")] string Machine, [Stored("Process")] int Process, [Stored("Lease")] string Lease)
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
[Stored("JobRecord")]
internal sealed record JobRecord
{
    [Stored("Info")]
    public JobInfo Info { get; init; } = new();

    /// <summary>The cluster that runs it.</summary>
    [Stored("Home")]
    public string Home { get; init; } = "";

    [Stored("Owner")]
    public JobOwner? Owner { get; init; }

    [Stored("Request")]
    public Envelope? Request { get; init; }

    [Stored("Result")]
    public Envelope? Result { get; init; }

    /// <summary>The folders of the store that it needs.</summary>
    [Stored("Holds")]
    public string[] Holds { get; init; } = [];

    /// <summary>How often it was resumed.</summary>
    [Stored("Revivals")]
    public int Revivals { get; init; }

    /// <summary>How many silos it has lost without getting further.</summary>
    [Stored("FruitlessRevivals")]
    public int Losses { get; init; }

    [Stored("ProgressAtRevival")]
    public double ProgressAtLoss { get; init; }

    /// <summary>Whether it runs alone because of those losses, so that another ends it.</summary>
    [Stored("IsAlone", Default = false)]
    public bool IsAlone { get; init; }

    /// <summary>Whether its last silo left in good order, which is no loss.</summary>
    [Stored("WasHandedOver", Default = false)]
    public bool WasHandedOver { get; init; }

    /// <summary>Makes each write differ from every other, as compare-and-swap needs.</summary>
    [Stored("Write")]
    public string Write { get; init; } = "";

    public JobRecord Ended(JobState state, JobError? error, Envelope? result = null, string[]? holds = null) => this with
    {
        Info = Info with
        {
            State = state,
            Error = error,
            Ended = DateTime.UtcNow,
            Progress = state == JobState.Done ? 1 : Info.Progress,
            Stage = "",
        },
        Request = null,
        Result = result,
        Holds = holds ?? [],
    };
}
