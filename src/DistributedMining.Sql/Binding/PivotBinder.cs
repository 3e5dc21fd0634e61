using DistributedMining.Core.Tables;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Binding;

/// <summary>PIVOT as a grouping with a filtered aggregate for each value, and UNPIVOT as a union with a part for each column.</summary>
internal sealed class PivotBinder(QueryBinder queries, (Plan Plan, Scope Scope) from, OuterValues? outer)
{
    private readonly ExpressionBinder binder = queries.BinderOver(from.Plan, from.Scope, outer).Binder;

    public Plan Pivot(PivotSyntax pivot)
    {
        Place place = pivot.Place;
        SelectItem[] aggregates = pivot.Aggregates is []
            ? [new SelectItem(new CallSyntax(place, "count", []), null, "")]
            : pivot.Aggregates;
        int[] used = Expr.ColumnsOf(pivot.Keys.Select(key => key.Value).Concat(aggregates.Select(item => item.Value)).Select(binder.Bind));
        SelectItem[] groups = pivot.GroupBy?.Select(key => new SelectItem(key, null, binder.Bind(key).ToString())).ToArray()
            ?? Others(used);
        (string Name, Expr Test)[] cells =
            pivot.Keys.Select(CellsOf).Aggregate((all, next) => (long)all.Length * next.Length <= SqlLimits.PivotColumns
            ? [.. all.SelectMany(first => next.Select(second => ($"{first.Name}_{second.Name}", Expr.And(first.Test, second.Test))))]
            : throw TooManyColumns(place));
        bool namesAggregates = aggregates is not [{ Alias: null }];
        IEnumerable<SelectItem> columns = cells.SelectMany(cell => aggregates.Select(item => new SelectItem(
            Filtered(item.Value, cell.Test), namesAggregates ? $"{cell.Name}_{item.Alias ?? item.Text}" : cell.Name, "")));
        return queries.Select(
            new SelectSyntax(place, Distinct: false, [.. groups, .. columns], null,
                null)
            { GroupBy = [.. groups.Select(item => item.Value)] }, from, outer);
    }

    public Plan Unpivot(UnpivotSyntax unpivot)
    {
        Place place = unpivot.Place;
        (string Name, Expr Value)[] columns =
            [.. unpivot.Columns.Select(item => (item.Alias, Value: binder.BindForRows(item.Value, "UNPIVOT")))
            .Select(item => (item.Alias ?? item.Value.ToString(), item.Value))];
        SelectItem[] others = Others(Expr.ColumnsOf(columns.Select(column => column.Value)));
        return new UnionPlan(queries.Align(
            [.. columns.Select(column => queries.Select(
                new SelectSyntax(
                    place,
                    Distinct: false,
                    [.. others, new(new LiteralSyntax(place, column.Name), unpivot.Name, ""),
                        new(new BoundValue(column.Value), unpivot.Value, "")],
                    null,
                    unpivot.KeepsNulls ? null : new BoundValue(Expr.IsPresent(column.Value))),
                from,
                outer))],
            place));
    }

    private static SqlMistakeException TooManyColumns(Place place) =>
        new(place, $"This PIVOT would make more than {SqlLimits.PivotColumns} columns. List the values with IN.", ErrorCodes.Limit);

    private static Syntax Filtered(Syntax value, Expr test) => value switch
    {
        CallSyntax call when AggregateBinder.KnownNames.Contains(FunctionCatalog.Canonical(call.Name)) =>
            call with
            {
                Filter = call.Filter is { } own ? new CallSyntax(call.Place, "and", [new BoundValue(test), own]) : new BoundValue(
                test)
            },
        CallSyntax call => call with { Arguments = [.. call.Arguments.Select(argument => Filtered(argument, test))] },
        CastSyntax cast => cast with { Value = Filtered(cast.Value, test) },
        LiteralSyntax => value,
        _ => throw new SqlMistakeException(value.Place, "PIVOT takes an aggregate here, such as SUM(amount)."),
    };

    private SelectItem[] Others(int[] used) => [.. from.Scope.OfTable(null).Where(column => !column.Value.Columns.Any(used.Contains))
        .Select(column => new SelectItem(new BoundValue(column.Value), null, column.Field.Name))];

    private (string Name, Expr Test)[] CellsOf(PivotKey key)
    {
        Place place = key.Value.Place;
        Expr value = Typing.Comparable(binder.BindForRows(key.Value, "PIVOT"));
        IEnumerable<(string? Alias, Expr Value)> values = key.Values?.Select(item => (
                item.Alias, item.Value is NameSyntax { Parts: [var word] } ? Expr.Text(word) : binder.Bind(item.Value)))
            ?? AllValuesOf(value, place).Select(each => ((string?)null, each));
        return [.. values.Select(each => (
            each.Alias ?? (each.Value.IsText ? each.Value.Name : each.Value.ToString().Trim('\'')),
            binder.Compare(each.Value.IsNullLiteral ? "is same" : "=", value, each.Value, place)))];
    }

    private List<Expr> AllValuesOf(Expr value, Place place)
    {
        if (Decorrelator.IsCorrelated(from.Plan) || value.Has(ExprKind.Parameter) || value.Has(ExprKind.Deferred))
        {
            throw new SqlMistakeException(place, "The values of this PIVOT depend on another query. List them with IN.");
        }

        var distinct = new AggregatePlan(Plans.Where(from.Plan, Expr.IsPresent(value)), [value], []);
        Batch found =
            queries.Facts.Ask(("pivot", place), () => new SortPlan(distinct, [new OrderKey(0)], Limit: SqlLimits.PivotColumns + 1));

        // As in DuckDB, the columns come in the order of their names, so 10 precedes 2.
        IEnumerable<Expr> values = found.RowCount <= SqlLimits.PivotColumns
            ? new Frame(found).Literals(distinct.Columns[0])
            : throw TooManyColumns(place);
        return value.IsText ? [.. values] : [.. values.OrderBy(each => Typing.Cast(each, DataType.Text).Name, StringComparer.Ordinal)];
    }
}
