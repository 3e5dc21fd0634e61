namespace DistributedMining.Sql.Planning;

/// <summary>Builds plans in their normal form, with each condition as near to its table as it can go.</summary>
internal static class Plans
{
    public static SelectPlan Select(Plan input, Expr[] outputs, IEnumerable<string>? names = null)
    {
        Field[] fields = [.. outputs.Zip(names ?? outputs.Select(output => output.ToString()), (output, name) => output.ToField(name))];
        return input is SelectPlan inner
            ? new SelectPlan(inner.Input, inner.Filter, [.. outputs.Select(output => output.Substitute(inner.Outputs))], fields)
            : new SelectPlan(input, Expr.True, outputs, fields);
    }

    public static Plan Where(Plan input, Expr condition)
    {
        if (condition.Conjuncts.Length == 0)
        {
            return input;
        }

        if (input is SelectPlan { Input: JoinPlan } above)
        {
            Plan filtered = Where(above.Input, Expr.And(above.Filter, condition.Substitute(above.Outputs)));
            return Select(filtered, above.Outputs, above.Fields.Select(field => field.Name));
        }

        if (input is SelectPlan select)
        {
            return select with { Filter = Expr.And(select.Filter, condition.Substitute(select.Outputs)) };
        }

        if (input is JoinPlan { KeepsLeft: false } inner)
        {
            return Constrain(inner, condition);
        }

        if (input is JoinPlan outer)
        {
            ILookup<bool, Expr> terms = condition.Conjuncts.ToLookup(term => ReadsOnlyLeft(outer, term));
            (input, condition) = (outer with { Left = Where(outer.Left, Expr.And(terms[true])) }, Expr.And(terms[false]));
        }

        return new SelectPlan(input, condition, input.Columns, input.Fields);
    }

    public static JoinPlan Join(Plan left, Plan right, bool keepsLeft, Expr condition) =>
        Constrain(new JoinPlan(left, right, keepsLeft, [], [], Expr.True), condition);

    /// <summary>The plan nearest to the data that has an expression's columns, and the expression in its terms.</summary>
    public static (Plan Source, Expr Value) Trace(Plan plan, Expr value) => plan switch
    {
        SelectPlan select => Trace(select.Input, value.Substitute(select.Outputs)),
        SortPlan sort => Trace(sort.Input, value),
        JoinPlan join when ReadsOnlyLeft(join, value) => Trace(join.Left, value),
        JoinPlan join when ReadsOnlyRight(join, value) => Trace(join.Right, OverRight(join, value)),
        _ => (plan, value),
    };

    /// <summary>Whether a column is computed from an aggregate.</summary>
    public static bool IsAggregate(Plan plan, int column) => plan switch
    {
        SelectPlan select => select.Outputs[column].Columns.Any(source => IsAggregate(select.Input, source)),
        SortPlan sort => IsAggregate(sort.Input, column),
        AggregatePlan aggregate => column >= aggregate.Keys.Length
            || aggregate.Keys[column].Columns.Any(source => IsAggregate(aggregate.Input, source)),
        JoinPlan join => column < join.Left.Fields.Length
            ? IsAggregate(join.Left, column)
            : IsAggregate(join.Right, column - join.Left.Fields.Length),
        UnionPlan union => union.Parts.Any(part => IsAggregate(part, column)),
        _ => false,
    };

    public static Plan[] InputsOf(Plan plan) => plan switch
    {
        SelectPlan select => [select.Input],
        SortPlan sort => [sort.Input],
        AggregatePlan aggregate => [aggregate.Input],
        JoinPlan join => [join.Left, join.Right],
        UnionPlan union => union.Parts,
        _ => [],
    };

    /// <summary>The rows of the largest table that it reads.</summary>
    private static long LargestTable(Plan plan) =>
        plan is ScanPlan scan ? scan.Table.RowCount : InputsOf(plan).Select(LargestTable).DefaultIfEmpty(0).Max();

    /// <summary>Whether its rows are those of its largest table, filtered and joined but not yet grouped, sliced or united.</summary>
    public static bool IsScanWithLookups(Plan plan) => plan switch
    {
        SelectPlan select => IsScanWithLookups(select.Input),
        SortPlan sort => !sort.Slices && IsScanWithLookups(sort.Input),
        JoinPlan join => IsScanWithLookups(ProbesRight(join) ? join.Right : join.Left),
        _ => plan is ScanPlan,
    };

    /// <summary>Whether the right side is the one that looks its partners up.</summary>
    public static bool ProbesRight(JoinPlan join) => !join.KeepsLeft && LargestTable(join.Left) < LargestTable(join.Right);

    public static bool Reads(Plan plan, StoredTable table) =>
        plan is ScanPlan scan ? scan.Table == table : InputsOf(plan).Any(input => Reads(input, table));

    /// <summary>Names that differ, as a table's must: a repeat gets a number.</summary>
    public static string[] Distinguish(IReadOnlyList<string> names)
    {
        HashSet<string> given = [.. names.Select(Names.Fold)], used = [];
        return [.. names.Select(name => used.Add(Names.Fold(name)) ? name
            : Enumerable.Range(1, int.MaxValue - 1).Select(number => $"{name}_{number}").First(fresh => given.Add(Names.Fold(fresh))))];
    }

    private static bool ReadsOnlyLeft(JoinPlan join, Expr value) => value.Columns.All(column => column < join.Left.Fields.Length);

    private static bool ReadsOnlyRight(JoinPlan join, Expr value) => value.Columns.All(column => column >= join.Left.Fields.Length);

    private static Expr OverRight(JoinPlan join, Expr value) => value.Renumber(column => column - join.Left.Fields.Length);

    /// <summary>Each term of a join's condition becomes a filter of one side, a pair of keys, or part of the residual.</summary>
    private static JoinPlan Constrain(JoinPlan join, Expr condition)
    {
        foreach (Expr term in condition.Conjuncts)
        {
            Expr[] sides = term is { Kind: ExprKind.Call, Name: "=" }
                ? [.. term.Arguments.OrderBy(side => side.Columns.FirstOrDefault())]
                : [];
            join = ReadsOnlyRight(join, term) ? join with { Right = Where(join.Right, OverRight(join, term)) }
                : ReadsOnlyLeft(join, term) && !join.KeepsLeft ? join with { Left = Where(join.Left, term) }
                : sides is [var left, var right] && ReadsOnlyLeft(join, left) && ReadsOnlyRight(join, right)
                    ? join with { LeftKeys = [.. join.LeftKeys, left], RightKeys = [.. join.RightKeys, OverRight(join, right)] }
                : join with { Residual = Expr.And(join.Residual, term) };
        }

        return join;
    }
}
