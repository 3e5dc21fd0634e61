using System.Buffers;
using System.IO.Hashing;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using DistributedMining.Core.Tables;
using ZstdSharp;

namespace DistributedMining.Storage.Segments;

/// <summary>Writes the columns of one segment, and gives their entries for its directory.</summary>
/// <param name="file">Takes the bytes.</param>
/// <param name="position">How much it has taken already.</param>
/// <param name="rowCount">The rows of each column.</param>
/// <param name="blockRows">The rows of a block.</param>
/// <param name="compresses">Whether to compress, and to note the range of each block.</param>
internal sealed class ColumnEncoder(Stream file, long position, int rowCount, int blockRows, bool compresses) : IDisposable
{
    // An array that shrinks by less stays as it is, and can then be read in place.
    private const double MaxShare = 0.75;
    private const int MinCompressedBytes = 512, MaxCompressedBlockBytes = 1 << 28;
    private const int ZstandardLevel = 1, Alignment = 16;

    // Both are averages. Smaller pages compress worse.
    private const int MinDocumentBytes = 256, MaxPageBytes = 1 << 16;

    private readonly int blockCount = Math.Max(1, (rowCount + blockRows - 1) / blockRows);
    private Compressor? compressor;

    public StoredColumn Write(Column column)
    {
        StoredColumn stored = WriteArrays(column);
        return stored with
        {
            Originals = column.Originals is { } originals ? WriteArrays(originals) : null,
            Ranges = compresses && rowCount > 0 && column is not VectorColumn
                ? [.. Enumerable.Range(0, blockCount).Select(block => ValueRange.Of(column, RowAt(block), RowAt(block + 1) - RowAt(block)))]
                : [],
        };
    }

    public void Dispose() => compressor?.Dispose();

    private int RowAt(int block) => (int)Math.Min(rowCount, (long)block * blockRows);

    private StoredColumn WriteArrays(Column column)
    {
        StoredColumn stored = column switch
        {
            IntegerColumn integers => new(ColumnForm.Values, WriteIntegers(integers.Values)),
            Int128Column wide => new(ColumnForm.Values, WriteIntegers(wide.Lows))
            {
                Extra = wide.Highs is { } highs ? WriteIntegers(highs) : null,
            },
            DoubleColumn doubles => WriteDoubles(doubles),
            VectorColumn { IsDouble: true } vectors => WritePlain(vectors.Doubles.AsBytes(), sizeof(double), vectors.Dimension),
            VectorColumn vectors => WritePlain(vectors.Float32s.AsBytes(), sizeof(float), vectors.Dimension),
            _ => WriteTexts((TextColumn)column),
        };
        return stored with
        {
            Bytes = column.ByteCount,
            Validity = column.HasNulls
                ? Write(column.Validity[..Bitmap.ByteCount(rowCount)], 1, Starts(row => row / 8), Coding.Plain)
                : null,
        };
    }

    private int[] Starts(Func<int, int> startOfRow) => [.. Enumerable.Range(0, blockCount).Select(block => startOfRow(RowAt(block)))];

    private StoredColumn WritePlain(ReadOnlyMemory<byte> bytes, int width, int dimension = 1) =>
        new(ColumnForm.Values, Write(bytes, width, Starts(row => row * width * dimension), Coding.Plain));

    private StoredArray WriteIntegers(PackedIntegers values, Coding wanted = Coding.BitPacked) =>
        Write(values.Bytes, values.Width, Starts(row => row * values.Width), wanted);

    private StoredColumn WriteDoubles(DoubleColumn column)
    {
        if (!compresses || column.ByteCount < MinCompressedBytes)
        {
            return WritePlain(column.Values.AsBytes(), sizeof(double));
        }

        int[] rented = ArrayPool<int>.Shared.Rent(rowCount);
        Memory<int> narrow = rented.AsMemory(0, rowCount);
        StoredColumn stored;
        if (ScaledDoubles.Encode(column.Values.Span, narrow.Span) is { } exponent)
        {
            stored = new(ColumnForm.ScaledDoubles, WriteIntegers(PackedIntegers.Of<int>(narrow))) { Exponent = exponent };
        }
        else if (column.Type == DataType.Float32)
        {
            TensorPrimitives.ConvertTruncating(column.Values.Span, MemoryMarshal.Cast<int, float>(narrow.Span));
            stored = WritePlain(PackedIntegers.Of<int>(narrow).Bytes, sizeof(float));
        }
        else
        {
            stored = WritePlain(column.Values.AsBytes(), sizeof(double));
        }

        ArrayPool<int>.Shared.Return(rented);
        return stored;
    }

