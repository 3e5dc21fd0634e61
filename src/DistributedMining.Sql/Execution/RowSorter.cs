using System.Buffers.Binary;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Execution;

/// <summary>A stable sort of rows. It sorts by one machine word of the first key, then each run of ties by the next word.</summary>
internal sealed class RowSorter
{
    // A text's word is seven of its bytes, then how many of them there are; eight says that more follow.
    private const int TextBytes = 7;
    private const int MinForRadix = 256;

    private readonly Column[] columns;
    private readonly OrderKey[] keys;
    private readonly int[] order;
    private readonly ulong[] words;
    private readonly long needed;
    private readonly Stack<Run> pending = [];
    private readonly CountingSort byDigit = new(256);
    private int[] spareOrder = [];
    private ulong[] spareWords = [];

    private RowSorter(Batch rows, OrderKey[] keys, long needed)
    {
        (columns, this.keys, this.needed) = (rows.Columns, keys, needed);
        order = [.. Enumerable.Range(0, rows.RowCount)];
        words = GC.AllocateUninitializedArray<ulong>(rows.RowCount);
    }

    /// <summary>The memory that sorting takes for each row.</summary>
    public static int BytesPerRow => 24;

    /// <summary>The numbers of the first rows in order, up to a limit.</summary>
    public static int[] Order(Batch rows, OrderKey[] keys, long limit = long.MaxValue)
    {
        var sorter = new RowSorter(rows, keys, limit);
        sorter.Queue(new Run(0, rows.RowCount, 0, 0));
        while (sorter.pending.TryPop(out Run run))
        {
            sorter.Sort(run);
        }

        return limit < rows.RowCount ? sorter.order[..(int)limit] : sorter.order;
    }

