using DistributedMining.Core.Tables;
using DistributedMining.Storage.Segments;
using DistributedMining.Storage.Stores;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Storage;

public class PagedTextTests
{
    [Theory, InlineData(40_000, 700, "abc "), InlineData(16_384, 600, "a"), InlineData(70, 200_000, "ab"), InlineData(1000, 2000, null)]
    public void Documents_read_the_same_whole_by_blocks_and_by_pages(int rows, int longest, string? letters)
    {
        using var scratch = new Scratch();
        var random = new Random(rows);
        letters ??= string.Concat(Enumerable.Range(1, 127).Select(code => (char)code));
        string[] texts =
            [.. Enumerable.Range(0, rows).Select(row => row % 11 == 3 ? null : row + random.GetString(letters, random.Next(longest)))];
        var field = new Field("text", ColumnType.Text);
        ColumnBuilder builder = ColumnBuilder.For(field);
        Array.ForEach(texts, builder.AppendValue);
        var store = new FolderStore(scratch["store"]);
        SegmentWriter.Write(store, "data/a/b.segment", new Batch(new([field]), [builder.Build()], rows));
        var segment = BlockSegment.OfFile("data/a/b.segment", File.ReadAllBytes(scratch["store/data/a/b.segment"]));
        int[] picked = [rows - 1, 0, 3, rows / 2, rows / 2];
        long bytesRead = 0;

        Column taken = segment.TakeFromPages(0, picked, int.MaxValue, range =>
        {
            bytesRead += range.Length;
            return segment.Slice(range);
        });

        Assert.Equal(picked.Select(row => texts[row]), Values(taken));
        Assert.InRange(bytesRead, 1, segment[0].Range.Length / 2);
        Assert.Equal(texts, Values(segment.Column(0)));
        Assert.Equal(texts, Enumerable.Range(0, segment.BlockCount)
            .SelectMany(block => Values(segment.Decode(0, block..(block + 1), segment.Slice, null))));
    }

    private static IEnumerable<string> Values(Column column) =>
        Enumerable.Range(0, column.Length).Select(row => (string)column.GetValue(row));
}
