using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Functions;

namespace DistributedMining.Sql.Execution;

internal sealed class DoubleSums(Expr[] arguments) : Accumulator(arguments)
{
    private readonly GroupSums<double> sums = new();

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

    public override Column[] State(int groups) => [.. base.State(groups), new DoubleColumn(sums.ToArray(groups))];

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
internal sealed class IntegerSums(Expr[] arguments) : Accumulator(arguments)
{
    // Small values are added without a test, until there have been enough of them to overflow.
    private const int SmallBits = 42, MaxSmallCount = 1 << (62 - SmallBits);

    private readonly bool isWide = arguments[0].Type.Precision >= Decimals.IntegerDigits;
    private GroupSums<long> small = new();
    private long smallCount;
    private long[] sums = [];
    private long[] wraps = [];
    private long[] carries = [];

    public override void Grow(int capacity)
    {
        base.Grow(capacity);
        Array.Resize(ref sums, capacity);
        Array.Resize(ref wraps, capacity);
        Array.Resize(ref carries, isWide ? capacity : 0);
        small.Grow(capacity);
    }

    public override void Add(ReadOnlySpan<int> groups, Values[] values)
    {
        base.Add(groups, values);
        if (smallCount >= MaxSmallCount)
        {
            Settle();
        }

        if (values[0].HasHighs)
        {
            Add(groups, values[0].WritableHighs(), wraps, carries);
        }

        if (DecimalKernels.BitsOf(values[0].Slots) <= SmallBits)
        {
            small.Add(groups, values[0].Slots);
            smallCount += groups.Length;
        }
        else
        {
            Add(groups, values[0].Slots, sums, wraps);
        }
    }

    public override Column[] State(int groups)
    {
        Settle();
        return [.. base.State(groups), Integers(sums, groups), Integers(wraps, groups),
            .. isWide ? [Integers(carries, groups)] : Array.Empty<Column>()];
    }

    public override void Merge(ReadOnlySpan<int> groups, ReadOnlySpan<Values> state)
    {
        base.Merge(groups, state);
        Add(groups, state[1].Slots, sums, wraps);
        Add(groups, state[2].Slots, wraps, carries);
        if (isWide)
        {
            AddTo(carries, groups, state[3].Slots);
        }
    }

    protected override void Append(ColumnBuilder builder, Expr aggregate, int group, long count)
    {
        Settle();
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

    private void Settle()
    {
        if (smallCount > 0)
        {
            Add([.. Enumerable.Range(0, sums.Length)], small.ToArray(sums.Length), sums, wraps);
            (small, smallCount) = (new(), 0);
            small.Grow(sums.Length);
        }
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
