using DistributedMining.Core;
using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Execution;

/// <summary>The state of a variance or a covariance.</summary>
internal sealed class Comoments(Expr[] arguments, PooledArrays pool) : Accumulator(arguments, pool)
{
    private Comoment[] moments = [];

    public override void Grow(int capacity)
    {
        base.Grow(capacity);
        Pool.Grow(ref moments, capacity);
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
