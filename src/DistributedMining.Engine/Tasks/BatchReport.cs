namespace DistributedMining.Engine.Tasks;

internal sealed record TaskFailure(int Place, JobError Error);

/// <summary>What a silo has finished of a batch since its last report.</summary>
/// <param name="Done">The places of the inputs that succeeded.</param>
/// <param name="Outputs">An array with an output for each of those, or with their one merged summary.</param>
/// <param name="Failures">The inputs that failed.</param>
/// <param name="Finished">Whether this is the last report. Inputs that no report has named must be given out again.</param>
internal sealed record BatchReport(int[] Done, byte[] Outputs, TaskFailure[] Failures, bool Finished);
