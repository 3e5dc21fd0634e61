using DistributedMining.Sql.Binding;

namespace DistributedMining.Sql.Estimation;

/// <summary>Differentiates expressions over aggregates, for the delta method.</summary>
internal static class Derivative
{
    /// <summary>Whether <see cref="Of"/> can take it. The conditions of a CASE are judged apart.</summary>
    public static bool Exists(Expr value, Func<Expr, bool> varies) => !varies(value) || (value.IsNumeric && value.Kind switch
    {
        ExprKind.Column => true,
        ExprKind.Case => value.Arguments.Where((_, i) => IsResult(value.Arguments, i)).All(result => Exists(result, varies)),
        ExprKind.Coalesce => value.Arguments.All(argument => Exists(argument, varies)),
        _ => (value.Name, value.Arguments.Length)
            is ("+" or "-" or "*" or "/" or "cast double" or "cast decimal" or "abs" or "sqrt" or "exp" or "ln", _)
                or ("log" or "log10" or "log2", 1) or ("pow", 2)
            && value.Arguments.All(argument => Exists(argument, varies)) && (value.Name != "pow" || !varies(value.Arguments[1])),
    });

    public static bool IsResult(Expr[] caseArguments, int at) => at % 2 == 1 || at == caseArguments.Length - 1;

    /// <summary>How fast a value changes with one column.</summary>
    public static Expr Of(Expr value, int column)
    {
        if (value.IsColumn || !value.Columns.Contains(column))
        {
            return Expr.Double(value.IsColumn && value.Index == column ? 1 : 0);
        }

        Expr[] parts = value.Arguments;
        if (value.Kind is ExprKind.Case or ExprKind.Coalesce)
        {
            return Expr.Case(value.Kind == ExprKind.Case
                ? [.. parts.Select((part, i) => IsResult(value.Arguments, i) ? Of(part, column) : part)]
                : [.. parts.SelectMany(part => new[] { Expr.IsPresent(part), Of(part, column) }), Expr.Double(0)]);
        }

        Expr x = parts[0], dx = Of(x, column), y = parts[^1], dy = parts.Length > 1 ? Of(y, column) : dx;
        return value.Name switch
        {
            "cast double" or "cast decimal" => dx,
            "-" when parts.Length == 1 => Call("-", dx),
            "+" or "-" => Call(value.Name, dx, dy),
            "*" => Call("+", Call("*", dx, y), Call("*", x, dy)),
            "/" => Call("/", Call("-", dx, Call("*", value, dy)), y),
            "abs" => Call("*", dx, Call("sign", x)),
            "sqrt" => Call("/", dx, Call("*", Expr.Double(2), value)),
            "exp" => Call("*", dx, value),
            "pow" => Call("*", Call("*", dx, y), Call("pow", x, Call("-", y, Expr.Double(1)))),
            _ => Call("/", dx, Call("*", x, Expr.Double(value.Name == "ln" ? 1 : Math.Log(value.Name == "log2" ? 2 : 10)))),
        };
    }

    private static Expr Call(string name, params Expr[] arguments) =>
        Typing.Call(name, default, [.. arguments.Select(argument => Typing.Cast(argument, DataType.Double))]);
}
