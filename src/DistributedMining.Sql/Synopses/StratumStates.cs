using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Sql.Binding;
using DistributedMining.Sql.Estimation;
using DistributedMining.Sql.Execution;

namespace DistributedMining.Sql.Synopses;

/// <summary>Writes an aggregation's state for each value of a stratum as expressions over the stratum's frame.</summary>
/// <param name="stratum">The stratum.</param>
/// <param name="layout">An aggregator of its totals.</param>
/// <param name="schema">The table's columns.</param>
internal sealed class StratumStates(Stratum stratum, Aggregator layout, Schema schema)
{
    // Times any count of rows, a decimal of so many digits fits a state's 64 bits.
    private const int MaxDigits = 6;

    private static readonly Expr Zero = Expr.Integer(0);

    private Expr RowCount => Stored(stratum.Columns.Length);

    /// <summary>Null if the totals lack a part of it.</summary>
    public Expr[]? Of(Aggregator wanted) => wanted.Kinds.Select(StateOf).ToArray() is var parts && !parts.Contains(null)
        ? [RowCount, .. parts.SelectMany(part => part!)]
        : null;

    private Expr Stored(int place) => Expr.Column(~place, stratum.State!.Schema[place]);

    private Expr[]? StateOf(Expr kind) => layout.FindState(kind) is { } places ? Array.ConvertAll(places, Stored)
        : stratum.Decides(kind, schema) ? OfConstant(kind)
        : kind.Arguments is [{ Kind: ExprKind.Case } choice] ? OfChoice(kind, choice.Arguments)
        : null;

    /// <summary>All rows of a value have the same argument.</summary>
    private Expr[]? OfConstant(Expr kind)
    {
        Expr value = kind.Arguments[0], nulls = Expr.Case(Expr.IsNull(value), RowCount, Zero);
        Expr rows = Expr.Call("-", RowCount, nulls), none = Expr.Double(0);
        return kind.Name switch
        {
            Aggregates.Count => [nulls],
            Aggregates.Min or Aggregates.Max => [nulls, value],
            Aggregates.Sum when value.Type.IsFloating =>
                [nulls, Expr.Call("*", Typing.Cast(value, DataType.Double), Typing.Cast(rows, DataType.Double))],
            Aggregates.Sum when value.IsNullLiteral =>
                [nulls, .. Enumerable.Repeat(Zero, Accumulator.For(kind, PooledArrays.None).Width - 1)],
            Aggregates.Sum when value.Type.Precision <= MaxDigits => [nulls, Typing.Call("*", value.Place, value, rows), Zero],
            Aggregates.SampleCovariance => [nulls, Typing.Cast(rows, DataType.Double), value, kind.Arguments[1], none, none, none],
            _ => null,
        };
    }

    /// <summary>A CASE whose conditions the stratum decides picks among its branches' states.</summary>
    private Expr[]? OfChoice(Expr kind, Expr[] parts)
    {
        Expr[]?[] states = [.. parts.Select((part, at) =>
            Derivative.IsResult(parts, at) ? StateOf(kind.WithArguments([part])) : stratum.Decides(part, schema) ? [] : null)];
        Expr[]?[] results = [.. states.Where(state => state is not [])];
        return results.Contains(null)
            || results.Any(state => !state!.Select(each => each.Type).SequenceEqual(results[0]!.Select(each => each.Type)))
            ? null
            : [.. results[0]!.Select((_, place) => Expr.Case([.. parts.Zip(states, (part, state) => state is [] ? part : state![place])]))];
    }
}
