using System.Numerics.Tensors;
using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Execution;

/// <summary>The least, the greatest or the first value.</summary>
internal sealed class Extremes(Expr[] arguments, string name) : Accumulator(arguments)
{
    private readonly int direction = name switch { Aggregates.Min => -1, Aggregates.Max => 1, _ => 0 };
    private bool[] seen = [];
    private long[] keys = [];
    private byte[][] texts = [];

    private ColumnType Type => Arguments[0].Type;

    public override void Grow(int capacity)
    {
        base.Grow(capacity);
        Array.Resize(ref seen, capacity);
        Array.Resize(ref keys, Arguments[0].IsText ? 0 : capacity);
        Array.Resize(ref texts, Arguments[0].IsText ? capacity : 0);
    }

    public override void Add(ReadOnlySpan<int> groups, Values[] values)
    {
        base.Add(groups, values);
        Offer(groups, values[0]);
    }

    public override Column[] State(int groups)
    {
        ColumnBuilder builder = ColumnBuilder.For(new Field("", Type), groups);
        for (int group = 0; group < groups; group++)
        {
            Append(builder, Arguments[0], group, 1);
        }

        return [.. base.State(groups), builder.Build()];
    }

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
            return;
        }

        (builder as TextBuilder)?.Append(texts[group]);
        (builder as IntegerBuilder)?.Append(keys[group]);
        (builder as DoubleBuilder)?.Append(BitConverter.Int64BitsToDouble(SlotOrder.Slot(Type, keys[group])));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Offer(ReadOnlySpan<int> groups, Values values)
    {
        ReadOnlySpan<long> slots = values.Slots;
        if (Ungrouped && !values.HasNulls && !values.IsText && direction != 0 && seen[0])
        {
            keys[0] = Best(keys[0], values);
            return;
        }

        (bool isText, ColumnType type) = (values.IsText, values.Type);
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

    /// <summary>The greatest of doubles is NaN if any is, and the least only if all are.</summary>
    private long Best(long key, Values values) => direction > 0
        ? Math.Max(
            key, Type == ColumnType.Double ? SlotOrder.Key(TensorPrimitives.Max(values.Doubles)) : TensorPrimitives.Max(values.Slots))
        : Math.Min(key,
            Type == ColumnType.Double ? SlotOrder.Key(TensorPrimitives.MinNumber(values.Doubles)) : TensorPrimitives.Min(values.Slots));
}
