using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Tables;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Windows;

/// <summary>Rows sorted by partition and then by a window's order. A place is a position in that order.</summary>
internal sealed class SortedWindow
{
    private readonly Batch rows;
    private readonly OrderKey[] order;
    private readonly int[] sorted;

    // By place, how many more rows and groups of peers the earlier places stand for than they are.
    private long[]? hiddenRows, hiddenGroups;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public SortedWindow(Batch rows, int partitionCount, OrderKey[] order, bool isSorted = false)
    {
        (this.rows, this.order) = (rows, order);
        (KeyTable keys, int[] partitions) = KeyTable.Of(rows, partitionCount);
        int[] byOrder = RowSorter.Order(rows, isSorted ? [] : order);
        var members = new Buckets(PackedIntegers.Gather<int>(partitions, byOrder), keys.Count);
        sorted = PackedIntegers.Gather<int>(byOrder, members.Order);
        (Places, Partitions) = (new int[sorted.Length], new (int, int)[keys.Count]);
        for (int place = 0; place < sorted.Length; place++)
        {
            Places[sorted[place]] = place;
        }

        for (int partition = 0, start = 0; partition < keys.Count; start += members[partition++].Length)
        {
            Partitions[partition] = (start, start + members[partition].Length);
        }
    }

    public int Count => sorted.Length;

    /// <summary>The place of each row.</summary>
    public int[] Places { get; }

    public (int Start, int End)[] Partitions { get; }

    /// <summary>
    /// The groups of rows that tie in the order: each place's group, and where each group starts, with the end of the last.
    /// </summary>
    public (int[] GroupOf, List<int> Starts) Peers => field.GroupOf is null ? field = FindPeers() : field;

    /// <summary>Lets each place stand for so many rows, and groups of peers.</summary>
    public void Weigh(IntegerColumn rowCounts, IntegerColumn groupCounts)
    {
        (hiddenRows, hiddenGroups) = (new long[Count + 1], new long[Count + 1]);
        for (int place = 0; place < Count; place++)
        {
            hiddenRows[place + 1] = hiddenRows[place] + rowCounts[sorted[place]] - 1;
            hiddenGroups[place + 1] = hiddenGroups[place] + groupCounts[sorted[place]] - 1;
        }
    }

    /// <summary>The rows from one place up to another.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public long RowsBetween(int start, int end) => end - start + (hiddenRows is null ? 0 : hiddenRows[end] - hiddenRows[start]);

    /// <summary>The groups of peers from that of one place up to that of another.</summary>
    public long GroupsBetween(int start, int end) =>
        Peers.GroupOf[end] - Peers.GroupOf[start] + (hiddenGroups is null ? 0 : hiddenGroups[end] - hiddenGroups[start]);

    /// <summary>A column or a literal, by place.</summary>
    public Column Sorted(Expr value) => new Frame(rows).Materialize(value, sorted);

    /// <summary>For each place, where its frame starts and ends.</summary>
    public (int[] Starts, int[] Ends) Frames(WindowCall call)
    {
        Column[] range = Array.ConvertAll(call.Range, Sorted);
        int[] starts = Bounds(call.Frame.Unit, call.Frame.Start, range is [] ? null : (range[0], range[1]), isEnd: false);
        int[] ends = Bounds(call.Frame.Unit, call.Frame.End, range is [] ? null : (range[0], range[2]), isEnd: true);
        TensorPrimitives.Max<int>(starts, ends, ends);
        return (starts, ends);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int[] Bounds(FrameUnit unit, FrameBound bound, (Column Values, Column Limits)? range, bool isEnd)
    {
        int[] bounds = new int[Count];
        long step = (bound.Direction * Math.Min(bound.Offset ?? 0, int.MaxValue)) + (isEnd ? 1 : 0);
        foreach ((int start, int end) in Partitions)
        {
            for (int place = start; place < end; place++)
            {
                bounds[place] = bound.Offset is null ? (isEnd ? end : start)
                    : unit == FrameUnit.Rows ? (int)Math.Clamp(place + step, start, end)
                    : unit == FrameUnit.Groups ? Math.Clamp(StartOfPeers(place, step), start, end)
                    : bound.Direction == 0 || range!.Value.Values.IsNull(place) ? StartOfPeers(place, isEnd ? 1 : 0)
                    : Search(range.Value.Values, ValueRange.KeyOf(range.Value.Limits, place), start, end, isEnd);
            }
        }

        return bounds;
    }

    private int StartOfPeers(int place, long groupsOn) =>
        Peers.Starts[(int)Math.Clamp(Peers.GroupOf[place] + groupsOn, 0, Peers.Starts.Count - 1)];

    /// <summary>The first place whose value does not come before a limit; or for an end, comes after it.</summary>
    private int Search(Column values, long limit, int start, int end, bool isEnd)
    {
        while (start < end)
        {
            int middle = (start + end) >>> 1;
            int relation = values.IsNull(middle) ? (order[0].NullsFirst ? -1 : 1)
                : ValueRange.KeyOf(values, middle).CompareTo(limit) * (order[0].Descending ? -1 : 1);
            (start, end) = relation < 0 || (relation == 0 && isEnd) ? (middle + 1, end) : (start, middle);
        }

        return start;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (int[], List<int>) FindPeers()
    {
        var keys =
            new Batch(new Schema(order.Select(key => rows.Schema[key.Column])), [.. order.Select(key => rows.Columns[key.Column])], Count);
        (int[] values, int[] groupOf, List<int> starts) = (KeyTable.Of(keys, order.Length).Numbers, new int[Count], []);
        foreach ((int start, int end) in Partitions)
        {
            for (int place = start; place < end; place++)
            {
                if (place == start || values[sorted[place]] != values[sorted[place - 1]])
                {
                    starts.Add(place);
                }

                groupOf[place] = starts.Count - 1;
            }
        }

        starts.Add(Count);
        return (groupOf, starts);
    }
}
