using DistributedMining.Core.Features;

namespace DistributedMining.Jobs.Features;

/// <summary>Lets a coordinator check its guesses against a table's first rows.</summary>
internal static class Previews
{
    // Bounds the files opened where a filter has left few rows in each.
    private const int MaxShards = 64;

    public static Task<T> PreviewAsync<T>(this JobContext job, StoredTable table, Func<TablePreview, T> inspect) =>
        job.ComputeAsync(context => inspect(
            new TablePreview(table.Schema, column => table.Shards.Take(MaxShards).Select(shard => context.Open(shard).Column(column)))));
}
