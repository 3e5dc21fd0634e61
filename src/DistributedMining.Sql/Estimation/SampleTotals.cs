using System.Runtime.Intrinsics;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;

namespace DistributedMining.Sql.Estimation;

/// <summary>A group's values that are not NULL: how many rows and what sum they stand for, and how many were seen, with what sum.</summary>
internal readonly record struct WeightedSum(double Count, double Sum, double SeenCount, double SeenSum)
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddTo(ref WeightedSum total) =>
        Unsafe.As<WeightedSum, Vector256<double>>(ref total) += Vector256.Create(Count, Sum, SeenCount, SeenSum);
}

internal readonly record struct WeightedValue(int Group, double Value, double Weight);

/// <summary>The first pass over a sample: its groups, and what each aggregate's estimate is made of. Parts are merged in order.</summary>
internal sealed class SampleTotals
{
    // The last of the sums counts the rows themselves.
    private readonly WeightedSum[][] sums;
    private readonly Comoment[][] moments;
    private readonly WeightedValue[][] values;

    private SampleTotals(int aggregates)
    {
        sums = [.. Enumerable.Repeat<WeightedSum[]>([], aggregates + 1)];
        moments = [.. Enumerable.Repeat<Comoment[]>([], aggregates)];
        values = [.. Enumerable.Repeat<WeightedValue[]>([], aggregates)];
    }

    public Batch Groups { get; private set; } = null!;

    public static SampleTotals Of(SampleReader reader, Frame source, bool isShard)
    {
        var totals = new SampleTotals(reader.Aggregates.Length);
        var table = new KeyTable(reader.Keys);
        Expr[][] arguments = reader.Arguments();
        List<WeightedValue>[] lists = [.. arguments.Select(_ => new List<WeightedValue>())];
        reader.Read(source, isShard, table, addGroups: true, (frame, rows, groups, weights) =>
        {
            totals.Resize(reader, table.Count > totals.sums[^1].Length ? 2 * table.Count : totals.sums[^1].Length);
            Add(totals.sums[^1], groups, weights, weights, default);
            foreach ((int i, Expr aggregate) in reader.Aggregates.Index().Where(each => each.Item.Arguments.Length > 0))
            {
                frame.Release();
                Values[] taken = frame.Evaluate(arguments[i], rows);
                Add(totals.sums[i], groups, weights, aggregate.Name == Aggregates.Count ? weights : taken[0].Doubles, taken[0].Nulls);
                if (Aggregates.IsCovariance(aggregate) || Aggregates.IsQuantile(aggregate))
                {
                    AddEach(taken, groups, weights, totals.moments[i], lists[i]);
                }
            }
        });
        return totals.Finish(reader, table, lists);
    }

    /// <param name="reader">The sample.</param>
    /// <param name="parts">Its parts' totals, in order.</param>
    /// <param name="groups">The keys of groups that exist, whether or not it has rows of them.</param>
    public static SampleTotals Merge(SampleReader reader, IEnumerable<SampleTotals> parts, Batch? groups = null)
    {
        var totals = new SampleTotals(reader.Aggregates.Length);
        var table = new KeyTable(reader.Keys);
        List<WeightedValue>[] lists = [.. reader.Aggregates.Select(_ => new List<WeightedValue>())];
        if (groups is not null)
        {
            table.Number(groups, add: true);
        }

        foreach (SampleTotals part in parts)
        {
            int[] numbers = table.Number(part.Groups, add: true);
            totals.Resize(reader, table.Count);
            for (int i = 0; i < totals.sums.Length; i++)
            {
                for (int group = 0; group < numbers.Length; group++)
                {
                    part.sums[i][group].AddTo(ref totals.sums[i][numbers[group]]);
                    if (i < lists.Length && part.moments[i].Length > 0)
                    {
                        totals.moments[i][numbers[group]].Merge(part.moments[i][group]);
                    }
                }

                lists.ElementAtOrDefault(i)?.AddRange(part.values[i].Select(value => value with { Group = numbers[value.Group] }));
            }
        }

        return totals.Finish(reader, table, lists);
    }

    /// <summary>All of a group's rows, with their weights for values.</summary>
    public WeightedSum RowsOf(int group) => sums[^1][group];

    public WeightedSum[] SumsOf(int aggregate, SampleReader reader) =>
        sums[reader.Aggregates[aggregate].Arguments.Length > 0 ? aggregate : ^1];

    public Comoment[] MomentsOf(int aggregate) => moments[aggregate];

    public WeightedValue[] ValuesOf(int aggregate) => values[aggregate];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Add(WeightedSum[] totals, ReadOnlySpan<int> groups, ReadOnlySpan<double> weights, ReadOnlySpan<double> values,
        ReadOnlySpan<bool> nulls)
    {
        for (int i = 0; i < groups.Length; i++)
        {
            if (nulls.IsEmpty || !nulls[i])
            {
                new WeightedSum(weights[i], weights[i] * values[i], 1, values[i]).AddTo(ref totals[groups[i]]);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddEach(Values[] taken, ReadOnlySpan<int> groups, ReadOnlySpan<double> weights, Comoment[] moments,
        List<WeightedValue> list)
    {
        ReadOnlySpan<double> x = taken[0].Doubles, y = taken[^1].Doubles;
        for (int i = 0; i < groups.Length; i++)
        {
            if (!taken[0].IsNull(i) && moments.Length > 0)
            {
                moments[groups[i]].Add(x[i], y[i], weights[i]);
            }
            else if (!taken[0].IsNull(i))
            {
                list.Add(new WeightedValue(groups[i], x[i], weights[i]));
            }
        }
    }

    private void Resize(SampleReader reader, int groups)
    {
        Array.Resize(ref sums[^1], groups);
        for (int i = 0; i < moments.Length; i++)
        {
            Array.Resize(ref sums[i], groups);
            Array.Resize(ref moments[i], Aggregates.IsCovariance(reader.Aggregates[i]) ? groups : 0);
        }
    }

    private SampleTotals Finish(SampleReader reader, KeyTable table, List<WeightedValue>[] lists)
    {
        Resize(reader, table.Count);
        Groups = new Batch(Expr.SchemaOf(reader.Keys), table.ToColumns(), table.Count);
        for (int i = 0; i < lists.Length; i++)
        {
            values[i] = [.. lists[i]];
        }

        return this;
    }
}
