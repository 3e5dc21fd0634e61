using DistributedMining.Jobs.Documents;
using DistributedMining.Jobs.Queries;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>
/// Copies the documents in falling order of a column, which the search then takes in row order. NULL and NaN come last, and ties keep
/// their order.
/// </summary>
internal sealed record PreferenceSort(DocumentTable Source, ColumnPick Prefer) : SortInput(new Schema([
    Source.Id.Field with { Name = "id" },
    new Field("position", ColumnType.Integer),
    Prefer.Field with { Name = "preference" },
    new Field("number", ColumnType.Integer),
    .. Source.Contents.Concat(Source.By)
    .Select((column, at) => column.Field with { Name = FormattableString.Invariant($"content {at}") })]))
{
    private const int IdColumn = 0, PositionColumn = 1, PreferenceColumn = 2, NumberColumn = 3, FirstContentColumn = 4;

    /// <param name="job">The job.</param>
    /// <param name="rangeBytes">The size of the documents that one task sorts.</param>
    public async Task<DocumentTable> RunAsync(JobContext job, long rangeBytes)
    {
        var sort = new SampleSort(this, [new OrderKey(PreferenceColumn, Descending: true)], RowShuffles.WorkingBytes(0, rangeBytes));
        TaskRows[] ranges = await sort.RunAsync(job, Source.Table, _ => new Destination(Schema, Allowance: -1));
        return new DocumentTable(
            job.ToScratchTable(Schema, ranges.SelectMany(range => range.Files)),
            Moved(Source.Contents, FirstContentColumn),
            Source.Id with { Index = IdColumn, Path = null },
            ColumnPick.At(Schema, PositionColumn))
        {
            By = Moved(Source.By, FirstContentColumn + Source.Contents.Length),
            Number = ColumnPick.At(Schema, NumberColumn),
        };
    }

    public override Batch Read(ShardRows shard)
    {
        var positions = new IntegerColumn([.. Enumerable.Range(0, shard.RowCount).Select(row => shard.Shard.FirstRow + row)]);
        Column[] columns =
        [
            Source.Id.Read(shard), positions, NaNAsNull(Prefer.Read(shard)), Source.Number.Read(shard),
            .. Source.Contents.Concat(Source.By).Select(column => column.Read(shard)),
        ];
        return new Batch(Schema, columns, shard.RowCount);
    }

    private static ColumnPick[] Moved(ColumnPick[] columns, int first) =>
        [.. columns.Select((column, at) => column with { Index = first + at, Path = null })];

    private static Column NaNAsNull(Column column) => column is DoubleColumn numbers
        ? numbers.Take([.. Enumerable.Range(0, numbers.Length).Select(row => double.IsNaN(numbers[row]) ? -1 : row)])
        : column;
}
