using DistributedMining.Sql;
using DistributedMining.Sql.Binding;
using DistributedMining.Sql.Synopses;

namespace DistributedMining.Jobs.Queries;

/// <summary>One aggregation over all columns, and a sketch of each one's distinct values.</summary>
internal sealed class DescribeDriver : JobDriver<DescribeOptions, DescribeResult>
{
    private const int MaxHashes = 1 << 21;
    private const int MaxCounted = 1 << 16;
    private const int MinCounted = 1 << 10;

    // With the least capacity, so many sketches hold the most hashes.
    private const int ColumnsAtOnce = MaxHashes / MinCounted;

    protected override async Task<DescribeResult> RunAsync(DescribeOptions options, JobContext job)
    {
        StoredTable table = job.Source;
        var stages = new Stages(job);
        int countable = table.Schema.Fields.Count(field => field.Type != ColumnType.Vector);
        int capacity = Math.Clamp(MaxHashes / Math.Max(1, countable), MinCounted, MaxCounted);
        List<ColumnDescription> columns = [];
        foreach (int[] some in Enumerable.Range(0, table.Schema.Count).Chunk(ColumnsAtOnce))
        {
            columns.AddRange(await DescribeAsync(job, stages, some, capacity));
        }

        return new DescribeResult
        {
            RowCount = table.RowCount,
            Bytes = table.StoredBytes,
            Synopsis = await new SynopsisStore(job).DescribeAsync(job.Request.Source!.Table),
            Columns = columns.ToArray(),
        };
    }

    private static async Task<IEnumerable<ColumnDescription>> DescribeAsync(JobContext job, Stages stages, int[] columns, int capacity)
    {
        StoredTable table = job.Source;
        Expr?[][] wanted = [.. columns.Select(column => AggregatesOf(Expr.Column(column, table.Schema[column])))];
        Expr[] aggregates = [.. wanted.SelectMany(each => each).OfType<Expr>()];
        Batch totals = await stages.GatherAsync(await new Aggregations(stages, null).RunAsync(Relation.Of(table), [], aggregates));
        Dictionary<Expr, object?> values = aggregates.Zip(totals.GetRow(0)).ToDictionary();

        int[] counted = [.. columns.Where(column => table.Schema[column].Type != ColumnType.Vector)];
        stages.Begin("counting distinct values");
        DistinctSketch? sketch = await job.ReduceAsync(new DistinctTask(counted, capacity), table.Shards);
        return columns.Select((column, index) =>
        {
            Field field = table.Schema[column];
            object?[] own = [.. wanted[index].Select(aggregate => aggregate is null ? null : values[aggregate])];
            int place = Array.BinarySearch(counted, column);
            long? distinct = place < 0 ? null : Math.Min((long)own[0]!, sketch?.Columns[place].DistinctCount ?? 0);
            return new ColumnDescription
            {
                Name = field.Name,
                Type = field.Type,
                ExactType = field.ExactType,
                Dimension = field.Dimension > 0 ? field.Dimension : null,
                Nulls = table.RowCount - (long)own[0]!,
                Min = own[1],
                Max = own[2],
                Mean = (double?)own[3],
                Distinct = distinct,
                DistinctStandardError = place >= 0 && sketch?.Columns[place].IsExact == false
                    ? Math.Round(distinct!.Value * sketch.Columns[place].RelativeError)
                    : null,
            };
        });
    }

    /// <summary>The count, the least, the greatest and the mean, where the type has them.</summary>
    private static Expr?[] AggregatesOf(Expr column)
    {
        bool ordered = SynopsisDesign.IsScalar(column.ToField(""));
        Expr? number = column.IsNumeric ? column : column.Type == DataType.Boolean ? Typing.Cast(column, DataType.Integer)
            : column.Type == DataType.Interval ? Typing.Cast(column, DataType.Double)
            : null;
        return
        [
            Aggregates.Of(Aggregates.Count, column),
            ordered ? Aggregates.Of(Aggregates.Min, column) : null,
            ordered ? Aggregates.Of(Aggregates.Max, column) : null,
            number is null ? null : Aggregates.Of(Aggregates.Mean, number),
        ];
    }
}
