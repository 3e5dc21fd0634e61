using DistributedMining.Core.Contamination;
using DistributedMining.Core.Text;
using DistributedMining.Jobs.Documents;

namespace DistributedMining.Jobs.Contamination;

/// <summary>A test set with its <see cref="ItemIndex"/>, as every task gets it. An item's number is its position in the table.</summary>
internal sealed record TestSet(
    DocumentTable Items, TextForm Form, TokenRules Rules, long TooShort, Broadcast<TestItem> Entries, Broadcast<uint> Words,
    Broadcast<ulong> Filter, Broadcast<int> BucketStarts, Broadcast<int> Seeds)
{
    private const int BytesPerTextByte = 16;

    public static TestSet Build(DocumentTable items, DecontaminateOptions options, JobContext job, TaskContext context)
    {
        var form = new TextForm(options.StripHtml);
        var builder = new ItemIndexBuilder(options.PassageRules, options.Threshold, options.MinWords);
        var memory = new MemoryReservation(context);
        foreach (Shard shard in items.Table.Shards)
        {
            using TaskContext reading = context.Nested();
            (var rows, var forText) = (new DocumentRows(items, form, shard, reading), new MemoryReservation(reading, BytesPerTextByte));
            for (int row = 0; row < shard.Rows; row++)
            {
                rows.ReserveFor(row, forText);
                builder.Add(rows.TextOf(row));
                memory.GrowTo(builder.Bytes);
            }
        }

        ItemIndex index = builder.Build();
        return new TestSet(
            items, form, options.PassageRules, builder.TooShort, job.Broadcast(index.Items), job.Broadcast(index.Words),
            job.Broadcast(index.Filter), job.Broadcast(index.BucketStarts), job.Broadcast(index.Seeds));
    }

    public ItemMatcher NewMatcher(TaskContext context)
    {
        context.Reserve(sizeof(int) * Items.Table.RowCount);
        var index = new ItemIndex(
            Entries.OpenMemory(context), Words.OpenMemory(context), Filter.OpenMemory(context), BucketStarts.OpenMemory(context),
            Seeds.OpenMemory(context));
        return new ItemMatcher(index, Rules);
    }

    /// <summary>The shard that has an item, and its row there.</summary>
    public (DocumentRows Rows, int Row) Open(int item, TaskContext context)
    {
        Shard shard = Items.Table.ShardOf(item);
        int row = (int)(item - shard.FirstRow);
        return (new DocumentRows(Items, Form, shard, context, [row]), row);
    }

    /// <summary>The ids of some items, of which there is at least one.</summary>
    public Column IdsOf(int[] items, TaskContext context)
    {
        int[] distinct = [.. items.Distinct().Order()];
        ColumnRun[] runs = [.. distinct.GroupBy(item => Items.Table.ShardOf(item)).Select(shard =>
        {
            using TaskContext reading = context.Nested();
            Column ids = Items.Id.Take(reading.Open(shard.Key), [.. shard.Select(item => (int)(item - shard.Key.FirstRow))]);
            return new ColumnRun(ids, 0, ids.Length);
        })];
        return Column.Concat(Items.Id.Field, runs).Take(Array.ConvertAll(items, item => Array.BinarySearch(distinct, item)));
    }
}
