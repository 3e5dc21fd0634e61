using System.Text;

namespace DistributedMining.Sql.Evaluation;

/// <summary>The right side of IN: constants of one type.</summary>
internal sealed class ValueSet
{
    private readonly long[] keys;
    // Decimals that do not fit 64 bits.
    private readonly Int128[] wideKeys;
    private readonly string[] texts;
    private readonly bool hasNull;

    [NonSerialized]
    private TextDictionary? dictionary;
    [NonSerialized]
    private long[]? rangeKeys;

    public ValueSet(IReadOnlyCollection<Expr> literals)
    {
        Expr[] present = [.. literals.Where(literal => !literal.IsNullLiteral)];
        ILookup<bool, Expr> byWidth =
            present.Where(literal => !literal.IsText).ToLookup(literal => literal is { Type.IsDecimal: true, High: not 0 });
        keys = [.. byWidth[false].Select(literal => SlotOrder.Key(literal.Type, literal.Bits)).Distinct().Order()];
        wideKeys = [.. byWidth[true].Select(literal => literal.Wide).Distinct().Order()];
        texts = [.. present.Where(literal => literal.IsText).Select(literal => literal.Name).Distinct()];
        hasNull = present.Length < literals.Count;
    }

    public ValueSet(DenseKeys dense, bool hasNull = false)
        : this([]) => (Dense, this.hasNull) = (dense, hasNull);

    private ValueSet(IntegerColumn integers)
        : this([])
    {
        var distinct = new HashSet<long>(integers.Length);
        for (int row = 0; row < integers.Length; row++)
        {
            distinct.Add(integers[row]);
        }

        keys = [.. distinct];
        Array.Sort(keys);
    }

    /// <summary>Set if it holds all the members but NULL.</summary>
    public DenseKeys? Dense { get; }

    public int Count => keys.Length + wideKeys.Length + texts.Length + (Dense?.Count ?? 0) + (hasNull ? 1 : 0);

    public static ValueSet Of(Column values) => DenseKeys.Of(values) is { } dense ? new ValueSet(dense, values.HasNulls)
        : values is { Type: DataType.Integer, HasNulls: false, Integers: { } integers } ? new ValueSet(integers)
        : new ValueSet(new Frame(_ => values, values.Length).Literals(Expr.Column(0, values.Type)));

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
                : values.High(i) != 0 && values.Type.IsDecimal ? wideKeys.AsSpan().BinarySearch(values.Wide(i)) >= 0
                : Dense is { } dense ? dense.BitOf(slots[i]) != 0
                : keys.AsSpan().BinarySearch(SlotOrder.Key(values.Type, slots[i])) >= 0;
            result.Output[i] = found ? 1 : 0;
            if (values.IsNull(i) ? Count > 0 : hasNull && !found)
            {
                result.SetNull(i);
            }
        }
    }

    /// <summary>Whether a member may lie in a range.</summary>
    public bool Overlaps(ValueRange range)
    {
        rangeKeys ??= [.. keys.Concat(wideKeys.Select(long.CreateSaturating))
            .Concat(texts.Select(text => ValueRange.KeyOf(Encoding.UTF8.GetBytes(text)))).Order()];
        int next = Array.BinarySearch(rangeKeys, range.Min);
        return Dense?.Overlaps(range) ?? (next >= 0 || (~next < rangeKeys.Length && rangeKeys[~next] <= range.Max));
    }

    public override bool Equals(object? obj) =>
        obj is ValueSet other && hasNull == other.hasNull && keys.SequenceEqual(other.keys) && texts.SequenceEqual(other.texts)
        && wideKeys.SequenceEqual(other.wideKeys) && (Dense is null ? other.Dense is null : other.Dense?.HasMembersOf(Dense) == true);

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
    /// <summary>An integer that compares as the slot's value does.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static long Key(DataType type, long slot) => type.IsFloating ? Key(BitConverter.Int64BitsToDouble(slot)) : slot;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static long Key(double value) => ValueRange.KeyOf(value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static long Slot(DataType type, long key) => type.IsFloating ? ValueRange.Flip(key) : key;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Compare(Values left, int i, Values right, int j) =>
        left.IsText
            ? left.Text(i).SequenceCompareTo(right.Text(j))
        : left.High(i) != right.High(j) && left.Type.IsDecimal ? left.High(i).CompareTo(right.High(j))
        : Key(left.Type, left.Slots[i]).CompareTo(Key(left.Type, right.Slots[j]));
}
