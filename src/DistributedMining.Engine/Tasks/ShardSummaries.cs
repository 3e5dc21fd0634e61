using System.IO.Hashing;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Resources;
using DistributedMining.Storage;

namespace DistributedMining.Engine.Tasks;

/// <summary>A task's way to the summaries that its shard owns. They last from job to job, for as long as memory has room.</summary>
internal readonly struct ShardSummaries(ShardMemory memory, string job)
{
    // What an entry costs besides its value.
    private const int EntryBytes = 256;

    // A task serves all the shards of a batch, and is hashed once.
    private static readonly ConditionalWeakTable<IShardTask, string> TaskHashes = [];

    /// <summary>A summary that an earlier task kept, or null. Treat it as read-only.</summary>
    public T? Find<T>(Shard shard, string name)
        where T : class => memory.Find(IsLasting(shard) ? null : job, name, take: false) as T;

    /// <param name="kind">What it is.</param>
    /// <param name="shard">The shard that it summarises.</param>
    /// <param name="name">Says everything else that it depends on.</param>
    /// <param name="summary">It must not refer to mapped memory, nor be changed afterwards.</param>
    /// <param name="bytes">Its size.</param>
    public void Keep(SummaryKind kind, Shard shard, string name, object summary, long bytes) =>
        memory.Keep(new CacheEntry(name, summary, bytes + EntryBytes, job, IsLasting(shard), kind));

    /// <summary>A task's output for a shard, computed only if no equal task has computed it before. The caller may change it.</summary>
    public T Reuse<T>(SummaryKind kind, IShardTask task, Shard shard, Func<T> compute)
    {
        string hash = TaskHashes.GetValue(task, each => Convert.ToHexString(XxHash128.Hash(Codec.Encode(each))));
        string name = FormattableString.Invariant($"{hash} {shard.FirstRow}");
        if (Find<byte[]>(shard, name) is { } kept)
        {
            return Codec.Decode<T>(kept);
        }

        T summary = compute();
        byte[] encoded = Codec.Encode(summary);
        Keep(kind, shard, name, encoded, encoded.Length);
        return summary;
    }

    /// <summary>Makes the shard the owner of a file that the task has mapped. It is unmapped when the shard's grain ends.</summary>
    public void Own(SummaryKind kind, string key) =>
        memory.Keep(new CacheEntry(key, new MappedSummary(key), EntryBytes, job, OutlivesJob: true, kind));

    private static bool IsLasting(Shard shard) => !shard.Key.StartsWith(StoreLayout.Scratch, StringComparison.Ordinal);
}
