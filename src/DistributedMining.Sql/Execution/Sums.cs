using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using DistributedMining.Core;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Functions;

namespace DistributedMining.Sql.Execution;

internal sealed class DoubleSums(Expr[] arguments, PooledArrays pool) : Accumulator(arguments, pool)
{
    private readonly GroupSums<double> sums = new(pool);

    public override void Grow(int capacity)
    {
        base.Grow(capacity);
        sums.Grow(capacity);
    }

    public override void Add(ReadOnlySpan<int> groups, Values[] values)
    {
        base.Add(groups, values);
        if (Ungrouped)
        {
            sums.Add(0, Total(values[0].Doubles));
        }
        else
        {
            sums.Add(groups, values[0].Doubles);
        }
    }

    public override Column[] State(int groups) => [.. base.State(groups), new DoubleColumn(sums.Totals(groups).ToArray())];

    public override void Merge(ReadOnlySpan<int> groups, ReadOnlySpan<Values> state)
    {
        base.Merge(groups, state);
        sums.AddInOrder(groups, state[1].Doubles);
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
}

/// <summary>Sums of integers or decimals: a wrapped sum, and how often it has wrapped. Wide decimals may wrap that count too.</summary>
internal sealed class IntegerSums(Expr[] arguments, PooledArrays pool) : Accumulator(arguments, pool)
{
    // Values are added without a test for as long as their sizes show that no sum can overflow.
    private const long Headroom = 1L << 62;
    private const int MaxSmallBits = 48;

    private readonly bool isWide = arguments[0].Type.Precision >= Decimals.IntegerDigits;
    private readonly GroupSums<long> small = new(pool);
    private long smallBound;

    // These are empty until some sum needs them.
    private long[] sums = [];
    private long[] wraps = [];
    private long[] carries = [];

    public override void Grow(int capacity)
    {
        base.Grow(capacity);
        small.Grow(capacity);
    }

    public override void Add(ReadOnlySpan<int> groups, Values[] values)
    {
        base.Add(groups, values);
        AddWords(groups, values[0].Slots, values[0].HasHighs ? values[0].WritableHighs() : default);
    }

    public override Column[] State(int groups)
    {
        Column lows = sums is [] ? Integers(small.Totals(groups)) : Integers(Settled().AsMemory(0, groups));
        return [.. base.State(groups), lows, Integers(ref wraps, groups),
            .. isWide ? [Integers(ref carries, groups)] : Array.Empty<Column>()];
    }

    public override void Merge(ReadOnlySpan<int> groups, ReadOnlySpan<Values> state)
    {
        base.Merge(groups, state);
        AddWords(groups, state[1].Slots, state[2].Slots);
        if (isWide && state[3].Slots.ContainsAnyExcept(0))
        {
            GrowWide();
            AddTo(carries, groups, state[3].Slots);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override Column? FinishAll(Expr aggregate, ReadOnlySpan<long> counts)
    {
        if (sums is not [] || aggregate.Name == Aggregates.Sum)
        {
            return sums is [] ? Column.OfSlots(aggregate.Type, small.Totals(counts.Length)) : null;
        }

        ReadOnlySpan<long> totals = small.Totals(counts.Length).Span;
        (double[] means, double unit) =
            (GC.AllocateUninitializedArray<double>(counts.Length), Decimals.DoublePowerOfTen(Arguments[0].Type.Scale));
        for (int group = 0; group < means.Length; group++)
        {
            means[group] = totals[group] / (counts[group] * unit);
        }

        return new DoubleColumn(means);
    }

    protected override void Append(ColumnBuilder builder, Expr aggregate, int group, long count)
    {
        Settled();
        (Int128 sum, long carry) = (Int128Words.Join(sums[group], wraps[group]), isWide ? carries[group] : 0);
        if (builder is DoubleBuilder means)
        {
            means.Append(((double)sum + Math.ScaleB(carry, 128)) / (count * Decimals.DoublePowerOfTen(Arguments[0].Type.Scale)));
        }
        else if (builder is Int128Builder decimals)
        {
            decimals.Append(carry == 0 && Decimals.Fits(sum, Decimals.MaxPrecision)
                ? sum
                : throw aggregate.Place.Failure($"{aggregate} overflows {aggregate.Type.Name}. Cast the values to DOUBLE first."));
        }
        else
        {
            ((IntegerBuilder)builder).Append(wraps[group] == 0 ? sums[group]
                : throw aggregate.Place.Failure($"{aggregate} overflows a 64-bit integer. Cast the values to DOUBLE first."));
        }
    }

    private void AddWords(ReadOnlySpan<int> groups, ReadOnlySpan<long> lows, ReadOnlySpan<long> highs)
    {
        if (highs.ContainsAnyExcept(0))
        {
            GrowWide();
            Add(groups, highs, wraps, carries);
        }

        int bits = DecimalKernels.BitsOf(lows);
        if (bits > MaxSmallBits)
        {
            GrowWide();
            Add(groups, lows, sums, wraps);
            return;
        }

        if (smallBound >= Headroom)
        {
            Settled();
        }

        small.Add(groups, lows);
        smallBound += (long)groups.Length << bits;
    }

    private void GrowWide()
    {
        Pool.Grow(ref sums, Capacity);
        Pool.Grow(ref wraps, Capacity);
        Pool.Grow(ref carries, isWide ? Capacity : 0);
    }

    /// <summary>The wrapped sums, with the small ones moved into them.</summary>
    private long[] Settled()
    {
        GrowWide();
        if (smallBound > 0)
        {
            Add([.. Enumerable.Range(0, Capacity)], small.Totals(Capacity).Span, sums, wraps);
            small.Clear();
            smallBound = 0;
        }

        return sums;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Add(ReadOnlySpan<int> groups, ReadOnlySpan<long> values, long[] totals, long[] wraps)
    {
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
