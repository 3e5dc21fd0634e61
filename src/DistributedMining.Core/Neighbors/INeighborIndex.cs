using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>A shard's points, and its part of an index.</summary>
internal sealed record IndexedShard(SearchedPoints Points, ReadOnlyMemory<byte> Bytes);

/// <summary>What the shards' parts of an approximate index have in common. Threads share it.</summary>
internal interface INeighborIndex
{
    /// <summary>How many of the <see cref="Efforts"/> tuning may try at a step.</summary>
    int Stride { get; }

    /// <summary>The settings worth trying, the cheapest first.</summary>
    int[] Efforts(long rows, int k);

    /// <summary>The memory that <see cref="Encode"/> takes.</summary>
    long BytesToEncode(int points);

    /// <summary>A shard's part. Its layout belongs to the store's format.</summary>
    byte[] Encode(PointSet points, CancellationToken cancellation);
}
