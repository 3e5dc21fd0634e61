using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql;

/// <summary>The arguments of an aggregate that takes its values in an order, NULLs included.</summary>
/// <param name="TakesPart">Which rows count.</param>
/// <param name="Value">Their values.</param>
/// <param name="Order">Their order. Ties keep that of the rows.</param>
/// <param name="Separator">What stands between joined values.</param>
internal sealed record OrderedArguments(Expr TakesPart, Expr Value, OrderValue[] Order, string Separator)
{
    private const int Descending = 1, NullsFirst = 2;

    /// <summary>The expressions that depend on the row.</summary>
    public Expr[] Values => [TakesPart, Value, .. Order.Select(key => key.Value)];

    public static OrderedArguments Of(Expr aggregate) => new(
        aggregate.Arguments[0],
        aggregate.Arguments[1],
        [.. aggregate.Arguments[3..].Chunk(2).Select(pair =>
            new OrderValue(pair[0], new OrderKey(0, (pair[1].Bits & Descending) != 0, (pair[1].Bits & NullsFirst) != 0)))],
        aggregate.Arguments[2].Name);

    public Expr ToAggregate(string name, bool distinct) => Expr.Aggregate(
        name,
        Value.Type,
        [
            TakesPart, Value, Expr.Text(Separator),
            .. Order.SelectMany(
                key => new[] { key.Value, Expr.Integer((key.Key.Descending ? Descending : 0) | (key.Key.NullsFirst ? NullsFirst : 0)) }),
        ],
        distinct && name == Aggregates.Joined);
}
