using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Binding;

/// <summary>
/// Turns a query into a plan. <see cref="FromBinder"/> does the tables of each SELECT, and <see cref="SelectBinder"/> its other clauses.
/// </summary>
internal sealed class QueryBinder(SqlCatalog catalog, QueryFacts facts)
{
    public static readonly RowsPlan OneRow = new("one empty row", new Batch(new Schema([]), [], 1));

    private readonly HashSet<string> openViews = [];
    private int relations;
    private int depth;

    public QueryFacts Facts => facts;

    public SqlCatalog Catalog => catalog;

    public StoredTable TableOf(TableName name) => catalog.TableOf(name);

    /// <summary>A view's rows; null if the name is no view's. A mistake in its query is shown where the view is used.</summary>
    public Plan? BindView(TableSyntax table)
    {
        string name = table.Name.Text;
        if (table.Name.IsPath || catalog.ViewOf(name) is not { } query)
        {
            return null;
        }

        try
        {
            Plan plan = openViews.Add(Names.Fold(name)) ? Bind(query) : throw new SqlMistakeException(table.Place, "It refers to itself.");
            openViews.Remove(Names.Fold(name));
            return plan;
        }
        catch (SqlMistakeException mistake)
        {
            throw mistake.InView(name, table.Place);
        }
    }

    /// <param name="query">The query.</param>
    /// <param name="outer">The query around it, if it is a subquery.</param>
    public Plan Bind(QuerySyntax query, OuterValues? outer = null) => Nested(query.Place, () =>
    {
        if (query is SelectSyntax select)
        {
            return Select(select, select.From is null ? (OneRow, new Scope([])) : new FromBinder(this, outer).Bind(select.From), outer);
        }

        if (query is InsertSyntax or ChangeSyntax)
        {
            var writes = new WriteBinder(this);
            return query is InsertSyntax insert ? writes.Insert(insert) : writes.Change((ChangeSyntax)query);
        }

        Plan all = query is SetSyntax set ? Combine(set, outer) : Values((ValuesSyntax)query, outer);
        SelectSyntax everything = SelectSyntax.All(query.Place, null) with
        {
            Distinct = query is SetSyntax { Distinct: true },
            OrderBy = query.OrderBy,
            Limit = query.Limit,
            Offset = query.Offset,
        };
        return Select(everything, (all, Scope.Of(null, all.Fields)), outer);
    });

    /// <summary>Binds the clauses after FROM.</summary>
    public Plan Select(SelectSyntax select, (Plan Plan, Scope Scope) from, OuterValues? outer)
    {
        var context = new SelectContext(this, from.Plan, outer) { Windows = select.Windows };
        return new SelectBinder(from.Plan, from.Scope, new ExpressionBinder(from.Scope, facts.Settings, context), context.Deferred)
            .Bind(select);
    }

    public (ExpressionBinder Binder, DeferredValues Deferred) BinderOver(Plan plan, Scope scope, OuterValues? outer)
    {
        var context = new SelectContext(this, plan, outer);
        return (new ExpressionBinder(scope, facts.Settings, context), context.Deferred);
    }

    /// <summary>A WITH name is bound at each use, so a short text can stand for a huge plan.</summary>
    public T Nested<T>(Place place, Func<T> bind, bool counts = true)
    {
        depth++;
        relations += counts ? 1 : 0;
        if (depth > SqlLimits.Depth)
        {
            throw SqlLimits.TooDeep(place);
        }

        if (relations > SqlLimits.Relations)
        {
            throw new SqlMistakeException(
                place,
                $"Written out, the query has more than {SqlLimits.Relations} tables and subqueries. Keep a part with `As`.",
                ErrorCodes.Limit);
        }

        T result = bind();
        depth--;
        return result;
    }

