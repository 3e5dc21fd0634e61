using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>The coded points of a group of shards, by cell, in the blocks that <see cref="FastScan"/> reads. Threads share it.</summary>
/// <param name="Starts">Each cell's first block, and the end of the last.</param>
/// <param name="Codes">The blocks.</param>
/// <param name="Ids">Each block's <see cref="PointIds"/>.</param>
/// <param name="Findable">The points that may be found.</param>
/// <param name="AllPoints">The points before any filter.</param>
internal sealed record CellLists(int[] Starts, AlignedBuffer<byte> Codes, int[] Ids, CellMasks Findable, int AllPoints)
{
    public uint[] Masks => Findable.Masks;

    public int[] Counts => Findable.Counts;

    public int Points => Findable.Points;

    public long Bytes => Codes.Length + (4L * Ids.Length) + Findable.Bytes;

    public static long BytesFor(CellIndex index, long points) =>
        (points + (FastScan.BlockRows * Math.Min(points, index.CellCount))) * (index.CodeBytes + 5);

    /// <summary>The start of a cell's codes, after which the processor fetches ahead by itself.</summary>
    public ReadOnlySpan<byte> FirstCodesOf(int cell)
    {
        ReadOnlySpan<byte> rest = Codes.Span[(Starts[cell] * (Codes.Length / Masks.Length))..];
        return rest[..Math.Min(Counts[cell] * (Codes.Length / Ids.Length), 8192)];
    }

    /// <param name="index">The index.</param>
    /// <param name="parts">The shards' parts of it.</param>
    [MethodImpl(Lanes.Hot)]
    public static CellLists Pack(CellIndex index, ReadOnlyMemory<byte>[] parts)
    {
        (int[] counts, int[] starts) = (new int[Lanes.RoundUp(index.CellCount, 8)], new int[index.CellCount + 1]);
        foreach (ReadOnlyMemory<byte> part in parts)
        {
            foreach (ushort cell in index.CellsIn(part.Span))
            {
                counts[cell]++;
            }
        }

        int[] next = new int[index.CellCount];
        for (int cell = 0; cell < next.Length; cell++)
        {
            next[cell] = starts[cell] * FastScan.BlockRows;
            starts[cell + 1] = starts[cell] + (Lanes.RoundUp(counts[cell], FastScan.BlockRows) / FastScan.BlockRows);
        }

        (int width, int blocks) = (index.CodeBytes, starts[^1]);
        (var codes, int[] ids) = (new AlignedBuffer<byte>((long)blocks * FastScan.BlockRows * width), new int[blocks * FastScan.BlockRows]);
        uint[] masks = new uint[blocks];
        for (int shard = 0; shard < parts.Length; shard++)
        {
            ReadOnlySpan<ushort> cells = index.CellsIn(parts[shard].Span);
            ReadOnlySpan<byte> stored = parts[shard].Span[(sizeof(ushort) * cells.Length)..];
            for (int point = 0; point < cells.Length; point++)
            {
                int place = next[cells[point]]++, lane = place & (FastScan.BlockRows - 1);
                stored.Slice(point * width, width).CopyTo(codes.Span[(place * width)..]);
                ids[place] = PointIds.Of(shard, point);
                masks[place / FastScan.BlockRows] |= 1u << lane;
            }
        }

        byte[] room = new byte[FastScan.BlockRows * width];
        for (int block = 0; block < blocks; block++)
        {
            FastScan.Arrange(codes.Span.Slice(block * room.Length, room.Length), room);
        }

        return new CellLists(starts, codes, ids, new CellMasks(masks, counts), TensorPrimitives.Sum<int>(counts));
    }

    /// <summary>The masks under which only some points may be found.</summary>
    /// <param name="passing">For each shard, those points.</param>
    [MethodImpl(Lanes.Hot)]
    public CellMasks Where(int[][] passing)
    {
        bool[][] passes = new bool[passing.Length][];
        for (int shard = 0; shard < passes.Length; shard++)
        {
            bool[] marks = passes[shard] = new bool[passing[shard] is [.., int last] ? last + 2 : 1];
            foreach (int point in passing[shard])
            {
                marks[point] = true;
            }
        }

        (uint[] masks, int[] counts) = (new uint[Masks.Length], new int[Counts.Length]);
        for (int cell = 0; cell < Starts.Length - 1; cell++)
        {
            for (int block = Starts[cell]; block < Starts[cell + 1]; block++)
            {
                uint mask = 0;
                for (int lane = 0; lane < FastScan.BlockRows; lane++)
                {
                    int id = Ids[(block * FastScan.BlockRows) + lane];
                    bool[] marks = passes[PointIds.ShardOf(id)];
                    mask |= (uint)Unsafe.BitCast<bool, byte>(marks[Math.Min(PointIds.PointOf(id), marks.Length - 1)]) << lane;
                }

                counts[cell] += BitOperations.PopCount(masks[block] = mask & Masks[block]);
            }
        }

        return new CellMasks(masks, counts);
    }
}

/// <param name="Masks">For each block, a bit for each point that may be found.</param>
/// <param name="Counts">How many of those each cell has, padded to a multiple of 8 cells.</param>
internal sealed record CellMasks(uint[] Masks, int[] Counts)
{
    public int Points { get; } = TensorPrimitives.Sum<int>(Counts);

    public long Bytes => 4L * (Masks.Length + Counts.Length);
}
