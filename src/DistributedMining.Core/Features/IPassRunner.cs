using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Features;

/// <summary>The memory and the time that a piece of work runs in.</summary>
internal interface IWorkspace
{
    CancellationToken Cancellation { get; }

    /// <summary>Claims memory that the work can't do without.</summary>
    void Reserve(long bytes);

    /// <summary>Claims memory that would only make the work faster.</summary>
    bool TryReserve(long bytes);
}

/// <summary>A shard's columns, and what its last task left behind.</summary>
internal interface IRowSource : IWorkspace
{
    Schema Schema { get; }

    int RowCount { get; }

    Column Column(int index);

    /// <summary>The number by which users know the row.</summary>
    long RowNumber(int row);

    /// <summary>Takes out what was kept, if it is still there.</summary>
    T? Take<T>(string name)
        where T : class;

    void Keep(string name, object value, long bytes);
}

/// <summary>Lets a pass travel without its type. Implement <see cref="IPass{TSummary}"/> instead.</summary>
internal interface IPass
{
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

/// <summary>Runs a method's rounds, on a cluster or on a sample in memory, so that the method needn't know which.</summary>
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

    /// <summary>What was last remembered under the key, if the job was revived since.</summary>
    T? Recall<T>(string key)
        where T : class;

    /// <summary>Offers a state between rounds for the next checkpoint.</summary>
    void Remember<T>(string key, T state)
        where T : class;

    void Report(string stage, double share);

    void Warn(string message);
}
