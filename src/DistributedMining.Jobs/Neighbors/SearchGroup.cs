using System.IO.Hashing;
using System.Text;
using DistributedMining.Core.Neighbors;

namespace DistributedMining.Jobs.Neighbors;

/// <summary>Consecutive shards that are searched together, and share each query's shortlist. The groups are part of the answer.</summary>
/// <param name="Shards">The shards.</param>
/// <param name="Id">Says which they are.</param>
/// <param name="HasGraph">Whether their points are linked.</param>
internal sealed record SearchGroup(Shard[] Shards, ulong Id = 0, bool HasGraph = false)
{
    private const int MaxRows = 1 << 20, MaxSimHashRows = 1 << 19, MaxCodeBytes = 16 << 20;

    /// <param name="shards">A table's.</param>
    /// <param name="index">Its index.</param>
    /// <param name="trained">The shards that the index was trained on. An append then leaves their groups as they are.</param>
    public static SearchGroup[] Cut(Shard[] shards, INeighborIndex index, int trained)
    {
        long most = index is CellIndex cells ? Math.Min(MaxRows, MaxCodeBytes / cells.CodeBytes) : MaxSimHashRows;
        List<SearchGroup> groups = [];
        for (int first = 0, end = 1; end <= shards.Length; end++)
        {
            if (end == shards.Length || end - first == PointIds.MaxShards || shards[end].FirstRow - shards[first].FirstRow >= most
                || (end == trained && index is CellIndex))
            {
                string keys = string.Join(' ', shards[first..end].Select(shard => shard.Key));
                groups.Add(new SearchGroup(shards[first..end], XxHash3.HashToUInt64(Encoding.UTF8.GetBytes(keys))));
                first = end;
            }
        }

        return [.. groups];
    }
}