    private StoredColumn WriteTexts(TextColumn column)
    {
        PackedIntegers offsets = PackedIntegers.Of(column.Offsets);
        ReadOnlyMemory<byte> bytes = column.Bytes[..column.Offsets.Span[^1]];
        if (column.Codes is { } codes)
        {
            return new StoredColumn(ColumnForm.CodedTexts, WriteIntegers(codes))
            {
                Extra = Write(offsets.Bytes, sizeof(int), [0], Coding.BitPacked),
                Text = Write(bytes, 1, [0], Coding.Zstandard),
            };
        }

        int pageRows = PageRowsFor(bytes.Length);
        int[] starts = [.. Enumerable.Range(0, Math.Max(1, (rowCount + pageRows - 1) / pageRows))
            .Select(page => column.Offsets.Span[page * pageRows])];
        StoredArray text = Write(bytes, 1, starts, Coding.Zstandard) with { PagesPerBlock = blockRows / pageRows };

        // Packed offsets would cost a copy of texts that could be read in place.
        StoredArray values = WriteIntegers(offsets, text.Coding == Coding.Plain ? Coding.Plain : Coding.BitPacked);
        return new(pageRows < blockRows ? ColumnForm.PagedTexts : ColumnForm.Texts, values) { Text = text };
    }

    /// <summary>Documents are cut into pages, so that a few of them can be read without the rest of their block.</summary>
    private int PageRowsFor(int textBytes)
    {
        if (!compresses || textBytes < Math.Max(2 * MaxPageBytes, (long)MinDocumentBytes * rowCount))
        {
            return blockRows;
        }

        int rows = blockRows;
        while (rows % 2 == 0 && (long)rows * textBytes / rowCount > MaxPageBytes)
        {
            rows /= 2;
        }

        return rows;
    }

    /// <summary>Writes an array whose blocks begin at some offsets, in the wanted coding if that pays.</summary>
    private StoredArray Write(ReadOnlyMemory<byte> bytes, int width, int[] starts, Coding wanted)
    {
        ReadOnlyMemory<byte>[] blocks = [.. starts.Select((start, at) => bytes[start..(at + 1 < starts.Length ? starts[at + 1] : ^0)])];
        Append(new byte[-position & (Alignment - 1)]);
        bool mayPay = compresses && wanted != Coding.Plain && bytes.Length >= MinCompressedBytes
            && Array.TrueForAll(blocks, block => block.Length <= MaxCompressedBlockBytes);
        return (mayPay ? TryCompress(blocks, width, wanted) : null)
            ?? new StoredArray(Coding.Plain, width, position, Array.ConvertAll(blocks, block => Append(block.Span, block.Length)));
    }

    /// <summary>The first block decides. No coding makes a later one much larger than it is.</summary>
    private StoredArray? TryCompress(ReadOnlyMemory<byte>[] blocks, int width, Coding coding)
    {
        int longest = blocks.Max(block => block.Length);
        byte[] buffer = ArrayPool<byte>.Shared.Rent(
            coding == Coding.BitPacked ? BitPacking.MaxLength(longest, width) : Compressor.GetCompressBound(longest));
        StoredArray? stored = new(coding, width, position, new StoredBlock[blocks.Length]);
        for (int at = 0; at < blocks.Length && stored is not null; at++)
        {
            int length = coding == Coding.BitPacked
                ? BitPacking.Pack(blocks[at].Span, width, buffer)
                : (compressor ??= new Compressor(ZstandardLevel)).Wrap(blocks[at].Span, buffer);
            stored = at == 0 && length > MaxShare * blocks[0].Length && blocks[0].Length > 0 ? null : stored;
            stored?.Blocks[at] = Append(buffer.AsSpan(0, length), blocks[at].Length);
        }

        ArrayPool<byte>.Shared.Return(buffer);
        return stored;
    }

    private StoredBlock Append(ReadOnlySpan<byte> stored, int decodedBytes = 0)
    {
        file.Write(stored);
        position += stored.Length;
        return new StoredBlock(stored.Length, decodedBytes, XxHash3.HashToUInt64(stored));
    }
}
