using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Serialization;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>A sample sort of the documents by <c>--prefer</c>. The search then takes the sorted copy in row order.</summary>
internal sealed record PreferenceSort(DocumentTable Source, ColumnPick Prefer, int RangeBytes)
{
    public const int SamplesPerRange = 32, RowOverhead = 64;

    /// <summary>The columns of the sorted copy.</summary>
    public Schema Schema => new([
        Source.Content.Field with { Name = "content" },
        Source.Id.Field with { Name = "id" },
        new Field("position", ColumnType.Integer),
        Prefer.Field with { Name = "preference" }]);

    public static Preference[] Splitters(IEnumerable<Preference> samples) =>
        [.. samples.Order(Preference.Order).Where((_, place) => place % SamplesPerRange == SamplesPerRange - 1)];

    public DocumentTable Describe(StoredTable sorted) =>
        new(sorted, Source.Content with { Index = 0, Path = null }, Source.Id with { Index = 1, Path = null },
            ColumnPick.At(sorted.Schema, 2));
}

/// <summary>Draws rows in proportion to their size, since long texts may all be preferred alike.</summary>
internal sealed record SamplePreferencesTask(PreferenceSort Sort) : IShardTask<Shard, Preference[]>
{
    public Preference[] Run(Shard shard, TaskContext context)
    {
        ShardRows rows = context.Open(shard);
        Column content = Sort.Source.Content.Read(rows), preferences = Sort.Prefer.Read(rows);
        var random = new RowRandom(0, "preference splitters");
        double bytesPerSample = (double)Sort.RangeBytes / PreferenceSort.SamplesPerRange;
        return [.. Enumerable.Range(0, shard.Rows)
            .Where(row => random.Uniform(shard.FirstRow + row) * bytesPerSample < SizeOf(content, row) + SizeOf(preferences, row))
            .Select(row => Preference.Of(preferences, row, shard.FirstRow + row).AsSplitter())];
    }

    private static long SizeOf(Column column, int row) =>
        (PreferenceSort.RowOverhead / 2) + (column is TextColumn texts ? texts[row].Length : column.ByteCount / column.Length);
}

internal sealed record DealPreferencesTask(PreferenceSort Sort, Preference[] Splitters) : IShardTask<Shard, Mail>
{
    public Mail Run(Shard shard, TaskContext context)
    {
        context.Reserve((3 * shard.Bytes) + (32L * shard.Rows));
        ShardRows rows = context.Open(shard);
        var outbox = new Outbox(context, shard.Index);
        Column preferences = Sort.Prefer.Read(rows);
        foreach (IGrouping<int, int> range in Enumerable.Range(0, shard.Rows).GroupBy(RangeOf))
        {
            int[] own = [.. range];
            var positions = new IntegerColumn(Array.ConvertAll(own, row => shard.FirstRow + row));
            Column[] columns = [Sort.Source.Content.Take(rows, own), Sort.Source.Id.Take(rows, own), positions, preferences.Take(own)];
            outbox.Send<byte>(Channel.Preferred, range.Key, Codec.Encode(new Batch(Sort.Schema, columns, own.Length)));
        }

        return outbox.Close();

        int RangeOf(int row)
        {
            int place = Array.BinarySearch(Splitters, Preference.Of(preferences, row, shard.FirstRow + row), Preference.Order);
            return place < 0 ? ~place : place;
        }
    }
}

internal sealed record SortPreferencesTask(PreferenceSort Sort, Mail Mail) : IShardTask<Partition, SegmentFile?>
{
    public SegmentFile? Run(Partition range, TaskContext context)
    {
        Parcel[] parcels = [.. Mail.For(context, Channel.Preferred, range.Index)];
        context.Reserve(parcels.Sum(parcel => 4L * parcel.First.Length));
        Batch rows = Batch.Concat(Sort.Schema, parcels.Select(parcel => Codec.Decode<Batch>(parcel.First)));
        context.Reserve((long)PreferenceSort.RowOverhead * rows.RowCount);
        int[] order = [.. Enumerable.Range(0, rows.RowCount)];
        Preference[] keys = Array.ConvertAll(order, row => Preference.Of(rows.Columns[3], row, ((IntegerColumn)rows.Columns[2])[row]));
        Array.Sort(keys, order, Preference.Order);
        return context.WriteScratchRows(rows.Take(order));
    }
}
