using System.Globalization;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Drivers;
using DistributedMining.Engine.Tasks;
using DistributedMining.Sql;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining.Jobs.Datasets;

internal sealed record DeleteRowsTask(RowExpression Condition) : IShardTask<Shard, ShardChange>
{
    public ShardChange Run(Shard shard, TaskContext context)
    {
        ShardRows rows = context.Open(shard);
        return ShardChange.Removing(rows, Condition.Matches(rows));
    }
}

/// <summary>The rows keep their places.</summary>
/// <param name="Condition">Picks the rows.</param>
/// <param name="Values">For each column its new value, or null. They are worked out for the picked rows alone.</param>
internal sealed record UpdateRowsTask(RowExpression Condition, RowExpression?[] Values) : IShardTask<Shard, ShardChange>
{
    public ShardChange Run(Shard shard, TaskContext context)
    {
        ShardRows rows = context.Open(shard);
        int[] picked = Condition.Matches(rows);
        if (picked.Length == 0)
        {
            return ShardChange.None;
        }

        // The new values are put after the old ones, and each row takes its own.
        context.Reserve((3 * shard.Bytes) + (4L * shard.Rows));
        int[] places = [.. Enumerable.Range(0, shard.Rows)];
        for (int at = 0; at < picked.Length; at++)
        {
            places[picked[at]] = shard.Rows + at;
        }

        Column[] columns = [.. Values.Select((value, column) => value is null ? rows.Column(column) : Column.Concat(
            rows.Schema[column],
            [new(rows.Column(column), 0, shard.Rows),
                new(value.Evaluate(read => rows.Take(read, picked), picked.Length), 0, picked.Length)])
            .Take(places))];
        return new ShardChange(picked.Length, context.WriteRows(new Batch(rows.Schema, columns, shard.Rows)));
    }
}

internal sealed class ChangeRowsDriver : JobDriver<ChangeRowsOptions, ChangeRowsResult>
{
    // Lets a job that is run again after its commit still say how many rows it changed.
    private const string CountProperty = "changed rows";

    protected override async Task<ChangeRowsResult> RunAsync(ChangeRowsOptions options, JobContext job)
    {
        job.Phase("changing rows", 0, 0.7);
        Manifest committed = await job.CommitAsync(options.Dataset, async current =>
        {
            current = current?.Kind == EntryKind.Dataset ? current : job.Catalog.Require(options.Dataset, EntryKind.Dataset);
            (Manifest next, long count) = await RowChanges.ApplyAsync(job, current, Bind(options, current.Table!.Schema));
            KeyValuePair<string, string> note = new(CountProperty, FormattableString.Invariant($"{job.Scope.Id} {count}"));
            return count == 0 ? current : await Publisher.PrepareAsync(
                next with { Properties = [.. next.Properties.Where(property => property.Key != CountProperty), note] }, job);
        });
        return new ChangeRowsResult
        {
            Output = committed.Table is { } table ? new Dataset(table, committed.Name, committed.Properties) : null,
            RowCount = committed.Property(CountProperty)?.Split(' ') is [string id, string rows] && id == job.Scope.Id
                ? long.Parse(rows, CultureInfo.InvariantCulture)
                : 0,
        };
    }

    private static IShardTask<Shard, ShardChange> Bind(ChangeRowsOptions options, Schema schema)
    {
        var condition = RowExpression.BindCondition(options.Condition, schema, options.TimeZone);
        if (options.Assignments is null)
        {
            return new DeleteRowsTask(condition);
        }

        var values = new RowExpression?[schema.Count];
        foreach ((string name, string sql) in options.Assignments)
        {
            int column = schema.Require(name);
            values[column] = values[column] is null
                ? RowExpression.BindAs(schema[column], sql, schema, options.TimeZone)
                : throw MiningException.Usage($"The column '{name}' is given two values. Remove one.");
        }

        return new UpdateRowsTask(condition, values);
    }
}
