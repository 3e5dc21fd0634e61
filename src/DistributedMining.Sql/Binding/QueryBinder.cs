using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Binding;

/// <summary>Turns a query into a plan: its tables, joins, unions and subqueries. <see cref="SelectBinder"/> does each SELECT.</summary>
internal sealed class QueryBinder(Func<TableName, StoredTable> tables, QueryFacts facts)
{
    private static readonly RowsPlan OneRow = new("one empty row", new Batch(new Schema([]), [], 1));
    private int relations;
    private int depth;

    public Plan Bind(QuerySyntax query) => Nested(query.Place, () =>
    {
        if (query is SelectSyntax select)
        {
            (Plan from, Scope scope) = select.From is null ? (OneRow, new Scope([])) : From(select.From);
            return new SelectBinder(from, scope, BinderOver(from, scope)).Bind(select);
        }

        var union = (UnionSyntax)query;
        Plan all = Union(union);
        Scope columns = Scope.Of(null, all.Fields);
        SelectItem everything = new(new StarSyntax(query.Place, null, []), null, "*");
        return new SelectBinder(all, columns, BinderOver(all, columns)).Bind(
            new SelectSyntax(query.Place, union.Distinct, [everything], null, null)
            {
                OrderBy = query.OrderBy,
                Limit = query.Limit,
                Offset = query.Offset
            });
    });

    private ExpressionBinder BinderOver(Plan plan, Scope scope) => new(scope, facts.Settings, new Context(this, plan, facts));

