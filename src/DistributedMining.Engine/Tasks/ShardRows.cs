using System.Runtime.CompilerServices;
using DistributedMining.Core;
using DistributedMining.Core.Clustering.KMeans;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Resources;
using DistributedMining.Storage.Segments;

namespace DistributedMining.Engine.Tasks;

/// <summary>A shard's rows, mapped. They are valid until the task ends; <c>Take</c> makes a copy that lasts.</summary>
internal sealed class ShardRows(Shard shard, SegmentReader segment, SegmentView? view, TaskContext context) : IRowSource, IBlockSource
{
    // A view's column that is needed a second time is cached. If the cache keeps losing it, it is stored.
    private const int ComputationsBeforeCaching = 1, ComputationsBeforeStoring = 3;

    private readonly ReadOnlyMemory<int> positions = view?.Positions ?? default;
    private readonly long firstRow = (view?.Base ?? shard).FirstRow;
    private Column?[]? computed;

    public Shard Shard { get; } = shard;

    public SegmentView? View => view;

    public TaskContext Context => context;

    public Schema Schema { get; } =
        view is { Fields.Length: > 0 } ? new([.. segment.Schema.Fields, .. view.Fields.Select(nested => nested.Field)]) : segment.Schema;

    public int RowCount => Shard.Rows;

    /// <summary>A view is one block.</summary>
    public int BlockCount => view is null ? segment.BlockCount : 1;

    public CancellationToken Cancellation => context.Cancellation;

    public Column Column(int index) => positions.IsEmpty && index < segment.Schema.Count
        ? segment.Column(index)
        : (computed ??= new Column?[Schema.Count])[index] ??= FindOrCompute(index);

    /// <summary>A copy of some rows of a column. Of a selection, it gathers no other rows.</summary>
    public Column Take(int column, int[] rows) => column >= segment.Schema.Count
        ? Column(column).Take(rows)
        : segment.Take(column, positions.IsEmpty ? rows : Array.ConvertAll(rows, row => row < 0 ? row : StoredPosition(row)));

    public ValueRange[]? RangesOf(int column) => view is null ? segment.RangesOf(column) : null;

    public (int Start, int Count) RowsOf(Range blocks) => view is null ? segment.RowsOf(blocks) : (0, RowCount);

    public Column Column(int index, Range blocks) => view is null ? segment.Column(index, blocks) : Column(index);

    /// <summary>About how large a column is, without computing a selection of it.</summary>
    public long ByteCountOf(int column) => column >= segment.Schema.Count
        ? Column(column).ByteCount
        : (long)((double)segment.ByteCountOf(column) * RowCount / segment.RowCount);

    /// <summary>A row's position in the segment that holds it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int StoredPosition(int row) => positions.IsEmpty ? row : positions.Span[row];

    public Batch ToBatch()
    {
        segment.Prefetch();
        return new(Schema, [.. Enumerable.Range(0, Schema.Count).Select(Column)], RowCount);
    }

    /// <summary>
    /// The row's <c>_row</c>: its number in the source before <c>Where</c>, by which users know it. Its position in the
    /// table at hand is <c>Shard.FirstRow + row</c>.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.AggressiveInlining)]
    public long RowNumber(int row) => segment.SourceRows?[StoredPosition(row)] ?? (firstRow + StoredPosition(row));

    /// <summary>Fills the destination with <see cref="RowNumber"/> from a row on.</summary>
    public void RowNumbers(int start, Span<long> destination)
    {
        if (positions.IsEmpty && segment.SourceRows is { } numbers)
        {
            numbers.Values.CopyTo(start, destination);
            return;
        }

        for (int i = 0; i < destination.Length; i++)
        {
            destination[i] = positions.IsEmpty ? firstRow + start + i : RowNumber(start + i);
        }
    }

    public long[] RowNumbers(ReadOnlySpan<int> rows)
    {
        long[] numbers = new long[rows.Length];
        for (int i = 0; i < numbers.Length; i++)
        {
            numbers[i] = RowNumber(rows[i]);
        }

        return numbers;
    }

    public void Reserve(long bytes) => context.Reserve(bytes);

    public bool TryReserve(long bytes) => context.TryReserve(bytes);

    public void Release(long bytes) => context.Release(bytes);

    public T? Take<T>(string name)
        where T : class => context.Take<T>(name);

    public void Keep(string name, object value, long bytes) => context.Keep(name, value, bytes);

    public T Cached<T>(string name, Func<(T Value, long Bytes)> build)
        where T : class => context.Shared($"{Shard.Key} {name}", build);

    private Column FindOrCompute(int index)
    {
        string name = $"{Shard.Key} column {index}";
        ShardMemory cache = context.Runtime.SharedMemory;
        if (cache.Find(context.Job.Id, name, take: false) is Column cached)
        {
            return cached;
        }

        int earlier = view!.CountComputation(index) - 1;
        if (earlier >= ComputationsBeforeStoring)
        {
            return context.DerivedRows(Shard.Key, $"column {index}", () => new Batch(new([Schema[index]]), [Compute(index)], RowCount))
                .Columns[0];
        }

        Column column = Compute(index);
        if (earlier >= ComputationsBeforeCaching)
        {
            cache.Keep(new CacheEntry(name, column, column.ByteCount, context.Job.Id, OutlivesJob: false));
        }

        return column;
    }

    private Column Compute(int index)
    {
        if (index < segment.Schema.Count)
        {
            context.Reserve(ByteCountOf(index));
            return segment.Take(index, positions.ToArray());
        }

        // The field as JSON, and then in its type.
        context.Reserve(2 * Shard.Bytes);
        Column column = view!.Fields[index - segment.Schema.Count].Read(this);
        context.Release(2 * Shard.Bytes);
        context.Reserve(column.ByteCount);
        return column;
    }
}
