using DistributedMining.Core;

namespace DistributedMining.Engine.Tasks;

/// <summary>One silo's share of a stage.</summary>
/// <param name="Job">The job.</param>
/// <param name="Task">The work and its parameters.</param>
/// <param name="Inputs">What to run it on.</param>
/// <param name="Places">Each input's place in the stage, rising.</param>
/// <param name="Merge">Whether the outputs are summaries, to be merged before they travel.</param>
internal sealed record TaskBatch(JobScope Job, IShardTask Task, IShardInput[] Inputs, int[] Places, bool Merge);
