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

/// <summary>Writes Parquet and Arrow IPC. A file has one layout for each type, however its batches are coded.</summary>
internal static class ArrowWriters
{
    // A row group is gathered in memory, in a buffer and a dictionary for each column, unless there are too many.
    private const long RowGroupBytes = 64 << 20;
    private const int MaxGatheredColumns = 64;

    public static void WriteParquet(Stream stream, Schema schema, IEnumerable<Batch> batches)
    {
        // Arrow's Parquet reader fails on a NULL in a list of fixed size, so vectors are plain lists.
        ArrowSchema layout = LayoutOf(schema, fixedLists: false);
        using var builder = new WriterPropertiesBuilder();
        using WriterProperties properties = builder.Compression(Compression.Snappy).EnablePageChecksum().Build();
        using var arrowBuilder = new ParquetSharp.Arrow.ArrowWriterPropertiesBuilder();
        using ParquetSharp.Arrow.ArrowWriterProperties arrow = arrowBuilder.StoreSchema().Build();
        var counted = new CountingStream(stream);
        try
        {
            using var writer = new ParquetSharp.Arrow.FileWriter(counted, layout, properties, arrow, leaveOpen: true);
            IEnumerable<Batch> filled = batches.Where(batch => batch.RowCount > 0);
            if (schema.Count > MaxGatheredColumns)
            {
                WriteByColumns(writer, schema, layout, filled);
            }
            else
            {
                WriteGathered(writer, layout, filled);
            }

            writer.Close();
        }
        catch (ParquetException) when (counted.Failure is not null)
        {
            counted.Failure.Throw();
        }
    }

    public static void WriteIpc(Stream stream, Schema schema, IEnumerable<Batch> batches)
    {
        ArrowSchema layout = LayoutOf(schema, fixedLists: true);
        using var writer = new ArrowFileWriter(new CountingStream(stream), layout, leaveOpen: true);
        writer.WriteStart();
        foreach (Batch batch in batches.Where(batch => batch.RowCount > 0))
        {
            writer.WriteRecordBatch(Convert(batch, layout));
        }

        writer.WriteEnd();
    }

    private static void WriteGathered(ParquetSharp.Arrow.FileWriter writer, ArrowSchema layout, IEnumerable<Batch> batches)
    {
        long groupBytes = 0;
        foreach (RecordBatch batch in batches.Select(batch => Convert(batch, layout)))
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
    private static void WriteByColumns(ParquetSharp.Arrow.FileWriter writer, Schema schema, ArrowSchema layout, IEnumerable<Batch> batches)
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
                    writer.WriteColumnChunk(ArrowArrayFactory.BuildArray(Convert(column, layout.FieldsList[index].DataType)));
                }
            }
        }
    }

    private static ArrowSchema LayoutOf(Schema schema, bool fixedLists) => new(schema.Fields.Select(field => field.Type switch
    {
        ColumnType.Boolean => Plain(field, BooleanType.Default),
        ColumnType.Integer => Plain(field, Int64Type.Default),
        ColumnType.Double => Plain(field, DoubleType.Default),
        ColumnType.Date => Plain(field, Date32Type.Default),
        ColumnType.Timestamp => Plain(field, new TimestampType(Apache.Arrow.Types.TimeUnit.Microsecond, (string?)null)),
        ColumnType.Json => new ArrowField(
            field.Name, StringType.Default, true,
                [new(ArrowColumns.ExtensionKey, ArrowColumns.JsonExtension), new("ARROW:extension:metadata", "")]),
        ColumnType.Vector when fixedLists => Plain(field, new FixedSizeListType(DoubleType.Default, field.Dimension)),
        ColumnType.Vector => new ArrowField(
            field.Name, new ListType(DoubleType.Default), true, [new(ArrowColumns.DimensionKey, Invariant($"{field.Dimension}"))]),
        _ => Plain(field, StringType.Default),
    }), null);

    private static ArrowField Plain(Field field, IArrowType type) => new(field.Name, type, nullable: true);

    private static RecordBatch Convert(Batch batch, ArrowSchema layout) => new(
        layout, [.. batch.Columns.Select(
            (column, position) => ArrowArrayFactory.BuildArray(Convert(column, layout.FieldsList[position].DataType)))], batch.RowCount);

    private static ArrayData Convert(Column column, IArrowType type)
    {
        var validity = new ArrowBuffer(column.Validity.ToArray());
        switch (column)
        {
            case IntegerColumn { Type: ColumnType.Boolean } booleans:
                byte[] bits = new byte[Bitmap.ByteCount(column.Length)];
                for (int row = 0; row < column.Length; row++)
                {
                    bits[row >> 3] |= (byte)(booleans[row] << (row & 7));
                }

                return Data(new ArrowBuffer(bits));
            case IntegerColumn integers:
                return Data(
                    new ArrowBuffer(PackedIntegers.Concat([integers.Values], column.Length, column.Type == ColumnType.Date ? 4 : 8).Bytes));
            case DoubleColumn doubles:
                return Data(Buffer(doubles.Values.Span));
            case TextColumn texts:
                var plain = new TextList(column.Length, texts.TextBytes(0, column.Length));
                for (int row = 0; row < column.Length; row++)
                {
                    plain.Add(texts[row]);
                }

                return Data(Buffer(plain.Offsets.Span), new ArrowBuffer(plain.Bytes));
            default:
                return Vectors((VectorColumn)column, type, validity);
        }

        ArrayData Data(params ArrowBuffer[] buffers) => new(type, column.Length, column.NullCount, 0, [validity, .. buffers]);
    }

    private static ArrayData Vectors(VectorColumn column, IArrowType type, ArrowBuffer validity)
    {
        int[] offsets = new int[column.Length + 1];
        byte[] values = GC.AllocateUninitializedArray<byte>(checked(column.Length * column.Dimension * sizeof(double)));
        for (int row = 0; row < column.Length; row++)
        {
            int length = type is ListType && column.IsNull(row) ? 0 : column.Dimension;
            column.CopyTo(row, MemoryMarshal.Cast<byte, double>(values.AsSpan()).Slice(offsets[row], length));
            offsets[row + 1] = offsets[row] + length;
        }

        var items = new ArrayData(DoubleType.Default, offsets[^1], 0, 0, [ArrowBuffer.Empty, new ArrowBuffer(values)]);
        return new ArrayData(type, column.Length, column.NullCount, 0, type is ListType
            ? [validity, Buffer<int>(offsets)]
            : new[] { validity }, new[] { items });
    }

    private static ArrowBuffer Buffer<T>(ReadOnlySpan<T> values)
        where T : unmanaged => new(MemoryMarshal.AsBytes(values).ToArray());
}