    /// <summary>A WITH name is bound at each use, so a short text can stand for a huge plan.</summary>
    private T Nested<T>(Place place, Func<T> bind)
    {
        depth++;
        relations++;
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

    private Plan Union(UnionSyntax union)
    {
        Plan[] parts = [.. union.Parts.Select(Bind)];
        Field[] first = parts[0].Fields;
        if (Array.FindIndex(parts, part => part.Fields.Length != first.Length) is int odd and >= 0)
        {
            throw new SqlMistakeException(
                union.Parts[odd].Place,
                $"The parts of a UNION must have as many columns, but these have {first.Length} and {parts[odd].Fields.Length}.");
        }

        // A NULL that is written out takes the type of the other parts.
        Expr[][] columns = [.. first.Select((field, i) => parts.All(part => part.Fields[i].HasTypeOf(field))
            ? [.. parts.Select(part => part.Columns[i])]
            : Typing.Unify(
                facts.Settings.Zones.Align([.. parts.Select(part =>
                    Plans.Trace(part, part.Columns[i]).Value is { IsNullLiteral: true } none ? none : part.Columns[i])]),
                union.Place))];
        return parts.Length == 1 ? parts[0]
            : new UnionPlan([.. parts.Select((part, p) =>
                Plans.Select(part, [.. columns.Select(column => column[p])], first.Select(field => field.Name)))]);
    }

    private (Plan Plan, Scope Scope) From(FromSyntax from) => Nested<(Plan, Scope)>(from.Place, () =>
    {
        switch (from)
        {
            case TableSyntax table:
                var scan = new ScanPlan(table.Name.Text, tables(table.Name));
                string name = table.Name.IsPath ? Path.GetFileName(table.Name.Text).Split('.')[0] : table.Name.Text;
                return (scan, Scope.Of(table.Alias ?? name, scan.Fields));
            case DerivedSyntax derived:
                Plan plan = Bind(derived.Query);
                IEnumerable<Field> fields = derived.ColumnNames.Length <= plan.Fields.Length
                    ? plan.Fields.Select((field, i) => field with { Name = derived.ColumnNames.ElementAtOrDefault(i) ?? field.Name })
                    : throw new SqlMistakeException(
                        from.Place, $"There are {derived.ColumnNames.Length} names for {plan.Fields.Length} columns.");
                return (plan, Scope.Of(derived.Alias, fields));
            default:
                return Join((JoinSyntax)from);
        }
    });

    private (Plan, Scope) Join(JoinSyntax join)
    {
        (Plan left, Scope leftScope) = From(join.Left);
        (Plan right, Scope rightScope) = From(join.Right);
        if (rightScope.Columns.Select(column => column.Table).Distinct()
            .FirstOrDefault(table => table is not null && leftScope.HasTable(table)) is { } twice)
        {
            throw new SqlMistakeException(join.Right.Place, $"Two tables are called '{twice}'. Give one another name with AS.");
        }

        // A right join is a left join with its sides swapped; the scope keeps the order in which they were written.
        bool swapped = join.Kind == JoinKind.Right;
        leftScope = swapped ? leftScope.Shifted(right.Fields.Length) : leftScope;
        rightScope = swapped ? rightScope : rightScope.Shifted(left.Fields.Length);
        (left, right) = swapped ? (right, left) : (left, right);
        List<ScopeColumn> columns = [.. leftScope.Columns, .. rightScope.Columns];
        List<Expr> terms = [];
        foreach (Token name in join.Using)
        {
            (ScopeColumn a, ScopeColumn b) = (leftScope.Require(name), rightScope.Require(name));
            Expr[] sides = facts.Settings.Zones.Align(a.Value, b.Value);
            terms.Add(Typing.Compare("=", sides[0], sides[1], name.Place));

            // The shared column stands where the left's did, with the values of the side that is kept.
            columns.Insert(Math.Max(0, columns.IndexOf(a)), (swapped ? b : a) with { Table = null });
            columns = [.. columns
                .Select(column => ReferenceEquals(column, a) || ReferenceEquals(column, b) ? column with { NeedsTable = true } : column)];
        }

        var scope = new Scope(columns);
        if (join.On is { } on)
        {
            terms.Add(Typing.Condition(BinderOver(Plans.Join(left, right, false, Expr.True), scope).BindForRows(on, "ON"), on.Place));
        }

        return (Plans.Join(left, right, join.Kind != JoinKind.Inner, Expr.And(terms)), scope);
    }

    private sealed class Context(QueryBinder binder, Plan input, QueryFacts facts) : IQueryContext
    {
        public Expr Subquery(SubquerySyntax subquery, Expr? member)
        {
            Batch rows = facts.Ask(subquery.Place, () =>
            {
                Plan plan = binder.Bind(subquery.Query);
                return plan.Fields is not [{ Type: not ColumnType.Vector }]
                    ? throw new SqlMistakeException(
                        subquery.Place, "A subquery in an expression must give one column, and not one of vectors.")
                    : member is null ? new SortPlan(plan, [], Limit: 2)
                    : new SortPlan(new AggregatePlan(plan, plan.Columns, []), [], Limit: SqlLimits.SubqueryValues + 1);
            });
            if (rows.RowCount > (member is null ? 1 : SqlLimits.SubqueryValues))
            {
                throw new SqlMistakeException(subquery.Place, member is null
                    ? "This subquery gives more than one row. Use IN, an aggregate or LIMIT 1."
                    : $"This subquery gives more than {SqlLimits.SubqueryValues} different values. Use a join.");
            }

            Expr column = Expr.Column(0, rows.Schema[0]);
            Expr[] pair = member is null ? [column, column] : Typing.Unify(facts.Settings.Zones.Align(member, column), subquery.Place);
            List<Expr> values = new Frame(rows).Literals(pair[1]);
            return member is null ? values.FirstOrDefault() ?? Expr.Null(column.Type) : Expr.In(pair[0], new ValueSet(values));
        }

        public DataType? TypeOfField(Expr field)
        {
            (Plan source, Expr kind) = Plans.Trace(input, Expr.Call(JsonPath.KindOf, field.Arguments));
            Batch found = facts.Ask(source is ScanPlan scan ? (scan.Table.Key, kind) : field.Arguments[0].Place.ToString() + kind,
                () => new AggregatePlan(source, [kind], []));
            JsonKinds kinds = new Frame(found).Literals(Expr.Column(0, found.Schema[0]))
                .Aggregate(JsonKinds.None, (all, one) => all | (JsonKinds)one.Bits);
            if (kinds == JsonKinds.None)
            {
                facts.Warnings.Add(
                    $"No row has a value for '{string.Join('.', field.Arguments.Select(step => step.Name))}', so it is NULL throughout.");
            }

            return kinds switch
            {
                JsonKinds.Boolean => DataType.Boolean,
                JsonKinds.Integer => DataType.Integer,
                JsonKinds.Fraction or (JsonKinds.Fraction | JsonKinds.Integer) => DataType.Double,
                JsonKinds.Nested => DataType.Json,
                _ => null,
            };
        }
    }
}
