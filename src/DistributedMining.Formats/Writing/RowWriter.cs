using System.Buffers;
using System.Collections.Concurrent;
using DistributedMining.Core.Threading;

namespace DistributedMining.Formats.Writing;

/// <summary>Writes a row on each line. Slices of a batch are formatted in parallel, and written in order.</summary>
internal abstract class RowWriter
{
    private const int SliceBytes = 1 << 19, MaxThreads = 4;

    public virtual void Write(Stream stream, IEnumerable<Batch> batches)
    {
        ConcurrentBag<ArrayBufferWriter<byte>> spare = [];
        foreach (Batch batch in batches)
        {
            int slices = (int)Math.Clamp(
                (batch.ByteCount + (4L * batch.RowCount * batch.Columns.Length)) / SliceBytes, 1, Math.Max(1, batch.RowCount));
            // The batch may be unmapped once the next is asked for, so each has a pipeline of its own.
            using var pipeline = new OrderedPipeline<ArrayBufferWriter<byte>>(
                Math.Min(slices, Math.Min(MaxThreads, Environment.ProcessorCount)), text =>
            {
                stream.Write(text.WrittenSpan);
                text.ResetWrittenCount();
                spare.Add(text);
            });
            for (long slice = 0; slice < slices; slice++)
            {
                int start = (int)(slice * batch.RowCount / slices), end = (int)((slice + 1) * batch.RowCount / slices);
                pipeline.Add(() =>
                {
                    ArrayBufferWriter<byte> text = spare.TryTake(out ArrayBufferWriter<byte>? used) ? used : new();
                    for (int row = start; row < end; row++)
                    {
                        WriteRow(batch.Columns, row, text);
                    }

                    return text;
                });
            }

            pipeline.Finish();
        }
    }

    protected static void Put(ArrayBufferWriter<byte> output, byte value)
    {
        output.GetSpan(1)[0] = value;
        output.Advance(1);
    }

    /// <summary>Called on several threads at once.</summary>
    protected abstract void WriteRow(Column[] columns, int row, ArrayBufferWriter<byte> output);
}
