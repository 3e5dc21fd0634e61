using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Planning;

/// <summary>
/// Turns a subquery into a join, after Neumann and Kemper (2015). The subquery is computed once for the domain: the distinct values that
/// the
/// outer rows give its parameters. Where it equates every parameter with a value of its own, those values stand in for the domain.
/// </summary>
/// <param name="outer">The outer query's rows.</param>
/// <param name="arguments">Each parameter's value, over those rows.</param>
internal sealed class Decorrelator(Plan outer, Expr[] arguments)
{
    private AggregatePlan Domain => new(outer, arguments, []);

    /// <summary>The outer rows with a last column that says whether the subquery has a row.</summary>
    public Plan Mark(Plan subquery)
    {
        (Plan rows, Expr condition) = (subquery, Expr.True);
        while (rows is SelectPlan or SortPlan { Offset: 0, Limit: > 0 })
        {
            // Under a condition, a limit decides which rows are tested, so it must stay.
            if (rows is SortPlan { Slices: true } && condition.Conjuncts.Length > 0)
            {
                break;
            }

            condition = rows is SelectPlan select ? Expr.And(select.Filter, condition.Substitute(select.Outputs)) : condition;
            rows = Plans.InputsOf(rows)[0];
        }

        if (!IsCorrelated(rows))
        {
            return Plans.Join(outer, rows, JoinKind.Mark, new Unnested(outer, Behind(outer, rows), arguments).Bind(condition));
        }

        Unnested all = Unnest(subquery);
        Plan values = Plans.Select(all.Plan, all.Values);
        return Plans.Join(outer, values, JoinKind.Mark, Plans.AreSame(arguments, Behind(outer, values)));
    }

    /// <summary>The outer rows with further columns, and the value of a subquery that must have at most one row.</summary>
    public (Plan Plan, Expr Value) Scalar(Plan subquery, Place place)
    {
        SelectPlan select = Plans.Select(subquery, subquery.Columns);
        if (select.Input is AggregatePlan { Keys: [] } total)
        {
            Unnested joined = Totals(outer, arguments, total);
            Expr value = joined.Bind(select.Outputs[0]);
            return (joined.Plan, select.Filter.Conjuncts is [] ? value : Expr.Case(
                joined.Bind(select.Filter), value, Expr.Null(value.Type)));
        }

        Unnested counted = Totals(
            outer, arguments,
            new AggregatePlan(subquery, [], [Aggregates.CountRows, Aggregates.Of(Aggregates.First, subquery.Columns[0])]));
        Expr isSingle = Expr.Call(Operators.RequireOneRow, counted.Columns[0]) with { Place = place };
        return (counted.Plan, Expr.Case(isSingle, counted.Columns[1], Expr.Null(counted.Columns[1].Type)));
    }

    /// <summary>The outer rows joined to the subquery's, whose columns come next. The condition is over both.</summary>
    public Plan Lateral(Plan subquery, JoinKind kind, Expr condition)
    {
        Plan rows = Unnest(subquery).ToPlan();
        Expr same = Plans.AreSame(arguments, Behind(outer, rows)[subquery.Fields.Length..]);
        JoinPlan joined = Plans.Join(outer, rows, kind, Expr.And(same, condition));
        return Plans.Select(joined, joined.Columns[..(outer.Fields.Length + subquery.Fields.Length)]);
    }

    private static Expr[] Behind(Plan left, Plan right) => Expr.ColumnsFor(right.Fields, left.Fields.Length);

    public static bool IsCorrelated(Plan plan) => Plans.Any(plan, part => ValuesOf(part).Any(value => value.Has(ExprKind.Parameter)));

    private static IEnumerable<Expr> ValuesOf(Plan plan) => plan switch
    {
        SelectPlan select => [select.Filter, .. select.Outputs],
        AggregatePlan aggregate => [.. aggregate.Keys, .. aggregate.Aggregates],
        JoinPlan join => [join.Condition],
        WindowPlan window => window.Values,
        UnnestPlan unnest => unnest.Lists,
        _ => [],
    };

    /// <summary>The input's columns and values, with the columns that an operator has added after them.</summary>
    private static Unnested Extended(Unnested input, Plan plan) =>
        new(plan, [.. input.Columns, .. plan.Columns[input.Plan.Fields.Length..]], input.Values);

