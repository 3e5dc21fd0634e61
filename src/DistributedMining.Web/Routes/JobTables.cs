using System.Reflection;
using System.Text.Json;
using DistributedMining.Web.Replies;

namespace DistributedMining.Web.Routes;

/// <summary>The tables of a job's result: its public datasets, by their names in snake case, and the rows that lie inside it.</summary>
internal static class JobTables
{
    public const string Output = "output";

    /// <summary>A table whose files have gone is null.</summary>
    public static async Task<SortedDictionary<string, Func<RowSet>?>> OfAsync(JobResult result, CancellationToken cancellation)
    {
        var tables = new SortedDictionary<string, Func<RowSet>?>(StringComparer.Ordinal);
        foreach (PropertyInfo property in result.GetType().GetProperties().Where(property => property.PropertyType == typeof(Dataset)))
        {
            if (property.GetValue(result) is Dataset rows)
            {
                tables[JsonNamingPolicy.SnakeCaseLower.ConvertName(property.Name)] =
                    await rows.ExistsAsync(cancellation) ? () => RowSet.Of(rows) : null;
            }
        }

        if (result is QueryResult { IsInMemory: true, Plan: null, Statement: null } query)
        {
            tables.TryAdd(Output, () => QueryRoute.WithBounds(query));
        }
        else if (result is HierarchyResult hierarchy)
        {
            tables["tree"] = () => new RowSet(TableRows.Of(hierarchy.Tree), hierarchy.Tree.Merges.Count);
        }

        return tables;
    }
}
