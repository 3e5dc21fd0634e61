using System.Runtime.InteropServices;
using DistributedMining.Core.Tables;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Storage.Segments;

/// <summary>How the blocks of one array are stored.</summary>
internal enum Coding : byte
{
    Plain = 0,

    /// <summary>Integers, by <see cref="BitPacking"/>.</summary>
    BitPacked = 1,

    Zstandard = 2,
}

/// <summary>What a column's arrays hold.</summary>
internal enum ColumnForm : byte
{
    /// <summary>The values, as wide as the array says. For decimals and intervals, the extra array has any high words.</summary>
    Values = 0,

    /// <summary>Doubles, as the 32-bit integers that give them when divided by a power of ten.</summary>
    ScaledDoubles = 1,

    /// <summary>Where each text starts, with the end of the last, and their bytes in the text array.</summary>
    Texts = 2,

    /// <summary>Codes. The extra and the text array hold the dictionary, as one block each.</summary>
    CodedTexts = 3,

    /// <summary>As <see cref="Texts"/>, but the text array has several blocks, called pages, for each block of rows.</summary>
    PagedTexts = 4,
}

/// <param name="StoredBytes">Its length in the file.</param>
/// <param name="Bytes">Its length once it is decoded.</param>
/// <param name="Checksum">The XXH3 of what is in the file.</param>
internal readonly record struct StoredBlock(int StoredBytes, int Bytes, ulong Checksum);

/// <summary>One array of a column, whose blocks lie end to end.</summary>
/// <param name="Coding">That of every block.</param>
/// <param name="Width">The bytes of an element.</param>
/// <param name="Offset">Where the first block starts in the file.</param>
/// <param name="Blocks">One for each block of rows, or one for all.</param>
internal sealed record StoredArray(Coding Coding, int Width, long Offset, StoredBlock[] Blocks)
{
    /// <summary>How many of its blocks each block of rows has, apart from the last.</summary>
    public int PagesPerBlock { get; init; } = 1;

    public FileRange RangeOf(Range blocks)
    {
        (int first, int count) = Among(blocks);
        return new FileRange(Offset + Sum(0, first, block => block.StoredBytes), Sum(first, count, block => block.StoredBytes));
    }

    public int BytesOf(Range blocks) => Sum(Among(blocks).First, Among(blocks).Count, block => block.Bytes);

    /// <summary>Its own blocks for some blocks of rows.</summary>
    public (int First, int Count) Among(Range blocks)
    {
        (int first, int count) = Blocks.Length == 1 ? (0, 1)
            : blocks.GetOffsetAndLength((Blocks.Length + PagesPerBlock - 1) / PagesPerBlock);
        return (first * PagesPerBlock, Math.Min(count * PagesPerBlock, Blocks.Length - (first * PagesPerBlock)));
    }

    private int Sum(int first, int count, Func<StoredBlock, int> length)
    {
        int total = 0;
        foreach (StoredBlock block in Blocks.AsSpan(first, count))
        {
            total += length(block);
        }

        return total;
    }
}

/// <summary>A column's entry in a segment's directory.</summary>
internal sealed record StoredColumn(ColumnForm Form, StoredArray Values)
{
    public StoredArray? Validity { get; init; }

    public StoredArray? Extra { get; init; }

    public StoredArray? Text { get; init; }

    /// <summary>Of <see cref="ColumnForm.ScaledDoubles"/>.</summary>
    public int Exponent { get; init; }

    /// <summary>The column's <see cref="Column.ByteCount"/>.</summary>
    public long Bytes { get; init; }

    /// <summary>One for each block, or none.</summary>
    public ValueRange[] Ranges { get; init; } = [];

    public StoredColumn? Originals { get; init; }

    public IEnumerable<StoredArray> Arrays => new[] { Values, Validity, Extra, Text }.OfType<StoredArray>().Concat(Originals?.Arrays ?? []);

    /// <summary>Its arrays lie together.</summary>
    public FileRange Range
    {
        get
        {
            long start = Arrays.Min(array => array.Offset);
            return new FileRange(start, (int)(Arrays.Max(array => array.RangeOf(..).End) - start));
        }
    }

    public static StoredColumn Read(BinaryReader directory)
    {
        var column = new StoredColumn((ColumnForm)directory.ReadByte(), ReadArray(directory)!)
        {
            Validity = ReadArray(directory),
            Extra = ReadArray(directory),
            Text = ReadArray(directory),
            Exponent = directory.ReadByte(),
            Bytes = directory.Read7BitEncodedInt64(),
            Ranges = new ValueRange[directory.Read7BitEncodedInt()],
        };
        directory.BaseStream.ReadExactly(MemoryMarshal.AsBytes(column.Ranges.AsSpan()));
        if (column.Form == ColumnForm.PagedTexts)
        {
            column = column with { Text = column.Text! with { PagesPerBlock = directory.Read7BitEncodedInt() } };
        }

        return directory.ReadBoolean() ? column with { Originals = Read(directory) } : column;
    }

    public void Write(BinaryWriter directory)
    {
        directory.Write((byte)Form);
        Array.ForEach([Values, Validity, Extra, Text], array => Write(array, directory));
        directory.Write((byte)Exponent);
        directory.Write7BitEncodedInt64(Bytes);
        directory.Write7BitEncodedInt(Ranges.Length);
        directory.Write(MemoryMarshal.AsBytes(Ranges.AsSpan()));
        if (Form == ColumnForm.PagedTexts)
        {
            directory.Write7BitEncodedInt(Text!.PagesPerBlock);
        }

        directory.Write(Originals is not null);
        Originals?.Write(directory);
    }

    private static StoredArray? ReadArray(BinaryReader directory)
    {
        var blocks = new StoredBlock[directory.Read7BitEncodedInt()];
        directory.BaseStream.ReadExactly(MemoryMarshal.AsBytes(blocks.AsSpan()));
        return blocks.Length == 0
            ? null
            : new StoredArray((Coding)directory.ReadByte(), directory.ReadByte(), directory.Read7BitEncodedInt64(), blocks);
    }

    private static void Write(StoredArray? array, BinaryWriter directory)
    {
        directory.Write7BitEncodedInt(array?.Blocks.Length ?? 0);
        if (array is not null)
        {
            directory.Write(MemoryMarshal.AsBytes(array.Blocks.AsSpan()));
            directory.Write([(byte)array.Coding, (byte)array.Width]);
            directory.Write7BitEncodedInt64(array.Offset);
        }
    }
}
