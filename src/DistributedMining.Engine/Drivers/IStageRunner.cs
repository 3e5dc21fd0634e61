using DistributedMining.Core;
using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Engine.Drivers;

/// <summary>All that a driver needs of the machines that run its job. Grains implement it on a cluster, and tests in memory.</summary>
internal interface IStageRunner
{
    /// <summary>The store, the threads and the memory of the silo on which the driver runs.</summary>
    WorkerRuntime Runtime { get; }

    /// <summary>How many silos take work now. It may steer how work is cut, never a result.</summary>
    int SiloCount { get; }

    /// <summary>Runs the task on every input, or throws the error of the first input that fails for good.</summary>
    Task RunAsync(Stage stage);

    /// <summary>Delivers a call to a shard on the driver's own silo. A call that is lost leaves no output and no failure.</summary>
    Task CallShardAsync(ShardCall call);
}

/// <summary>One task on many inputs.</summary>
/// <param name="Job">The job.</param>
/// <param name="Task">The work and its parameters.</param>
/// <param name="Inputs">What to run it on.</param>
/// <param name="Merge">Whether the outputs are summaries, which each silo merges before they travel.</param>
/// <param name="Cancellation">Stops the stage.</param>
internal sealed record Stage(JobScope Job, IShardTask Task, IReadOnlyList<IShardInput> Inputs, bool Merge, CancellationToken Cancellation)
{
    /// <summary>Takes a silo's name and its report, one at a time. Every input is in exactly one report.</summary>
    public required Action<string, BatchReport> Receive { get; init; }

    /// <summary>Is told how many inputs had to be given out again.</summary>
    public required Action<int> CountRetries { get; init; }
}
