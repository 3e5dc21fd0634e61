using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Execution;

/// <summary>
/// The state of the aggregates over one argument, for every group. Rows are added in their order and shards merged in theirs,
/// which fixes every rounding. It counts only the NULLs, as the groups' rows are counted once for all.
/// </summary>
internal class Accumulator(Expr[] arguments)
{
    private long[] nulls = [];
    private int? width;

    /// <summary>The columns of its state.</summary>
    public int Width => width ??= State(0).Length;

    public Expr[] Arguments { get; } = arguments;

    /// <summary>Set before rows are added: whether all belong to group 0.</summary>
    public bool Ungrouped { get; set; }

    public static Accumulator For(Expr aggregate) => aggregate.Name switch
    {
        Aggregates.Count => new Accumulator(aggregate.Arguments),
        Aggregates.Sum or Aggregates.Mean when aggregate.Arguments[0].Type == ColumnType.Double => new DoubleSums(aggregate.Arguments),
        Aggregates.Sum or Aggregates.Mean => new IntegerSums(aggregate.Arguments),
        Aggregates.Min or Aggregates.Max or Aggregates.First => new Extremes(aggregate.Arguments, aggregate.Name),
        _ => new Comoments(aggregate.Arguments),
    };

    /// <summary>Aggregates with the same kind and arguments share an accumulator.</summary>
    public static string KindOf(Expr aggregate) => aggregate.Name switch
    {
        Aggregates.Mean => Aggregates.Sum,
        Aggregates.PopulationCovariance => Aggregates.SampleCovariance,
        var name => name,
    };

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddTo(long[] totals, ReadOnlySpan<int> groups, ReadOnlySpan<long> amounts)
    {
        for (int i = 0; i < groups.Length; i++)
        {
            totals[groups[i]] += amounts[i];
        }
    }

    public virtual void Grow(int capacity) => Array.Resize(ref nulls, capacity);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public virtual void Add(ReadOnlySpan<int> groups, Values[] values)
    {
        ReadOnlySpan<bool> isNull = values[0].Nulls;
        for (int i = 0; i < isNull.Length; i++)
        {
            if (isNull[i])
            {
                nulls[groups[i]]++;
            }
        }
    }

    /// <summary>The state of the first groups, as columns. The first is the count of NULLs.</summary>
    public virtual Column[] State(int groups) => [Integers(nulls, groups)];

    public virtual void Merge(ReadOnlySpan<int> groups, ReadOnlySpan<Values> state) => AddTo(nulls, groups, state[0].Slots);

    /// <summary>An aggregate's value for each group, given each group's rows.</summary>
    public Column Finish(Expr aggregate, ReadOnlySpan<long> rows)
    {
        ColumnBuilder builder = ColumnBuilder.For(aggregate.ToField(""), rows.Length);
        bool counts = aggregate.Name == Aggregates.Count;
        int fewest = aggregate.Name == Aggregates.SampleCovariance ? 2 : 1;
        for (int group = 0; group < rows.Length; group++)
        {
            long count = rows[group] - nulls[group];
            if (counts)
            {
                ((IntegerBuilder)builder).Append(count);
            }
            else if (count < fewest)
            {
                builder.AppendNull();
            }
            else
            {
                Append(builder, aggregate, group, count);
            }
        }

        return builder.Build();
    }

    protected static Column Integers(long[] values, int count) =>
        new IntegerColumn(ColumnType.Integer, PackedIntegers.Of<long>(values.AsMemory(0, count)));

    /// <summary>Appends the value of a group that has enough values for one.</summary>
    protected virtual void Append(ColumnBuilder builder, Expr aggregate, int group, long count) => ((IntegerBuilder)builder).Append(count);
}

internal sealed class DoubleSums(Expr[] arguments) : Accumulator(arguments)
{
    private double[] sums = [];

    public override void Grow(int capacity)
    {
        base.Grow(capacity);
        Array.Resize(ref sums, capacity);
    }

    public override void Add(ReadOnlySpan<int> groups, Values[] values)
    {
        base.Add(groups, values);
        if (Ungrouped)
        {
            sums[0] += Total(values[0].Doubles);
        }
        else
        {
            Add(groups, values[0].Doubles);
        }
    }

    public override Column[] State(int groups) => [.. base.State(groups), new DoubleColumn(sums.AsMemory(0, groups))];

    public override void Merge(ReadOnlySpan<int> groups, ReadOnlySpan<Values> state)
    {
        base.Merge(groups, state);
        Add(groups, state[1].Doubles);
    }

    protected override void Append(ColumnBuilder builder, Expr aggregate, int group, long count) =>
        ((DoubleBuilder)builder).Append(aggregate.Name == Aggregates.Mean ? sums[group] / count : sums[group]);

