using System.Buffers;
using System.Numerics;

namespace DistributedMining.Sql.Evaluation;

/// <summary>
/// Finds the rows of a frame where a condition is true: first by range tests on bits, then term by term on the survivors.
/// </summary>
internal sealed class RowFilter
{
    private readonly Frame frame;
    private readonly List<RangeTest> ranges = [];
    private readonly List<Expr> others = [];
    private readonly bool passesNone;
    private int[] picks = [];

    private RowFilter(Frame frame, Expr condition)
    {
        this.frame = frame;
        foreach (Expr term in condition.Conjuncts)
        {
            // Most columns have no NULL, and need no test for one.
            if (term is { Kind: ExprKind.Call, Name: "not", Arguments: [{ Kind: ExprKind.IsNull, Arguments: [{ IsColumn: true } column] }] }
                && !frame[column.Index].HasNulls)
            {
                continue;
            }

            RangeTest? range = RangeTest.For(frame, term);
            passesNone |= range?.PassesNone == true;
            if (range is null)
            {
                others.Add(term);
            }
            else if (!range.PassesAll)
            {
                ranges.Insert(range.IsCostly ? ranges.Count : 0, range);
            }
        }
    }

    /// <summary>The passing rows, block by block. Each block's rows, and the values evaluated for them, last until the next.</summary>
    public static IEnumerable<Rows> Blocks(Frame frame, Expr condition)
    {
        var filter = new RowFilter(frame, condition);
        foreach (Rows block in Rows.Blocks(filter.passesNone ? 0 : frame.RowCount))
        {
            Rows rows = filter.Apply(block);
            frame.Release();
            if (rows.Count > 0)
            {
                yield return rows;
            }
        }
    }

    /// <summary>The first passing rows, up to a number.</summary>
    public static int[] Matches(Frame frame, Expr condition, long most = long.MaxValue)
    {
        int[] matches = ArrayPool<int>.Shared.Rent((int)Math.Min(frame.RowCount, most));
        int count = 0;
        foreach (Rows rows in Blocks(frame, condition))
        {
            Span<int> next = matches.AsSpan(count, (int)Math.Min(rows.Count, most - count));
            rows.CopyTo(next);
            if ((count += next.Length) == most)
            {
                break;
            }
        }

        int[] found = matches[..count];
        ArrayPool<int>.Shared.Return(matches);
        return found;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Rows Apply(Rows block)
    {
        if (picks.Length == 0 && ranges.Count + others.Count > 0)
        {
            picks = GC.AllocateUninitializedArray<int>(Rows.BlockLength);
        }

        Rows rows = ranges.Count == 0 ? block : ApplyRanges(block);
        for (int term = 0; term < others.Count && rows.Count > 0; term++)
        {
            frame.Release();
            ReadOnlySpan<long> truth = frame.Evaluate(others[term], rows).Slots;
            int kept = 0;
            for (int i = 0; i < truth.Length; i++)
            {
                picks[kept] = rows[i];
                kept += (int)truth[i];
            }

            rows = kept == rows.Count ? rows : new Rows(0, kept, picks);
        }

        return rows;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Rows ApplyRanges(Rows block)
    {
        Span<ulong> passing = stackalloc ulong[(block.Count + 63) / 64];
        passing.Fill(ulong.MaxValue);
        passing[^1] >>= -block.Count & 63;
        foreach (RangeTest range in ranges)
        {
            range.Narrow(block, passing);
        }

        if (block.Count == Rows.BlockLength && !passing.ContainsAnyExcept(ulong.MaxValue))
        {
            return block;
        }

        int[] found = picks;
        int count = 0;
        for (int word = 0; word < passing.Length; word++)
        {
            int first = block.Start + (word * 64);
            for (ulong bits = passing[word]; bits != 0; bits &= bits - 1)
            {
                found[count++] = first + BitOperations.TrailingZeroCount(bits);
            }
        }

        return new Rows(0, count, found);
    }
}
