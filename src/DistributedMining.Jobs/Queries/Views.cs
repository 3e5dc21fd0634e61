using DistributedMining.Sql.Binding;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining.Jobs.Queries;

/// <summary>A view is a manifest without files: its properties hold its query, and its columns as they were when it was made.</summary>
internal static class Views
{
    private const string QueryProperty = "query", ColumnPrefix = "column ";

    public static Manifest ManifestOf(string name, string query, IEnumerable<Field> columns) => new(name, EntryKind.View)
    {
        Properties =
        [
            new(QueryProperty, query),
            .. columns.Select(column => KeyValuePair.Create(ColumnPrefix + column.Name, InformationSchema.TypeName(column))),
        ],
    };

    public static string QueryOf(Manifest view) => view.Property(QueryProperty)!;

    /// <summary>The datasets and the views.</summary>
    public static CatalogEntry[] List(Catalog catalog, Action<string> warn) =>
        [.. catalog.List(damaged => warn(damaged.Message)).Where(entry => entry.Kind is EntryKind.Dataset or EntryKind.View)
            .Select(entry => new CatalogEntry(entry.Name, entry.Kind == EntryKind.View, [.. ColumnsOf(entry)]))];

    private static IEnumerable<(string, string)> ColumnsOf(Manifest entry) =>
        entry.Table?.Schema.Fields.Select(column => (column.Name, InformationSchema.TypeName(column)))
        ?? entry.Properties.Where(property => property.Key.StartsWith(ColumnPrefix, StringComparison.Ordinal))
            .Select(property => (property.Key[ColumnPrefix.Length..], property.Value));
}
