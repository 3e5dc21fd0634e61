using DistributedMining.Core.Tables;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Binding;

/// <summary>Binds a FROM clause: its rows, and the names that it offers.</summary>
/// <param name="queries">Binds subqueries.</param>
/// <param name="outer">The query around the SELECT, if that is a subquery.</param>
internal sealed class FromBinder(QueryBinder queries, OuterValues? outer)
{
    public (Plan Plan, Scope Scope) Bind(FromSyntax from) =>
        from is AliasSyntax alias ? Rename(alias, Bind(alias.Table)) : queries.Nested(from.Place, () => from switch
    {
        TableSyntax table => Offer(
            queries.BindView(table) ?? Scan(table.Name),
            table.Name.IsPath ? Path.GetFileName(table.Name.Text).Split('.')[0] : table.Name.Text),
        NumberedSyntax numbered => Offer(new NumberedPlan(Scan(numbered.Name))),
        InformationSyntax table => Offer(InformationSchema.Table(table, queries.Catalog.List), table.Name),
        DescribeSyntax { HasStatistics: true } summary =>
            Offer(InformationSchema.Summarize(queries, Bind(summary.Table), summary.Place)),
        DescribeSyntax described => Offer(InformationSchema.Describe(Bind(described.Table).Scope)),
        DerivedSyntax derived => Offer(queries.Bind(derived.Query, outer)),
        TableCallSyntax { Call: var call } => Offer(TableFunctions.Bind(call, queries, outer), call.Name),
        SampleSyntax sample => Sample(sample),
        PivotSyntax pivot => Offer(new PivotBinder(queries, Bind(pivot.Table), outer).Pivot(pivot)),
        UnpivotSyntax unpivot => Offer(new PivotBinder(queries, Bind(unpivot.Table), outer).Unpivot(unpivot)),
        _ => Join((JoinSyntax)from),
    });

    private static (Plan, Scope) Offer(Plan plan, string? table = null) => (plan, Scope.Of(table, plan.Fields));

    private static (Plan, Scope) Rename(AliasSyntax alias, (Plan Plan, Scope Scope) table)
    {
        ScopeColumn[] columns = [.. table.Scope.OfTable(null)];
        if (alias.ColumnNames.Length > columns.Length)
        {
            throw new SqlMistakeException(alias.Place, $"There are {alias.ColumnNames.Length} names for {columns.Length} columns.");
        }

        return (table.Plan, new Scope(columns.Select((column, i) => column with
        {
            Table = alias.Alias,
            Field = column.Field with { Name = alias.ColumnNames.ElementAtOrDefault(i) ?? column.Field.Name },
        }).Select(column => column.Value.IsColumn ? column with { Value = column.Value with { Name = column.Field.Name } } : column)));
    }

    private static bool IsLateral(FromSyntax from) =>
        from is DerivedSyntax { IsLateral: true } or TableCallSyntax || (from is AliasSyntax alias && IsLateral(alias.Table));

    private ScanPlan Scan(TableName name) => new(name.Text, queries.TableOf(name));

    private (Plan, Scope) Sample(SampleSyntax sample)
    {
        (Plan rows, Scope scope) = Bind(sample.Table);
        var numbered = new NumberedPlan(rows);
        Expr key = DeferredValues.RandomOf(
            numbered.Columns[^1], sample.Seed ?? queries.Facts.Settings.Seed, sample.Seed is null ? sample.Place : default);
        return (
            sample.IsPercent
                ? Plans.Where(numbered, Expr.Call("<", key, Expr.Double(sample.Size / 100)))
                : new SortPlan(
                    Plans.Select(numbered, [.. rows.Columns, key]), [new OrderKey(rows.Fields.Length)], Limit: (long)sample.Size),
            scope);
    }

