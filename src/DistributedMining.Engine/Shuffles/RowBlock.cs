using System.Runtime.InteropServices;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;

namespace DistributedMining.Engine.Shuffles;

/// <summary>
/// Some rows of a batch. They are gathered straight into the block, and read in place: the counts of rows and of columns, and for each
/// column its type, its width and its arrays. Each number takes eight bytes, and each array follows its length and is padded to eight.
/// </summary>
internal sealed class RowBlock(Batch rows) : IBlock<RowBlock>
{
    // In place of a count of rows, it says that MessagePack follows. Rare kinds of column travel so.
    private const long Packed = -1;

    private const long MaxBufferBytes = 1 << 28;

    // The numbers of a column, and the padding of its arrays.
    private const int ColumnOverhead = 12 * sizeof(long);

    public Batch Rows => rows;

    public static RowBlock FromBytes(ReadOnlyMemory<byte> bytes)
    {
        long rowCount = Number();
        if (rowCount == Packed)
        {
            return new RowBlock(Codec.Decode<Batch>(bytes));
        }

        var columns = new Column[Number()];
        foreach (ref Column column in columns.AsSpan())
        {
            (var type, int width, ReadOnlyMemory<byte> validity, ReadOnlyMemory<byte> values) =
                ((DataType)Number(), (int)Number(), NextArray(), NextArray());
            column = type.IsHeldAsText ? new TextColumn(
                type, NextArray().As<int>(), NextArray(), width == 0 ? null : new(values, width), validity)
                : type.IsFloating ? new DoubleColumn(values.As<double>(), validity, type)
                : type.IsHeldAsInt128 ? new Int128Column(type, new(values, width), null, validity)
                : new IntegerColumn(type, new(values, width), validity);
        }

        return new RowBlock(new Batch(new Schema(columns.Select(column => new Field("", column.Type))), columns, (int)rowCount));

        long Number()
        {
            long number = MemoryMarshal.Read<long>(bytes.Span);
            bytes = bytes[sizeof(long)..];
            return number;
        }

        ReadOnlyMemory<byte> NextArray()
        {
            int length = (int)Number();
            ReadOnlyMemory<byte> array = bytes[..length];
            bytes = bytes[ShuffleBlock.Padded(length)..];
            return array;
        }
    }

    /// <summary>Sends each row to at most one partition. The blocks share one buffer.</summary>
    /// <param name="writer">The shuffle.</param>
    /// <param name="rows">The rows.</param>
    /// <param name="partitions">The rows of each partition that gets any.</param>
    public static void Write(ShuffleWriter<RowBlock> writer, Batch rows, (int Partition, ReadOnlyMemory<int> Rows)[] partitions)
    {
        (long Bytes, bool KeepsCodes)[] forms = Array.ConvertAll(rows.Columns, column => FormOf(column, partitions.Length));
        long size = forms.Sum(form => form.Bytes) + ((1L + forms.Length) * partitions.Length * ColumnOverhead);
        bool isPlain = size <= MaxBufferBytes
            && rows.Columns.All(column => column is not (VectorColumn or Int128Column { Highs: not null } or { Originals: not null }));
        var buffer = new BlockBuffer(isPlain ? (int)size : 0);
        foreach ((int partition, ReadOnlyMemory<int> picks) in partitions)
        {
            writer.WriteBytes(partition, isPlain
                ? buffer.Add(rows, picks.Span, forms)
                : (byte[])[.. BitConverter.GetBytes(Packed), .. Codec.Encode(rows.Take(picks.Span))]);
        }
    }

    /// <summary>A text keeps its codes if a copy of the dictionary in every block takes less room than the texts.</summary>
    private static (long Bytes, bool KeepsCodes) FormOf(Column column, int blocks)
    {
        if (column is not TextColumn { Codes: { } codes } texts)
        {
            return (column.ByteCount, false);
        }

        long coded = codes.Bytes.Length + (blocks * (texts.Bytes.Length + (4L * texts.Offsets.Length)));
        long plain = 4L * texts.Length;
        plain += coded > plain ? texts.TextBytes(0, texts.Length) : 0;
        return (Math.Min(coded, plain) + texts.Validity.Length, coded <= plain);
    }

    private sealed class BlockBuffer(int size)
    {
        private readonly byte[] bytes = GC.AllocateUninitializedArray<byte>(size);
        private int used;

        public ReadOnlyMemory<byte> Add(Batch rows, ReadOnlySpan<int> picks, (long, bool KeepsCodes)[] forms)
        {
            int start = used;
            Number(picks.Length);
            Number(forms.Length);
            foreach ((int index, Column column) in rows.Columns.Index())
            {
                Add(column, picks, forms[index].KeepsCodes);
            }

            return bytes.AsMemory(start..used);
        }

        private void Add(Column column, ReadOnlySpan<int> picks, bool keepsCodes)
        {
            PackedIntegers? values = column is DoubleColumn doubles ? new(doubles.Values.AsBytes(), sizeof(double))
                : keepsCodes ? ((TextColumn)column).Codes
                : column.Integers?.Values;
            Number((long)column.Type);
            Number(values?.Width ?? 0);
            Copy(column.HasNulls ? Bitmap.Take(column.Validity.Span, picks).Span : default);
            Memory<byte> taken = NextArray(picks.Length * (values?.Width ?? 0));
            values?.TakeInto(picks, taken.Span);
            if (column is TextColumn coded && keepsCodes)
            {
                Copy(MemoryMarshal.AsBytes(coded.Offsets.Span));
                Copy(coded.Bytes.Span);
            }
            else if (column is TextColumn texts)
            {
                texts.TakeInto(picks, MemoryMarshal.Cast<byte, int>(NextArray((picks.Length + 1) * sizeof(int)).Span), NextArray);
            }
        }

        private void Number(long number)
        {
            MemoryMarshal.Write(bytes.AsSpan(used), number);
            used += sizeof(long);
        }

        private void Copy(ReadOnlySpan<byte> array) => array.CopyTo(NextArray(array.Length).Span);

        private Memory<byte> NextArray(int length)
        {
            Number(length);
            bytes.AsSpan(used + length, ShuffleBlock.Padded(length) - length).Clear();
            used += ShuffleBlock.Padded(length);
            return bytes.AsMemory(used - ShuffleBlock.Padded(length), length);
        }
    }
}
