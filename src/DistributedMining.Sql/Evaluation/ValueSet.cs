using System.Text;

namespace DistributedMining.Sql.Evaluation;

/// <summary>The right side of IN: constants of one type.</summary>
internal sealed class ValueSet
{
    private readonly long[] keys;
    private readonly string[] texts;
    private readonly bool hasNull;

    [NonSerialized]
    private TextDictionary? dictionary;

    public ValueSet(IReadOnlyCollection<Expr> literals)
    {
        Expr[] present = [.. literals.Where(literal => !literal.IsNullLiteral)];
        keys = [.. present.Where(literal => !literal.IsText).Select(literal => SlotOrder.Key(literal.Type, literal.Bits)).Distinct()
            .Order()];
        texts = [.. present.Where(literal => literal.IsText).Select(literal => literal.Name).Distinct()];
        hasNull = present.Length < literals.Count;
    }

    public int Count => keys.Length + texts.Length + (hasNull ? 1 : 0);

    /// <summary>True for a member; otherwise NULL if a NULL was compared, or else false.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Test(Values values, Values result)
    {
        TextDictionary known = LazyInitializer.EnsureInitialized(ref dictionary, Intern);
        ReadOnlySpan<long> slots = values.Slots;
        for (int i = 0; i < slots.Length; i++)
        {
            bool found = values.IsText
                ? known.Find(values.Text(i)) >= 0
                : keys.AsSpan().BinarySearch(SlotOrder.Key(values.Type, slots[i])) >= 0;
            result.Output[i] = found ? 1 : 0;
            if (values.IsNull(i) ? Count > 0 : hasNull && !found)
            {
                result.SetNull(i);
            }
        }
    }

    public override bool Equals(object? obj) =>
        obj is ValueSet other && hasNull == other.hasNull && keys.SequenceEqual(other.keys) && texts.SequenceEqual(other.texts);

    public override int GetHashCode() => Count;

    private TextDictionary Intern()
    {
        var interned = new TextDictionary();
        Array.ForEach(texts, text => interned.Intern(Encoding.UTF8.GetBytes(text)));
        return interned;
    }
}

/// <summary>SQL's order of numbers, in which the two zeros are equal, and NaN equals itself and follows everything.</summary>
internal static class SlotOrder
{
    private const long NaN = 0x7FF8000000000000;

    /// <summary>An integer that compares as the slot's value does.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static long Key(ColumnType type, long slot) => type == ColumnType.Double ? Key(BitConverter.Int64BitsToDouble(slot)) : slot;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static long Key(double value) => double.IsNaN(value) ? NaN : Flip(BitConverter.DoubleToInt64Bits(value + 0.0));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static long Slot(ColumnType type, long key) => type == ColumnType.Double ? Flip(key) : key;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Compare(Values left, int i, Values right, int j) =>
        left.IsText
            ? left.Text(i).SequenceCompareTo(right.Text(j))
            : Key(left.Type, left.Slots[i]).CompareTo(Key(left.Type, right.Slots[j]));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static long Flip(long bits) => bits ^ ((bits >> 63) >>> 1);
}
