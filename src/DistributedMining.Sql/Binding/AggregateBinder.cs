using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Binding;

/// <summary>Spells one aggregate call in the engine's own. FILTER becomes a CASE, since every aggregate passes over NULLs.</summary>
/// <param name="call">The call.</param>
/// <param name="bind">Binds an argument.</param>
/// <param name="lists">Makes a list of several quantiles.</param>
internal sealed class AggregateBinder(CallSyntax call, Func<Syntax, Expr> bind, ListBinder lists)
{
    public static readonly string[] KnownNames =
    [
        "count", "count_if", "sum", "avg", "mean", "min", "max", "any_value", "bool_and", "bool_or", "variance", "var_samp", "var_pop",
        "stddev", "stddev_samp", "stddev_pop", "covar_samp", "covar_pop", "corr", "median", "quantile", "quantile_cont", "quantile_disc",
        "percentile_cont", "percentile_disc", "approx_quantile", "approx_count_distinct", "first", "last", "arg_max", "arg_min",
        "string_agg", "list", "mode", "skewness", "kurtosis", "geomean", "grouping", "regr_count", "regr_avgx", "regr_avgy", "regr_sxx",
        "regr_syy", "regr_sxy", "regr_slope", "regr_intercept", "regr_r2",
    ];

    private readonly Expr[] arguments = [.. call.Arguments.Select(bind)];
    private readonly Expr? filter = call.Filter is null ? null : Typing.Condition(bind(call.Filter), call.Filter.Place);
    private readonly OrderValue[] order = [.. call.OrderBy.Select(item => new OrderValue(
        Typing.Comparable(bind(item.Value ?? call.Arguments[0])), new OrderKey(0, item.Descending, item.NullsFirst)))];

    /// <summary>What becomes of each of the engine's aggregates. Under OVER, that is a window.</summary>
    public Func<Expr, Expr> Finish { get; init; } = aggregate => aggregate;

    private Place Place => call.Place;

    public Expr Bind() => (call.Name, arguments) switch
    {
        ("count", [] or [{ IsLiteral: true, IsNullLiteral: false }]) when !call.Distinct =>
            filter is null ? Finish(Aggregates.CountRows with { Place = Place }) : Simple(Aggregates.Count, Expr.True),
        ("count", [{ Type: DataType.Vector } x]) when !call.Distinct =>
            Simple(Aggregates.Count, Expr.Case(Expr.IsNull(x), Expr.Null(DataType.Boolean), Expr.True)),
        (_, _) when arguments.Any(argument => argument.Type == DataType.Vector) => throw Typing.NoVectors(Place),
        ("count", [var x]) => Simple(Aggregates.Count, x),
        ("approx_count_distinct", [var x]) => Finish(Expr.ApproximateCount(Filtered(x)) with { Place = Place }),
        ("count_if", [var x]) => Simple(Aggregates.Sum, Number(Typing.Condition(x, Place))),
        ("sum", [var x]) => Simple(Aggregates.Sum, Number(x)),
        ("avg" or "mean", [var x]) => Simple(Aggregates.Mean, Number(x)),
        (Aggregates.Grouping, [_, ..]) => Build(call.Name, DataType.Integer, arguments, distinct: false),
        ("first" or "last", [var x]) => InOrder(call.Name, x, call.IgnoresNulls ? Expr.IsPresent(x) : Expr.True, order),
        ("any_value", [var x]) when order.Length > 0 => InOrder(Aggregates.FirstInOrder, x, Expr.IsPresent(x), order),
        ("arg_max" or "arg_min", [var x, var by]) => InOrder(
            Aggregates.FirstInOrder, x, Expr.And(Expr.IsPresent(x), Expr.IsPresent(by)),
            [new(by, new(0, call.Name == "arg_max")), .. order]),
        ("string_agg", [var x]) => Join(Typing.Cast(x, DataType.Text, Place), ","),
        ("string_agg", [var x, { IsLiteral: true, IsText: true } separator]) => Join(Typing.Cast(x, DataType.Text, Place), separator.Name),
        ("list", [var x]) => ListBinder.Bracketed(Join(ListBinder.ToJson(x), ","), x),
        ("mode", [var x]) => Build(call.Name, x.Type, [Filtered(x)], distinct: false),
        ("geomean", [var x]) => Expr.Call("exp", Simple(Aggregates.Mean, Expr.Call("ln", Real(x)))),
        ("skewness" or "kurtosis", [var x]) => MomentFormulas.Shape(call.Name, Real(x), Simple, Covariance(Real(x), Real(x))),
        (['r', 'e', 'g', 'r', ..], [var y, var x]) when !call.Distinct =>
            MomentFormulas.Regression(call.Name, Paired(y, x), Paired(x, y), Simple, Covariance),
        (_, [var x, { FileType.CountsFromOne: true, IsLiteral: true } shares]) when call.Name.Contains("ntile", StringComparison.Ordinal) =>
            lists.Bind("list_value", [.. shares.Name[1..^1].Split(',').Select(share => new AggregateBinder(
                call with { Arguments = [new BoundValue(x), new CastSyntax(Place, new LiteralSyntax(Place, share), "double")] }, bind,
                lists)
            { Finish = Finish }.Bind())], Place)!,
        ("min" or "max" or "any_value", [var x]) => Build(call.Name, x.Type, [Filtered(x)], distinct: false),
        ("bool_and" or "bool_or", [var x]) => Simple(call.Name == "bool_and" ? Aggregates.Min : Aggregates.Max, Typing.Condition(x, Place)),
        ("variance" or "var_samp" or "var_pop", [var x]) => Covariance(Real(x), Real(x)),
        ("stddev" or "stddev_samp" or "stddev_pop", [var x]) => Expr.Call("sqrt", Covariance(Real(x), Real(x))),
        ("covar_samp" or "covar_pop", [var x, var y]) when !call.Distinct => Covariance(Paired(x, y), Paired(y, x)),
        ("corr", [var x, var y]) when !call.Distinct => Correlation(Paired(x, y), Paired(y, x)),
        ("median", [var x]) => Continuous(x, Expr.Double(0.5)),
        ("quantile_cont" or "percentile_cont" or "approx_quantile", [var x, var share]) => Continuous(x, share),
        ("quantile" or "quantile_disc" or "percentile_disc", [var x, var share]) =>
            Discrete(x, share),
        _ => throw new SqlMistakeException(Place, call.Name.Contains("ntile", StringComparison.Ordinal)
            ? $"'{call.Name}' takes a value and a share, as in {call.Name}(price, 0.9)."
            : call.Name == "string_agg" ? "'string_agg' takes a value and a constant separator."
            : call.Name is "corr" or "covar_samp" or "covar_pop" or "arg_max" or "arg_min" or ['r', ..]
                ? $"'{call.Name}' takes two arguments, without DISTINCT."
            : $"'{call.Name}' takes one argument."),
    };

