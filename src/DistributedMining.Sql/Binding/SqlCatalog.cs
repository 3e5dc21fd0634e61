using DistributedMining.Core.Tables;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Binding;

/// <summary>A dataset or a view, with its columns' names and SQL types.</summary>
internal sealed record CatalogEntry(string Name, bool IsView, (string Name, string Type)[] Columns);

/// <summary>What the names in a statement stand for.</summary>
/// <param name="TableOf">Gives a dataset or a file, or throws.</param>
/// <param name="ViewOf">Gives a view's query, the same object each time; null for any other name.</param>
/// <param name="List">Gives the store's datasets and views, in order of name.</param>
internal sealed record SqlCatalog(Func<TableName, StoredTable> TableOf, Func<string, QuerySyntax?> ViewOf, Func<CatalogEntry[]> List);
