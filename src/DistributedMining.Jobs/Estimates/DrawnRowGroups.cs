using DistributedMining.Core.Serialization;
using DistributedMining.Sql.Estimation;
using DistributedMining.Sql.Synopses;

namespace DistributedMining.Jobs.Estimates;

/// <summary>
/// Says that a temporary dataset is a simple random sample of the row groups of Parquet files. It is kept among the dataset's properties.
/// </summary>
/// <param name="Rows">The rows of each drawn row group, in the dataset's order.</param>
/// <param name="AllGroups">The files' row groups.</param>
/// <param name="AllRows">The files' rows.</param>
[Stored("DrawnRowGroups")]
internal sealed record DrawnRowGroups(
    [Stored("Rows")] long[] Rows, [Stored("AllGroups")] int AllGroups, [Stored("AllRows")] long AllRows)
{
    private const string Property = "row-groups";

    public SamplingDesign Design => BlockSample.DesignOf(Rows.Length, AllGroups);

    /// <summary>Null unless a query's one table is such a sample.</summary>
    public static DrawnRowGroups? Of(QueryOptions options) =>
        options.Tables.Values.SelectMany(dataset => dataset.Properties).FirstOrDefault(each => each.Key == Property).Value is { } text
            ? Codec.Decode<DrawnRowGroups>(Convert.FromBase64String(text))
            : null;

    public KeyValuePair<string, string> ToProperty() => new(Property, Convert.ToBase64String(Codec.EncodeStored(this)));

    /// <summary>The dataset's shards, cut where a row group begins.</summary>
    public SampledRows RowsOf(StoredTable table)
    {
        long end = 0;
        (long First, long End)[] groups = [.. Rows.Select(rows => (end, end += rows))];
        return new SampledRows([.. table.Shards.Select(shard => SamplePart.Of(shard) with { Blocks = [.. BlocksIn(shard)] })], []);

        IEnumerable<PickedBlock> BlocksIn(Shard shard) =>
            from each in groups
            let first = Math.Max(each.First, shard.FirstRow)
            let count = Math.Min(each.End, shard.FirstRow + shard.Rows) - first
            where count > 0
            select new PickedBlock(each.First, (int)(first - shard.FirstRow), (int)count);
    }
}
