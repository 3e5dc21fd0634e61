using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Tables;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Execution;

/// <summary>What a join that only tests says of a probing row, in the column after the table's.</summary>
internal enum Verdict : sbyte
{
    Filtered,
    NoPartner,
    HasPartner,
}

/// <summary>A join with a table that fits in memory. NULL keys match, so SQL's joins leave them out of the table.</summary>
/// <param name="Filter">Which rows of the probing side take part.</param>
/// <param name="Keys">Their keys.</param>
/// <param name="Table">The other side's keys, then its other columns.</param>
/// <param name="FirstColumn">The position that the table's first column has in a joined row.</param>
/// <param name="Residual">What a joined row must satisfy besides.</param>
/// <param name="Kind">An inner, a left or a mark join.</param>
internal sealed record HashJoin(Expr Filter, Expr[] Keys, Batch Table, int FirstColumn, Expr Residual, JoinKind Kind)
{
    private const int FrameRows = (1 << 14) - 1;
    private const long FrameBytes = 8 << 20;

    [NonSerialized]
    private JoinIndex? index;

    /// <summary>Whether no row can find two partners.</summary>
    public bool IsUnique => Table.RowCount <= Index.KeyCount;

    private JoinIndex Index => LazyInitializer.EnsureInitialized(ref index, () => new JoinIndex(Table, Keys.Length));

    private bool HasResidual => Residual.Conjuncts.Length > 0;

    /// <summary>The joined rows in the probing side's order, a bounded number at a time.</summary>
    /// <param name="frame">The probing side.</param>
    /// <param name="verdicts">What earlier parts of the other side have found for its rows; it is updated.</param>
    public IEnumerable<Frame> Join(Frame frame, Verdict[]? verdicts = null)
    {
        bool listsPairs = Kind != JoinKind.Mark || HasResidual;
        verdicts ??= Kind == JoinKind.Inner ? null : new Verdict[frame.RowCount];
        using var pairs = new Pairs((int)Math.Clamp(FrameBytes / (1 + (Table.ByteCount / Math.Max(1, Table.RowCount))), 1, FrameRows));
        Func<Rows, int[]> probe = Index.Prober(frame, Keys);
        foreach (Rows rows in RowFilter.Blocks(frame, Filter))
        {
            int[] keys = probe(rows);
            if (Kind == JoinKind.Mark)
            {
                Judge(rows, keys, verdicts!, keysDecide: !listsPairs && Table.RowCount > 0);
            }

            for (var next = (Row: 0, Partner: 0); listsPairs && next.Row < rows.Count;)
            {
                next = Kind == JoinKind.Inner && IsUnique && pairs.Room >= rows.Count && next == default
                    ? (PairUnique(rows, keys, pairs), 0)
                    : Pair(rows, keys, next, pairs);
                if (pairs.IsFull)
                {
                    yield return Flush(frame, pairs, verdicts);
                }
            }
        }

        if (pairs.Count > 0)
        {
            yield return Flush(frame, pairs, verdicts);
        }

        if (Kind == JoinKind.Mark)
        {
            var marks = new IntegerColumn(DataType.Integer, new PackedIntegers(MemoryMarshal.AsBytes(verdicts.AsSpan()).ToArray(), 1));
            yield return new Frame(column => column < FirstColumn ? frame[column] : marks, frame.RowCount) { IsPicked = true };
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Judge(Rows rows, int[] keys, Verdict[] verdicts, bool keysDecide)
    {
        for (int i = 0; i < rows.Count; i++)
        {
            bool hasPartner = (verdicts[rows[i]] == Verdict.HasPartner) | (keysDecide & keys[i] >= 0);
            verdicts[rows[i]] = Verdict.NoPartner + Unsafe.BitCast<bool, sbyte>(hasPartner);
        }
    }

    /// <summary>The usual case, without a branch for each row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int PairUnique(Rows rows, int[] keys, Pairs pairs)
    {
        (int[] left, int[] right, int[] rowOfKey, int count) = (pairs.Left, pairs.Right, Index.Partners.Order, pairs.Count);
        for (int i = 0; i < rows.Count && rowOfKey.Length > 0; i++)
        {
            (left[count], right[count]) = (rows[i], keys[i]);
            count += ~keys[i] >>> 31;
        }

        foreach (ref int partner in right.AsSpan(pairs.Count..count))
        {
            partner = rowOfKey[partner];
        }

        pairs.Count = count;
        return rows.Count;
    }

    /// <summary>
    /// Lists candidate pairs until there are enough. A partner of -1 follows a row's pairs if it may turn out to have none.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (int Row, int Partner) Pair(Rows rows, int[] keys, (int Row, int Partner) from, Pairs pairs)
    {
        (Buckets partners, bool isLeft, bool isDoubtful) = (Index.Partners, Kind == JoinKind.Left, HasResidual);
        for ((int row, int partner) = from; row < rows.Count; (row, partner) = (row + 1, 0))
        {
            ReadOnlySpan<int> found = keys[row] < 0 ? default : partners[keys[row]];
            for (int count = found.Length + (isLeft && (isDoubtful || found.IsEmpty) ? 1 : 0); partner < count; partner++)
            {
                if (pairs.IsFull)
                {
                    return (row, partner);
                }

                (pairs.Left[pairs.Count], pairs.Right[pairs.Count]) = (rows[row], partner < found.Length ? found[partner] : -1);
                pairs.Count++;
            }
        }

        return (rows.Count, 0);
    }

    /// <summary>The pairs that count. Those of a mark join only change the verdicts.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Frame Flush(Frame frame, Pairs pairs, Verdict[]? verdicts)
    {
        (int[] left, int[] right, int kept) = (pairs.Left, pairs.Right, pairs.Count);
        if (HasResidual || verdicts is not null)
        {
            int[]? passing = HasResidual ? RowFilter.Matches(Joined(frame, left[..kept], right[..kept]), Residual) : null;
            kept = 0;
            for (int i = 0, nextPassing = 0; i < pairs.Count; i++)
            {
                bool passes = passing is null || (nextPassing < passing.Length && passing[nextPassing] == i);
                nextPassing += passes ? 1 : 0;
                if (right[i] < 0 ? verdicts![left[i]] != Verdict.HasPartner : passes)
                {
                    verdicts?[left[i]] = Verdict.HasPartner;
                    (left[kept], right[kept]) = (left[i], right[i]);
                    kept++;
                }
            }
        }

        pairs.Count = 0;
        return Kind == JoinKind.Mark
            ? new Frame(column => column < FirstColumn ? frame[column].Take([]) : new IntegerColumn([]), 0)
            : Joined(frame, left[..kept], right[..kept]);
    }

    private Frame Joined(Frame frame, int[] left, int[] right) =>
        new(column => column < FirstColumn ? frame[column].Take(left) : Index.Column(column - FirstColumn).Take(right), left.Length)
        {
            IsPicked = true,
        };

    /// <summary>Rows of the probing side and of the table.</summary>
    private sealed class Pairs(int most) : IDisposable
    {
        public int[] Left { get; } = ArrayPool<int>.Shared.Rent(most + 1);

        public int[] Right { get; } = ArrayPool<int>.Shared.Rent(most + 1);

        public int Count { get; set; }

        public int Room => most - Count;

        public bool IsFull => Count == most;

        public void Dispose()
        {
            ArrayPool<int>.Shared.Return(Left);
            ArrayPool<int>.Shared.Return(Right);
        }
    }
}
