using System.IO.Hashing;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using DistributedMining.Core.Tables;
using DistributedMining.Storage.Stores;
using ZstdSharp;

namespace DistributedMining.Storage.Segments;

/// <summary>Reads some consecutive blocks of a column, and checks them.</summary>
/// <param name="blocks">The blocks.</param>
/// <param name="rowCount">Their rows.</param>
/// <param name="read">Gives a range of the file.</param>
/// <param name="allocate">Gives memory for the column, which then shares none with the file. Null leaves in place what can be.</param>
internal sealed class ColumnDecoder(
    Range blocks, int rowCount, Func<FileRange, ReadOnlyMemory<byte>> read, Func<int, Memory<byte>>? allocate)
{
    /// <exception cref="InvalidDataException">A block fails its checksum.</exception>
    public Column Decode(Field field, StoredColumn stored)
    {
        ReadOnlyMemory<byte> validity = stored.Validity is { } bits ? Bytes(bits) : default;
        DataType type = field.DataType;
        Column column = stored.Form switch
        {
            ColumnForm.Texts or ColumnForm.PagedTexts => PlainTexts(type, stored, validity),
            ColumnForm.CodedTexts =>
                new TextColumn(type, Bytes(stored.Extra!).As<int>(), Bytes(stored.Text!), Integers(stored.Values), validity),
            _ when type.IsFloating => new DoubleColumn(Doubles(stored), validity, type),
            _ when type.IsHeldAsInt128 =>
                new Int128Column(type, Integers(stored.Values), stored.Extra is { } highs ? Integers(highs) : null, validity),
            _ when type != DataType.Vector => new IntegerColumn(type, Integers(stored.Values), validity),
            _ when stored.Values.Width == sizeof(float) => new VectorColumn(field.Dimension, Bytes(stored.Values).As<float>(), validity),
            _ => new VectorColumn(field.Dimension, Bytes(stored.Values).As<double>(), validity),
        };
        if (column.Integers is { } integers && stored.Ranges.Length > 0)
        {
            ValueRange range = stored.Ranges[blocks].Aggregate((all, next) => all.Union(next));
            integers.Range = range.IsEmpty ? (0, 0) : (range.Min, range.Max);
        }

        return stored.Originals is { } originals
            ? column.WithOriginals((TextColumn)Decode(new Field("", DataType.Text), originals))
            : column;
    }

    /// <summary>Some rows of a column in pages, of which it reads only theirs. The decoder must be for all blocks.</summary>
    /// <exception cref="InvalidDataException">A block fails its checksum.</exception>
    public Column Take(Field field, StoredColumn stored, int[] rows, int pageRows)
    {
        ReadOnlySpan<int> starts = Bytes(stored.Values).As<int>().Span;
        StoredArray pages = stored.Text! with { PagesPerBlock = 1 };
        var texts = new TextList(rows.Length);
        (int current, ReadOnlyMemory<byte> text) = (-1, default);
        foreach (int row in rows)
        {
            if (row / pageRows != current)
            {
                current = row / pageRows;
                text = new ColumnDecoder(current..(current + 1), pageRows, read, allocate).Bytes(pages);
            }

            texts.Add(text.Span.Slice(starts[row] - starts[current * pageRows], starts[row + 1] - starts[row]));
        }

        ReadOnlyMemory<byte> validity = Bitmap.Take(stored.Validity is { } bits ? Bytes(bits).Span : default, rows);
        return new TextColumn(field.DataType, texts.Offsets, texts.Bytes, null, validity)
            .WithOriginals(
                (TextColumn?)(stored.Originals is { } originals ? Decode(new Field("", DataType.Text), originals) : null)?.Take(rows));
    }

    private PackedIntegers Integers(StoredArray array) => new(Bytes(array), array.Width);

    private ReadOnlyMemory<double> Doubles(StoredColumn stored)
    {
        if (stored.Values.Width == sizeof(double))
        {
            return Bytes(stored.Values).As<double>();
        }

        Memory<byte> memory = Allocate(rowCount * sizeof(double));
        Span<double> doubles = MemoryMarshal.Cast<byte, double>(memory.Span);
        if (stored.Form == ColumnForm.ScaledDoubles)
        {
            Span<byte> secondHalf = memory.Span[(rowCount * sizeof(int))..];
            Fill(stored.Values, secondHalf);
            ScaledDoubles.Decode(MemoryMarshal.Cast<byte, int>(secondHalf), stored.Exponent, doubles);
        }
        else
        {
            TensorPrimitives.ConvertChecked(Verified(stored.Values).As<float>().Span, doubles);
        }

        return ((ReadOnlyMemory<byte>)memory).As<double>();
    }

    private TextColumn PlainTexts(DataType type, StoredColumn stored, ReadOnlyMemory<byte> validity)
    {
        ReadOnlyMemory<byte> text = Bytes(stored.Text!);
        if (stored.Values.Among(blocks).Count == stored.Values.Blocks.Length)
        {
            return new TextColumn(type, Bytes(stored.Values).As<int>(), text, null, validity);
        }

        Memory<byte> memory = Allocate((rowCount + 1) * sizeof(int));
        Fill(stored.Values, memory.Span[..stored.Values.BytesOf(blocks)]);
        Span<int> offsets = MemoryMarshal.Cast<byte, int>(memory.Span);
        TensorPrimitives.Subtract(offsets, offsets[0], offsets);
        offsets[^1] = text.Length;
        return new TextColumn(type, ((ReadOnlyMemory<byte>)memory).As<int>(), text, null, validity);
    }

    private Memory<byte> Allocate(int length) => allocate?.Invoke(length) ?? GC.AllocateUninitializedArray<byte>(length);

    private ReadOnlyMemory<byte> Bytes(StoredArray array)
    {
        if (array.Coding == Coding.Plain && allocate is null)
        {
            return Verified(array);
        }

        Memory<byte> memory = Allocate(array.BytesOf(blocks));
        Fill(array, memory.Span);
        return memory;
    }

    private void Fill(StoredArray array, Span<byte> target)
    {
        ReadOnlySpan<byte> source = Verified(array).Span;
        using Decompressor? decompressor = array.Coding == Coding.Zstandard ? new() : null;
        foreach ((int storedBytes, int bytes, _) in BlocksOf(array))
        {
            switch (array.Coding)
            {
                case Coding.BitPacked:
                    BitPacking.Unpack(source[..storedBytes], array.Width, target[..bytes]);
                    break;
                case Coding.Zstandard:
                    decompressor!.Unwrap(source[..storedBytes], target[..bytes]);
                    break;
                default:
                    source[..storedBytes].CopyTo(target);
                    break;
            }

            source = source[storedBytes..];
            target = target[bytes..];
        }
    }

    private ReadOnlyMemory<byte> Verified(StoredArray array)
    {
        FileRange range = array.RangeOf(blocks);
        ReadOnlyMemory<byte> stored = range.Length == 0 ? default : read(range);
        int start = 0;
        foreach ((int length, _, ulong checksum) in BlocksOf(array))
        {
            start += stored.Length == range.Length && XxHash3.HashToUInt64(stored.Span.Slice(start, length)) == checksum
                ? length
                : throw new InvalidDataException("A block fails its checksum.");
        }

        return stored;
    }

    private ReadOnlySpan<StoredBlock> BlocksOf(StoredArray array) =>
        array.Blocks.AsSpan(array.Among(blocks).First, array.Among(blocks).Count);
}
