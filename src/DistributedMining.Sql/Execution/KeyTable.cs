using System.Buffers;
using System.Numerics;
using DistributedMining.Core;
using DistributedMining.Core.Randomness;
using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Execution;

/// <summary>Numbers distinct tuples of keys from 0, in the order in which they first appear. NULL is a key like any other.</summary>
internal sealed class KeyTable
{
    // Not zero, so that tuples which differ only in NULL and 0 hash apart.
    private const long NullWord = 0x5851F42D4C957F2D;

    private readonly DataType[] types;
    private readonly PooledArrays pool;
    private readonly TextDictionary?[] texts;

    // Intervals of one length are one key, which keeps the months and days of the first.
    private readonly Dictionary<(int Number, int Key), long> calendarParts = [];

    // A tuple is a word for each key; a text's is its number in a dictionary. Once a value needs them, a bit follows for each key that is
    // NULL, and then the high word of each wide decimal.
    private int width;
    private long[] tuples = [];
    private ulong[] slots = new ulong[2];

    public KeyTable(DataType[] types, PooledArrays? pool = null)
    {
        (this.types, this.pool, width, Count) = (types, pool ?? PooledArrays.None, types.Length, types.Length == 0 ? 1 : 0);
        texts = Array.ConvertAll(types, type => type.IsHeldAsText ? new TextDictionary(pool) : null);
    }

    public KeyTable(IEnumerable<Expr> keys, PooledArrays? pool = null)
        : this([.. keys.Select(key => key.Type)], pool)
    {
    }

    private interface IWidth
    {
        /// <summary>0 if it is known only at run time.</summary>
        static abstract int Words { get; }
    }

    /// <summary>With no keys there is always the one, empty tuple.</summary>
    public int Count { get; private set; }

    public long ByteCount =>
        (8L * (tuples.Length + slots.Length)) + texts.Sum(each => each is null ? 0 : (2L * each.Entries.ByteCount) + (32L * each.Count));

    private bool HasExtraWords => width > types.Length;

    /// <summary>A single text needs no tuples.</summary>
    private bool NumbersAreCodes => width == 1 && texts[0] is not null;

    /// <summary>A table of the tuples in a batch's first columns, and each row's number in it.</summary>
    public static (KeyTable Table, int[] Numbers) Of(Batch rows, int keyCount, PooledArrays? pool = null)
    {
        var table = new KeyTable(Expr.ColumnsFor(rows.Schema.Fields[..keyCount]), pool);
        return (table, table.Number(rows, add: true));
    }

    /// <summary>The number of the tuple in each row's first columns.</summary>
    public int[] Number(Batch rows, bool add)
    {
        var frame = new Frame(rows);
        var grouper = new Grouper(frame, Expr.ColumnsFor(rows.Schema.Fields[..types.Length]), this, add);
        int[] numbers = GC.AllocateUninitializedArray<int>(rows.RowCount);
        foreach (Rows block in Rows.Blocks(rows.RowCount))
        {
            frame.Release();
            grouper.Number(block).CopyTo(numbers.AsSpan(block.Start));
        }

        return numbers;
    }

    /// <summary>Without adding, an unknown tuple gets -1, and any number of threads may call it.</summary>
    public void Number(Values[] keys, Span<int> numbers, bool add)
    {
        bool needsExtraWords = Array.Exists(keys, key => key.HasNulls || (key.HasHighs && key.Type.IsDecimal));
        if (add && needsExtraWords && !HasExtraWords)
        {
            AddExtraWords();
        }

        int known = Count;
        if (width == 0)
        {
            numbers.Clear();
        }
        else if (NumbersAreCodes)
        {
            FindCodes(texts[0]!, keys[0], numbers, add);
            Count = texts[0]!.Count;
        }
        else
        {
            NumberTuples(keys, numbers, add);
        }

        foreach ((int key, Values values) in keys.Index())
        {
            for (int i = 0; needsExtraWords && !HasExtraWords && i < numbers.Length; i++)
            {
                numbers[i] = values.IsNull(i) || (values.High(i) != 0 && values.Type.IsDecimal) ? -1 : numbers[i];
            }

            for (int i = 0; values is { Type: DataType.Interval, HasHighs: true } && i < numbers.Length; i++)
            {
                if (numbers[i] >= known)
                {
                    calendarParts.TryAdd((numbers[i], key), values.High(i));
                }
            }
        }
    }

    /// <summary>A copy of the tuples by number, as a column for each key.</summary>
    public Column[] ToColumns() => [.. Enumerable.Range(0, types.Length).Select(ToColumn)];

