using System.Buffers.Binary;
using System.IO.Hashing;
using DistributedMining.Core.Clustering.KMeans;
using DistributedMining.Core.Tables;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Storage.Segments;

/// <summary>
/// A segment whose columns are cut into blocks of rows. Its directory comes last, so that the end of the file says where everything
/// lies. docs/storage.md describes the format.
/// </summary>
internal sealed class BlockSegment : Segment
{
    /// <summary>The directory's XXH3, its length, the format version and the magic.</summary>
    public const int TrailerBytes = 20;

    private readonly ReadOnlyMemory<byte> file;
    private readonly Field[] fields;
    private readonly StoredColumn[] columns;
    private readonly int[] decodings;
    private readonly int blockRows;

    private BlockSegment(string key, ReadOnlySpan<byte> tail, ReadOnlyMemory<byte> file)
        : base(key)
    {
        ReadOnlySpan<byte> bytes = tail[^(TrailerBytes + DirectoryLength(tail))..^TrailerBytes];
        Fingerprint = FingerprintOf(bytes);
        if (Fingerprint != BinaryPrimitives.ReadUInt64LittleEndian(tail[^TrailerBytes..]))
        {
            throw Checksummed.Damaged(key, "its directory fails its checksum");
        }

        using var directory = new BinaryReader(new MemoryStream(bytes.ToArray()));
        (RowCount, blockRows, IsNumbered) = (directory.ReadInt32(), directory.ReadInt32(), directory.ReadBoolean());
        fields = new Field[directory.ReadInt32()];
        (this.file, columns, decodings) = (file, new StoredColumn[fields.Length], new int[fields.Length]);
        for (int index = 0; index < fields.Length; index++)
        {
            fields[index] = new Field(directory.ReadString(), (DataType)directory.Read7BitEncodedInt(), directory.Read7BitEncodedInt());
            columns[index] = StoredColumn.Read(directory);
        }

        Schema = new Schema(IsNumbered ? fields[..^1] : fields);
        ParsedBytes = (512L * (2 + fields.Length)) + bytes.Length;
    }

    public static ReadOnlySpan<byte> Magic => "DMSG"u8;

    public override Schema Schema { get; }

    public override int RowCount { get; }

    public override bool IsNumbered { get; }

    public override long ParsedBytes { get; }

    public int BlockRows => blockRows;

    public int BlockCount => Math.Max(1, (RowCount + blockRows - 1) / blockRows);

    protected override ulong Fingerprint { get; }

    public StoredColumn this[int column] => columns[column];

    /// <summary>A hash of the directory, which has the checksum of every block. It is never zero.</summary>
    public static ulong FingerprintOf(ReadOnlySpan<byte> directory) => Math.Max(1, XxHash3.HashToUInt64(directory));

    public static BlockSegment OfFile(string key, ReadOnlyMemory<byte> file) =>
        HoldsDirectory(key, file.Span) ? new(key, file.Span, file) : throw Checksummed.Damaged(key, "it is cut short");

    /// <summary>A segment that has only its directory. Null if that is longer than these last bytes of its file.</summary>
    public static BlockSegment? OfTail(string key, ReadOnlySpan<byte> tail) => HoldsDirectory(key, tail) ? new(key, tail, default) : null;

    public (int Start, int Count) RowsOf(Range blocks)
    {
        (int first, int count) = blocks.GetOffsetAndLength(BlockCount);
        return (first * blockRows, (int)Math.Min(RowCount - (first * blockRows), (long)count * blockRows));
    }

    /// <summary>Whether a whole column needs no memory besides its file.</summary>
    public bool IsInPlace(int index) => columns[index].Arrays.All(array => array.Coding == Coding.Plain)
        && !(fields[index].DataType.IsFloating && columns[index].Values.Width < sizeof(double));

    /// <summary>Counts that a column is about to be decoded, and says how often this process has done so.</summary>
    public int CountDecoding(int index) => Interlocked.Increment(ref decodings[index]);

    /// <summary>A range of the file, if the segment was opened whole.</summary>
    public ReadOnlyMemory<byte> Slice(FileRange range) => range.End <= file.Length ? file.Slice((int)range.Offset, range.Length) : default;

    /// <inheritdoc cref="ColumnDecoder"/>
    public Column Decode(int index, Range blocks, Func<FileRange, ReadOnlyMemory<byte>> read, Func<int, Memory<byte>>? allocate) =>
        Checked(index, () => new ColumnDecoder(blocks, RowsOf(blocks).Count, read, allocate).Decode(fields[index], columns[index]));

    /// <summary>A copy of some rows, from their pages alone. Null if the column has no pages, or the rows need too many.</summary>
    public Column? TakeFromPages(int index, int[] rows, int maxPages, Func<FileRange, ReadOnlyMemory<byte>> read)
    {
        if (columns[index] is not { Form: ColumnForm.PagedTexts, Text: { } text } || Array.Exists(rows, row => row < 0))
        {
            return null;
        }

        int pageRows = blockRows / text.PagesPerBlock;
        int pages = rows.Where((row, place) => place == 0 || row / pageRows != rows[place - 1] / pageRows).Count();
        return pages > Math.Min(maxPages, text.Blocks.Length * 3 / 4) ? null
            : Checked(index, () =>
                new ColumnDecoder(.., RowCount, read, allocate: null).Take(fields[index], columns[index], rows, pageRows));
    }

    protected override Column ReadWhole(int index) => Decode(index, .., Slice, allocate: null);

    private Column Checked(int index, Func<Column> decode)
    {
        try
        {
            return decode();
        }
        catch (InvalidDataException error)
        {
            throw Checksummed.Damaged(Key, $"its column '{fields[index].Name}' fails its checksum", error);
        }
    }

    private static int DirectoryLength(ReadOnlySpan<byte> tail) => BinaryPrimitives.ReadInt32LittleEndian(tail[^12..]);

    private static bool HoldsDirectory(string key, ReadOnlySpan<byte> tail)
    {
        if (tail.Length < TrailerBytes || !tail.EndsWith(Magic))
        {
            throw Checksummed.Damaged(key, "it does not end as a segment does");
        }

        Checksummed.RequireKnownVersion(BinaryPrimitives.ReadInt32LittleEndian(tail[^8..]), key);
        return (uint)DirectoryLength(tail) <= tail.Length - TrailerBytes;
    }
}
