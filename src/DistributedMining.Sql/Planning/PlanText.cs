using DistributedMining.Sql.Parsing;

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
            join.Kind == JoinKind.Inner ? "join" : $"{join.Kind.ToString().ToLowerInvariant()} join",
            List("on", join.Keys.Select(key => (object)$"{key.Left} = {key.Right}").Concat(join.Residual.Conjuncts), " AND "),
            join.Estimate is { } expected ? string.Create(CultureInfo.InvariantCulture, $"about {expected.Rows:N0} rows") : null),
        WindowPlan window => Sentence(
            List("window", window.Calls.Select(call => call.Function)),
            List("partition by", window.Partition),
            List("order by", window.Order.Select(key => key.Value + (key.Key.Descending ? " DESC" : "")))),
        UnnestPlan unnest => Sentence(List("unnest", unnest.Lists)),
        NearestPlan nearest => string.Create(
            CultureInfo.InvariantCulture,
            $"Find the {nearest.Count:N0} nearest by {nearest.Right.Fields[nearest.Searched].Name}")
            + (nearest.IsApproximate ? ", by any index" : ""),
        NumberedPlan => "Number the rows",
        SeriesPlan series => string.Create(CultureInfo.InvariantCulture, $"Count to {series.Count:N0}"),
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
