using DistributedMining.Core.Features;
using DistributedMining.Core.Reports;
using DistributedMining.Jobs.Neighbors;

namespace DistributedMining.Jobs.Reports;

/// <summary>Reads some rows of a shard for a report: some columns, their features, and what a model makes of them.</summary>
internal sealed record SampleRowsTask(int[] Columns, FeatureSpace? Features, IPredictor? Model) : IShardTask<PickedRows, RowSample>
{
    public RowSample Run(PickedRows picked, TaskContext context)
    {
        var rows = new Picked(context.Open(picked.Shard), picked.Rows);
        RowSample sample = RowSample.Read(rows, Columns, Features);
        return Model is null ? sample
            : sample with { Columns = [.. sample.Columns, .. Model.Added.Zip(Model.Predict(rows), SampledColumn.Of)] };
    }

    /// <summary>The picked rows as a shard of their own. Only the columns that are asked for are touched.</summary>
    private sealed class Picked(ShardRows stored, int[] rows) : IRowSource
    {
        private readonly Dictionary<int, Column> taken = [];

        public Schema Schema => stored.Schema;

        public int RowCount => rows.Length;

        public CancellationToken Cancellation => stored.Cancellation;

        public void Reserve(long bytes) => stored.Reserve(bytes);

        public bool TryReserve(long bytes) => stored.TryReserve(bytes);

        public void Release(long bytes) => stored.Release(bytes);

        public Column Column(int index)
        {
            if (!taken.TryGetValue(index, out Column? column))
            {
                Reserve(2L * rows.Length * (8 + (stored.Column(index).ByteCount / stored.RowCount)));
                column = taken[index] = stored.Column(index).Take(rows);
            }

            return column;
        }

        public long RowNumber(int row) => stored.RowNumber(rows[row]);

        public T? Take<T>(string name)
            where T : class => null;

        public void Keep(string name, object value, long bytes)
        {
        }
    }
}
