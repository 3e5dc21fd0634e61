using DistributedMining.Core.Tables;
using DistributedMining.Engine.Drivers;
using DistributedMining.Storage;

namespace DistributedMining.Engine.Tasks;

/// <summary>An array that every task of a job may read. A short one travels in the task. A long one is a file, which tasks map.</summary>
internal sealed record Broadcast<T>(T[] Values, string? Key)
    where T : unmanaged
{
    public ReadOnlySpan<T> Open(TaskContext context) => OpenMemory(context).Span;

    public ReadOnlyMemory<T> OpenMemory(TaskContext context) => Key is null ? Values : context.ReadBytes(Key).As<T>();
}

internal static class Broadcasts
{
    private const int MaxBytesInTask = 1 << 20;

    public static Broadcast<T> Broadcast<T>(this StageContext job, ReadOnlyMemory<T> values)
        where T : unmanaged
    {
        if (values.AsBytes().Length <= MaxBytesInTask)
        {
            return new Broadcast<T>(values.ToArray(), null);
        }

        string key = StoreLayout.NewKey(job.Scope.ScratchFolder);
        Checksummed.Put(job.Store, key, values.AsBytes());
        return new Broadcast<T>([], key);
    }

    public static Broadcast<T> Broadcast<T>(this StageContext job, T[] values)
        where T : unmanaged => job.Broadcast<T>(values.AsMemory());
}