    private Expr Filtered(Expr value) => filter is null ? value : Expr.Case(filter, value, Expr.Null(value.Type));

    private Expr Build(string name, DataType type, Expr[] values, bool distinct) =>
        Finish(Expr.Aggregate(name, type, values, distinct) with { Place = Place });

    private Expr InOrder(string name, Expr value, Expr takesPart, OrderValue[] keys, string separator = "") => Finish(
        new OrderedArguments(Expr.And(filter ?? Expr.True, takesPart), value, keys, separator).ToAggregate(name, call.Distinct) with
        {
            Place = Place,
            FileType = value.Type == DataType.Json ? value.FileType : null,
        });

    private Expr Join(Expr text, string separator) => InOrder(Aggregates.Joined, text, Expr.IsPresent(text), order, separator);

    private Expr Simple(string name, Expr value) => Build(name, Aggregates.Of(name, value).Type, [Filtered(value)], call.Distinct);

    private Expr Number(Expr value) => value.IsNumeric ? value
        : value.Type == DataType.Boolean ? Typing.Cast(value, DataType.Integer)
        : value.Type == DataType.Interval ? Typing.Cast(value, DataType.Double)
        : Typing.IsLoose(value) ? Typing.Convert(value, DataType.Double, Place)
        : throw new SqlMistakeException(
            Place, $"'{call.Name}' needs numbers, but got {value.Type.Name}. Convert them with CAST or TRY_CAST.");

    private Expr Real(Expr value) => Typing.Cast(Number(value), DataType.Double);

    private Expr Paired(Expr value, Expr other) => Expr.Call(Operators.Paired, Real(value), Real(other));

    private Expr Covariance(Expr x, Expr y)
    {
        bool population = call.Name.EndsWith("_pop", StringComparison.Ordinal) || call.Name is "corr" or ['r', ..];
        return Build(population ? Aggregates.PopulationCovariance : Aggregates.SampleCovariance, DataType.Double,
            [Filtered(x), Filtered(y)], call.Distinct);
    }

    private Expr Correlation(Expr x, Expr y) =>
        Expr.Call("/", Covariance(x, y), Expr.Call("*", Expr.Call("sqrt", Covariance(x, x)), Expr.Call("sqrt", Covariance(y, y))));

    private static bool IsTime(Expr value) => value.Type.Plain is DataType.Date or DataType.Timestamp;

    private Expr Continuous(Expr value, Expr share) => IsTime(value)
        ? Typing.Cast(
            Expr.Call("make_timestamp", Typing.Cast(Continuous(Typing.Call("epoch_us", Place, value), share), DataType.Integer)),
            value.Type == DataType.Date ? DataType.Timestamp : value.Type)
        : Quantile(Aggregates.ContinuousQuantile, Real(value), share);

    /// <summary>Quantiles are sought among 64-bit values. A double tells short decimals apart, and they are converted back.</summary>
    private Expr Discrete(Expr value, Expr share)
    {
        Expr ranked = IsTime(value) ? value : value.Type.IsDecimal ? Real(value) : Number(value);
        Expr quantile = Quantile(Aggregates.DiscreteQuantile, ranked, share);
        return value.Type.Precision is > 0 and <= Decimals.DigitsOfDouble ? Typing.Cast(quantile, value.Type) : quantile;
    }

    private Expr Quantile(string name, Expr value, Expr share) =>
        share is { IsLiteral: true, IsNumeric: true, IsNullLiteral: false, Number: >= 0 and <= 1 }
            ? order is not [{ Key.Descending: true }, ..] ? Build(
                name, value.Type, [Filtered(value), Expr.Double(share.Number)], call.Distinct)
                : Typing.Call("-", Place, Build(
                    name, value.Type, [Filtered(Typing.Call("-", Place, value)), Expr.Double(share.Number)], call.Distinct))
            : throw new SqlMistakeException(Place, $"The share of '{call.Name}' must be a constant from 0 to 1, such as 0.9.");
}
