using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Binding;

/// <summary>
/// Binds the clauses of one SELECT over its FROM. Everything is bound over the rows first, and then lifted above the grouping.
/// </summary>
internal sealed class SelectBinder(Plan from, Scope scope, ExpressionBinder binder)
{
    private readonly List<(string Name, Expr Value)> items = [];

    public Plan Bind(SelectSyntax select)
    {
        Array.ForEach(select.Items, AddItem);
        if (items.Count == 0)
        {
            throw new SqlMistakeException(select.Place, "No column is left to select.");
        }

        Plan plan = select.Where is { } where ? Plans.Where(from, Typing.Condition(binder.BindForRows(where, "WHERE"), where.Place)) : from;
        (Expr Value, OrderItem Item)[] order = [.. select.OrderBy.SelectMany(item => OrderValues(item).Select(value => (value, item)))];
        Expr having = select.Having is null ? Expr.True : Typing.Condition(binder.Bind(select.Having), select.Having.Place);
        Expr[] keys = select.GroupByAll
            ? [.. items.Select(item => item.Value).Where(value => !HasAggregate(value))]
            : [.. select.GroupBy.Select(key => ExpressionBinder.WithoutAggregates(ItemAt(key) ?? binder.Bind(key), key.Place, "GROUP BY"))];

        // The outputs, then the sort values, then the condition on groups.
        Expr[] values = [.. items.Select(item => item.Value), .. order.Select(key => key.Value), having];
        Expr[] ties = [];
        if (keys.Length > 0 || select.Having is not null || values.Any(HasAggregate))
        {
            (plan, values, ties) = Group(plan, keys, values, "must be in GROUP BY, or inside an aggregate such as ANY_VALUE");
            plan = Plans.Where(plan, values[^1]);
        }

        values = values[..^1];
        if (select.Distinct)
        {
            // Aggregates are plain columns by now.
            (plan, values, ties) = Group(plan, values[..items.Count], values, "must be selected to order a SELECT DISTINCT by it");
        }

        OrderKey[] sort =
        [
            .. order.Select((key, i) => new OrderKey(items.Count + i, key.Item.Descending, key.Item.NullsFirst)),
            .. ties.Select((_, i) => new OrderKey(values.Length + i)),
        ];
        return Finish(plan, [.. values, .. ties], sort, Count(select.Offset) ?? 0, Count(select.Limit) ?? long.MaxValue);
    }

    private static bool HasAggregate(Expr value) => value.Any(part => part.Kind == ExprKind.Aggregate);

    private static Expr Comparable(Expr value) => value.Type == DataType.Vector ? throw Typing.NoVectors(value.Place) : value;

    private SelectPlan Finish(Plan plan, Expr[] values, OrderKey[] sort, long offset, long limit)
    {
        string[] names = Plans.Distinguish([.. items.Select(item => item.Name)]);
        if (sort.Length == 0 && offset == 0 && limit == long.MaxValue)
        {
            return Plans.Select(plan, values, names);
        }

        List<Expr> carried = [.. values.Distinct()];
        sort = [.. sort.Select(key => key with { Column = carried.IndexOf(Comparable(values[key.Column])) }).DistinctBy(key => key.Column)];
        var sorted = new SortPlan(Plans.Select(plan, [.. carried]), sort, offset, limit);
        Expr[] columns = sorted.Columns;
        return Plans.Select(sorted, [.. values[..items.Count].Select(value => columns[carried.IndexOf(value)])], names);
    }

    private void AddItem(SelectItem item)
    {
        if (item.Value is StarSyntax star)
        {
            if (star.Table is null ? scope.Columns.Length == 0 : !scope.HasTable(star.Table))
            {
                throw scope.Missing(new NameSyntax(star.Place, star.Table is null ? ["*"] : [star.Table, "*"]), []);
            }

            var offered = new Scope(scope.OfTable(star.Table).Select(column => column with { NeedsTable = false }));
            items.AddRange(offered.Columns.Except(star.Excluded.Select(offered.Require))
                .Select(column => (column.Field.Name, column.Value with { Place = star.Place })));
            return;
        }

        Expr value = binder.Bind(item.Value);
        string? plain = item.Value is NameSyntax name && scope.Find(name) is var (column, path)
            ? string.Join('.', [column.Field.Name, .. path])
            : null;
        items.Add((item.Alias ?? plain ?? item.Text, value));
        if (item.Alias is not null)
        {
            binder.AddAlias(item.Alias, value);
        }
    }

    private Expr? ItemAt(Syntax syntax) => syntax is not LiteralSyntax { Value: long position } ? null
        : position >= 1 && position <= items.Count ? items[(int)position - 1].Value
        : throw new SqlMistakeException(syntax.Place, $"There is no column {position} in the result. Choose from 1 to {items.Count}.");

    private Expr? ItemNamed(string name) => items.Find(item => Scope.SameName(item.Name, name)).Value;

    private IEnumerable<Expr> OrderValues(OrderItem item) => item.Value switch
    {
        null => items.Select(each => each.Value),
        NameSyntax { Parts: [var name] } when ItemNamed(name) is { } value => [value],
        LiteralSyntax { Value: string } =>
            throw new SqlMistakeException(item.Value.Place, "This is a text, not a column. Put a name in double quotes."),
        _ => [ItemAt(item.Value) ?? binder.Bind(item.Value)],
    };

    private long? Count(Syntax? syntax) => syntax is null ? null : binder.Bind(syntax) switch
    {
        { IsNullLiteral: true } => null,
        { IsLiteral: true, Type: DataType.Integer, Bits: >= 0 } count => count.Bits,
        _ => throw new SqlMistakeException(syntax.Place, "LIMIT and OFFSET take a whole number that is not negative."),
    };

    /// <summary>Groups the rows, and gives the values and the keys in terms of the groups.</summary>
    private (Plan, Expr[] Values, Expr[] Keys) Group(Plan input, Expr[] keys, Expr[] values, string rule)
    {
        keys = [.. keys.Select(Comparable).Distinct()];
        List<Expr> aggregates = [];
        Dictionary<Expr, int> places = keys.Index().ToDictionary(key => key.Item, key => key.Index);
        Expr[] lifted = [.. values.Select((value, i) => Lift(value, useAliases: i >= items.Count))];
        var plan = new AggregatePlan(input, keys, [.. aggregates]);
        return (plan, lifted, plan.Columns[..keys.Length]);

        Expr Lift(Expr value, bool useAliases) => value.Rewrite(part =>
        {
            if (part.Kind == ExprKind.Aggregate && places.TryAdd(part, places.Count))
            {
                aggregates.Add(part);
            }

            return part.IsLiteral ? part
                : places.TryGetValue(part, out int place) ? Expr.Column(place, part.Type, part.ToString()) with { Place = part.Place }
                : !part.IsColumn ? null
                : useAliases && ItemNamed(part.Name) is { } aliased && aliased.Type == part.Type && HasAggregate(aliased)
                    ? Lift(aliased, false)
                : throw new SqlMistakeException(part.Place, $"'{part.Name}' {rule}.");
        });
    }
}
