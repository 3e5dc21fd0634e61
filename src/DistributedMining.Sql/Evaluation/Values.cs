using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;

namespace DistributedMining.Sql.Evaluation;

/// <summary>
/// An expression's values for a block of rows, in a slot of 8 bytes each: an integer, the bits of a double, or the start and length
/// of a text. A NULL's slot holds zero, so that sums need no test. Decimals and intervals have a high word too, where one needs it.
/// </summary>
internal sealed class Values(TextBudget budget)
{
    private const int FewRows = 16;

    private long[] slots = [];
    private long[] highs = [];
    private bool[] nulls = [];
    private ReadOnlyMemory<double> borrowedDoubles;
    private ReadOnlyMemory<byte> text;
    private byte[] ownText = [];
    private int ownLength;

    public DataType Type { get; private set; }

    public int Count { get; private set; }

    public bool HasNulls { get; private set; }

    /// <summary>Whether any value may have a high word other than zero.</summary>
    public bool HasHighs { get; private set; }

    public bool IsText { get; private set; }

    /// <summary>Of vectors, the column in which the slots are rows.</summary>
    public VectorColumn? Vectors { get; set; }

    /// <summary>The length of all its texts.</summary>
    public long TextBytes
    {
        get
        {
            long bytes = 0;
            foreach (long slot in IsText ? Output : default)
            {
                bytes += (int)slot;
            }

            return bytes;
        }
    }

    /// <summary>The slots, to be written.</summary>
    public Span<long> Output => slots.AsSpan(0, Count);

    public ReadOnlySpan<long> Slots => borrowedDoubles.IsEmpty ? Output : MemoryMarshal.Cast<double, long>(borrowedDoubles.Span);

    public ReadOnlySpan<double> Doubles => MemoryMarshal.Cast<long, double>(Slots);

    /// <summary>The bytes that the slots of texts point into.</summary>
    public ReadOnlySpan<byte> TextBuffer => text.Span;

    /// <summary>Empty when no row is NULL.</summary>
    public ReadOnlySpan<bool> Nulls => HasNulls ? nulls.AsSpan(0, Count) : default;

    public static long TextSlot(int start, int length) => ((long)start << 32) | (uint)length;

    public Values Reset(DataType type, int count)
    {
        // A wide table's aggregates have thousands of values of one row each.
        slots = count <= slots.Length ? slots : GC.AllocateUninitializedArray<long>(count <= FewRows ? FewRows : Rows.BlockLength);
        (Type, Count, HasNulls, borrowedDoubles, text, ownLength) = (type, count, false, default, ownText, 0);
        (HasHighs, IsText) = (false, type.IsHeldAsText);
        return this;
    }

    public void Borrow(ReadOnlyMemory<double> doubles) => borrowedDoubles = doubles;

    /// <summary>Makes the text slots point into these bytes.</summary>
    public void Borrow(ReadOnlyMemory<byte> bytes) => text = bytes;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool IsNull(int index) => HasNulls && nulls[index];

