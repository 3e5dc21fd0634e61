using System.Runtime.InteropServices;
using Apache.Arrow;
using Apache.Arrow.Ipc;
using Apache.Arrow.Types;
using DistributedMining.Formats.Arrow;
using ParquetSharp;
using ArrowField = Apache.Arrow.Field;
using ArrowSchema = Apache.Arrow.Schema;
using Column = DistributedMining.Core.Tables.Column;
using Schema = DistributedMining.Core.Tables.Schema;

namespace DistributedMining.Formats.Writing;

/// <summary>Writes Parquet and Arrow IPC.</summary>
internal static class ArrowWriters
{
    // A row group is gathered in memory, in a buffer and a dictionary for each column, unless there are too many.
    private const long RowGroupBytes = 64 << 20;
    private const int MaxGatheredColumns = 64;

    public static void WriteParquet(Stream stream, Schema schema, TableLayout layout, IEnumerable<Batch> batches)
    {
        using var builder = new WriterPropertiesBuilder();
        string[] intervals =
            [.. schema.Fields.Where((_, at) => layout.Columns[at].Type.Format == FileType.ParquetInterval).Select(field => field.Name)];

        // Parquet gives intervals no order.
        System.Array.ForEach(intervals, name => builder.DisableStatistics(name));
        using WriterProperties properties = builder.Compression(Compression.Snappy).EnablePageChecksum().Build();
        using var arrowBuilder = new ParquetSharp.Arrow.ArrowWriterPropertiesBuilder();
        using ParquetSharp.Arrow.ArrowWriterProperties arrow = arrowBuilder.StoreSchema().Build();
        var counted = new CountingStream(stream);
        try
        {
            using var writer = new ParquetSharp.Arrow.FileWriter(counted, layout.Schema, properties, arrow, leaveOpen: true);
            IEnumerable<Batch> filled = batches.Where(batch => batch.RowCount > 0);
            if (schema.Count > MaxGatheredColumns)
            {
                WriteByColumns(writer, schema, layout, filled);
            }
            else
            {
                WriteGathered(writer, layout, filled);
            }

            counted.HoldsBack = intervals.Length > 0;
            writer.Close();
            stream.Write(ParquetFooter.WithIntervals(counted.Held, intervals));
        }
        catch (ParquetException) when (counted.Failure is not null)
        {
            counted.Failure.Throw();
        }
    }

    public static void WriteIpc(Stream stream, TableLayout layout, IEnumerable<Batch> batches)
    {
        using var writer = new ArrowFileWriter(new CountingStream(stream), layout.Schema, leaveOpen: true);
        writer.WriteStart();
        foreach (Batch batch in batches.Where(batch => batch.RowCount > 0))
        {
            writer.WriteRecordBatch(layout.Convert(batch));
        }

        writer.WriteEnd();
    }

    private static void WriteGathered(ParquetSharp.Arrow.FileWriter writer, TableLayout layout, IEnumerable<Batch> batches)
    {
        long groupBytes = 0;
        foreach (RecordBatch batch in batches.Select(layout.Convert))
        {
            if (groupBytes >= RowGroupBytes)
            {
                writer.NewBufferedRowGroup();
                groupBytes = 0;
            }

            groupBytes += batch.Arrays.Sum(array => ArrowReaders.BytesOf(array.Data));
            writer.WriteBufferedRecordBatch(batch);
        }
    }

    /// <summary>Row groups must be large here too, as the footer holds a description of every column of each.</summary>
    private static void WriteByColumns(ParquetSharp.Arrow.FileWriter writer, Schema schema, TableLayout layout, IEnumerable<Batch> batches)
    {
        using var spool = new ColumnSpool(schema);
        foreach (Batch? batch in batches.Append(null))
        {
            if (batch is not null)
            {
                spool.Add(batch);
            }

            if (batch is null ? !spool.IsEmpty : spool.IsFull)
            {
                writer.NewRowGroup();
                foreach ((int index, Column column) in spool.Drain().Index())
                {
                    writer.WriteColumnChunk(layout.Columns[index].Convert(column));
                }
            }
        }
    }
}
