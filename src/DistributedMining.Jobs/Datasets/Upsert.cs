using System.IO.Hashing;
using System.Runtime.InteropServices;
using DistributedMining.Core;
using DistributedMining.Core.Sampling;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Drivers;
using DistributedMining.Engine.Shuffles;
using DistributedMining.Engine.Tasks;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining.Jobs.Datasets;

/// <summary>A key, known by a hash of 128 bits, and a row that has it.</summary>
internal readonly record struct KeyedRow(ulong High, ulong Low, long Row) : IComparable<KeyedRow>
{
    public static KeyedRow Of(ReadOnlySpan<byte> key, long row)
    {
        UInt128 hash = XxHash128.HashToUInt128(key);
        return new KeyedRow((ulong)(hash >> 64), (ulong)hash, row);
    }

    public int RangeAmong(int ranges) => (int)Math.BigMul(High, (ulong)ranges, out _);

    public bool HasKeyOf(KeyedRow other) => High == other.High && Low == other.Low;

    public int CompareTo(KeyedRow other) =>
        High != other.High ? High.CompareTo(other.High) : Low != other.Low ? Low.CompareTo(other.Low) : Row.CompareTo(other.Row);
}

/// <summary>Sends the new rows' keys to their ranges.</summary>
internal sealed record HashKeysTask(int[] Columns, int Ranges, Shuffle<Records<KeyedRow>> Output) : IShuffleTask<Shard>
{
    public void Run(Shard shard, TaskContext context)
    {
        const int RowsAtOnce = 1 << 16;
        ShardRows rows = context.Open(shard);
        Column[] columns = [.. Columns.Select(rows.Column)];
        var keys = new RowKeys(columns);
        ShuffleWriter<Records<KeyedRow>> writer = Output.OpenWriter(context, shard.Index);
        foreach (int[] some in Enumerable.Range(0, shard.Rows).Chunk(RowsAtOnce))
        {
            foreach (IGrouping<int, KeyedRow> range in some.Select(KeyOf).GroupBy(row => row.RangeAmong(Ranges)))
            {
                writer.Write(range.Key, [.. range]);
            }
        }

        KeyedRow KeyOf(int row)
        {
            for (int part = 0; part < columns.Length; part++)
            {
                if (columns[part].IsNull(row))
                {
                    throw MiningException.BadInput(
                        $"Row {shard.FirstRow + row + 1:N0} of the new rows has no value in '{rows.Schema[Columns[part]].Name}', which "
                        + "`Upsert` takes for a key. Fill it in, or leave such rows out with `Where`.");
                }
            }

            return KeyedRow.Of(keys[row], shard.FirstRow + row);
        }
    }
}

/// <summary>A file of one range's keys in order, and the range's first row that repeats a key, if it has one.</summary>
internal sealed record SortedKeys(string File, (long Earlier, long Row)? Repeat);

internal sealed record SortKeysTask(Shuffle<Records<KeyedRow>> Input) : IShardTask<Partition, SortedKeys>
{
    public SortedKeys Run(Partition range, TaskContext context)
    {
        Received<Records<KeyedRow>>[] blocks = Input.Read(context, range.Index);
        int count = blocks.Sum(each => each.Block.Span.Length), filled = 0;
        context.Reserve((long)count * Marshal.SizeOf<KeyedRow>());
        var keys = new KeyedRow[count];
        foreach ((_, Records<KeyedRow> block) in blocks)
        {
            block.Span.CopyTo(keys.AsSpan(filled));
            filled += block.Span.Length;
        }

        Array.Sort(keys);
        (long Earlier, long Row)? repeat = null;
        for (int at = 1; at < count; at++)
        {
            repeat = keys[at].HasKeyOf(keys[at - 1])
                && keys[at].Row < (repeat?.Row ?? long.MaxValue) ? (keys[at - 1].Row, keys[at].Row) : repeat;
        }

        return new SortedKeys(context.WriteScratch(new ReadOnlyMemory<KeyedRow>(keys).AsBytes()), repeat);
    }
}

/// <summary>Gives, for each column of the key, a few ranges that cover a shard's values.</summary>
internal sealed record CoverKeysTask(int[] Columns, int MaxRanges) : IShardTask<Shard, ValueRange[][]>
{
    public ValueRange[][] Run(Shard shard, TaskContext context)
    {
        context.Reserve(3L * sizeof(long) * shard.Rows);
        return [.. Columns.Select(context.Open(shard).Column).Select(Cover)];
    }

