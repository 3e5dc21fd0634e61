using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Binding;

/// <summary>
/// Plans a NEAREST join. A pair whose ranking is NULL is none, and of equal ones the right side's earlier row comes first.
/// </summary>
internal static class NearestJoins
{
    /// <param name="left">The queries.</param>
    /// <param name="right">The rows that are searched.</param>
    /// <param name="kind">Inner or left.</param>
    /// <param name="nearest">What was written.</param>
    /// <param name="ranking">Over both sides' columns.</param>
    public static Plan Bind(Plan left, Plan right, JoinKind kind, NearestSyntax nearest, Expr ranking) =>
        (Plan?)AsSearch(left, right, kind, nearest, ranking) ?? ByEveryPair(left, right, kind, nearest, ranking);

    /// <summary>Null unless it ranks by a distance from a value of the left side to a vector column of the right.</summary>
    private static NearestPlan? AsSearch(Plan left, Plan right, JoinKind kind, NearestSyntax nearest, Expr ranking)
    {
        int width = left.Fields.Length;
        bool IsSearched(Expr value) => value is { IsColumn: true, Type: DataType.Vector } && value.Index >= width;
        if (ranking.Kind != ExprKind.Call || !VectorFunctions.Measures.TryGetValue(ranking.Name, out var measure)
            || measure.IsSimilarity != nearest.IsSimilarity
            || ranking.Arguments.OrderBy(IsSearched).ToArray() is not [var query, var searched]
            || !IsSearched(searched) || query.Columns.Any(column => column >= width)
            || ranking.Has(ExprKind.Parameter) || Decorrelator.IsCorrelated(left) || Decorrelator.IsCorrelated(right))
        {
            return null;
        }

        return new NearestPlan(left, right, ListBinder.AsVector(query, searched.Dimension, ranking.Place), searched.Index - width,
            measure.Metric, nearest.Count)
        {
            KeepsAll = kind == JoinKind.Left,
            IsApproximate = nearest.IsApproximate,
        };
    }

    private static SelectPlan ByEveryPair(Plan left, Plan right, JoinKind kind, NearestSyntax nearest, Expr ranking)
    {
        int width = left.Fields.Length;
        ranking = ranking.Renumber(column => column < width ? column : column + 1);
        JoinPlan pairs = Plans.Join(new NumberedPlan(left), new NumberedPlan(right), kind, Expr.IsPresent(ranking));
        Expr[] columns = pairs.Columns;
        var ranked = WindowPlan.RowNumbers(
            pairs, [columns[width]], [new(ranking, new OrderKey(0, nearest.IsSimilarity)), new(columns[^1], new OrderKey(0))]);
        return Plans.Select(
            Plans.Where(ranked, Expr.Call("<=", ranked.Columns[^1], Expr.Integer(nearest.Count))),
            [.. columns[..width], .. columns[(width + 1)..^1]], left.Fields.Concat(right.Fields).Select(field => field.Name));
    }
}
