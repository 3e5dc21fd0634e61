using System.Buffers;
using System.Numerics;
using DistributedMining.Core.Randomness;
using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Execution;

/// <summary>Numbers distinct tuples of keys from 0, in the order in which they first appear. NULL is a key like any other.</summary>
internal sealed class KeyTable(DataType[] types)
{
    // A tuple is a word for each key, then a bit for each that is NULL, then the high word of each decimal that may need one. A text's
    // word is its number in a dictionary.
    private readonly int width = types.Length + ((types.Length + 63) / 64) + types.Count(IsWide);
    // Intervals of one length are one key, which keeps the months and days of the first.
    private readonly Dictionary<(int Number, int Key), long> calendarParts = [];
    private readonly TextDictionary texts = new();
    private long[] tuples = [];

    // The high half of a slot is the hash, the low half the tuple's number plus one.
    private ulong[] slots = new ulong[64];

    public KeyTable(IEnumerable<Expr> keys)
        : this([.. keys.Select(key => key.Type)])
    {
    }

    /// <summary>With no keys there is always the one, empty tuple.</summary>
    public int Count { get; private set; } = types.Length == 0 ? 1 : 0;

    public long ByteCount => (8L * (tuples.Length + slots.Length)) + (2L * texts.Entries.ByteCount) + (32L * texts.Count);

    /// <summary>A table of the tuples in a batch's first columns, and each row's number in it.</summary>
    public static (KeyTable Table, int[] Numbers) Of(Batch rows, int keyCount)
    {
        var table = new KeyTable(Expr.ColumnsFor(rows.Schema.Fields[..keyCount]));
        return (table, table.Number(rows, add: true));
    }

    /// <summary>The number of the tuple in each row's first columns.</summary>
    public int[] Number(Batch rows, bool add)
    {
        var frame = new Frame(rows);
        Expr[] keys = Expr.ColumnsFor(rows.Schema.Fields[..types.Length]);
        int[] numbers = new int[rows.RowCount];
        foreach (Rows block in Rows.Blocks(rows.RowCount))
        {
            frame.Release();
            Number(frame.Evaluate(keys, block), numbers.AsSpan(block.Start, block.Count), add);
        }

        return numbers;
    }

    /// <summary>Without adding, an unknown tuple gets -1, and any number of threads may call it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Number(Values[] keys, Span<int> numbers, bool add)
    {
        if (width == 0)
        {
            numbers.Clear();
            return;
        }

        long[] rented = ArrayPool<long>.Shared.Rent(numbers.Length * width);
        Span<long> words = rented.AsSpan(0, numbers.Length * width);
        words.Clear();
        for (int key = 0; key < keys.Length; key++)
        {
            Encode(keys[key], key, words, add);
        }

        // Hashing first lets the slots be fetched together.
        for (int i = 0; i < numbers.Length; i++)
        {
            ulong hash = 0;
            foreach (long word in words.Slice(i * width, width))
            {
                hash = RowRandom.Mix(hash + (ulong)word + 1);
            }

            numbers[i] = (int)hash;
        }

        PrefetchSlots(numbers);
        int known = Count;
        for (int i = 0; i < numbers.Length; i++)
        {
            numbers[i] = Probe(words.Slice(i * width, width), (uint)numbers[i], add);
        }

        for (int key = 0; key < keys.Length; key++)
        {
            for (int i = 0; keys[key] is { Type: DataType.Interval, HasHighs: true } && i < numbers.Length; i++)
            {
                if (numbers[i] >= known)
                {
                    calendarParts.TryAdd((numbers[i], key), keys[key].High(i));
                }
            }
        }

        ArrayPool<long>.Shared.Return(rented);
    }

    /// <summary>The tuples by number, as a column for each key.</summary>
    public Column[] ToColumns() => [.. Enumerable.Range(0, types.Length).Select(ToColumn)];

    /// <summary>Makes room for so many tuples, which spares the table its growth in steps.</summary>
    public void Reserve(int count)
    {
        if (Count == 0 && width > 0 && count > slots.Length)
        {
            (tuples, slots) = (new long[checked(count * width)], HashSlots.Empty((int)BitOperations.RoundUpToPowerOf2(2 * (uint)count)));
        }
    }

    private static bool IsWide(DataType type) => type.Precision >= Decimals.IntegerDigits;

    private int HighPlaceOf(int key) => IsWide(types[key]) ? width - types.Skip(key).Count(IsWide) : -1;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Column ToColumn(int key)
    {
        (DataType type, int highPlace) = (types[key], HighPlaceOf(key));
        ColumnBuilder builder = ColumnBuilder.For(new Field("", type), Count);
        for (long start = 0; start < (long)Count * width; start += width)
        {
            long word = tuples[start + key];
            if (((tuples[start + types.Length + (key / 64)] >> key) & 1) != 0)
            {
                builder.AppendNull();
            }
            else if (builder is TextBuilder text)
            {
                text.Append(texts.Entries[(int)word]);
            }
            else
            {
                long high = highPlace >= 0 ? tuples[start + highPlace]
                    : calendarParts.Count > 0 ? calendarParts.GetValueOrDefault(((int)(start / width), key))
                    : 0;
                builder.AppendSlot(SlotOrder.Slot(type, word), high);
            }
        }

        return builder.Build();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Encode(Values values, int key, Span<long> words, bool add)
    {
        ReadOnlySpan<long> source = values.Slots;
        (bool isText, DataType type) = (values.IsText, values.Type);
        for (int i = 0, place = values.HasHighs ? HighPlaceOf(key) : -1; place >= 0 && i < source.Length; i++)
        {
            words[(i * width) + place] = values.High(i);
        }

        for (int i = 0; i < source.Length; i++)
        {
            if (values.IsNull(i))
            {
                words[(i * width) + types.Length + (key / 64)] |= 1L << key;
            }
            else
            {
                words[(i * width) + key] = !isText ? SlotOrder.Key(type, source[i])
                    : add ? texts.Intern(values.Text(i)) : texts.Find(values.Text(i));
            }
        }
    }

    /// <summary>A loop without branches overlaps its cache misses, which the probes can't. The result only keeps the reads alive.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private ulong PrefetchSlots(ReadOnlySpan<int> hashes)
    {
        const int CachedSlots = 1 << 14;
        (ulong[] table, ulong all) = (slots, 0);
        foreach (int hash in table.Length > CachedSlots ? hashes : [])
        {
            all |= table[hash & (table.Length - 1)];
        }

        return all;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Probe(ReadOnlySpan<long> tuple, uint hash, bool add)
    {
        int mask = slots.Length - 1, place = (int)hash & mask;
        for (ulong slot; (slot = slots[place]) != 0; place = (place + 1) & mask)
        {
            int number = (int)slot - 1, same = 0;
            while (slot >> 32 == hash && same < tuple.Length && tuples[(number * tuple.Length) + same] == tuple[same])
            {
                same++;
            }

            if (same == tuple.Length)
            {
                return number;
            }
        }

        return add ? Insert(tuple, hash, place) : -1;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Insert(ReadOnlySpan<long> tuple, uint hash, int place)
    {
        if (checked((Count + 1) * width) > tuples.Length)
        {
            Array.Resize(ref tuples, Math.Max(16, checked(2 * Count)) * width);
        }

        tuple.CopyTo(tuples.AsSpan(Count * width));
        slots[place] = ((ulong)hash << 32) | (uint)++Count;
        slots = Count * 2 > slots.Length ? HashSlots.Doubled(slots) : slots;
        return Count - 1;
    }
}
