using System.Reflection;
using System.Text.Json;
using DistributedMining.Formats.Clustering;
using DistributedMining.Web.Replies;

namespace DistributedMining.Web.Routes;

/// <summary>The tables of a job's result: its public datasets, by their names in snake case, and the rows that lie inside it.</summary>
internal static class JobTables
{
    public const string Output = "output";

    /// <summary>A table whose files have gone is null. It blocks while it looks for them.</summary>
    public static SortedDictionary<string, Func<RowSet>?> Of(JobResult result, CancellationToken cancellation)
    {
        var tables = new SortedDictionary<string, Func<RowSet>?>(StringComparer.Ordinal);
        foreach (PropertyInfo property in result.GetType().GetProperties().Where(property => property.PropertyType == typeof(Dataset)))
        {
            if (property.GetValue(result) is Dataset rows)
            {
                tables[JsonNamingPolicy.SnakeCaseLower.ConvertName(property.Name)] =
                    IsPresent(rows) ? () => RowSet.Of(rows, cancellation) : null;
            }
        }

        if (result is QueryResult { Held: not null, Plan: null } query)
        {
            tables.TryAdd(Output, () => QueryRoute.WithBounds(query, cancellation));
        }
        else if (result is HierarchyResult hierarchy)
        {
            tables["tree"] = () => RowSet.Of(TreeFile.ToRows(hierarchy.Tree));
        }

        return tables;
    }

    /// <summary>A table with a name belongs to that name. The job's record holds any other, until it is collected or deleted.</summary>
    private static bool IsPresent(Dataset rows) => rows.Name is { } name
        ? !rows.Table.Files.Except(rows.Client().Session.Catalog.Find(name)?.Table?.Files ?? []).Any()
        : rows.Table.Files.Take(1).All(file => rows.Client().Session.Store.Read(file.Key, 0, 1) is not null);
}
