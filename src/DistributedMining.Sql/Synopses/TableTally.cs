using System.Numerics;
using System.Runtime.InteropServices;
using DistributedMining.Core;
using DistributedMining.Core.Serialization;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;

namespace DistributedMining.Sql.Synopses;

/// <summary>How many values of a measure lie at each binary order of distance from its centre.</summary>
[Stored("DistanceCounts")]
internal sealed record DistanceCounts([Stored("First")] int First, [Stored("Counts")] long[] Counts)
{
    public const int Orders = 2048;

    /// <summary>A bound on the sum of the distances, within a factor of two.</summary>
    public double Sum => Counts.Select((count, at) => count == 0 ? 0 : Math.ScaleB(count, First + at - 1022)).Sum();

    /// <summary>The order of each value. That of NULL is 0.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void OrdersOf(Values values, double center, Span<int> orders)
    {
        const int Shift = 52;
        ReadOnlySpan<double> numbers = values.Doubles;
        ReadOnlySpan<Vector<double>> some = MemoryMarshal.Cast<double, Vector<double>>(numbers);
        Span<Vector<int>> result = MemoryMarshal.Cast<int, Vector<int>>(orders[..numbers.Length]);
        for (int i = 0; i < result.Length; i++)
        {
            Vector<double> low = some[2 * i] - new Vector<double>(center), high = some[(2 * i) + 1] - new Vector<double>(center);
            result[i] = Vector.Narrow(low.As<double, long>() >>> Shift, high.As<double, long>() >>> Shift) & new Vector<int>(Orders - 1);
        }

        for (int i = result.Length * Vector<int>.Count; i < numbers.Length; i++)
        {
            orders[i] = (int)(BitConverter.DoubleToInt64Bits(numbers[i] - center) >> Shift) & (Orders - 1);
        }

        ReadOnlySpan<bool> nulls = values.Nulls;
        for (int i = 0; i < nulls.Length; i++)
        {
            orders[i] &= nulls[i] ? 0 : -1;
        }
    }

    /// <summary>Values at the centre matter to no weight, and are left out with the unused orders.</summary>
    public static DistanceCounts Trim(long[] counts)
    {
        int first = counts.AsSpan(1).IndexOfAnyExcept(0) + 1;
        return first == 0 ? new(1, []) : new(first, counts[first..(counts.AsSpan().LastIndexOfAnyExcept(0) + 1)]);
    }

    public void AddTo(long[] all)
    {
        for (int i = 0; i < Counts.Length; i++)
        {
            all[First + i] += Counts[i];
        }
    }
}

/// <summary>The statistics of some rows: totals by stratum, the first being the whole, and each measure's distances.</summary>
[Stored("TableTally")]
internal sealed record TableTally([Stored("Strata")] Stratum[] Strata, [Stored("Distances")] DistanceCounts[] Distances)
{
    public long RowCount => Strata[0].RowCounts[0];

    public static TableTally Of(Frame frame, Schema schema, SynopsisDesign design, Stratum[] strata) => new(
        Count(frame, schema, design, strata),
        [.. design.Measures.Select(measure => CountDistances(frame, SynopsisDesign.AsDouble(measure.Column, schema), measure.Center))]);

    /// <summary>The tallies must be in their rows' order, and have the same strata. Those that have grown too large are dropped.</summary>
    public static TableTally Merge(IReadOnlyList<TableTally> parts, Schema schema, SynopsisDesign design)
    {
        IEnumerable<Stratum?> strata = parts[0].Strata.Select((stratum, i) =>
        {
            Aggregator merged = Start(stratum, schema, design);
            foreach (Batch? state in parts.Select(part => part.Strata[i].State))
            {
                if (state is null || merged.GroupCount > stratum.MaxValues)
                {
                    return null;
                }

                merged.Merge(state);
            }

            Batch all = merged.State();
            return all.RowCount > stratum.MaxValues ? null : stratum with { State = Batch.Concat(all.Schema, [all]) };
        });
        return new TableTally([.. strata.OfType<Stratum>()], [.. design.Measures.Select((_, measure) =>
        {
            long[] counts = new long[DistanceCounts.Orders];
            foreach (TableTally part in parts)
            {
                part.Distances[measure].AddTo(counts);
            }

            return DistanceCounts.Trim(counts);
        })]);
    }

    public static Aggregator Start(Stratum stratum, Schema schema, SynopsisDesign design) =>
        new(stratum.Keys(schema), design.TotalsFor(stratum.Columns, schema));

    /// <summary>A stratum whose keys are among a wider one's is rolled up from that.</summary>
    private static Stratum[] Count(Frame frame, Schema schema, SynopsisDesign design, Stratum[] strata)
    {
        // A bucket is worked out once, and then has codes as any short range does.
        List<Expr> buckets = [.. strata.SelectMany(stratum => stratum.Keys(schema)).Where(key => !key.IsColumn).Distinct()];
        var rows = new Frame(column => column < 0 ? frame.Materialize(buckets[~column]) : frame[column], frame.RowCount);
        var counted = new Stratum[strata.Length];
        foreach ((int index, Stratum stratum) in strata.Index().OrderByDescending(each => each.Item.Columns.Length))
        {
            Expr[] keys = stratum.Keys(schema);
            using var pool = new PooledArrays();
            var totals = new Aggregator(
                [.. keys.Select(key => key.IsColumn ? key : Expr.Column(~buckets.IndexOf(key), key.Type))],
                design.TotalsFor(stratum.Columns, schema), pool);
            int most = stratum.IsRollUp
                ? Math.Max(SynopsisDesign.MaxValues, frame.RowCount / RollUps.MinRowsPerValueInShard)
                : stratum.MaxValues;
            if (keys.Length > 0 && counted.Where(wider => wider?.State is not null && keys.All(wider.Keys(schema).Contains))
                .MinBy(wider => wider.ValueCount) is { State: { } state } source)
            {
                int[] places = [.. keys.Select(key => Array.IndexOf(source.Keys(schema), key)),
                    .. Enumerable.Range(0, state.Schema.Count).Skip(source.Columns.Length)];
                totals.Merge(new Frame(state).Materialize([.. places.Select(place => Expr.Column(place, state.Schema[place]))]));
            }
            else
            {
                totals.Add(rows, Expr.True, () => totals.GroupCount <= most);
            }

            counted[index] = stratum with { State = totals.GroupCount <= Math.Min(most, stratum.MaxValues) ? totals.State() : null };
        }

        return counted;
    }

    private static DistanceCounts CountDistances(Frame frame, Expr measure, double center)
    {
        var counts = new GroupSums<long>(PooledArrays.None);
        counts.Grow(DistanceCounts.Orders);
        int[] orders = new int[Rows.BlockLength];
        foreach (Rows rows in RowFilter.Blocks(frame, Expr.True))
        {
            DistanceCounts.OrdersOf(frame.Evaluate(measure, rows), center, orders);
            counts.Count(orders.AsSpan(0, rows.Count));
        }

        return DistanceCounts.Trim(counts.Totals(DistanceCounts.Orders).ToArray());
    }
}