    private Unnested Unnest(Plan plan)
    {
        if (!IsCorrelated(plan))
        {
            return arguments.Length == 0
                ? new Unnested(plan, plan.Columns, [])
                : new Unnested(Plans.Join(plan, Domain, JoinKind.Inner, Expr.True), plan.Columns, Behind(plan, Domain));
        }

        switch (plan)
        {
            case SelectPlan select:
                Unnested input = Equated(select) ?? Unnest(select.Input);
                return new Unnested(Plans.Where(input.Plan, input.Bind(select.Filter)), input.Bind(select.Outputs), input.Values);
            case AggregatePlan { Keys: [] } total:
                return Totals(Domain, Domain.Columns, total);
            case AggregatePlan aggregate:
                return Group(aggregate);
            case JoinPlan join:
                return Join(join);
            case UnionPlan union:
                var all = new UnionPlan([.. union.Parts.Select(part => Unnest(part).ToPlan())]);
                return new Unnested(all, all.Columns[..plan.Fields.Length], all.Columns[plan.Fields.Length..]);
            default:
                return Over(Unnest(Plans.InputsOf(plan)[0]), plan);
        }
    }

    /// <summary>An operator that keeps its input's columns.</summary>
    private static Unnested Over(Unnested input, Plan plan)
    {
        switch (plan)
        {
            case SortPlan { Slices: true } sort:
                WindowPlan ranked = WindowPlan.RowNumbers(
                    input.Plan, input.Values, [.. sort.Keys.Select(key => new OrderValue(input.Columns[key.Column], key))]);
                Expr rank = ranked.Columns[^1];
                Expr isKept = Expr.And(Expr.Call(">", rank, Expr.Integer(sort.Offset)), Expr.Call("<=", rank, Expr.Integer(sort.End)));
                return input with { Plan = Plans.Where(ranked, isKept) };
            case WindowPlan window:
                return Extended(input, new WindowPlan(
                    input.Plan,
                    [.. input.Values, .. input.Bind(window.Partition)],
                    [.. window.Order.Select(key => key with { Value = input.Bind(key.Value) })],
                    [.. window.Calls.Select(call => call.Map(input.Bind))]));
            case UnnestPlan unnest:
                return Extended(input, new UnnestPlan(input.Plan, input.Bind(unnest.Lists)));
            default:
                return plan is NumberedPlan ? Extended(input, new NumberedPlan(input.Plan)) : input;
        }
    }

    private Unnested? Equated(SelectPlan select)
    {
        var values = new Expr?[arguments.Length];
        foreach (Expr term in select.Filter.Conjuncts.Where(term => term is { Kind: ExprKind.Call, Name: "=" }))
        {
            if (term.Arguments.OrderBy(side => side.Kind == ExprKind.Parameter)
                .ToArray() is [var own, { Kind: ExprKind.Parameter } parameter]
                && !own.Has(ExprKind.Parameter) && own.Type == parameter.Type)
            {
                values[parameter.Index] ??= own;
            }
        }

        return values.Contains(null) || IsCorrelated(select.Input) ? null : new Unnested(select.Input, select.Input.Columns, values!);
    }

    private Unnested Group(AggregatePlan plan)
    {
        Unnested input = Unnest(plan.Input);
        var groups = new AggregatePlan(input.Plan, [.. input.Values, .. input.Bind(plan.Keys)], input.Bind(plan.Aggregates));
        return new Unnested(groups, groups.Columns[arguments.Length..], groups.Columns[..arguments.Length]);
    }

    /// <summary>An aggregation without keys has a row even for values that no row matches, in which counts are 0.</summary>
    private Unnested Totals(Plan left, Expr[] values, AggregatePlan total)
    {
        Plan groups = Group(total).Plan;
        Expr[] columns = Behind(left, groups);
        return new Unnested(
            Plans.Join(left, groups, JoinKind.Left, Plans.AreSame(values, columns)),
            [.. total.Aggregates.Zip(columns[values.Length..], (aggregate, column) =>
                aggregate.Name == Aggregates.Count ? Expr.Coalesce(column, Expr.Integer(0)) : column)],
            values);
    }

    private Unnested Join(JoinPlan join)
    {
        Unnested left = Unnest(join.Left);
        Plan right = IsCorrelated(join.Right) ? Unnest(join.Right).ToPlan() : join.Right;
        Expr[] behind = Behind(left.Plan, right), own = behind[..join.Right.Fields.Length];
        Expr condition = (left with { Columns = [.. left.Columns, .. own] }).Bind(join.Condition);
        JoinPlan joined = Plans.Join(left.Plan, right, join.Kind, Expr.And(Plans.AreSame(left.Values, behind[own.Length..]), condition));
        return new Unnested(joined, [.. left.Columns, .. join.OnlyTests ? [joined.Columns[^1]] : own], left.Values);
    }

    /// <summary>A plan without parameters, and over its columns, those of the plan that it stands for and the parameters' values.</summary>
    private sealed record Unnested(Plan Plan, Expr[] Columns, Expr[] Values)
    {
        public Expr Bind(Expr value) =>
            value.Rewrite(part => part.IsColumn ? Columns[part.Index] : part.Kind == ExprKind.Parameter ? Values[part.Index] : null);

        public Expr[] Bind(Expr[] values) => Array.ConvertAll(values, Bind);

        public SelectPlan ToPlan() => Plans.Select(Plan, [.. Columns, .. Values]);
    }
}
