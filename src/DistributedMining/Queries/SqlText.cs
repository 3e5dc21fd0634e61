using DistributedMining.Sql.Binding;
using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;

namespace DistributedMining;

/// <summary>What an editor needs to know of the SQL dialect.</summary>
public static class SqlText
{
    /// <summary>The names of the functions and aggregates, in order.</summary>
    public static IEnumerable<string> FunctionNames =>
        AggregateBinder.KnownNames.Concat(FunctionCatalog.CallableNames).Order(StringComparer.Ordinal);

    /// <summary>Whether a word can't name a column or a table without double quotes.</summary>
    public static bool IsReserved(string word) => !new TokenReader(word).AtName;

    /// <summary>The options for each statement of a script. All are parsed first, and errors give their lines in the script.</summary>
    public static IReadOnlyList<QueryOptions> Split(string script, QueryOptions options)
    {
        ArgumentNullException.ThrowIfNull(options);
        List<(string Sql, int FirstLine)> statements = SqlMistakeException.Locate(script, () => QueryParser.Split(script));
        statements.ForEach(each => SqlMistakeException.Locate(script, () => QueryParser.ParseQuery(each.Sql, each.FirstLine)));
        return [.. statements.Select(each => options with { Sql = each.Sql, FirstLine = each.FirstLine })];
    }
}
