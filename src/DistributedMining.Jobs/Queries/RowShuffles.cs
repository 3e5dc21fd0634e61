using DistributedMining.Sql.Execution;

namespace DistributedMining.Jobs.Queries;

/// <summary>Shuffles whose blocks are batches of rows.</summary>
internal static class RowShuffles
{
    // What sorting or grouping takes for a row, besides three copies of its values.
    private const int WorkingBytesPerRow = 64;

    /// <summary>About the memory that a reducer needs for some rows.</summary>
    public static long WorkingBytes(long rows, long bytes) => (3 * bytes) + (rows * WorkingBytesPerRow);

    /// <summary>Sends each bucket of rows to the partition with its number.</summary>
    public static void Scatter(this ShuffleWriter<RowBlock> writer, Batch rows, Buckets partitions) =>
        RowBlock.Write(writer, rows, [.. partitions.NonEmpty()]);

    public static IEnumerable<Batch> StreamRows(this Shuffle<RowBlock> shuffle, TaskContext context, int partition) =>
        shuffle.Stream(context, partition).Select(received => received.Block.Rows);

    /// <summary>
    /// Joins consecutive batches until each has more than so many bytes. Only the last may have fewer, and none is empty.
    /// </summary>
    public static IEnumerable<Batch> Coalesce(IEnumerable<Batch> batches, long bytes)
    {
        List<Batch> gathered = [];
        long gatheredBytes = 0;
        foreach (Batch batch in batches.Where(batch => batch.RowCount > 0))
        {
            gathered.Add(batch);
            gatheredBytes += batch.ByteCount;
            if (gatheredBytes > bytes)
            {
                yield return Joined();
                gathered = [];
                gatheredBytes = 0;
            }
        }

        if (gathered.Count > 0)
        {
            yield return Joined();
        }

        Batch Joined() => gathered is [var only] ? only : Batch.Concat(gathered[0].Schema, gathered);
    }
}
