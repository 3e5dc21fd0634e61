using DistributedMining.Core.Tables;

namespace DistributedMining.Sql.Binding;

/// <summary>Regressions and the shape of a distribution, as expressions over means and covariances.</summary>
internal static class MomentFormulas
{
    /// <param name="name">A function such as <c>regr_slope</c>.</param>
    /// <param name="y">The dependent value, which is NULL wherever the other is.</param>
    /// <param name="x">The other.</param>
    /// <param name="aggregate">Gives an aggregate of a value.</param>
    /// <param name="covariance">Gives the population's covariance of two.</param>
    public static Expr Regression(string name, Expr y, Expr x, Func<string, Expr, Expr> aggregate, Func<Expr, Expr, Expr> covariance)
    {
        Expr Slope() => Call("/", covariance(x, y), covariance(x, x));
        Expr IsConstant(Expr value) => Call("=", covariance(value, value), Expr.Double(0));
        Expr UnlessConstant(Expr value) => Expr.Case(IsConstant(x), Expr.Null(DataType.Double), value);
        return name["regr_".Length..] switch
        {
            "count" => aggregate(Aggregates.Count, x),
            "avgx" => aggregate(Aggregates.Mean, x),
            "avgy" => aggregate(Aggregates.Mean, y),
            "slope" => Slope(),
            "intercept" => UnlessConstant(Call("-", aggregate(Aggregates.Mean, y), Call("*", Slope(), aggregate(Aggregates.Mean, x)))),
            "r2" =>
                UnlessConstant(Expr.Case(IsConstant(y), Expr.Double(1), Call("/", Call("*", Slope(), covariance(x, y)), covariance(y, y)))),
            var sum => Call("*", aggregate(Aggregates.Count, x), covariance(sum[1] == 'x' ? x : y, sum[2] == 'x' ? x : y)),
        };
    }

    /// <summary>The sample's skewness or excess kurtosis, corrected for bias.</summary>
    public static Expr Shape(string name, Expr x, Func<string, Expr, Expr> aggregate, Expr variance)
    {
        Expr count = aggregate(Aggregates.Count, x), mean = aggregate(Aggregates.Mean, x);
        Expr Less(double number) => Call("-", count, Expr.Double(number));
        Expr Power(Expr value, double exponent) => Call("pow", value, Expr.Double(exponent));
        Expr Term(double factor, int power, int ofMean) =>
            Call("*", Call("*", Expr.Double(factor), aggregate(Aggregates.Mean, Power(x, power))), Power(mean, ofMean));
        Expr Sum(params Expr[] terms) => terms.Aggregate((all, next) => Call("+", all, next));

        Expr shape = name == "skewness"
            ? Call("/", Call("*", Sum(Term(1, 3, 0), Term(-3, 2, 1), Term(2, 1, 2)), Power(count, 2)),
                Call("*", Power(variance, 1.5), Call("*", Less(1), Less(2))))
            : Call("/",
                Call("-",
                    Call("/", Call(
                        "*", Sum(Term(1, 4, 0), Term(-4, 3, 1), Term(6, 2, 2), Term(-3, 1, 3)), Call("*", Power(count, 2), Less(-1))),
                        Call("*", Power(variance, 2), Less(1))),
                    Call("*", Expr.Double(3), Power(Less(1), 2))),
                Call("*", Less(2), Less(3)));
        Expr isDefined = Expr.And(Call(">", count, Expr.Double(name == "skewness" ? 2 : 3)), Call(">", variance, Expr.Double(0)));
        return Expr.Case(isDefined, shape, Expr.Null(DataType.Double));
    }

    private static Expr Call(string name, Expr left, Expr right) =>
        Expr.Call(name, Typing.Cast(left, DataType.Double), Typing.Cast(right, DataType.Double));
}
