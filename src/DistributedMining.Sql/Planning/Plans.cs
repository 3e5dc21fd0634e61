using DistributedMining.Sql.Parsing;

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
        Expr[] terms = Conditions.Terms(condition);
        if (terms.Length == 0)
        {
            return input;
        }

        if (input is SelectPlan select)
        {
            Expr both = Expr.And(select.Filter, Expr.And(terms).Substitute(select.Outputs));
            return select.Input is JoinPlan or NearestPlan
                ? Select(Where(select.Input, both), select.Outputs, select.Fields.Select(field => field.Name))
                : select with { Filter = both };
        }

        // A term that reads the outer query stays on top, where unnesting looks for it.
        List<Expr> kept = [];
        foreach (Expr term in terms)
        {
            Plan? narrowed = term.Has(ExprKind.Parameter) ? null : input switch
            {
                JoinPlan join => Narrow(join, term),
                NearestPlan nearest when term.Columns.All(column => column < nearest.Left.Fields.Length) =>
                    nearest with { Left = Where(nearest.Left, term) },
                _ => null,
            };
            kept.AddRange(narrowed is null ? [term] : []);
            input = narrowed ?? input;
        }

        return kept.Count == 0 ? input : new SelectPlan(input, Expr.And(kept), input.Columns, input.Fields);
    }

    public static JoinPlan Join(Plan left, Plan right, JoinKind kind, Expr condition) =>
        Conditions.Terms(condition).Aggregate(new JoinPlan(left, right, kind, [], Expr.True), Constrain);

    /// <summary>The condition that two lists of values are the same, NULLs included.</summary>
    public static Expr AreSame(IEnumerable<Expr> left, IEnumerable<Expr> right) =>
        Expr.And(left.Zip(right, (one, other) => Expr.Call("is same", one, other)));

    /// <summary>The plan nearest to the data that has an expression's columns, and the expression in its terms.</summary>
    public static (Plan Source, Expr Value) Trace(Plan plan, Expr value) => plan switch
    {
        SelectPlan select => Trace(select.Input, value.Substitute(select.Outputs)),
        SortPlan sort => Trace(sort.Input, value),
        JoinPlan join when ReadsOnlyLeft(join, value) => Trace(join.Left, value),
        WindowPlan or NumberedPlan or UnnestPlan when InputsOf(plan)[0] is var input && value.Columns.All(at => at < input.Fields.Length) =>
            Trace(input, value),
        JoinPlan { OnlyTests: false } join when ReadsOnlyRight(join, value) => Trace(join.Right, OverRight(join, value)),
        _ => (plan, value),
    };

    /// <summary>A column, or the NULL that is written out for it, which takes any type.</summary>
    public static Expr OrNull(Plan plan, Expr column) => Trace(plan, column).Value is { IsNullLiteral: true } none ? none : column;

    /// <summary>Whether a column is computed from an aggregate.</summary>
    public static bool IsAggregate(Plan plan, int column) => plan switch
    {
        SelectPlan select => select.Outputs[column].Columns.Any(source => IsAggregate(select.Input, source)),
        SortPlan sort => IsAggregate(sort.Input, column),
        AggregatePlan aggregate => column >= aggregate.Keys.Length
            || aggregate.Keys[column].Columns.Any(source => IsAggregate(aggregate.Input, source)),
        JoinPlan join => column < join.Left.Fields.Length
            ? IsAggregate(join.Left, column)
            : !join.OnlyTests && IsAggregate(join.Right, column - join.Left.Fields.Length),
        WindowPlan or NumberedPlan or UnnestPlan =>
            InputsOf(plan)[0] is var input && column < input.Fields.Length && IsAggregate(input, column),
        UnionPlan union => union.Parts.Any(part => IsAggregate(part, column)),
        _ => false,
    };

    public static Plan[] InputsOf(Plan plan) => plan switch
    {
        SelectPlan select => [select.Input],
        SortPlan sort => [sort.Input],
        AggregatePlan aggregate => [aggregate.Input],
        JoinPlan join => [join.Left, join.Right],
        NearestPlan nearest => [nearest.Left, nearest.Right],
        UnionPlan union => union.Parts,
        WindowPlan window => [window.Input],
        NumberedPlan numbered => [numbered.Input],
        UnnestPlan unnest => [unnest.Input],
        _ => [],
    };

    /// <summary>The same operator over inputs that have the same columns.</summary>
    public static Plan WithInputs(Plan plan, Plan[] inputs) => plan switch
    {
        _ when inputs.SequenceEqual(InputsOf(plan), ReferenceEqualityComparer.Instance) => plan,
        SelectPlan select => Select(Where(inputs[0], select.Filter), select.Outputs, select.Fields.Select(field => field.Name)),
        SortPlan sort => sort with { Input = inputs[0] },
        AggregatePlan aggregate => aggregate with { Input = inputs[0] },
        JoinPlan join => join with { Left = inputs[0], Right = inputs[1] },
        NearestPlan nearest => nearest with { Left = inputs[0], Right = inputs[1] },
        WindowPlan window => window with { Input = inputs[0] },
        NumberedPlan numbered => numbered with { Input = inputs[0] },
        UnnestPlan unnest => unnest with { Input = inputs[0] },
        _ => new UnionPlan(inputs),
    };

    /// <summary>Whether it or any operator below it passes a test.</summary>
    public static bool Any(Plan plan, Func<Plan, bool> test) => test(plan) || InputsOf(plan).Any(input => Any(input, test));

    /// <summary>The rows of the largest table that it reads.</summary>
    public static long LargestTable(Plan plan) =>
        plan is ScanPlan scan ? scan.Table.RowCount : InputsOf(plan).Select(LargestTable).DefaultIfEmpty(0).Max();

    /// <summary>The condition that a scan's rows meet before anything else happens to them.</summary>
    public static Expr FilterOf(Plan plan, ScanPlan scan) => plan is SelectPlan select && ReferenceEquals(select.Input, scan)
        ? select.Filter
        : InputsOf(plan).FirstOrDefault(input => Any(input, part => ReferenceEquals(part, scan))) is { } holder ? FilterOf(holder, scan)
        : Expr.True;

    public static bool Reads(Plan plan, StoredTable table) => Any(plan, part => part is ScanPlan scan && scan.Table == table);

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

    /// <summary>The join with only the rows that pass a term; null if the term must be tested afterwards.</summary>
    private static JoinPlan? Narrow(JoinPlan join, Expr term) => join.Kind switch
    {
        JoinKind.Inner => Constrain(join, term),
        _ when ReadsOnlyLeft(join, term) => join with { Left = Where(join.Left, term) },
        JoinKind.Mark when term.IsColumn => join with { Kind = JoinKind.Semi },
        JoinKind.Mark when term is { Kind: ExprKind.Call, Name: "not", Arguments: [{ IsColumn: true }] } =>
            join with { Kind = JoinKind.Anti },
        _ => null,
    };

    /// <summary>A term of a join's condition becomes a filter of one side, a pair of keys, or part of the residual.</summary>
    private static JoinPlan Constrain(JoinPlan join, Expr term)
    {
        Expr[] sides = term is { Kind: ExprKind.Call, Name: "=" or "is same" }
            ? [.. term.Arguments.OrderBy(side => side.Columns.FirstOrDefault())]
            : [];
        return ReadsOnlyRight(join, term) ? join with { Right = Where(join.Right, OverRight(join, term)) }
            : ReadsOnlyLeft(join, term) && join.Kind is JoinKind.Inner or JoinKind.Semi ? join with { Left = Where(join.Left, term) }
            : sides is [var left, var right] && ReadsOnlyLeft(join, left) && ReadsOnlyRight(join, right)
                ? join with { Keys = [.. join.Keys, new JoinKey(left, OverRight(join, right), MatchesNulls: term.Name != "=")] }
            : join with { Residual = Expr.And(join.Residual, term) };
    }
}
