using System.Globalization;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Binding;

/// <summary>
/// Binds the clauses of one SELECT over its FROM. Everything is bound over the rows first, and then lifted above the grouping.
/// </summary>
internal sealed class SelectBinder(Plan from, Scope scope, ExpressionBinder binder, DeferredValues deferred)
{
    private readonly List<(string Name, Expr Value)> items = [];

    public Plan Bind(SelectSyntax select)
    {
        Array.ForEach(select.Items, AddItem);
        if (items.Count == 0)
        {
            throw new SqlMistakeException(select.Place, "No column is left to select.");
        }

        Plan plan = select.Where is { } where
            ? deferred.Where(from, Typing.Condition(binder.BindForRows(where, "WHERE"), where.Place))
            : from;
        (Expr Value, OrderItem Item)[] order =
            [.. select.OrderBy.SelectMany(item => OrderValues(item.Value).Select(value => (value, item)))];
        OrderKey[] sort = [.. order.Select((key, i) => new OrderKey(items.Count + i, key.Item.Descending, key.Item.NullsFirst))];
        Expr[][] sets = select.GroupByAll
            ? [[.. items.Select(item => item.Value).Where(value => !value.Has(ExprKind.Aggregate) && !value.Any(DeferredValues.IsWindow))]]
            : [.. (select.GroupingSets ?? [select.GroupBy]).Select(set => Array.ConvertAll(set, GroupingKey))];

        // The outputs, the sort values, those of DISTINCT ON, and the conditions of QUALIFY and HAVING.
        Expr[] values =
        [
            .. items.Select(item => item.Value), .. order.Select(key => key.Value), .. select.DistinctOn.SelectMany(OrderValues),
            Condition(select.Qualify), Condition(select.Having),
        ];
        Expr[] ties = [];
        if (sets is not [[]] || select is { Having: not null } or { GroupingSets: not null }
            || values.Any(value => value.Has(ExprKind.Aggregate)))
        {
            (plan, values, ties) = Group(plan, sets, values, "must be in GROUP BY, or inside an aggregate such as ANY_VALUE");
            plan = deferred.Where(plan, ExpressionBinder.WithoutAggregates(values[^1], values[^1].Place, "HAVING"));
        }

        values = values[..^1];
        plan = deferred.Where(deferred.Expand(plan, values), values[^1]);
        values = values[..^1];
        plan = deferred.Expand(plan, values, unnests: true);
        if (select.DistinctOn.Length > 0)
        {
            WindowPlan ranked = WindowPlan.RowNumbers(
                plan, [.. values[(items.Count + sort.Length)..].Select(Typing.Comparable)],
                [.. sort.Select(key => new OrderValue(values[key.Column], key))]);
            (plan, values) =
                (Plans.Where(ranked, Expr.Call("=", ranked.Columns[^1], Expr.Integer(1))), values[..(items.Count + sort.Length)]);
        }

        if (select.Distinct)
        {
            // Aggregates are plain columns by now.
            (plan, values, ties) = Group(plan, [values[..items.Count]], values, "must be selected to order a SELECT DISTINCT by it");
        }

        sort = [.. sort, .. ties.Select((_, i) => new OrderKey(values.Length + i))];
        return Finish(plan, [.. values, .. ties], sort, Count(select.Offset) ?? 0, Count(select.Limit) ?? long.MaxValue);
    }

    private Expr Condition(Syntax? syntax) => syntax is null ? Expr.True : Typing.Condition(binder.Bind(syntax), syntax.Place);

    private Expr GroupingKey(Syntax key) => ExpressionBinder.WithoutAggregates(ItemAt(key) ?? binder.Bind(key), key.Place, "GROUP BY");

    private SelectPlan Finish(Plan plan, Expr[] values, OrderKey[] sort, long offset, long limit)
    {
        string[] names = Plans.Distinguish([.. items.Select(item => item.Name)]);
        if (sort.Length == 0 && offset == 0 && limit == long.MaxValue)
        {
            return Plans.Select(plan, values, names);
        }

        List<Expr> carried = [.. values.Distinct()];
        sort = [.. sort.Select(key => key with { Column = carried.IndexOf(Typing.Comparable(values[key.Column])) })
            .DistinctBy(key => key.Column)];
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
            ILookup<ScopeColumn, Expr> replaced =
                star.Replaced.ToLookup(each => offered.Require(each.Column), each => binder.Bind(each.Value));
            ILookup<ScopeColumn, string> renamed = star.Renamed.ToLookup(each => offered.Require(each.Column), each => each.Name);
            items.AddRange(offered.Columns.Except(star.Excluded.Select(offered.Require)).Select(column => (
                renamed[column].FirstOrDefault() ?? column.Field.Name,
                replaced[column].FirstOrDefault() ?? column.Value with { Place = star.Place })));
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

    private IEnumerable<Expr> OrderValues(Syntax? syntax) => syntax switch
    {
        null => items.Select(each => each.Value),
        NameSyntax { Parts: [var name] } when ItemNamed(name) is { } value => [value],
        LiteralSyntax { Value: string } =>
            throw new SqlMistakeException(syntax.Place, "This is a text, not a column. Put a name in double quotes."),
        _ => [ItemAt(syntax) ?? binder.Bind(syntax)],
    };

    private long? Count(Syntax? syntax) => syntax is null ? null : binder.Bind(syntax) switch
    {
        { IsNullLiteral: true } => null,
        { IsLiteral: true, Type: DataType.Integer, Bits: >= 0 } count => count.Bits,
        { IsLiteral: true, Type: DataType.Text } text when long.TryParse(text.Name, CultureInfo.InvariantCulture, out long count)
            && count >= 0 => count,
        _ => throw new SqlMistakeException(syntax.Place, "LIMIT and OFFSET take a whole number that is not negative."),
    };

    /// <summary>Groups the rows by each set of keys, and gives the values and the keys in terms of the groups.</summary>
    private (Plan, Expr[] Values, Expr[] Keys) Group(Plan input, Expr[][] sets, Expr[] values, string rule)
    {
        Expr[] keys = [.. sets.SelectMany(set => set).Select(Typing.Comparable).Distinct()];
        List<Expr> aggregates = [];
        Dictionary<Expr, int> places = keys.Index().ToDictionary(key => key.Item, key => key.Index);
        Expr[] lifted = [.. values.Select((value, i) => Lift(value, useAliases: i >= items.Count))];
        Expr[] all = [.. keys, .. aggregates];
        input = deferred.ExpandForRows(input, all);
        Plan plan = GroupingSets.Aggregate(
            input, all[..keys.Length], all[keys.Length..], [.. sets.Select(set => set.Select(key => places[key]).Distinct().ToArray())]);
        return (plan, lifted, plan.Columns[..keys.Length]);

        Expr Lift(Expr value, bool useAliases) => value.Rewrite(part =>
        {
            if (part.Kind == ExprKind.Aggregate && places.TryAdd(part, places.Count))
            {
                aggregates.Add(part);
            }

            return part.IsLiteral ? part
                : places.TryGetValue(part, out int place)
                    ? Expr.Column(place, part.Type, part.ToString()) with
                    {
                        Place = part.Place,
                        FileType = part.Type == DataType.Json ? part.FileType : null
                    }
                : !part.IsColumn ? null
                : useAliases && ItemNamed(part.Name) is { } aliased && aliased.Type == part.Type && aliased.Has(ExprKind.Aggregate)
                    ? Lift(aliased, false)
                    : throw new SqlMistakeException(part.Place, $"'{part.Name}' {rule}.");
        });
    }
}
