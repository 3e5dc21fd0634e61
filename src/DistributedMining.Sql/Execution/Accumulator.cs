using DistributedMining.Core;
using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Execution;

/// <summary>
/// The state of the aggregates over one argument, for every group. Rows are added in their order and shards merged in theirs,
/// which fixes every rounding. It counts only the NULLs, as the groups' rows are counted once for all.
/// </summary>
internal class Accumulator(Expr[] arguments, PooledArrays pool)
{
    // Empty until a NULL comes.
    private long[] nulls = [];
    private int? width;

    /// <summary>The columns of its state.</summary>
    public int Width => width ??= State(0).Length;

    public Expr[] Arguments { get; } = arguments;

    /// <summary>Set before rows are added: whether all belong to group 0.</summary>
    public bool Ungrouped { get; set; }

    /// <summary><see cref="Add"/> as a delegate, which is made once.</summary>
    public Action<Values[], Span<int>> Consumer => field ??= (values, groups) => Add(groups, values);

    protected PooledArrays Pool => pool;

    protected int Capacity { get; private set; }

    public static Accumulator For(Expr aggregate, PooledArrays pool) => aggregate.Name switch
    {
        Aggregates.Count => new Accumulator(aggregate.Arguments, pool),
        Aggregates.Sum or Aggregates.Mean when aggregate.Arguments[0].Type.IsFloating => new DoubleSums(aggregate.Arguments, pool),
        Aggregates.Sum or Aggregates.Mean => new IntegerSums(aggregate.Arguments, pool),
        Aggregates.Min or Aggregates.Max or Aggregates.First => new Extremes(aggregate.Arguments, pool, aggregate.Name),
        _ => new Comoments(aggregate.Arguments, pool),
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

    public virtual void Grow(int capacity) => Capacity = capacity;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public virtual void Add(ReadOnlySpan<int> groups, Values[] values)
    {
        ReadOnlySpan<bool> isNull = values[0].Nulls;
        pool.Grow(ref nulls, isNull.IsEmpty ? 0 : Capacity);
        for (int i = 0; i < isNull.Length; i++)
        {
            if (isNull[i])
            {
                nulls[groups[i]]++;
            }
        }
    }

    /// <summary>The state of the first groups, as columns. The first is the count of NULLs.</summary>
    public virtual Column[] State(int groups) => [Integers(ref nulls, groups)];

    /// <summary>The state that, when merged, takes another out again. Counts and sums change their signs.</summary>
    public virtual IEnumerable<Column> Negate(IEnumerable<Column> state) => state.Select(Negated);

    public static Column Integers(ReadOnlyMemory<long> values) => Column.OfSlots(DataType.Integer, values);

    public static Column Negated(Column numbers) => numbers is IntegerColumn integers
        ? new IntegerColumn([.. Enumerable.Range(0, integers.Length).Select(row => checked(-integers[row]))])
        : new DoubleColumn(Array.ConvertAll(((DoubleColumn)numbers).Values.ToArray(), value => -value));

    public virtual void Merge(ReadOnlySpan<int> groups, ReadOnlySpan<Values> state)
    {
        if (state[0].Slots.ContainsAnyExcept(0))
        {
            pool.Grow(ref nulls, Capacity);
            AddTo(nulls, groups, state[0].Slots);
        }
    }

    /// <summary>An aggregate's value for each group, given each group's rows.</summary>
    public Column Finish(Expr aggregate, ReadOnlyMemory<long> rowCounts)
    {
        ReadOnlySpan<long> rows = rowCounts.Span;
        if (nulls is [] && !rows.Contains(0)
            && (aggregate.Name == Aggregates.Count ? Integers(rowCounts) : FinishAll(aggregate, rows)) is { } all)
        {
            return all;
        }
        ColumnBuilder builder = ColumnBuilder.For(aggregate.ToField(""), rows.Length);
        bool counts = aggregate.Name == Aggregates.Count;
        int fewest = aggregate.Name == Aggregates.SampleCovariance ? 2 : 1;
        for (int group = 0; group < rows.Length; group++)
        {
            long count = rows[group] - (group < nulls.Length ? nulls[group] : 0);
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

    /// <summary>A copy of the first numbers of an array that grows only when it is written.</summary>
    protected Column Integers(ref long[] values, int count)
    {
        pool.Grow(ref values, values is [] ? 0 : count);
        return values is []
            ? new IntegerColumn(DataType.Integer, new PackedIntegers(new byte[count], 1))
            : Integers(values.AsMemory(0, count));
    }

    /// <summary>The values of all groups at once, none of them NULL; null if they must be worked out one by one.</summary>
    protected virtual Column? FinishAll(Expr aggregate, ReadOnlySpan<long> counts) => null;

    /// <summary>Appends the value of a group that has enough values for one.</summary>
    protected virtual void Append(ColumnBuilder builder, Expr aggregate, int group, long count) => ((IntegerBuilder)builder).Append(count);
}
