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
}