    private ValueRange[] Cover(Column column) => [.. Enumerable.Range(0, column.Length).Select(row => ValueRange.KeyOf(column, row))
        .Order().Chunk(1 + ((column.Length - 1) / MaxRanges)).Select(keys => new ValueRange(keys[0], keys[^1])).Distinct()];
}

/// <summary>Removes the rows whose keys are in the sorted files of the ranges. It reads only the blocks that may have one.</summary>
internal sealed record RemoveKeysTask(int[] Columns, string[] Files, ValueRange[][] Wanted) : IShardTask<Shard, ShardChange>
{
    public ShardChange Run(Shard shard, TaskContext context)
    {
        ShardRows rows = context.Open(shard);
        var ranges = new ReadOnlyMemory<KeyedRow>?[Files.Length];
        List<int> removed = [];
        foreach (Range blocks in BlockFilter.Runs(rows.BlockCount, block => MayHaveKey(rows, block)))
        {
            var keys = new RowKeys([.. Columns.Select(column => rows.Column(column, blocks))]);
            (int start, int count) = rows.RowsOf(blocks);
            for (int row = 0; row < count; row++)
            {
                var key = KeyedRow.Of(keys[row], row: -1);
                int range = key.RangeAmong(Files.Length);
                ReadOnlySpan<KeyedRow> sorted = (ranges[range] ??= context.ReadBytes(Files[range]).As<KeyedRow>()).Span;
                if (~sorted.BinarySearch(key) is int next && next < sorted.Length && sorted[next].HasKeyOf(key))
                {
                    removed.Add(start + row);
                }
            }
        }

        return ShardChange.Removing(rows, [.. removed]);
    }

    private bool MayHaveKey(ShardRows rows, int block) =>
        Columns.Zip(Wanted).All(part => rows.RangesOf(part.First)?[block] is not { } range || Array.Exists(part.Second, range.Overlaps));
}

/// <summary>Makes room in a dataset for rows that replace those with the same key.</summary>
internal static class Upsert
{
    private const int KeysInRange = 1 << 18, MaxRanges = 8192, CoveringRanges = 1024;

    /// <summary>Checks the new rows' keys, and gives the manifest without the rows that have one of them.</summary>
    /// <param name="job">The job.</param>
    /// <param name="current">The dataset.</param>
    /// <param name="rows">The new rows, in the dataset's schema.</param>
    /// <param name="columns">The key's columns.</param>
    public static async Task<(Manifest Next, long ReplacedRows)> RemoveReplacedAsync(
        JobContext job, Manifest current, StoredTable rows, int[] columns)
    {
        if (rows.RowCount == 0)
        {
            return (current, 0);
        }

        job.Phase("matching keys", job.Progress.Fraction, job.Progress.Fraction);
        int ranges = (int)Math.Min(MaxRanges, 1 + (rows.RowCount / KeysInRange));
        var hash = new HashKeysTask(columns, ranges, job.CreateShuffle<Records<KeyedRow>>());
        await job.ShuffleAsync(hash, rows.Shards);
        SortedKeys[] sorted = await job.MapAsync(new SortKeysTask(hash.Output), Partition.Range(ranges));
        if (sorted.Select(range => range.Repeat).Where(repeat => repeat is not null)
            .MinBy(repeat => repeat!.Value.Row) is var (earlier, row))
        {
            throw MiningException.BadInput(
                $"Rows {earlier + 1:N0} and {row + 1:N0} of the new rows have the same key, {await DescribeKeyAsync(row)}. "
                + "Keep one of them, or add a column to `Upsert`.");
        }

        ValueRange[][][] covers = await job.MapAsync(new CoverKeysTask(columns, 1 + (CoveringRanges / rows.ShardCount)), rows.Shards);
        ValueRange[][] wanted = [.. columns.Select((_, part) => covers.SelectMany(cover => cover[part]).ToArray())];
        return await RowChanges.ApplyAsync(job, current, new RemoveKeysTask(columns, [.. sorted.Select(range => range.File)], wanted));

        Task<string> DescribeKeyAsync(long position) => job.ComputeAsync(context =>
        {
            ShardRows shard = context.Open(rows.ShardOf(position));
            return string.Join(", ", columns.Select(column => $"'{rows.Schema[column].Name}' = "
                + Display.Cut(Display.Value(shard.Column(column).GetExactValue((int)(position - shard.Shard.FirstRow))), 60)));
        });
    }
}
