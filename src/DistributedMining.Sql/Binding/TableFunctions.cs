using DistributedMining.Core.Tables;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Binding;

/// <summary>The functions that stand in FROM.</summary>
internal static class TableFunctions
{
    private const long MaxRows = 1L << 36;

    public static Plan Bind(CallSyntax call, QueryBinder queries, OuterValues? outer)
    {
        if (call.Name == "unnest")
        {
            return queries.Bind(new SelectSyntax(call.Place, Distinct: false, [new SelectItem(call, "unnest", "")], null, null), outer);
        }

        if (call is not { Name: "range" or "generate_series", Arguments.Length: >= 1 and <= 3 })
        {
            throw new SqlMistakeException(
                call.Place,
                $"'{call.Name}' gives no table here. Use range(start, stop, step), generate_series, unnest, "
                    + "read_csv, read_json or read_parquet.");
        }

        ExpressionBinder binder = queries.BinderOver(QueryBinder.OneRow, new Scope([]), outer).Binder;
        Expr[] given = [.. call.Arguments.Select(binder.Bind)];
        given = given.Length == 1 ? [Expr.Integer(0), given[0]] : given;
        (Expr start, Expr stop, Expr step) = (given[0], given[1], given.ElementAtOrDefault(2) ?? Expr.Integer(1));
        if (!given.All(value => value is { IsLiteral: true, IsNullLiteral: false })
            || step is not { Type: DataType.Integer or DataType.Interval, Bits: not 0 }
            || (step.Type == DataType.Integer && !given.All(value => value.Type == DataType.Integer)))
        {
            throw new SqlMistakeException(
                call.Place, $"'{call.Name}' takes constants: whole numbers, or two times and an interval. The step can't be 0.");
        }

        Expr ValueAt(Expr position) => binder.Bind(new CallSyntax(
            call.Place, "+", [new BoundValue(start), new CallSyntax(call.Place, "*", [new BoundValue(step), new BoundValue(position)])]));

        // A value that overflows does not fold, and lies past the end too.
        string comparison = (step.Bits > 0 ? "<" : ">") + (call.Name == "range" ? "" : "=");
        (long count, long beyond) = (0, MaxRows + 1);
        while (count < beyond)
        {
            long middle = (count + beyond) / 2;
            bool isWithin = binder.Compare(comparison, ValueAt(Expr.Integer(middle)), stop, call.Place).Equals(Expr.True);
            (count, beyond) = isWithin ? (middle + 1, beyond) : (count, middle);
        }

        var positions = new SeriesPlan(
            count <= MaxRows
                ? count
                : throw new SqlMistakeException(call.Place, "This series has more than 2^36 values. Shorten it.", ErrorCodes.Limit));
        return Plans.Select(positions, [ValueAt(positions.Columns[0])], [call.Name]);
    }
}