    private static bool IsWide(DataType type) => type.Precision >= Decimals.IntegerDigits;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void FindCodes(TextDictionary dictionary, Values values, Span<int> codes, bool add)
    {
        ReadOnlySpan<byte> buffer = values.TextBuffer;
        ReadOnlySpan<long> source = values.Slots;
        if (buffer.Length < codes.Length)
        {
            FindRepeatedCodes(dictionary, values, codes, add);
            return;
        }

        for (int i = 0; i < codes.Length; i++)
        {
            codes[i] = (int)TextDictionary.HashOf(Values.TextIn(buffer, source[i]));
        }

        dictionary.Prefetch(codes);
        for (int i = 0; i < codes.Length; i++)
        {
            ReadOnlySpan<byte> text = Values.TextIn(buffer, source[i]);
            codes[i] = values.IsNull(i) ? -1 : add ? dictionary.Intern(text, (uint)codes[i]) : dictionary.Find(text, (uint)codes[i]);
        }
    }

    /// <summary>Texts that come from a small dictionary share their slots, and each slot is looked up about once.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void FindRepeatedCodes(TextDictionary dictionary, Values values, Span<int> codes, bool add)
    {
        Span<(long Slot, int Code)> recent = stackalloc (long, int)[256];
        recent.Fill((-1, 0));
        ReadOnlySpan<long> source = values.Slots;
        for (int i = 0; i < codes.Length; i++)
        {
            ref (long Slot, int Code) known = ref recent[(byte)(source[i] >> 32)];
            if (known.Slot != source[i] && !values.IsNull(i))
            {
                known = (source[i], add ? dictionary.Intern(values.Text(i)) : dictionary.Find(values.Text(i)));
            }

            codes[i] = values.IsNull(i) ? -1 : known.Code;
        }
    }

    private int HighPlaceOf(int key) => HasExtraWords && IsWide(types[key]) ? width - types.Skip(key).Count(IsWide) : -1;

    /// <summary>The hashes leave those words out, so the slots stay as they are.</summary>
    private void AddExtraWords()
    {
        if (NumbersAreCodes)
        {
            long[] codes = [.. Enumerable.Range(0, Count).Select(code => (long)code)];
            Count = 0;
            Probe<AnyWidth>(codes, new int[codes.Length], add: true);
        }

        long[] narrow = tuples;
        (tuples, width) = ([], types.Length + ((types.Length + 63) / 64) + types.Count(IsWide));
        pool.Grow(ref tuples, checked(Count * width));
        for (int number = 0; number < Count; number++)
        {
            narrow.AsSpan(number * types.Length, types.Length).CopyTo(tuples.AsSpan(number * width));
        }

        pool.Return(narrow);
    }

