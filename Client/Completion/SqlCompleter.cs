using System.Text.RegularExpressions;
using DistributedMining.Core;

namespace DistributedMining.Client.Completion;

/// <summary>Completes a statement that is too unfinished to be parsed.</summary>
internal static partial class SqlCompleter
{
    private static readonly string[] Keywords =
    [
        "SELECT", "DISTINCT", "FROM", "JOIN", "LEFT JOIN", "USING", "WHERE", "GROUP BY", "HAVING", "ORDER BY", "DESC", "LIMIT", "OFFSET",
        "UNION", "WITH", "BETWEEN", "LIKE", "NULL", "CASE", "WHEN", "THEN", "ELSE",
    ];

    public static (int Start, Candidate[] Candidates) Complete(string text, int statementStart, int caret, DatasetEntry[] datasets)
    {
        Match[] parts = [.. Part().Matches(text[..caret], statementStart).AsEnumerable()];
        Match? current = parts is [.., Match last] && last.Index + last.Length == caret && !last.Groups["other"].Success ? last : null;
        (int start, string written) = (current?.Index ?? caret, current?.Value ?? "");
        string before = parts.LastOrDefault(part => part != current)?.Value.ToUpperInvariant() ?? "";
        bool wantsTable = before is "FROM" or "JOIN";
        if (written is ['\'', .. string path])
        {
            return (start, [.. (wantsTable ? Paths.Starting(path.Replace("''", "'", StringComparison.Ordinal)) : []).Select(file =>
                file with { Text = $"'{file.Text.Replace("'", "''", StringComparison.Ordinal)}{(file.EndsWord ? "'" : "")}" })]);
        }

        // The columns are those of the datasets that the statement names, before or after the caret, or else of all.
        HashSet<string> words = [.. Part().Matches(text, statementStart).Select(part => Names.Fold(Unquoted(part.Value)))];
        DatasetEntry[] named = [.. datasets.Where(dataset => words.Contains(Names.Fold(dataset.Name)))];
        IEnumerable<Candidate> names = wantsTable ? datasets.Select(dataset => new Candidate(dataset.Name, "dataset"))
            : (named.Length > 0 ? named : datasets).SelectMany(Completer.ColumnsOf);
        Candidate[] found =
            [.. Completer.Matching(names, Unquoted(written)).Select(name => name with { Text = Quoted(name.Text, written) })];
        bool wantsWord = !wantsTable && before != "." && written is [not '"', ..];
        return (start, wantsWord ? [.. found, .. Completer.Matching(Vocabulary(), written)] : found);
    }

    public static string InQuotes(string name) => $"\"{name.Replace("\"", "\"\"", StringComparison.Ordinal)}\"";

    private static IEnumerable<Candidate> Vocabulary() => Keywords.Select(word => new Candidate(word)).Concat(
        SqlText.FunctionNames.Select(name => new Candidate(name + "(", "function", EndsWord: false)));

    private static string Unquoted(string word) =>
        word is ['"', ..] ? word.Trim('"').Replace("\"\"", "\"", StringComparison.Ordinal) : word;

    private static string Quoted(string name, string written) =>
        written is not ['"', ..] && PlainName().IsMatch(name) && !SqlText.IsReserved(name) ? name : InQuotes(name);

    [GeneratedRegex("""('[^']*'?)+|("[^"]*"?)+|\w+|(?<other>--.*|\S)""")]
    private static partial Regex Part();

    [GeneratedRegex(@"^[\p{L}_]\w*$")]
    private static partial Regex PlainName();
}