    private void Queue(Run run)
    {
        if (run.Count > 1 && run.Key < keys.Length && run.Start < needed)
        {
            pending.Push(run);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Sort(Run run)
    {
        OrderKey key = keys[run.Key];
        Column column = columns[key.Column];
        run = column.HasNulls && run.Offset == 0 ? SetNullsAside(run, column, key.NullsFirst) : run;
        if (run.Start >= needed)
        {
            return;
        }

        Span<int> rows = order.AsSpan(run.Start, run.Count);
        Span<ulong> values = words.AsSpan(run.Start, run.Count);
        ulong flip = key.Descending ? ulong.MaxValue : 0;
        Load(column, run.Offset, flip, rows, values);
        int count = needed - run.Start < run.Count / 16 ? KeepLeast((int)(needed - run.Start), rows, values) : run.Count;
        SortWords(rows[..count], values[..count]);
        for (int start = 0, end = 0; start < count; start = end)
        {
            while (end < count && values[end] == values[start])
            {
                end++;
            }

            bool continues = column is TextColumn ? (byte)(values[start] ^ flip) > TextBytes : HighsAt(column, run.Offset) is not null;
            Queue(new Run(run.Start + start, end - start, continues ? run.Key : run.Key + 1, continues ? run.Offset + TextBytes : 0));
        }
    }

    private Run SetNullsAside(Run run, Column column, bool first)
    {
        int[] rows = order[run.Start..(run.Start + run.Count)];
        int nulls = rows.Count(column.IsNull), present = run.Count - nulls;
        int nextNull = run.Start + (first ? 0 : present), nextPresent = run.Start + (first ? nulls : 0);
        foreach (int row in rows)
        {
            order[column.IsNull(row) ? nextNull++ : nextPresent++] = row;
        }

        Queue(new Run(nextNull - nulls, nulls, run.Key + 1, 0));
        return run with { Start = nextPresent - present, Count = present };
    }

    /// <summary>A decimal that has high words is sorted by those first.</summary>
    private static PackedIntegers? HighsAt(Column column, int offset) =>
        offset == 0 && column is Int128Column { Type.IsDecimal: true } wide ? wide.Highs : null;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Load(Column column, int offset, ulong flip, ReadOnlySpan<int> rows, Span<ulong> values)
    {
        if (column is TextColumn texts)
        {
            Span<byte> word = stackalloc byte[sizeof(ulong)];
            for (int i = 0; i < rows.Length; i++)
            {
                ReadOnlySpan<byte> rest = texts[rows[i]][offset..];
                word.Clear();
                rest[..Math.Min(rest.Length, TextBytes)].CopyTo(word);
                word[TextBytes] = (byte)Math.Min(rest.Length, TextBytes + 1);
                values[i] = BinaryPrimitives.ReadUInt64BigEndian(word) ^ flip;
            }

            return;
        }

        flip ^= 1UL << 63;
        ReadOnlySpan<double> doubles = column is DoubleColumn real ? real.Values.Span : default;
        PackedIntegers integers = HighsAt(column, offset) ?? (column as Int128Column)?.Lows ?? column.Integers?.Values ?? default;
        ReadOnlySpan<long> longs = integers.Width == sizeof(long) ? integers.As<long>() : default;
        for (int i = 0; i < rows.Length; i++)
        {
            values[i] = flip ^ (ulong)(!doubles.IsEmpty ? SlotOrder.Key(doubles[rows[i]])
                : !longs.IsEmpty ? longs[rows[i]] : integers[rows[i]]);
        }
    }

    /// <summary>Moves the rows that can be among the least to the front, in their order, and forgets the others.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int KeepLeast(int wanted, Span<int> rows, Span<ulong> values)
    {
        var least = new TopK<ulong>(wanted);
        ulong bound = ulong.MaxValue;
        foreach (ulong value in values)
        {
            if (value < bound)
            {
                least.Add(value);
                bound = least.IsFull ? least.Last : bound;
            }
        }

        int kept = 0;
        for (int i = 0; i < values.Length; i++)
        {
            (rows[kept], values[kept]) = (rows[i], values[i]);
            kept += values[kept] <= bound ? 1 : 0;
        }

        return kept;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SortWords(Span<int> rows, Span<ulong> values)
    {
        if (rows.Length < MinForRadix || AreSorted(values))
        {
            Insert(rows, values);
            return;
        }

        if (spareOrder.Length < rows.Length)
        {
            (spareOrder, spareWords) = (GC.AllocateUninitializedArray<int>(rows.Length), GC.AllocateUninitializedArray<ulong>(rows.Length));
        }

        ulong varying = 0;
        foreach (ulong value in values)
        {
            varying |= value ^ values[0];
        }

        for (int shift = 0; shift < 64; shift += 8)
        {
            if ((byte)(varying >> shift) != 0)
            {
                Distribute(rows, values, shift);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Distribute(Span<int> rows, Span<ulong> values, int shift)
    {
        byDigit.Clear();
        foreach (ulong value in values)
        {
            byDigit.Count((byte)(value >> shift));
        }

        byDigit.EndCounting();
        for (int i = 0; i < values.Length; i++)
        {
            int place = byDigit.NextPlace((byte)(values[i] >> shift));
            (spareOrder[place], spareWords[place]) = (rows[i], values[i]);
        }

        spareOrder.AsSpan(0, rows.Length).CopyTo(rows);
        spareWords.AsSpan(0, rows.Length).CopyTo(values);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool AreSorted(ReadOnlySpan<ulong> values)
    {
        int end = 1;
        while (end < values.Length && values[end - 1] <= values[end])
        {
            end++;
        }

        return end >= values.Length;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Insert(Span<int> rows, Span<ulong> values)
    {
        for (int i = 1; i < rows.Length; i++)
        {
            (int row, ulong value, int place) = (rows[i], values[i], i);
            for (; place > 0 && values[place - 1] > value; place--)
            {
                (rows[place], values[place]) = (rows[place - 1], values[place - 1]);
            }

            (rows[place], values[place]) = (row, value);
        }
    }

    /// <summary>
    /// Rows that tie on the keys before <paramref name="Key"/>, and on that text's bytes before <paramref name="Offset"/>.
    /// </summary>
    private readonly record struct Run(int Start, int Count, int Key, int Offset);
}
