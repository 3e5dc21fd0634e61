namespace DistributedMining.Tests.Queries;

public class PatternTests
{
    private static readonly string[] Patterns =
    [
        "^[[:alpha:]]+$", "[[:^digit:][:space:]]+", "[^[:punct:]x]+", "[[:upper:]_][[:xdigit:]]*", "c$", "(?m)c$", "(?m:b$)|c$", "^.$",
        "(?s)c.", "c.",
        @"\s+", @"\S+", @"[^\s]", @"[\S]{2}", "[a-c-[b]]+", "[]a]+", "[^]a]", "[a-]+", @"\Qa.b\E+", @"\pL+", @"\p{^L}", @"\x{1F600}",
        @"\x41|\055", "😀+",
        "[😀-😎é]+", "[^😀]", @"[\x{10000}-\x{1F600}]", "(?P<first>a)(b)", @"[\]\-\n]", "(?i)[[:lower:]]+", @"a\_",
    ];

    private static readonly string[] Texts = ["abc", "abc\n", "b\nAF_1 -x!", "😀", "😀😀😎é😏", "a\u00A0b \t", "a.bb]", "a_[", ""];

    // Enough different texts for a pattern to move to the backtracking engine, and then those above again.
    private static readonly string ManyTexts =
        $"SELECT range || s FROM range(300), (SELECT unnest(['{string.Join("', '", Texts)}']) AS s)";

    [Fact]
    public async Task Regular_expressions_mean_what_they_do_in_DuckDB()
    {
        using var oracle = new Oracle();
        await oracle.AddAsync("t", $"SELECT unnest(['{string.Join("', '", Texts)}']) AS s UNION ALL {ManyTexts}", new LoadOptions());
        List<string> differences = [];
        foreach (string pattern in Patterns)
        {
            string sql = $"SELECT regexp_matches(s, '{pattern}'), regexp_replace(s, '{pattern}', '<\\0>', 'g'), "
                + $"regexp_extract(s, '{(pattern.Contains("?P") ? pattern : $"({pattern})")}', 1), "
                + $"regexp_full_match(s, '{pattern}') FROM t";
            differences.Add(await oracle.FindDifferenceAsync(new QueryOptions { Sql = sql, Exact = true }));
        }

        Assert.True(differences.TrueForAll(difference => difference is null), string.Join('\n', differences.OfType<string>()));
    }
}
