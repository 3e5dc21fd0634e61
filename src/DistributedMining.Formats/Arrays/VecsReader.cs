using System.Buffers.Binary;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Arrays;

/// <summary>Reads .fvecs, .ivecs and .bvecs, in which each vector follows its length as a 32-bit integer.</summary>
internal static class VecsReader
{
    public static IEnumerable<Chunk> Cut(OpenFile file, string type)
    {
        NumberLayout layout = NumberLayout.Parse(type)!;
        int dimension = file.Head.Length < 4 ? 0 : BinaryPrimitives.ReadInt32LittleEndian(file.Head);
        if (dimension is < 1 or > ReadLimits.Dimension)
        {
            throw MiningException.BadInput($"{file.Name} does not start with a vector's length. Name its format with `InputFormat`.");
        }

        file.Notes.Guess(Invariant($"vectors of {dimension} numbers"));
        Stream stream = file.Content();
        int rowBytes = dimension * layout.Size, step = Math.Max(1, (int)Math.Min(NpyReader.ChunkBytes, 4 * file.Length) / rowBytes);
        byte[] records = GC.AllocateUninitializedArray<byte>(step * (rowBytes + 4));
        for (long first = 0; stream.ReadAtLeast(records, records.Length, throwOnEndOfStream: false) is int length and > 0; first += step)
        {
            byte[] numbers = GC.AllocateUninitializedArray<byte>(length / (rowBytes + 4) * rowBytes);
            for (int row = 0, at = 0; at < length; row++, at += rowBytes + 4)
            {
                if (length - at < rowBytes + 4 || BinaryPrimitives.ReadInt32LittleEndian(records.AsSpan(at)) != dimension)
                {
                    throw MiningException.BadInput(Invariant(
                        $"{file.Name}, row {first + row + 1}: the vector is cut short, or not {dimension} long. Get a new copy."));
                }

                records.AsSpan(at + 4, rowBytes).CopyTo(numbers.AsSpan(row * rowBytes));
            }

            long firstRow = first;
            yield return new Chunk(
                () => NpyReader.Rows(file.Name, [new("vector")], [Vectors], firstRow, numbers.Length / rowBytes), file.Share);

            RawColumn Vectors(Notes notes) => NpyReader.Column(file.Name, layout, numbers, dimension, notes);
        }
    }
}