    /// <summary>The plans with each column converted to the type that holds all of theirs, and with the first's names.</summary>
    public Plan[] Align(Plan[] parts, Place place)
    {
        Field[] first = parts[0].Fields;

        // A NULL that is written out takes the type of the other parts.
        Expr[][] columns = [.. first.Select((field, i) => parts.All(part => part.Fields[i].HasTypeOf(field))
            ? [.. parts.Select(part => part.Columns[i])]
            : Typing.Unify(
                facts.Settings.Zones.Align([.. parts.Select(part => Plans.OrNull(part, part.Columns[i]))]),
                place))];
        return [.. parts.Select(
            (part, p) => Plans.Select(part, [.. columns.Select(column => column[p])], first.Select(field => field.Name)))];
    }

    private static Plan[] ByName(Plan[] parts)
    {
        string[] names = [.. parts.SelectMany(part => part.Fields).Select(field => field.Name).DistinctBy(Names.Fold)];
        return [.. parts.Select(part => Plans.Select(
            part,
            [.. names.Select(name => Array.Find(part.Columns, column => Scope.SameName(column.Name, name)) ?? Expr.Null(DataType.Integer))],
            names))];
    }

    private Plan Combine(SetSyntax set, OuterValues? outer)
    {
        Plan[] parts = [.. set.Parts.Select(part => Bind(part, outer))];
        parts = set.ByName ? ByName(parts) : parts;
        int width = parts[0].Fields.Length;
        if (Array.FindIndex(parts, part => part.Fields.Length != width) is int odd and >= 0)
        {
            throw new SqlMistakeException(
                set.Parts[odd].Place,
                $"The parts of a {set.Operator.ToString().ToUpperInvariant()} must have as many columns, but these have {width} and "
                + $"{parts[odd].Fields.Length}.");
        }

        parts = parts.Length == 1 ? parts : Align(parts, set.Place);
        if (set.Operator == SetOperator.Union)
        {
            return parts.Length == 1 ? parts[0] : new UnionPlan(parts);
        }

        // With ALL, the nth copy of a row matches only the nth copy on the other side.
        Plan[] sides = [.. parts.Select(part => set.Distinct ? part : WindowPlan.RowNumbers(part, part.Columns, []))];
        Expr same = Plans.AreSame(sides[0].Columns.Select(Typing.Comparable), Expr.ColumnsFor(sides[1].Fields, sides[0].Fields.Length));
        JoinPlan kept = Plans.Join(sides[0], sides[1], set.Operator == SetOperator.Intersect ? JoinKind.Semi : JoinKind.Anti, same);
        return Plans.Select(kept, parts[0].Columns);
    }

    /// <param name="values">The rows.</param>
    /// <param name="outer">The query around them.</param>
    /// <param name="convert">Converts a value, given its column. Without it, a column's values take the type that holds them all.</param>
    public Plan Values(ValuesSyntax values, OuterValues? outer, Func<int, Expr, Expr>? convert = null)
    {
        (ExpressionBinder binder, DeferredValues deferred) = BinderOver(OneRow, new Scope([]), outer);
        Expr[][] rows = [.. values.Rows.Select(row => row.Length == values.Rows[0].Length
            ? Array.ConvertAll(row, value => binder.BindForRows(value, "VALUES"))
            : throw new SqlMistakeException(
                row[0].Place, $"This row has {row.Length} values, but the first has {values.Rows[0].Length}."))];
        Expr[][] columns = [.. rows[0].Select((_, column) => convert is null
            ? binder.Unify([.. rows.Select(row => row[column])], values.Place)
            : [.. rows.Select(row => convert(column, row[column]))])];
        string[] names = [.. columns.Select((_, column) => FormattableString.Invariant($"col{column}"))];
        if (!columns.All(column => column.All(value => value is { IsLiteral: true, Type: not DataType.Vector })))
        {
            return new UnionPlan([.. rows.Select((_, row) => Array.ConvertAll(columns, column => column[row]))
                .Select(row => Nested(values.Place, () => Plans.Select(deferred.ExpandForRows(OneRow, row), row, names)))]);
        }

        var schema = new Schema(columns.Zip(names, (column, name) => column[0].ToField(name)));
        return new RowsPlan("VALUES", new Batch(schema, Array.ConvertAll(columns, Frame.ColumnOf), rows.Length));
    }
}
