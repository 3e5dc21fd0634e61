using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Estimation;

/// <summary>What one row can add to an aggregate.</summary>
/// <param name="Range">Every value of its argument; for a count, 0 to 1.</param>
/// <param name="Hidden">Values that rows may have without the sample's favouring them.</param>
internal sealed record AggregateTerm(NumberRange Range, NumberRange Hidden);

/// <summary>The values that an expression over aggregates can have, whatever the rows are.</summary>
/// <param name="aggregation">Its columns are the expression's.</param>
/// <param name="terms">Of each of its aggregates.</param>
internal sealed class PossibleValues(AggregatePlan aggregation, AggregateTerm[] terms)
{
    public AggregateTerm TermOf(int column) => terms[column - aggregation.Keys.Length];

    public NumberRange Of(Expr value) => NumberRange.Of(value, Known, NumberRange.Any);

    private static Expr WithoutCasts(Expr value) =>
        value is { Kind: ExprKind.Call, Name: "cast double" or "cast decimal", Arguments: [var inner] } ? WithoutCasts(inner) : value;

    /// <summary>Whether a value is, in each row, another or else nothing.</summary>
    private static bool PicksFrom(Expr value, Expr whole) => value.Equals(whole) || (value.Kind == ExprKind.Case
        && value.Arguments.Where((_, at) => Derivative.IsResult(value.Arguments, at))
            .All(result => result.IsNullLiteral || result is { IsLiteral: true, IsNumeric: true, Number: 0 } || PicksFrom(result, whole)));

    private NumberRange? Known(Expr part) => part switch
    {
        { IsColumn: true } => AggregateAt(part) is { } aggregate ? Of(aggregate, TermOf(part.Index).Range) : NumberRange.Any,
        { Name: "-", Arguments: [var whole, var some] } when IsPart(some, whole) => NumberRange.NotNegative,
        { Name: "/", Arguments: [var some, var whole] } when IsPart(some, whole) => NumberRange.Share,
        { Name: "/", Arguments: [var product, var whole] } when WithoutCasts(product) is { Name: "*", Arguments: [_, _] factors }
            && Array.Find(factors, factor => factor.IsLiteral) is { } scale && Array.Exists(factors, some => IsPart(some, whole)) =>
            NumberRange.Around(0, scale.Number),
        _ => null,
    };

    private static NumberRange Of(Expr aggregate, NumberRange term) =>
        aggregate.Name is Aggregates.Count or Aggregates.Sum ? term.SumOf(double.PositiveInfinity)
        : !Aggregates.IsCovariance(aggregate) ? term
        : aggregate.Arguments[0].Equals(aggregate.Arguments[1]) ? NumberRange.NotNegative
        : NumberRange.Any;

    private Expr? AggregateAt(Expr value) =>
        value.IsColumn ? aggregation.Aggregates.ElementAtOrDefault(value.Index - aggregation.Keys.Length) : null;

    /// <summary>Whether one total lies between 0 and another.</summary>
    private bool IsPart(Expr some, Expr whole)
    {
        (some, whole) = (WithoutCasts(some), WithoutCasts(whole));
        return (AggregateAt(some), AggregateAt(whole)) is ({ Name: Aggregates.Count or Aggregates.Sum } part, { IsDistinct: false } all)
            && TermOf(some.Index).Range is { Low: >= 0 } term
            && (all.Arguments is [] ? term.High <= 1
                : part.Name == all.Name && TermOf(whole.Index).Range.Low >= 0 && part.Arguments is [var picked]
                    && PicksFrom(picked, all.Arguments[0]));
    }
}
