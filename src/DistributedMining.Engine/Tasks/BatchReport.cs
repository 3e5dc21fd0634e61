using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Shuffles;

namespace DistributedMining.Engine.Tasks;

internal sealed record TaskFailure(int Place, JobError Error);

/// <summary>What a silo has finished of a batch since its last report.</summary>
/// <param name="Done">The places of the inputs that succeeded.</param>
/// <param name="Outputs">An array with an output for each of those, or with their one merged summary.</param>
/// <param name="Failures">The inputs that failed.</param>
/// <param name="Finished">Whether this is the last report. Inputs that no report has named must be given out again.</param>
internal sealed record BatchReport(int[] Done, byte[] Outputs, TaskFailure[] Failures, bool Finished)
{
    /// <summary>New shuffle files. With those of the earlier reports they hold every block of the inputs that are done.</summary>
    public WrittenFile[] Files { get; init; } = [];

    /// <summary>How many files the earlier reports had, by which the receiver knows that it has missed none.</summary>
    public int FilesBefore { get; init; }

    /// <summary>How many tasks have ended, including those that wait for their blocks to be in a file before they count as done.</summary>
    public int TasksEnded { get; init; }

    public Traffic Traffic { get; init; }

    /// <summary>The heartbeat: although no task has ended, the silo is computing rather than stuck.</summary>
    public bool IsBusy { get; init; }

    /// <summary>The places of inputs that the silo had not begun, and leaves to another as it was asked to.</summary>
    public int[] Yielded { get; init; } = [];

    /// <summary>The silo was sent no inputs, and no longer has them. It has run nothing.</summary>
    public bool LacksInputs { get; init; }
}
