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

    /// <summary>Runs the task on every unfinished input, or throws the error of the first input that fails for good.</summary>
    Task RunAsync(Stage stage);

    /// <summary>Delivers a call to a shard on the driver's own silo. A call that is lost leaves no output and no failure.</summary>
    Task CallShardAsync(ShardCall call);
}
