using System.Numerics.Tensors;
using DistributedMining.Core;
using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Execution;

/// <summary>The least, the greatest or the first value.</summary>
internal sealed class Extremes(Expr[] arguments, PooledArrays pool, string name) : Accumulator(arguments, pool)
{
    private readonly int direction = name switch { Aggregates.Min => -1, Aggregates.Max => 1, _ => 0 };
    private bool[] seen = [];
    private long[] keys = [];
    private long[] highs = [];
    private bool hasHighs;
    private byte[][] texts = [];

    private DataType Type => Arguments[0].Type;

    public override void Grow(int capacity)
    {
        base.Grow(capacity);
        Pool.Grow(ref seen, capacity);
        Pool.Grow(ref keys, Arguments[0].IsText ? 0 : capacity);
        Pool.Grow(ref highs, Type.IsHeldAsInt128 ? capacity : 0);
        Array.Resize(ref texts, Arguments[0].IsText ? capacity : 0);
    }

    public override void Add(ReadOnlySpan<int> groups, Values[] values)
    {
        base.Add(groups, values);
        Offer(groups, values[0]);
    }

    public override Column[] State(int groups)
    {
        if (FinishAll(groups) is { } all)
        {
            return [.. base.State(groups), all];
        }

        ColumnBuilder builder = ColumnBuilder.For(new Field("", Type), groups);
        for (int group = 0; group < groups; group++)
        {
            Append(builder, Arguments[0], group, 1);
        }

        return [.. base.State(groups), builder.Build()];
    }

    /// <summary>An extreme can't be taken out, and stays.</summary>
    public override IEnumerable<Column> Negate(IEnumerable<Column> state) => [Negated(state.First()), state.Last()];

    public override void Merge(ReadOnlySpan<int> groups, ReadOnlySpan<Values> state)
    {
        base.Merge(groups, state);
        Offer(groups, state[1]);
    }

    protected override void Append(ColumnBuilder builder, Expr aggregate, int group, long count)
    {
        if (!seen[group])
        {
            builder.AppendNull();
        }
        else if (builder is TextBuilder text)
        {
            text.Append(texts[group]);
        }
        else
        {
            builder.AppendSlot(SlotOrder.Slot(Type, keys[group]), highs.Length > 0 ? highs[group] : 0);
        }
    }

    protected override Column? FinishAll(Expr aggregate, ReadOnlySpan<long> counts) => FinishAll(counts.Length);

    private Column? FinishAll(int groups) => Arguments[0].IsText || Type.IsFloating || hasHighs || seen.AsSpan(0, groups).Contains(false)
        ? null
        : Column.OfSlots(Type, keys.AsMemory(0, groups));

    /// <summary>The usual case, without a branch for each row. Flipping the bits turns the least into the greatest.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void OfferNumbers(ReadOnlySpan<int> groups, ReadOnlySpan<long> slots)
    {
        (long[] best, bool[] isSet, long flip, DataType type) = (keys, seen, direction > 0 ? 0 : -1, Type);
        for (int i = 0; i < groups.Length; i++)
        {
            int group = groups[i];
            long key = SlotOrder.Key(type, slots[i]), known = best[group];
            long keeps = -(long)Unsafe.BitCast<bool, byte>(isSet[group] & (known ^ flip) > (key ^ flip));
            (best[group], isSet[group]) = (key ^ ((key ^ known) & keeps), true);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Offer(ReadOnlySpan<int> groups, Values values)
    {
        ReadOnlySpan<long> slots = values.Slots;
        if (hasHighs |= values.HasHighs)
        {
            OfferWide(groups, values);
            return;
        }

        if (Ungrouped && !values.HasNulls && !values.IsText && direction != 0 && seen[0])
        {
            keys[0] = Best(keys[0], values);
            return;
        }

        if (!values.HasNulls && !values.IsText && direction != 0)
        {
            OfferNumbers(groups, slots);
            return;
        }

        (bool isText, DataType type) = (values.IsText, values.Type);
        for (int i = 0; i < groups.Length; i++)
        {
            int group = groups[i];
            if (values.IsNull(i))
            {
                continue;
            }

            if (isText && (!seen[group] || Math.Sign(values.Text(i).SequenceCompareTo(texts[group])) * direction > 0))
            {
                (seen[group], texts[group]) = (true, values.Text(i).ToArray());
            }
            else if (!isText && SlotOrder.Key(type, slots[i]) is var key
                && (!seen[group] || (direction > 0 ? key > keys[group] : direction < 0 && key < keys[group])))
            {
                (seen[group], keys[group]) = (true, key);
            }
        }
    }

    /// <summary>The high word decides between decimals. That of an interval only goes along.</summary>
    private void OfferWide(ReadOnlySpan<int> groups, Values values)
    {
        for (int i = 0; i < groups.Length; i++)
        {
            (int group, long low, long high) = (groups[i], values.Slots[i], values.High(i));
            int order = Type.IsDecimal && high != highs[group] ? high.CompareTo(highs[group]) : low.CompareTo(keys[group]);
            if (!values.IsNull(i) && (!seen[group] || order * direction > 0))
            {
                (seen[group], keys[group], highs[group]) = (true, low, high);
            }
        }
    }

    /// <summary>The greatest of doubles is NaN if any is, and the least only if all are.</summary>
    private long Best(long key, Values values) => direction > 0
        ? Math.Max(
            key, Type.IsFloating ? SlotOrder.Key(TensorPrimitives.Max(values.Doubles)) : TensorPrimitives.Max(values.Slots))
        : Math.Min(key, Type.IsFloating ? ValueRange.Of(values.Doubles).Min : TensorPrimitives.Min(values.Slots));
}
