using System.Numerics.Tensors;
using DistributedMining.Core.Clustering.KMeans;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Resources;
using DistributedMining.Storage;
using DistributedMining.Storage.Segments;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Engine.Tasks;

/// <summary>
/// One task's way to a segment's columns. A column is read in place if it can be, and is otherwise decoded. From a remote store only the
/// blocks that are asked for are downloaded.
/// </summary>
internal sealed class SegmentReader : IBlockSource
{
    // A smaller file costs less to download than a few more requests do. So does one of which many columns are read.
    private const int MinBytesForRanges = 1 << 20, MaxColumnsByRanges = 16, MaxPagesByRanges = 32;
    private const int TailBytes = 1 << 16;

    private readonly TaskContext context;
    private readonly SegmentFile file;
    private readonly Dictionary<(int Index, int First, int Count), Column> columns = [];
    private Segment segment;
    private bool isWhole;

    public SegmentReader(TaskContext context, SegmentFile file)
    {
        (this.context, this.file) = (context, file);
        bool isRemote = file.FileBytes >= MinBytesForRanges && !StoreLayout.IsTemporary(file.Key)
            && !context.Runtime.Files.IsMapped(file.Key) && context.Store.IsRemote(file.Key);
        segment = (isRemote ? OpenDirectory() : null) ?? OpenWhole();
    }

    public Schema Schema => segment.Schema;

    public int RowCount => segment.RowCount;

    public int BlockCount => (segment as BlockSegment)?.BlockCount ?? 1;

    /// <summary>The rows' numbers in the table from which they were picked, if they were.</summary>
    public IntegerColumn? SourceRows => segment.IsNumbered ? field ??= (IntegerColumn)Column(Schema.Count) : null;

    public ValueRange[]? RangesOf(int column) => (segment as BlockSegment)?[column].Ranges is [_, ..] ranges ? ranges : null;

    public (int Start, int Count) RowsOf(Range blocks) => (segment as BlockSegment)?.RowsOf(blocks) ?? (0, RowCount);

    /// <summary>The size of a column in memory, without reading it.</summary>
    public long ByteCountOf(int column) => (segment as BlockSegment)?[column].Bytes ?? segment.Column(column).ByteCount;

    /// <summary>Says that most columns will be read, so that one request fetches them all.</summary>
    public void Prefetch() => segment = isWhole ? segment : OpenWhole();

    public Column Column(int index) => Column(index, ..);

    public Column Column(int index, Range blocks)
    {
        (int first, int count) = blocks.GetOffsetAndLength(BlockCount);
        if (columns.Count >= MaxColumnsByRanges)
        {
            Prefetch();
        }

        return columns.TryGetValue((index, first, count), out Column? known) ? known
            : columns[(index, first, count)] = segment is BlockSegment stored ? Read(stored, index, first, count) : segment.Column(index);
    }

    /// <summary>A copy of some rows. If they are few documents, or lie close together, only their pages or blocks are read.</summary>
    public Column Take(int index, int[] rows)
    {
        if (segment is BlockSegment paged && !columns.ContainsKey((index, 0, BlockCount))
            && paged.TakeFromPages(index, rows, isWhole ? int.MaxValue : MaxPagesByRanges, isWhole ? paged.Slice : Download) is { } taken)
        {
            return taken;
        }

        if (segment is BlockSegment { BlockCount: > 1 } stored && rows.Length > 0 && !columns.ContainsKey((index, 0, BlockCount))
            && TensorPrimitives.Min<int>(rows) is int least and >= 0 && (!isWhole || !stored.IsInPlace(index)))
        {
            (int first, int end) = (least / stored.BlockRows, (TensorPrimitives.Max<int>(rows) / stored.BlockRows) + 1);
            if (end - first <= BlockCount / 2)
            {
                return Column(index, first..end).Take(Array.ConvertAll(rows, row => row - (first * stored.BlockRows)));
            }
        }

        return Column(index).Take(rows);
    }

    private Segment OpenWhole()
    {
        isWhole = true;
        return context.Open(file.Key, bytes => Segment.Open(file.Key, bytes)).Verify(file);
    }

    /// <summary>Null if it is so long that the table is wide, and a request for each column would not pay.</summary>
    private Segment? OpenDirectory()
    {
        var tail = new FileRange(file.FileBytes - TailBytes, TailBytes);
        return (context.Open(file.Key, bytes => (object?)BlockSegment.OfTail(file.Key, bytes.Span) ?? tail, tail) as Segment)?.Verify(file);
    }

    private Column Read(BlockSegment stored, int index, int first, int count)
    {
        bool isAll = count == BlockCount;
        if (isAll && stored.IsInPlace(index))
        {
            return isWhole ? stored.Column(index) : context.Open(
                file.Key, bytes => stored.Decode(index, .., Within(stored[index].Range, bytes), allocate: null), stored[index].Range);
        }

        string name = FormattableString.Invariant($"{file.Key} {file.Fingerprint} {index} {first} {count}");
        if (context.Runtime.SharedMemory.Find(job: null, name, take: false) is Column cached)
        {
            return cached;
        }

        // A column that is read once is decoded into pooled memory. One that comes up again is offered to the cache, ever more rarely.
        long size = stored[index].Bytes * count / BlockCount;
        bool isKept = context.CachesColumns
            && stored.CountDecoding(index) is int times and > 1 && int.IsPow2(times) && context.TryReserveForDecoding(size);
        Func<FileRange, ReadOnlyMemory<byte>> read = isWhole ? stored.Slice
            : isAll ? Within(stored[index].Range, Download(stored[index].Range))
            : Download;
        Column column = stored.Decode(
            index, first..(first + count), read,
            isKept ? length => GC.AllocateUninitializedArray<byte>(length) : context.Decoding.Allocate);
        if (isKept)
        {
            context.Runtime.SharedMemory.Keep(new CacheEntry(name, column, column.ByteCount, context.Job.Id, OutlivesJob: true));
        }

        return column;
    }

    private static Func<FileRange, ReadOnlyMemory<byte>> Within(FileRange whole, ReadOnlyMemory<byte> bytes) =>
        part => bytes.Length == whole.Length ? bytes.Slice((int)(part.Offset - whole.Offset), part.Length) : default;

    private ReadOnlyMemory<byte> Download(FileRange range) => context.Open(file.Key, bytes => new Blob(bytes), range).Bytes;
}
