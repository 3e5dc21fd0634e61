using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using DistributedMining.Sql.Evaluation;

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

/// <summary>Sums of 128 bits: a wrapped sum, and how often it has wrapped.</summary>
internal sealed class IntegerSums(Expr[] arguments) : Accumulator(arguments)
{
    // Values of 32 bits are added without a test, until there have been enough of them to overflow.
    private GroupSums<long> small = new();
    private long smallCount;
    private long[] sums = [];
    private long[] wraps = [];

    public override void Grow(int capacity)
    {
        base.Grow(capacity);
        Array.Resize(ref sums, capacity);
        Array.Resize(ref wraps, capacity);
        small.Grow(capacity);
    }

    public override void Add(ReadOnlySpan<int> groups, Values[] values)
    {
        base.Add(groups, values);
        if (smallCount < int.MaxValue && AreSmall(values[0].Slots))
        {
            small.Add(groups, values[0].Slots);
            smallCount += groups.Length;
        }
        else
        {
            Add(groups, values[0].Slots);
        }
    }

    public override Column[] State(int groups)
    {
        Settle();
        return [.. base.State(groups), Integers(sums, groups), Integers(wraps, groups)];
    }

    public override void Merge(ReadOnlySpan<int> groups, ReadOnlySpan<Values> state)
    {
        base.Merge(groups, state);
        Add(groups, state[1].Slots);
        AddTo(wraps, groups, state[2].Slots);
    }

    protected override void Append(ColumnBuilder builder, Expr aggregate, int group, long count)
    {
        Settle();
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
    private static bool AreSmall(ReadOnlySpan<long> values)
    {
        Vector256<long> high = default;
        foreach (Vector256<long> four in MemoryMarshal.Cast<long, Vector256<long>>(values))
        {
            high |= (four - Vector256.Create<long>(int.MinValue)) >>> 32;
        }

        return high == Vector256<long>.Zero && !values[(values.Length & ~3)..].ContainsAnyExceptInRange(int.MinValue, int.MaxValue);
    }

    private void Settle()
    {
        if (smallCount > 0)
        {
            Add([.. Enumerable.Range(0, sums.Length)], small.ToArray(sums.Length));
            (small, smallCount) = (new(), 0);
            small.Grow(sums.Length);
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