    /// <summary>Eight running sums on every processor, so that the rounding is the same at any vector width.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Total(ReadOnlySpan<double> values)
    {
        ReadOnlySpan<Vector256<double>> fours = MemoryMarshal.Cast<double, Vector256<double>>(values[..(values.Length & ~7)]);
        Vector256<double> even = default, odd = default;
        for (int i = 0; i + 1 < fours.Length; i += 2)
        {
            even += fours[i];
            odd += fours[i + 1];
        }

        even += odd;
        double total = even[0] + even[1] + even[2] + even[3];
        foreach (double value in values[(values.Length & ~7)..])
        {
            total += value;
        }

        return total;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Add(ReadOnlySpan<int> groups, ReadOnlySpan<double> values)
    {
        double[] totals = sums;
        values = values[..groups.Length];
        for (int i = 0; i < groups.Length; i++)
        {
            totals[groups[i]] += values[i];
        }
    }
}

/// <summary>Sums of 128 bits: a wrapped sum, and how often it has wrapped.</summary>
internal sealed class IntegerSums(Expr[] arguments) : Accumulator(arguments)
{
    private long[] sums = [];
    private long[] wraps = [];

    public override void Grow(int capacity)
    {
        base.Grow(capacity);
        Array.Resize(ref sums, capacity);
        Array.Resize(ref wraps, capacity);
    }

    public override void Add(ReadOnlySpan<int> groups, Values[] values)
    {
        base.Add(groups, values);
        Add(groups, values[0].Slots);
    }

    public override Column[] State(int groups) => [.. base.State(groups), Integers(sums, groups), Integers(wraps, groups)];

    public override void Merge(ReadOnlySpan<int> groups, ReadOnlySpan<Values> state)
    {
        base.Merge(groups, state);
        Add(groups, state[1].Slots);
        AddTo(wraps, groups, state[2].Slots);
    }

    protected override void Append(ColumnBuilder builder, Expr aggregate, int group, long count)
    {
        if (builder is DoubleBuilder means)
        {
            means.Append((wraps[group] == 0 ? sums[group] : (double)(((Int128)wraps[group] << 64) + sums[group])) / count);
        }
        else
        {
            ((IntegerBuilder)builder).Append(wraps[group] == 0 ? sums[group]
                : throw aggregate.Place.Failure($"{aggregate} overflows a 64-bit integer. Cast the values to DOUBLE first."));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Add(ReadOnlySpan<int> groups, ReadOnlySpan<long> values)
    {
        long[] totals = sums;
        values = values[..groups.Length];
        for (int i = 0; i < groups.Length; i++)
        {
            ref long total = ref totals[groups[i]];
            long value = values[i], sum = total + value;
            if (((total ^ sum) & (value ^ sum)) < 0)
            {
                wraps[groups[i]] += Math.Sign(value);
            }

            total = sum;
        }
    }
}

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

/// <summary>The state of a variance or a covariance.</summary>
internal sealed class Comoments(Expr[] arguments) : Accumulator(arguments)
{
    private Comoment[] moments = [];

    public override void Grow(int capacity)
    {
        base.Grow(capacity);
        Array.Resize(ref moments, capacity);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Add(ReadOnlySpan<int> groups, Values[] values)
    {
        base.Add(groups, values);
        ReadOnlySpan<double> x = values[0].Doubles, y = values[1].Doubles;
        for (int i = 0; i < groups.Length; i++)
        {
            if (!values[0].IsNull(i))
            {
                moments[groups[i]].Add(x[i], y[i], 1);
            }
        }
    }

    public override Column[] State(int groups)
    {
        return [.. base.State(groups), Of(m => m.Weight), Of(m => m.OriginX), Of(m => m.OriginY), Of(m => m.X), Of(m => m.Y),
            Of(m => m.XY)];

        Column Of(Func<Comoment, double> part) => new DoubleColumn(moments.Take(groups).Select(part).ToArray());
    }

    public override void Merge(ReadOnlySpan<int> groups, ReadOnlySpan<Values> state)
    {
        base.Merge(groups, state);
        for (int i = 0; i < groups.Length; i++)
        {
            moments[groups[i]].Merge(new Comoment(
                state[1].Doubles[i], state[2].Doubles[i], state[3].Doubles[i], state[4].Doubles[i], state[5].Doubles[i],
                state[6].Doubles[i]));
        }
    }

    protected override void Append(ColumnBuilder builder, Expr aggregate, int group, long count) => ((DoubleBuilder)builder).Append(
        moments[group].Scatter(Arguments[0].Equals(Arguments[1])) / (aggregate.Name == Aggregates.SampleCovariance ? count - 1 : count));
}
