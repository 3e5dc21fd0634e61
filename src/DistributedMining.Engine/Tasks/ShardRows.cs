using System.Runtime.CompilerServices;
using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Storage.Segments;

namespace DistributedMining.Engine.Tasks;

/// <summary>A shard's rows, mapped. They are valid until the task ends; <c>Take</c> makes a copy that lasts.</summary>
internal sealed class ShardRows(Shard shard, Segment segment, TaskContext context) : IRowSource
{
    public Shard Shard { get; } = shard;

    public Schema Schema => segment.Schema;

    public int RowCount => Shard.Rows;

    public CancellationToken Cancellation => context.Cancellation;

    public Column Column(int index) => segment.Column(index);

    public Batch ToBatch() => segment.ToBatch();

    /// <summary>
    /// The row's <c>_row</c>: its number in the source before <c>Where</c>, by which users know it. Its position in the
    /// table at hand is <c>Shard.FirstRow + row</c>.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.AggressiveInlining)]
    public long RowNumber(int row) => segment.SourceRows?[row] ?? (Shard.FirstRow + row);

    /// <summary>Fills the destination with <see cref="RowNumber"/> from a row on.</summary>
    public void RowNumbers(int start, Span<long> destination)
    {
        if (segment.SourceRows is { } numbers)
        {
            numbers.Values.CopyTo(start, destination);
            return;
        }

        for (int i = 0; i < destination.Length; i++)
        {
            destination[i] = Shard.FirstRow + start + i;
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
}
