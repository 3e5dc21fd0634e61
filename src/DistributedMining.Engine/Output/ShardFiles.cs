using DistributedMining.Core;
using DistributedMining.Core.Tables;

namespace DistributedMining.Engine.Output;

/// <summary>The segments that a stage's tasks wrote, as a part of a summary. The order of the merges does not show in them.</summary>
internal sealed class ShardFiles(int shard, SegmentFile? file) : ISummary<ShardFiles>
{
    private readonly List<Written> files = file is null ? [] : [new Written(shard, file)];

    public IEnumerable<SegmentFile> InOrder => files.OrderBy(written => written.Shard).Select(written => written.File);

    public ShardFiles Merge(ShardFiles other)
    {
        files.AddRange(other.files);
        return this;
    }

    private sealed record Written(int Shard, SegmentFile File);
}
