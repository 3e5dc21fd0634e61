using DistributedMining.Core;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Grains.Shards;

/// <summary>One silo's share of a stage.</summary>
/// <param name="Job">The job.</param>
/// <param name="Task">The work and its parameters.</param>
/// <param name="Inputs">What to run it on.</param>
/// <param name="Places">Each input's place in the stage, rising.</param>
/// <param name="Merge">Whether the outputs are summaries, to be merged before they travel.</param>
/// <param name="From">The coordinator's silo.</param>
/// <param name="Build">Its build.</param>
/// <param name="StoreId">Its store.</param>
internal sealed record WorkOrder(
    JobScope Job, IShardTask Task, IShardInput[] Inputs, int[] Places, bool Merge, string From, string Build, string StoreId);

internal sealed record TaskFailure(int Place, JobError Error);

/// <summary>What a silo has finished since its last report.</summary>
/// <param name="Done">The places of the inputs that succeeded.</param>
/// <param name="Outputs">An array with an output for each of those, or with their one merged summary.</param>
/// <param name="Failures">The inputs that failed.</param>
/// <param name="Finished">Whether this is the last report. Inputs that no report has named must be given out again.</param>
internal sealed record WorkReport(int[] Done, byte[] Outputs, TaskFailure[] Failures, bool Finished);
