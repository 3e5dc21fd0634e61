using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Features;

/// <summary>Lets a pass travel without its type. Implement <see cref="IPass{TSummary}"/> instead.</summary>
internal interface IPass
{
    /// <summary>Whether another job is likely to make the same pass, so that shards should keep its summary.</summary>
    bool IsReusable => false;

    ISummary RunUntyped(PointShard shard);
}

/// <summary>One look at every shard's points. Threads share the instance.</summary>
internal interface IPass<out TSummary> : IPass
    where TSummary : ISummary<TSummary>
{
    TSummary Run(PointShard shard);

    ISummary IPass.RunUntyped(PointShard shard) => Run(shard);
}

/// <summary>A computation for one thread, which may be run again. It brings its own data, or reads a small table whole.</summary>
internal interface IWork<out TResult>
{
    TResult Run(int part, IWorkspace workspace, IEnumerable<IRowSource> shards);
}

/// <summary>
/// The part of the job runtime that the mathematics sees. A job's context implements it on the cluster, and <see cref="MemoryRunner"/>
/// on a sample in memory.
/// </summary>
internal interface IPassRunner
{
    Schema Schema { get; }

    long RowCount { get; }

    int ShardCount { get; }

    long Seed { get; }

    Task<T> ReduceAsync<T>(FeatureSpace space, IPass<T> pass)
        where T : ISummary<T>;

    /// <summary>Runs the parts side by side.</summary>
    Task<T[]> ComputeAsync<T>(IWork<T> work, int parts = 1);

    /// <summary>The state last saved under a name, if there is one.</summary>
    T? Restore<T>(string name)
        where T : class;

    /// <summary>Offers a state between rounds for the next checkpoint.</summary>
    void Checkpoint<T>(string name, T state);

    /// <summary>Says what the method does next, and what share of its work is done.</summary>
    void Report(string stage, double share);

    void Warn(string message);
}
