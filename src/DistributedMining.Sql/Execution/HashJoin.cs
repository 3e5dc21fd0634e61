using System.Runtime.InteropServices;
using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Execution;

/// <summary>A hash join with a table that fits in memory. NULL keys match, so SQL's joins leave them out of the table.</summary>
/// <param name="Filter">Which rows of the probing side take part.</param>
/// <param name="Keys">Their keys.</param>
/// <param name="Table">The other side's keys, then its other columns.</param>
/// <param name="FirstColumn">The position that the table's first column has in a joined row.</param>
/// <param name="Residual">What a joined row must satisfy besides.</param>
/// <param name="KeepsUnmatched">Whether a row without a partner is joined to NULLs.</param>
internal sealed record HashJoin(Expr Filter, Expr[] Keys, Batch Table, int FirstColumn, Expr Residual, bool KeepsUnmatched)
{
    private const int FrameRows = 1 << 16;
    private const long FrameBytes = 8 << 20;

    [NonSerialized]
    private Index? index;

    /// <summary>Whether no row can find two partners.</summary>
    public bool IsUnique => Table.RowCount <= Built.Keys.Count;

    private Index Built => LazyInitializer.EnsureInitialized(ref index, () =>
    {
        (KeyTable keys, int[] numbers) = KeyTable.Of(Table, Keys.Length);
        return new Index(keys, new Buckets(numbers, keys.Count), Array.ConvertAll(Table.Columns, Coded));
    });

    /// <summary>The joined rows in the probing side's order, a bounded number at a time.</summary>
    /// <param name="frame">The probing side.</param>
    /// <param name="matched">Which of its rows have found a partner in earlier parts of the other side; it is updated.</param>
    public IEnumerable<Frame> Join(Frame frame, bool[]? matched = null)
    {
        matched ??= new bool[frame.RowCount];
        int most = (int)Math.Clamp(FrameBytes / (1 + (Table.ByteCount / Math.Max(1, Table.RowCount))), 1, FrameRows);
        List<int> left = [], right = [];
        var grouper = new Grouper(frame, Keys, Built.Keys, add: false);
        foreach (Rows rows in RowFilter.Blocks(frame, Filter))
        {
            int[] keys = grouper.Number(rows).ToArray();
            for (int next = 0; next < keys.Length;)
            {
                next = Pair(rows, keys, next, most, left, right);
                if (left.Count >= most)
                {
                    yield return Flush(frame, left, right, matched);
                }
            }
        }

        if (left.Count > 0)
        {
            yield return Flush(frame, left, right, matched);
        }
    }

    /// <summary>A dictionary makes gathering a text cheap, and lets whatever reads it work once for each entry.</summary>
    private static Column Coded(Column column)
    {
        if (column is not TextColumn { Codes: null, Length: > 0 } texts)
        {
            return column;
        }

        var dictionary = new TextDictionary();
        int[] codes = [.. Enumerable.Range(0, texts.Length).Select(row => dictionary.Intern(texts[row]))];
        return new TextColumn(texts.Type, dictionary.Entries.Offsets, dictionary.Entries.Bytes, PackedIntegers.Of<int>(codes),
            texts.Validity);
    }

    /// <summary>
    /// Lists candidate pairs until there are enough. A partner of -1 follows a row's pairs if it may turn out to have none.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Pair(Rows rows, int[] keys, int next, int most, List<int> left, List<int> right)
    {
        Buckets partners = Built.Partners;
        bool doubtful = Residual.Conjuncts.Length > 0;
        for (; next < keys.Length && left.Count < most; next++)
        {
            ReadOnlySpan<int> found = keys[next] < 0 ? default : partners[keys[next]];
            for (int i = 0, count = found.Length + (KeepsUnmatched && (doubtful || found.IsEmpty) ? 1 : 0); i < count; i++)
            {
                left.Add(rows[next]);
                right.Add(i < found.Length ? found[i] : -1);
            }
        }

        return next;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Frame Flush(Frame frame, List<int> leftRows, List<int> rightRows, bool[] matched)
    {
        Span<int> left = CollectionsMarshal.AsSpan(leftRows), right = CollectionsMarshal.AsSpan(rightRows);
        int[]? passing = Residual.Conjuncts.Length == 0 ? null : RowFilter.Matches(Joined(frame, [.. left], [.. right]), Residual);
        int kept = 0;
        for (int i = 0, nextPassing = 0; i < left.Length; i++)
        {
            bool passes = passing is null || (nextPassing < passing.Length && passing[nextPassing] == i && ++nextPassing > 0);
            bool keep = right[i] < 0 ? !matched[left[i]] : passes;
            matched[left[i]] |= keep;
            (left[kept], right[kept]) = (left[i], right[i]);
            kept += keep ? 1 : 0;
        }

        Frame joined = Joined(frame, [.. left[..kept]], [.. right[..kept]]);
        leftRows.Clear();
        rightRows.Clear();
        return joined;
    }

    private Frame Joined(Frame frame, int[] left, int[] right) =>
        new(column => column < FirstColumn ? frame[column].Take(left) : Built.Columns[column - FirstColumn].Take(right), left.Length);

    private sealed record Index(KeyTable Keys, Buckets Partners, Column[] Columns);
}
