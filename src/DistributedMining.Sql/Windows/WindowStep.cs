using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Windows;

/// <summary>Window functions over whole partitions, whose keys are the first columns. The rows stay in their order.</summary>
/// <param name="PartitionCount">How many keys there are.</param>
/// <param name="Order">The order within a partition.</param>
/// <param name="Calls">The calls, whose arguments are columns or literals.</param>
/// <param name="Kept">The columns to give before the calls' values.</param>
internal sealed record WindowStep(int PartitionCount, OrderKey[] Order, WindowCall[] Calls, int[] Kept) : WholeStep
{
    // The rows' order, partitions, peers and frames, and for each call its values and a tree of partial results.
    private const int BytesPerRow = 48, BytesPerRowAndCall = 48;

    public long WorkingBytes(Batch rows) => BytesFor(rows) + ((long)rows.RowCount * (BytesPerRow + (BytesPerRowAndCall * Calls.Length)));

    public Batch ToResult(Batch rows, Column[] values) => new(
        new Schema([.. Kept.Select(column => rows.Schema[column]), .. Calls.Select(call => call.Function.ToField(""))]),
        [.. Kept.Select(column => rows.Columns[column]), .. values],
        rows.RowCount);

    protected override Batch Run(Batch rows, MemoryReservation memory)
    {
        memory.GrowTo(WorkingBytes(rows));
        var window = new SortedWindow(rows, PartitionCount, Order);
        return ToResult(rows, [.. Calls.Select(call => new WindowFunctions(window, call, memory).Compute().Take(window.Places))]);
    }
}
