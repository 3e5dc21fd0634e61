namespace DistributedMining.Sql.Planning;

/// <summary>A plan as lines for people: each operator above its inputs, which are indented.</summary>
internal static class PlanText
{
    public static IEnumerable<string> Lines(Plan plan)
    {
        IEnumerable<string> below = Plans.InputsOf(plan).SelectMany(Lines);
        return Describe(plan) is { } line ? below.Select(inner => "  " + inner).Prepend(line) : below;
    }

    /// <summary>Null for a step that only picks columns.</summary>
    private static string? Describe(Plan plan) => plan switch
    {
        ScanPlan scan => string.Create(
            CultureInfo.InvariantCulture, $"Scan {scan.Name}: {scan.Table.RowCount:N0} rows, {scan.Table.ShardCount:N0} shards"),
        RowsPlan rows => $"Read {rows.Name}",
        SelectPlan select =>
            Sentence(List("filter", select.Filter.Conjuncts, " AND "), List("compute", select.Outputs.Where(output => !output.IsColumn))),
        JoinPlan join => Sentence(
            join.KeepsLeft ? "left join" : "join",
            List("on", join.LeftKeys.Zip(join.RightKeys, (left, right) => (object)$"{left} = {right}").Concat(join.Residual.Conjuncts),
                " AND ")),
        AggregatePlan aggregate => Sentence(List("group by", aggregate.Keys), List("aggregate", aggregate.Aggregates)),
        SortPlan sort => Sentence(
            List("sort by", sort.Keys.Select(key => sort.Fields[key.Column].Name + (key.Descending ? " DESC" : ""))),
            sort.Offset > 0 ? $"skip {sort.Offset}" : null,
            sort.Limit < long.MaxValue ? $"keep {sort.Limit}" : null),
        _ => "Union",
    };

    private static string? List(string verb, IEnumerable<object> items, string separator = ", ") =>
        string.Join(separator, items) is { Length: > 0 } list ? $"{verb} {list}" : null;

    private static string? Sentence(params string?[] parts) =>
        string.Join("; ", parts.OfType<string>()) is [var first, .. var rest] ? char.ToUpperInvariant(first) + rest : null;
}
