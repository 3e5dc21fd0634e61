using DistributedMining.Core.Tables;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Binding;

/// <summary>
/// Binds a subquery in an expression. One that reads nothing of the outer query is run first, and its result is a constant.
/// </summary>
/// <param name="queries">Binds the query.</param>
/// <param name="binder">That of the outer query's expressions.</param>
/// <param name="deferred">Takes those that become joins.</param>
internal sealed class SubqueryBinder(QueryBinder queries, ExpressionBinder binder, DeferredValues deferred)
{
    private readonly OuterValues outer = new(binder);

    private QueryFacts Facts => queries.Facts;

    public Expr Exists(ExistsSyntax exists)
    {
        Plan? plan = Facts.Find(exists.Place) is null ? queries.Bind(exists.Query, outer) : null;
        return outer.Arguments.Count > 0
            ? Mark(plan!)
            : Expr.Boolean(Facts.Ask(exists.Place, () => new SortPlan(Plans.Select(plan!, [Expr.True]), [], Limit: 1)).RowCount > 0);
    }

    public Expr Bind(SubquerySyntax subquery) => subquery.Member is { } member ? Any(subquery, binder.BindRow(member)) : Scalar(subquery);

    private Plan BindQuery(SubquerySyntax subquery, int columns)
    {
        Plan plan = queries.Bind(subquery.Query, outer);
        return plan.Fields.Length == columns && plan.Fields.All(field => field.Type != ColumnType.Vector)
            ? plan
            : throw new SqlMistakeException(
            subquery.Place, $"This subquery must give {(columns == 1 ? "one column" : $"{columns} columns")}, and not one of vectors.");
    }

    private Expr Scalar(SubquerySyntax subquery)
    {
        Plan plan = BindQuery(subquery, 1);
        if (outer.Arguments.Count > 0)
        {
            return deferred.Subquery(
                plan.Fields[0], outer.Arguments, (rows, arguments) => new Decorrelator(rows, arguments).Scalar(plan, subquery.Place));
        }

        Batch found = Facts.Ask(subquery.Place, () => new SortPlan(plan, [], Limit: 2));
        Expr column = plan.Columns[0];
        return found.RowCount > 1
            ? throw new SqlMistakeException(subquery.Place, Operators.MoreThanOneRow)
            : (new Frame(found).Literals(column).FirstOrDefault() ?? Expr.Null(column.Type)) with { FileType = column.FileType };
    }

    /// <summary>True if the comparison holds for some row; otherwise NULL if it is NULL for some row, or else false.</summary>
    private Expr Any(SubquerySyntax subquery, Expr[] members)
    {
        Plan plan = BindQuery(subquery, members.Length);
        Place place = subquery.Place;
        if (outer.Arguments.Count == 0 && members is [var member] && subquery.Comparison == "=")
        {
            Batch values =
                Facts.Ask(place, () => new SortPlan(new AggregatePlan(plan, plan.Columns, []), [], Limit: Facts.MaxSetValues + 1));
            Expr[] pair = binder.Unify([member, plan.Columns[0]], place);
            if (values.RowCount <= Facts.MaxSetValues)
            {
                return Expr.In(pair[0], ValueSet.Of(new Frame(values).Materialize(pair[1])));
            }
        }

        // One value needs no comparison to tell whether it is NULL, and so no pairs of rows.
        Expr isUnknown = members is [var only]
            ? Expr.Or(Mark(Plans.Where(plan, Expr.IsNull(plan.Columns[0]))), Expr.And(Expr.IsNull(only), Mark(plan)))
            : Mark(Plans.Where(plan, Expr.IsNull(Comparison())));
        return Expr.Or(Mark(Plans.Where(plan, Comparison())), Expr.And(isUnknown, Expr.Null(DataType.Boolean)));

        Expr Comparison() => binder.Compare(subquery.Comparison, [.. members.Select(outer.ParameterFor)], plan.Columns, place);
    }

    private Expr Mark(Plan plan) => deferred.Subquery(new Field("", DataType.Boolean), outer.Arguments, (rows, arguments) =>
    {
        Plan marked = new Decorrelator(rows, arguments).Mark(plan);
        return (marked, marked.Columns[^1]);
    });
}
