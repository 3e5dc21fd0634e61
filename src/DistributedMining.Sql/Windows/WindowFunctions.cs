using System.Runtime.CompilerServices;
using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Windows;

/// <summary>Computes one call for each place of a window.</summary>
internal sealed class WindowFunctions(SortedWindow window, WindowCall call, MemoryReservation memory)
{
    private Expr Function => call.Function;

    public Column Compute() => Function.Name switch
    {
        "row_number" => Integers((place, start, _) => window.RowsBetween(start, place) + 1),
        "rank" => Integers((place, start, _) => window.RowsBetween(start, FirstPeer(place)) + 1),
        "dense_rank" => Integers((place, start, _) => window.GroupsBetween(start, place) + 1),
        "percent_rank" => new DoubleColumn(ForEach((place, start, end) =>
            window.RowsBetween(start, FirstPeer(place)) / Math.Max(1.0, window.RowsBetween(start, end) - 1))),
        "cume_dist" => new DoubleColumn(ForEach((place, start, end) =>
            window.RowsBetween(start, window.Peers.Starts[window.Peers.GroupOf[place] + 1]) / (double)window.RowsBetween(start, end))),
        "ntile" => Tiles((IntegerColumn)Argument(0)),
        "lag" or "lead" => Shifted(Argument(0), (IntegerColumn)Argument(1), Function.Name == "lag" ? -1 : 1),
        "first_value" or "last_value" or "nth_value" =>
            InFrame(Argument(0), Function.Arguments.Length > 1 ? (IntegerColumn)Argument(1) : null),
        _ => new FrameAggregates(window, call, memory).Compute(),
    };

    private Column Argument(int index) => window.Sorted(Function.Arguments[index]);

    private int FirstPeer(int place) => window.Peers.Starts[window.Peers.GroupOf[place]];

    private IntegerColumn Integers(Func<int, int, int, long> value) => new(DataType.Integer, PackedIntegers.Of<long>(ForEach(value)));

    /// <summary>A value for each place, given that and its partition's start and end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private T[] ForEach<T>(Func<int, int, int, T> value)
    {
        var values = new T[window.Count];
        foreach ((int start, int end) in window.Partitions)
        {
            for (int place = start; place < end; place++)
            {
                values[place] = value(place, start, end);
            }
        }

        return values;
    }

    /// <summary>The first tiles have one row more than the others.</summary>
    private Column Tiles(IntegerColumn counts) => Integers((place, start, end) =>
    {
        long tiles = counts.IsNull(place) ? 1 : counts[place] > 0 ? counts[place] : throw Function.Place.Failure("ntile takes 1 or more.");
        (long size, long larger) = Math.DivRem(window.RowsBetween(start, end), tiles);
        long row = window.RowsBetween(start, place);
        return 1 + (row < larger * (size + 1) ? row / (size + 1) : (row - larger) / size);
    }).Take(ForEach((place, _, _) => counts.IsNull(place) ? -1 : place));

    private Column Shifted(Column values, IntegerColumn offsets, int direction)
    {
        var counted = new CountedPlaces(values, call.Frame.IgnoresNulls);
        bool hasDefault = Function.Arguments.Length > 2;
        Column all = !hasDefault
            ? values
            : Column.Concat(Function.ToField(""), [new(values, 0, values.Length), new(Argument(2), 0, values.Length)]);
        return all.Take(ForEach((place, start, end) =>
        {
            long offset = Math.Clamp(offsets[place], -int.MaxValue, int.MaxValue) * direction;
            int found = offset == 0 ? place : offset < 0 ? counted.At(offset, start, place) : counted.At(offset - 1, place + 1, end);
            return offsets.IsNull(place) ? -1 : found < 0 && hasDefault ? values.Length + place : found;
        }));
    }

    private Column InFrame(Column values, IntegerColumn? positions)
    {
        var counted = new CountedPlaces(values, call.Frame.IgnoresNulls);
        (int[] starts, int[] ends) = window.Frames(call);
        long only = Function.Name == "last_value" ? -1 : 0;
        return values.Take(
            ForEach((place, _, _) => positions?[place] < 1 ? -1 : counted.At(positions?[place] - 1 ?? only, starts[place], ends[place])));
    }

    /// <summary>The places that count: all, or those whose values are not NULL.</summary>
    private sealed class CountedPlaces(Column values, bool ignoresNulls)
    {
        private readonly int[]? present = ignoresNulls
            ? [.. Enumerable.Range(0, values.Length).Where(place => !values.IsNull(place))]
            : null;

        /// <summary>The place with an index among those of a range, from its end if that is negative; -1 if there is none.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public int At(long index, int start, int end)
        {
            (start, end) = present is null ? (start, end) : (CountBefore(start), CountBefore(end));
            long found = index < 0 ? end + index : start + index;
            return found < start || found >= end ? -1 : present?[found] ?? (int)found;
        }

        private int CountBefore(int place) => Array.BinarySearch(present!, place) is var at && at >= 0 ? at : ~at;
    }
}
