namespace DistributedMining.Jobs.Queries;

/// <summary>A task's rows: in the message if they are few, or else in segments.</summary>
internal sealed record TaskRows(Batch? Rows, SegmentFile[] Files);

/// <summary>Where a stage's rows go. The choice rests on their size alone, never on the memory at hand.</summary>
/// <param name="Schema">Their columns.</param>
/// <param name="Allowance">The most bytes that one task may send in its message.</param>
/// <param name="IsOutput">Whether segments belong to the job's output, or are scratch.</param>
internal sealed record Destination(Schema Schema, long Allowance, bool IsOutput = false)
{
    private const long SegmentBytes = 8 << 20;
    private const int SegmentRows = 1 << 18;

    public TaskRows Pack(IEnumerable<Batch> batches, TaskContext context)
    {
        List<SegmentFile> files = [];
        List<(Batch Batch, int Start, int Count)> pending = [];
        (long bytes, int rows) = (0, 0);
        foreach (Batch batch in batches)
        {
            for (int start = 0, count; start < batch.RowCount; start += count)
            {
                if (bytes >= SegmentBytes || rows == SegmentRows)
                {
                    Store();
                }

                count = Math.Min(batch.RowCount - start, SegmentRows - rows);
                pending.Add((batch, start, count));
                (bytes, rows) = (bytes + (batch.ByteCount * count / batch.RowCount), rows + count);
            }
        }

        if (files.Count == 0 && bytes <= Allowance)
        {
            return new TaskRows(rows == 0 ? null : Joined(), []);
        }

        Store();
        return new TaskRows(null, [.. files]);

        Batch Joined() => pending is [(var only, 0, var count)] && count == only.RowCount
            ? new Batch(Schema, only.Columns, count)
            : Batch.Concat(Schema, pending);

        void Store()
        {
            context.Cancellation.ThrowIfCancellationRequested();
            if (rows > 0)
            {
                files.Add((IsOutput ? context.WriteRows(Joined()) : context.WriteScratchRows(Joined()))!);
            }

            pending.Clear();
            (bytes, rows) = (0, 0);
        }
    }
}
