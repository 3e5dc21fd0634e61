using System.Runtime.CompilerServices;
using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Execution;

/// <summary>Rules out, in one pass over a first sort key, most rows that can't be among the first so many.</summary>
internal sealed class TopRows(int limit, OrderKey order)
{
    private const int MaxLimit = 1 << 12;

    private readonly TopK<long> least = new(limit);
    private readonly List<(int Row, long Word)> kept = [];
    private long bound = long.MaxValue;

    /// <summary>The rows that pass a filter and may be among the first, in the frame's order.</summary>
    public static int[] Candidates(Frame frame, Expr filter, Expr key, OrderKey order, long limit)
    {
        if (key.IsText || limit is 0 or > MaxLimit)
        {
            return RowFilter.Matches(frame, filter);
        }

        var top = new TopRows((int)limit, order);
        foreach (Rows rows in RowFilter.Blocks(frame, filter))
        {
            top.Offer(rows, frame.Evaluate(key, rows));
        }

        return [.. top.kept.Where(each => each.Word <= top.bound).Select(each => each.Row)];
    }

    /// <summary>A value that no word tells, a NULL or a wide decimal, counts as the first or the last of all words.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Offer(Rows rows, Values values)
    {
        ReadOnlySpan<long> slots = values.Slots;
        (DataType type, long flip, bool isPlain) = (values.Type, order.Descending ? -1 : 0, !values.HasNulls && !values.HasHighs);
        for (int i = 0; i < slots.Length; i++)
        {
            long word = SlotOrder.Key(type, slots[i]) ^ flip;
            if (!isPlain)
            {
                word = values.IsNull(i) ? (order.NullsFirst ? long.MinValue : long.MaxValue)
                    : values.High(i) != 0 && type.IsDecimal ? (values.High(i) < 0 ? long.MinValue : long.MaxValue) ^ flip
                    : word;
            }

            if (word <= bound)
            {
                kept.Add((rows[i], word));
                least.Add(word);
                bound = least.IsFull ? least.Last : bound;
            }
        }
    }
}
