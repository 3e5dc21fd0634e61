using DistributedMining.Core.Tables;

namespace DistributedMining.Core;

/// <summary>A shard's columns as a task sees them, and what the job's last task on that shard left behind.</summary>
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

    /// <summary>Leaves a value for the job's next task on this shard, if there is room.</summary>
    void Keep(string name, object value, long bytes);

    /// <summary>A read-only value made of these rows, which later tasks and jobs share while there is room.</summary>
    /// <param name="name">Says everything else that it depends on.</param>
    /// <param name="build">Makes it, and says how large it is.</param>
    T Cached<T>(string name, Func<(T Value, long Bytes)> build)
        where T : class => build().Value;
}