    private void NumberTuples(Values[] keys, Span<int> numbers, bool add)
    {
        if (width == 1 && !types[0].IsFloating)
        {
            Probe<OneWord>(keys[0].Slots, numbers, add);
            return;
        }

        long[] rented = ArrayPool<long>.Shared.Rent(numbers.Length * width);
        Span<long> words = rented.AsSpan(0, numbers.Length * width);
        words[..(HasExtraWords ? words.Length : 0)].Clear();
        for (int key = 0; key < keys.Length; key++)
        {
            Encode(keys[key], key, words, numbers, add);
        }

        if (width == 2)
        {
            Probe<TwoWords>(words, numbers, add);
        }
        else
        {
            Probe<AnyWidth>(words, numbers, add);
        }

        ArrayPool<long>.Shared.Return(rented);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Encode(Values values, int key, Span<long> words, Span<int> codes, bool add)
    {
        ReadOnlySpan<long> source = values.Slots;
        (int step, bool isFloating) = (width, values.Type.IsFloating);
        if (texts[key] is { } dictionary)
        {
            FindCodes(dictionary, values, codes, add);
            for (int i = 0; i < source.Length; i++)
            {
                words[(i * step) + key] = codes[i];
            }
        }
        else
        {
            for (int i = 0; i < source.Length; i++)
            {
                words[(i * step) + key] = isFloating ? SlotOrder.Key(BitConverter.Int64BitsToDouble(source[i])) : source[i];
            }
        }

        for (int i = 0, place = values.HasHighs ? HighPlaceOf(key) : -1; place >= 0 && i < source.Length; i++)
        {
            words[(i * step) + place] = values.High(i);
        }

        ReadOnlySpan<bool> nulls = HasExtraWords ? values.Nulls : default;
        for (int i = 0; i < nulls.Length; i++)
        {
            if (nulls[i])
            {
                words[(i * step) + key] = NullWord;
                words[(i * step) + types.Length + (key / 64)] |= 1L << key;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Probe<TWidth>(ReadOnlySpan<long> words, Span<int> numbers, bool add)
        where TWidth : struct, IWidth
    {
        int step = TWidth.Words > 0 ? TWidth.Words : width, count = Count;
        if (add && 2L * (count + numbers.Length) > slots.Length)
        {
            slots = HashSlots.Grown(slots, count + numbers.Length, pool);
        }

        if (add && (long)(count + numbers.Length) * step > tuples.Length)
        {
            pool.Grow(ref tuples, checked(slots.Length / 2 * step), clears: false);
        }

        // Hashing first lets the slots be fetched together.
        for (int i = 0, hashed = types.Length; i < numbers.Length; i++)
        {
            ulong hash = Scramble((ulong)words[i * step]);
            for (int word = 1; TWidth.Words != 1 && word < hashed; word++)
            {
                hash = Scramble(hash + (ulong)words[(i * step) + word]);
            }

            numbers[i] = (int)(Scramble(hash) >> 32);
        }

        (ulong[] table, long[] known, int mask) = (slots, tuples, slots.Length - 1);
        HashSlots.Prefetch(table, numbers);
        for (int i = 0; i < numbers.Length; i++)
        {
            (uint hash, int place) = ((uint)numbers[i], numbers[i] & mask);
            ReadOnlySpan<long> tuple = words.Slice(i * step, step);
            ulong slot;
            while ((slot = table[place]) != 0 && !(slot >> 32 == hash && AreSame(tuple, known.AsSpan(((int)slot - 1) * step, step))))
            {
                place = (place + 1) & mask;
            }

            if (slot == 0 && add)
            {
                tuple.CopyTo(known.AsSpan(count * step, step));
                table[place] = slot = ((ulong)hash << 32) | (uint)++count;
            }

            numbers[i] = (int)slot - 1;
        }

        if (add)
        {
            Count = count;
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static ulong Scramble(ulong word) => (word ^ (word >> 32)) * 0x9E3779B97F4A7C15;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static bool AreSame(ReadOnlySpan<long> a, ReadOnlySpan<long> b) =>
            TWidth.Words == 1 ? a[0] == b[0] : TWidth.Words == 2 ? a[0] == b[0] && a[1] == b[1] : a.SequenceEqual(b);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Column ToColumn(int key)
    {
        (DataType type, int highPlace, int step) = (types[key], HighPlaceOf(key), width);
        if (texts[key] is { } all && !HasExtraWords && all.Count == Count)
        {
            return new TextColumn(type, all.Entries.Offsets.ToArray(), all.Entries.Bytes.ToArray());
        }

        using var scratch = new PooledArrays();
        Memory<long> words = scratch.Rent<long>(Count).AsMemory(0, Count);
        Span<long> own = words.Span;
        for (int number = 0; number < own.Length; number++)
        {
            own[number] = SlotOrder.Slot(type, tuples[(number * step) + key]);
        }

        bool IsNull(int number) => HasExtraWords && ((tuples[(number * step) + types.Length + (key / 64)] >> key) & 1) != 0;
        if (texts[key] is { Entries: var entries })
        {
            return !HasExtraWords && entries.Count <= Count / 2
                ? new TextColumn(
                    type, entries.Offsets.ToArray(), entries.Bytes.ToArray(), Column.OfSlots(DataType.Integer, words).Integers!.Values)
                : new TextColumn(type, entries.Offsets, entries.Bytes)
                    .Take([.. Enumerable.Range(0, Count).Select(number => IsNull(number) ? -1 : (int)tuples[(number * step) + key])]);
        }

        if (!HasExtraWords && calendarParts.Count == 0)
        {
            return Column.OfSlots(type, words);
        }

        ColumnBuilder builder = ColumnBuilder.For(new Field("", type), Count);
        for (int number = 0; number < own.Length; number++)
        {
            if (IsNull(number))
            {
                builder.AppendNull();
            }
            else
            {
                builder.AppendSlot(
                    own[number],
                    highPlace >= 0 ? tuples[(number * step) + highPlace]
                        : type == DataType.Interval ? calendarParts.GetValueOrDefault((number, key)) : 0);
            }
        }

        return builder.Build();
    }

    private readonly struct OneWord : IWidth
    {
        public static int Words => 1;
    }

    private readonly struct TwoWords : IWidth
    {
        public static int Words => 2;
    }

    private readonly struct AnyWidth : IWidth
    {
        public static int Words => 0;
    }
}
