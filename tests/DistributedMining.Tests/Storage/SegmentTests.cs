using DistributedMining.Core.Tables;
using DistributedMining.Jobs.Queries;
using DistributedMining.Storage.Segments;
using DistributedMining.Storage.Stores;
using DistributedMining.Tests.Support;
using DistributedMining.Tests.Tables;

namespace DistributedMining.Tests.Storage;

public sealed class SegmentTests : IDisposable
{
    private const string Key = "rows.segment";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private byte[] Write(object[][] rows)
    {
        Batch batch = Batch.Concat(BatchTests.EveryType, [Batch.FromRows(BatchTests.EveryType, rows)]);
        SegmentWriter.Write(new FolderStore(scratch.Folder), Key, batch);
        return File.ReadAllBytes(scratch[Key]);
    }

    [Theory, InlineData(0), InlineData(1), InlineData(8), InlineData(333), InlineData(SegmentWriter.BlockRows), InlineData(40_000)]
    public void A_segment_keeps_every_value_and_each_block_reads_alone_within_its_range(int count)
    {
        object[][] rows = BatchTests.RandomRows(count, count);
        var segment = BlockSegment.OfFile(Key, Write(rows));

        Assert.Equal(rows, BatchTests.RowsOf(segment.ToBatch()));
        for (int block = 0; block < segment.BlockCount; block++)
        {
            (int start, int length) = segment.RowsOf(block..(block + 1));
            Column[] columns =
                [.. segment.Schema.Fields.Select((_, column) => segment.Decode(column, block..(block + 1), segment.Slice, null))];
            Assert.Equal(rows[start..(start + length)], BatchTests.RowsOf(new Batch(segment.Schema, columns, length)));
            foreach ((int index, Column column) in columns.Index().Where(column => column.Item is not VectorColumn))
            {
                Assert.All(Enumerable.Range(0, length).Where(row => !column.IsNull(row)), row => Assert.InRange(
                    ValueRange.KeyOf(column, row), segment[index].Ranges[block].Min, segment[index].Ranges[block].Max));
            }
        }
    }

    [Theory, InlineData(1), InlineData(2), InlineData(4), InlineData(8)]
    public void Packed_integers_come_back_at_every_number_of_bits(int width)
    {
        var random = new Random(width);
        for (int bits = 0; bits <= 8 * width; bits++)
        {
            long least = random.NextInt64(long.MinValue, long.MaxValue), mask = (long)((Int128.One << bits) - 1);
            byte[] values = [.. Enumerable.Range(0, random.Next(1, 900))
                .SelectMany(_ => BitConverter.GetBytes(least + (random.NextInt64(long.MinValue, long.MaxValue) & mask))[..width])];
            byte[] packed = new byte[BitPacking.MaxLength(values.Length, width)], unpacked = new byte[values.Length];

            BitPacking.Unpack(packed.AsSpan(0, BitPacking.Pack(values, width, packed)), width, unpacked);
            Assert.Equal(values, unpacked);
        }
    }

    [Theory, InlineData(0.25, 2.0), InlineData(-0.0, 8.2), InlineData(double.NaN, 8.2), InlineData(1e300, 8.2), InlineData(0.1 + 0.2, 8.2)]
    public void Doubles_keep_every_bit_and_cents_take_little_room(double odd, double mostBytesPerValue)
    {
        double[] values = [.. Enumerable.Range(0, 5000).Select(row => row == 4321 ? odd : row * 37 % 1000 / 100.0)];
        var rows = new Batch(new Schema([new Field("x", ColumnType.Double)]), [new DoubleColumn(values)], values.Length);

        SegmentFile file = SegmentWriter.Write(new FolderStore(scratch.Folder), Key, rows);

        var read = (DoubleColumn)Segment.Open(Key, File.ReadAllBytes(scratch[Key])).Column(0);
        Assert.Equal(values.Select(BitConverter.DoubleToInt64Bits), read.Values.ToArray().Select(BitConverter.DoubleToInt64Bits));
        Assert.InRange(file.FileBytes, 0, mostBytesPerValue * values.Length);
    }

    [Fact]
    public void The_ranges_of_columns_merge()
    {
        var values = new IntegerColumn([.. Enumerable.Range(0, 200).Select(row => (row * 7919L % 1000) - 500)]);
        MergeLaws.Check(
            values.Length,
            (start, end) => new ColumnRanges([start == end ? ValueRange.Empty : ValueRange.Of(values, start, end - start)]),
            ranges => ranges.Ranges[0]);
    }

    [Fact]
    public void No_damaged_byte_or_cut_gives_wrong_rows()
    {
        object[][] rows = BatchTests.RandomRows(150, 5);
        byte[] whole = Write(rows);
        int refused = 0;
        for (int place = 0; place < whole.Length; place += 3)
        {
            byte[] flipped = [.. whole];
            flipped[place] ^= (byte)(1 << (place % 8));
            foreach (byte[] bytes in place % 60 == 0 ? new[] { flipped, whole[..place] } : [flipped])
            {
                try
                {
                    Batch read = Segment.Open(Key, bytes).ToBatch();
                    Assert.Equal(BatchTests.EveryType.Fields, read.Schema.Fields);
                    Assert.Equal(rows, BatchTests.RowsOf(read));
                }
                catch (MiningException error) when (error.Code is ErrorCodes.Corrupt or ErrorCodes.Incompatible)
                {
                    refused++;
                }
            }
        }

        Assert.True(refused > 500);
    }

    [Fact]
    public void A_file_stays_mapped_while_it_is_pinned_and_throws_afterwards()
    {
        Write(BatchTests.RandomRows(9, 1));
        using var files = new MappedFiles();
        (Blob file, IDisposable pin) = files.Open(new FolderStore(scratch.Folder), Key, bytes => new Blob(bytes)).Value;

        files.Forget("");
        Assert.Equal(BlockSegment.Magic[0], file.Bytes.Span[0]);
        pin.Dispose();
        Assert.Throws<ObjectDisposedException>(() => file.Bytes.Span[0]);
    }
}