    private (Plan, Scope) Join(JoinSyntax join)
    {
        (Plan left, Scope leftScope) = Bind(join.Left);
        OuterValues? lateral = IsLateral(join.Right) ? new(queries.BinderOver(left, leftScope, outer).Binder) : null;
        (Plan right, Scope rightScope) = new FromBinder(queries, lateral ?? outer).Bind(join.Right);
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
        (Scope scope, Expr condition) = Using(join, leftScope, rightScope);
        (ExpressionBinder binder, DeferredValues deferred) =
            queries.BinderOver(Plans.Join(left, right, JoinKind.Inner, Expr.True), scope, outer);
        if (join.Nearest is { } nearest)
        {
            Expr ranking = Typing.Comparable(binder.BindForRows(nearest.Ranking, "NEAREST"));
            return ranking.Has(ExprKind.Deferred) || lateral?.Arguments is [_, ..]
                ? throw TokenReader.Unsupported(
                    join.Place, "NEAREST with a lateral table, a correlated subquery or random()", "Compute it in a subquery first.")
                : (NearestJoins.Bind(left, right, join.Kind, nearest, ranking), scope);
        }

        condition = join.On is { } on ? Typing.Condition(binder.BindForRows(on, "ON"), on.Place) : condition;
        if (join.Kind != JoinKind.Inner && condition.Has(ExprKind.Deferred))
        {
            throw TokenReader.Unsupported(
                join.Place, "A correlated subquery or random() in the ON of an outer join", "Compute it in a subquery first.");
        }

        Expr tested = join.Kind == JoinKind.Inner ? Expr.True : condition;
        Plan plan = (join.Kind, lateral?.Arguments) switch
        {
            (JoinKind.Inner or JoinKind.Left, [_, ..]) => new Decorrelator(left, [.. lateral.Arguments]).Lateral(right, join.Kind, tested),
            (_, [_, ..]) => throw new SqlMistakeException(join.Place, "Only an inner or a left join may be lateral."),
            (JoinKind.Full, _) => FullJoin(left, right, condition),
            _ => Plans.Join(left, right, swapped ? JoinKind.Left : join.Kind, tested),
        };
        return (join.Kind == JoinKind.Inner ? deferred.Where(plan, condition) : plan, join.Kind >= JoinKind.Semi ? leftScope : scope);
    }

    /// <summary>The left join, and then the right rows that have no partner.</summary>
    private static UnionPlan FullJoin(Plan left, Plan right, Expr condition)
    {
        (int leftWidth, int rightWidth) = (left.Fields.Length, right.Fields.Length);
        JoinPlan alone = Plans.Join(
            right, left, JoinKind.Anti, condition.Renumber(column => column < leftWidth ? column + rightWidth : column - leftWidth));
        return new UnionPlan(
        [
            Plans.Join(left, right, JoinKind.Left, condition),
            Plans.Select(alone, [.. left.Fields.Select(Expr.Null), .. right.Columns]),
        ]);
    }

    /// <summary>The names that a join offers, and the condition of USING or NATURAL.</summary>
    private (Scope, Expr) Using(JoinSyntax join, Scope left, Scope right)
    {
        Token[] shared = join.Using ?? [.. left.OfTable(null).Select(column => column.Field.Name)
            .Where(name => right.OfTable(null).Any(column => Scope.SameName(column.Field.Name, name)))
            .Select(name => new Token(TokenKind.QuotedName, name, join.Place, 0, 0))];
        if (shared.Length == 0 && join.Using is null)
        {
            throw new SqlMistakeException(join.Place, "The tables of this NATURAL join share no column's name. Use ON, or CROSS JOIN.");
        }

        List<ScopeColumn> columns = [.. left.Columns, .. right.Columns];
        List<Expr> terms = [];
        foreach (Token name in shared)
        {
            (ScopeColumn a, ScopeColumn b) = (left.Require(name), right.Require(name));
            Expr[] sides = queries.Facts.Settings.Zones.Align(a.Value, b.Value);
            terms.Add(Typing.Compare("=", sides[0], sides[1], name.Place));

            // The shared column stands where the left's did, with the values of the side that is kept.
            Expr value = join.Kind switch
            {
                JoinKind.Right => b.Value,
                JoinKind.Full => Expr.Coalesce(Typing.Unify(sides, name.Place)),
                _ => a.Value
            };
            columns.Insert(Math.Max(0, columns.IndexOf(a)), new ScopeColumn(null, value.ToField(a.Field.Name), value));
            columns = [.. columns
                .Select(column => ReferenceEquals(column, a) || ReferenceEquals(column, b) ? column with { NeedsTable = true } : column)];
        }

        return (new Scope(columns), Expr.And(terms));
    }
}
