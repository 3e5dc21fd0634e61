using DistributedMining.Core.Tables;
using DistributedMining.Storage.Segments;
using DistributedMining.Storage.Stores;
using DistributedMining.Tests.Support;
using DistributedMining.Tests.Tables;

namespace DistributedMining.Tests.Storage;

public sealed class SegmentTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private byte[] Write(object[][] rows)
    {
        Batch batch = Batch.Concat(BatchTests.EveryType, [Batch.FromRows(BatchTests.EveryType, rows)]);
        SegmentWriter.Write(new FolderStore(scratch.Folder), "rows.arrow", batch);
        return File.ReadAllBytes(scratch["rows.arrow"]);
    }

    [Theory, InlineData(0), InlineData(1), InlineData(8), InlineData(333)]
    public void A_segment_keeps_every_value_and_is_an_Arrow_file(int count)
    {
        object[][] rows = BatchTests.RandomRows(count, count);
        byte[] bytes = Write(rows);
        using Blob mapped = Blob.Map(scratch["rows.arrow"]);
        using var arrow = new Apache.Arrow.Ipc.ArrowFileReader(new MemoryStream(bytes));

        Assert.Equal(rows, BatchTests.RowsOf(new Segment("rows.arrow", mapped.Bytes).ToBatch()));
        Assert.Equal(count, arrow.ReadNextRecordBatch().Length);
    }

    [Fact]
    public void No_damaged_byte_or_cut_gives_wrong_rows()
    {
        object[][] rows = BatchTests.RandomRows(20, 5);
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
                    Batch read = new Segment("rows.arrow", bytes).ToBatch();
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
        (Blob file, IDisposable pin) = files.Open(new FolderStore(scratch.Folder), "rows.arrow", bytes => new Blob(bytes)).Value;

        files.Forget("");
        Assert.Equal((byte)'A', file.Bytes.Span[0]);
        pin.Dispose();
        Assert.Throws<ObjectDisposedException>(() => file.Bytes.Span[0]);
    }
}
