using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Drivers;
using DistributedMining.Engine.Shuffles;
using DistributedMining.Engine.Tasks;
using DistributedMining.Jobs.Datasets;
using DistributedMining.Sql.Execution;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining.Jobs.Queries;

/// <summary>Deletes or updates the rows that a query has picked. A shuffle brings each row's number and new values to its shard.</summary>
internal static class RowEdits
{
    /// <param name="job">The job.</param>
    /// <param name="current">The dataset.</param>
    /// <param name="picked">The rows' numbers, and then their values.</param>
    /// <param name="columns">The columns that the values are for; none to delete the rows.</param>
    public static async Task<(Manifest Next, long ChangedRows)> ChangeAsync(
        JobContext job, Manifest current, StoredTable picked, string[] columns)
    {
        StoredTable table = current.Table!;
        Shuffle<RowBlock> byShard = job.CreateShuffle<RowBlock>();
        job.Phase("changing rows", job.Progress.Fraction, 0.8);
        await job.ShuffleAsync(new RouteTask([.. table.Shards.Select(shard => shard.FirstRow)], byShard), picked.Shards);
        return await RowChanges.ApplyAsync(job, current, new ChangeTask(byShard, picked.Schema, [.. columns.Select(table.Schema.Require)]));
    }

    private sealed record RouteTask(long[] FirstRows, Shuffle<RowBlock> Output) : IShuffleTask<Shard>
    {
        public void Run(Shard shard, TaskContext context)
        {
            context.Reserve(RowShuffles.WorkingBytes(shard.Rows, shard.Bytes));
            Batch rows = context.Open(shard).ToBatch();
            var numbers = (IntegerColumn)rows.Columns[0];
            int[] shards = [.. Enumerable.Range(0, rows.RowCount)
                .Select(row => Array.BinarySearch(FirstRows, numbers[row]) is var at && at >= 0 ? at : ~at - 1)];
            Output.OpenWriter(context, shard.Index).Scatter(rows, new Buckets(shards, FirstRows.Length));
        }
    }

    /// <summary>Updated rows keep their places.</summary>
    private sealed record ChangeTask(Shuffle<RowBlock> Input, Schema Picked, int[] Columns) : IShardTask<Shard, ShardChange>
    {
        public ShardChange Run(Shard shard, TaskContext context)
        {
            if (!Input.Has(shard.Index))
            {
                return ShardChange.None;
            }

            // The new values are put after the old ones, and each row takes its own.
            context.Reserve(sizeof(int) * (long)shard.Rows);
            int[] places = [.. Enumerable.Range(0, shard.Rows)];
            List<Batch> values = [];
            int count = 0;
            foreach (Batch piece in Input.StreamRows(context, shard.Index))
            {
                var numbers = (IntegerColumn)piece.Columns[0];
                for (int at = 0; at < piece.RowCount; at++)
                {
                    ref int place = ref places[numbers[at] - shard.FirstRow];
                    place = place < shard.Rows ? shard.Rows + count++ : Columns is [] ? place : throw new MiningException(
                        ErrorCodes.BadSql,
                        $"Row {numbers[at] + 1:N0} matches several rows of FROM, so it has no one new value. Group those rows first.");
                }

                if (Columns is not [])
                {
                    context.Reserve(3 * piece.ByteCount);
                    values.Add(piece);
                }
            }

            ShardRows rows = context.Open(shard);
            return Columns is []
                ? ShardChange.Removing(rows, [.. Enumerable.Range(0, shard.Rows).Where(row => places[row] != row)])
                : new ShardChange(count, context.WriteRows(Updated(rows, Batch.Concat(Picked, values), places)));
        }

        private Batch Updated(ShardRows rows, Batch values, int[] places)
        {
            rows.Reserve(3 * rows.Shard.Bytes);
            Column[] columns = [.. rows.ToBatch().Columns];
            foreach ((int at, int column) in Columns.Index())
            {
                columns[column] = Column.Concat(
                    rows.Schema[column],
                    [new(columns[column], 0, rows.RowCount), new(values.Columns[at + 1], 0, values.RowCount)]).Take(places);
            }

            return new Batch(rows.Schema, columns, rows.RowCount);
        }
    }
}