    public void SetNull(int index)
    {
        WritableNulls()[index] = true;
        SetWords(index, 0, 0);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public long High(int index) => HasHighs ? highs[index] : 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Int128 Wide(int index) => Int128Words.Join(Slots[index], High(index));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void SetWide(int index, Int128 value) => SetWords(index, (long)value, Int128Words.HighOf(value));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void SetWords(int index, long slot, long high)
    {
        slots[index] = slot;
        if (high != 0 || HasHighs)
        {
            WritableHighs()[index] = high;
        }
    }

    public Span<long> WritableHighs()
    {
        if (!HasHighs)
        {
            highs = highs.Length < Count ? new long[slots.Length] : highs;
            highs.AsSpan(0, Count).Clear();
            HasHighs = true;
        }

        return highs.AsSpan(0, Count);
    }

    public Span<bool> WritableNulls()
    {
        if (!HasNulls)
        {
            nulls = nulls.Length < Count ? new bool[slots.Length] : nulls;
            nulls.AsSpan(0, Count).Clear();
            HasNulls = true;
        }

        return nulls.AsSpan(0, Count);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void InheritNulls(Values source)
    {
        ReadOnlySpan<bool> theirs = source.Nulls;
        Span<bool> mine = theirs.IsEmpty ? default : WritableNulls();
        for (int i = 0; i < theirs.Length; i++)
        {
            mine[i] |= theirs[i];
        }
    }

    /// <summary>Writes 1 for each NULL, and 0 for each other value.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WriteNulls(Span<long> flags)
    {
        ReadOnlySpan<byte> isNull = MemoryMarshal.AsBytes(Nulls);
        flags[isNull.Length..].Clear();
        for (int i = 0; i < isNull.Length; i++)
        {
            flags[i] = isNull[i];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ClearNullSlots()
    {
        ReadOnlySpan<byte> isNull = MemoryMarshal.AsBytes(Nulls);
        for (int i = 0; i < isNull.Length; i++)
        {
            slots[i] &= isNull[i] - 1L;
        }

        for (int i = 0; HasHighs && i < isNull.Length; i++)
        {
            highs[i] &= isNull[i] - 1L;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> Text(int index) => TextIn(text.Span, slots[index]);

    /// <summary>The text that a slot stands for, for loops that have fetched <see cref="TextBuffer"/> once.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ReadOnlySpan<byte> TextIn(ReadOnlySpan<byte> buffer, long slot) => buffer.Slice((int)(slot >> 32), (int)slot);

    public void SetText(int index, ReadOnlySpan<byte> value) => value.CopyTo(ReserveText(index, value.Length));

    public Span<byte> ReserveText(int index, long length)
    {
        if (length > ownText.Length - ownLength)
        {
            budget.Check(ownLength + length, Count);
            long needed = ownLength + length <= Array.MaxLength ? ownLength + length
                : throw MiningException.Limit(
                    $"An expression makes more than 2 GB of text from {Rows.BlockLength} rows. Shorten the texts first.");
            int capacity = (int)Math.Min(Array.MaxLength, Math.Max(needed, Count == 1 ? 256 : Math.Max(256, 2L * ownText.Length)));
            budget.Add(capacity - ownText.Length);
            Array.Resize(ref ownText, capacity);
            text = ownText;
        }

        slots[index] = TextSlot(ownLength, (int)length);
        ownLength += (int)length;
        return ownText.AsSpan(ownLength - (int)length, (int)length);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Copy(int index, Values source, int sourceIndex)
    {
        if (source.IsNull(sourceIndex))
        {
            SetNull(index);
        }
        else if (IsText)
        {
            SetText(index, source.Text(sourceIndex));
        }
        else
        {
            SetWords(index, source.Slots[sourceIndex], source.High(sourceIndex));
        }
    }

    /// <summary>A value as one of the types that <see cref="Functions.Function"/> maps to column types.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T Get<T>(int index) =>
        typeof(T) == typeof(long) ? (T)(object)slots[index]
        : typeof(T) == typeof(double) ? (T)(object)Doubles[index]
        : typeof(T) == typeof(bool) ? (T)(object)(slots[index] != 0)
        : typeof(T) == typeof(DateOnly) ? (T)(object)Epoch.ToDate(slots[index])
        : typeof(T) == typeof(DateTime) ? (T)(object)Epoch.ToTime(slots[index])
        : (T)(object)Decode(Text(index));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Set<T>(int index, T value)
    {
        if (value is null)
        {
            SetNull(index);
        }
        else if (value is string written)
        {
            Encoding.UTF8.GetBytes(written, ReserveText(index, Encoding.UTF8.GetByteCount(written)));
        }
        else
        {
            slots[index] = value is long whole ? whole
                : value is double real ? BitConverter.DoubleToInt64Bits(real)
                : value is bool truth ? (truth ? 1 : 0)
                : value is DateOnly date ? Epoch.Days(date)
                : Epoch.Microseconds((DateTime)(object)value);
        }
    }

    public Expr ToLiteral(int index) =>
        IsNull(index) ? Expr.Null(Type) : IsText ? Expr.Text(Get<string>(index), Type) : Expr.Literal(Type, Wide(index));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AppendTo(ColumnBuilder builder)
    {
        ReadOnlySpan<long> values = Slots;
        for (int i = !HasNulls && !HasHighs && builder.TryAppendSlots(values) ? values.Length : 0; i < values.Length; i++)
        {
            if (IsNull(i))
            {
                builder.AppendNull();
            }
            else if (builder is IntegerBuilder integers)
            {
                integers.Append(values[i]);
            }
            else if (builder is TextBuilder texts)
            {
                texts.Append(Text(i));
            }
            else
            {
                builder.AppendSlot(values[i], High(i));
            }
        }
    }

    private static string Decode(ReadOnlySpan<byte> utf8)
    {
        // The string, and two more that a function may make of it.
        if (utf8.Length > 1 << 16)
        {
            ExpressionMemory.UseBriefly(3L * sizeof(char) * utf8.Length);
        }

        return Encoding.UTF8.GetString(utf8);
    }
}
