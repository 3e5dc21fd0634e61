using System.Runtime.CompilerServices;
using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Engine.Features;

/// <summary>A task's share of the silo's memory.</summary>
internal class TaskWorkspace(TaskContext context) : IWorkspace
{
    private long optional;

    public CancellationToken Cancellation => Context.Cancellation;

    protected TaskContext Context { get; } = context;

    public void Reserve(long bytes) => Context.Reserve(bytes);

    public bool TryReserve(long bytes)
    {
        if (optional + bytes > Context.WorkingMemory)
        {
            return false;
        }

        optional += bytes;
        Reserve(bytes);
        return true;
    }
}

/// <summary>A stored shard, as the methods on points see it.</summary>
internal sealed class TaskRows(TaskContext context, Shard shard) : TaskWorkspace(context), IRowSource
{
    public ShardRows Stored { get; } = context.Open(shard);

    public Schema Schema => Stored.Schema;

    public int RowCount => Stored.RowCount;

    public Column Column(int index) => Stored.Column(index);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public long RowNumber(int row) => Stored.RowNumber(row);

    public T? Take<T>(string name)
        where T : class => Context.Take<T>(name);

    public void Keep(string name, object value, long bytes) => Context.Keep(name, value, bytes);
}

/// <summary>Any pass's summary, since only types that are not generic can travel behind an interface.</summary>
internal sealed record PassSummary(ISummary Value) : ISummary<PassSummary>
{
    public PassSummary Merge(PassSummary other) => new((ISummary)Value.MergeUntyped(other.Value));
}

internal sealed record PassTask(FeatureSpace Space, IPass Pass) : IShardTask<Shard, PassSummary>
{
    public PassSummary Run(Shard input, TaskContext context) => new(PointShard.Run(new TaskRows(context, input), Space, Pass.RunUntyped));
}
