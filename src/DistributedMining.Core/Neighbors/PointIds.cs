using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>Numbers the points of a group of shards. The ids rise with the rows.</summary>
internal static class PointIds
{
    public const int MaxShards = 64, MaxPoints = 1 << PointBits;

    private const int PointBits = 25;

    [MethodImpl(Lanes.Inline)]
    public static int Of(int shard, int point) => (shard << PointBits) | point;

    [MethodImpl(Lanes.Inline)]
    public static int ShardOf(int id) => id >> PointBits;

    [MethodImpl(Lanes.Inline)]
    public static int PointOf(int id) => id & (MaxPoints - 1);
}
