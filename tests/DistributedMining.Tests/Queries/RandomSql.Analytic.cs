using System.Text.RegularExpressions;

namespace DistributedMining.Tests.Queries;

internal sealed partial class RandomSql
{
    /// <summary>
    /// A grammar, in which <c>&lt;rule&gt;</c> stands for one of a rule's forms. <c>&lt;I t&gt;</c> is an expression of a type over a
    /// table.
    /// </summary>
    private static readonly Dictionary<string, string[]> Grammar = new()
    {
        ["query"] =
        [
            "SELECT id, <window>, <window> FROM t WHERE <B t> OR id % 2 = 0 ORDER BY id",
            "SELECT id, <window> FROM t ORDER BY id",
            "SELECT id FROM t QUALIFY <rank>() OVER (<partition> ORDER BY <key>) <= 2 ORDER BY id",
            "SELECT k, s, SUM(SUM(n)) OVER (PARTITION BY k ORDER BY s), <rank>() OVER (ORDER BY COUNT(*)) "
                + "FROM t GROUP BY k, s ORDER BY k, s",
            "SELECT id FROM t WHERE <test> ORDER BY id",
            "SELECT id FROM t WHERE <test> <logic> <test> ORDER BY id",
            "SELECT id, <test>, <scalar> FROM t ORDER BY id",
            "SELECT t.id, r.id FROM t <join> JOIN r ON <link> ORDER BY ALL",
            "SELECT t.id, r.id FROM t <join> JOIN r ON <link> AND <B t> WHERE <B r> ORDER BY ALL",
            "SELECT t.id, r.id, q.id FROM t <join> JOIN r ON <link> <join> JOIN r q ON q.id = t.id + r.k WHERE <B t> ORDER BY ALL",
            "SELECT t.b, COUNT(r.s), SUM(r.n), MAX(r.d), MIN(r.u) FROM t LEFT JOIN r ON r.k = t.k AND <B r> GROUP BY 1 ORDER BY 1",
            "SELECT id FROM t <filter join> JOIN r ON <link> AND <B r> ORDER BY id",
            "SELECT <I t>, s FROM t <set> SELECT <I r>, s FROM r ORDER BY 1, 2",
            "SELECT k FROM t WHERE <B t> <set> SELECT k FROM r <set> SELECT k + 1 FROM r WHERE <B r> ORDER BY 1",
            "FROM (SELECT id, <T t> AS a FROM t UNION <all> BY NAME SELECT <F r> AS b, id FROM r) ORDER BY ALL",
            "SELECT DISTINCT ON (k, b) k, b, id FROM t WHERE <B t> ORDER BY k, b, <key>, id",
            "SELECT k, b, GROUPING(k, b), <aggregate> FROM t WHERE <B t> GROUP BY <sets> ORDER BY 3, 1, 2",
            "SELECT k, <ordered>, <aggregate>, <ordered> FROM t WHERE <B t> GROUP BY k ORDER BY k",
            "SELECT <ordered>, <ordered> FROM t WHERE <B t>",
            "SELECT id FROM t WHERE (k, y) <compare> (<I t>, <F t>) ORDER BY id",
            "SELECT id, unnest(string_split(<T t>, ',')), string_split(u, ',')[<I t> % 4] FROM t ORDER BY ALL",
            "SELECT t.id, v FROM t JOIN <literal table> ON v <compare> k WHERE <B t> ORDER BY ALL",
            "PIVOT (SELECT k, b, n FROM t WHERE <B t>) ON k IN (0, 1, 2) USING SUM(n) GROUP BY b ORDER BY b",
            "FROM (UNPIVOT (SELECT id, <I t> AS a, <I t> AS c FROM t) ON a, c) ORDER BY ALL",
            "SELECT * REPLACE (md5(<T t>) AS s, printf('%05d|%.2f', <I t>, <F t> + 0.25) AS u) FROM t ORDER BY id",
        ],
        ["window"] =
        [
            "<rank>() OVER (<partition> ORDER BY <key>)", "row_number() OVER (<total order>)", "ntile(<count> + 1) OVER (<total order>)",
            "<shift>(<I t>, <count>) OVER (<total order>)", "<shift>(s, <count>, 'none' <nulls>) OVER (<total order>)",
            "<edge>(abs(n) <nulls>) OVER (<total order> ROWS <frame>)",
            "nth_value(s, <count> + 1 <nulls>) OVER (<total order> ROWS <frame>)",
            "<aggregate> OVER (<partition>)", "<aggregate> OVER ()", "<aggregate> OVER (<partition> ORDER BY <key>)",
            "<aggregate> OVER (<total order> ROWS <frame>)", "<aggregate> OVER (<partition> ORDER BY <number> RANGE <frame>)",
            "<aggregate> OVER (<partition> ORDER BY k GROUPS <frame>)",
            "<aggregate> OVER (<partition> ORDER BY d RANGE BETWEEN INTERVAL 3 DAY PRECEDING AND CURRENT ROW)",
        ],
        ["aggregate"] =
        [
            "COUNT(*)", "COUNT(s)", "SUM(<I t>)", "AVG(x)", "MIN(<T t>)", "MAX(x)", "COUNT(DISTINCT k)", "MEDIAN(x)", "var_pop(x)",
            "quantile_disc(n, 0.3)", "quantile_disc(d, 0.8)", "COUNT(DISTINCT u)", "SUM(DISTINCT k)",
            "SUM(n) FILTER (WHERE <B t>)", "bool_and(b)",
        ],
        ["ordered"] =
        [
            "arg_max(s, id)", "arg_min(<I t>, id)", "first(u ORDER BY <key>, id)", "last(n ORDER BY id)",
            "string_agg(s, '|' ORDER BY <key>, id)",
            "list(n ORDER BY id DESC)[2]", "len(list(DISTINCT s))", "regr_slope(x, id)", "regr_intercept(x, id)", "regr_count(x, n)",
            "quantile_cont(x, [0.25, 0.75])[2]",
        ],
        ["test"] =
        [
            "<not> EXISTS (SELECT 1 FROM r WHERE <link> AND <B r>)", "t.k <not> IN (SELECT <I r> FROM r WHERE <B r>)",
            "t.n <not> IN (SELECT r.n FROM r WHERE <link>)", "t.x <compare> <quantifier> (SELECT r.x FROM r WHERE <B r> AND r.id < 9)",
            "t.n <compare> <scalar>",
            "<not> EXISTS (SELECT 1 FROM r WHERE r.k = t.k AND EXISTS (SELECT 1 FROM r q WHERE q.id = r.id + 30))",
        ],
        ["scalar"] =
        [
            "(SELECT COUNT(*) FROM r WHERE <link>)", "(SELECT MAX(r.n) + 1 FROM r WHERE <link> AND <B r>)",
            "(SELECT r.n FROM r WHERE r.id = t.id + 1)", "(SELECT r.n FROM r WHERE <link> ORDER BY r.id DESC LIMIT 1)",
            "(SELECT SUM(r.n + t.k) FROM r WHERE <link>)",
        ],
        ["link"] =
        [
            "r.k = t.k", "r.id = t.id + 5", "r.s = t.s AND r.x < t.x", "r.n > t.n * 9", "r.d = t.d AND r.k <> t.k",
            "(r.id = t.k OR r.u = t.u)",
            "r.k IS NOT DISTINCT FROM t.k AND r.y = t.y",
        ],
        ["frame"] =
        [
            "BETWEEN <count> PRECEDING AND <count> FOLLOWING", "BETWEEN UNBOUNDED PRECEDING AND <count> PRECEDING", "<count> PRECEDING",
            "BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING", "BETWEEN 1 FOLLOWING AND 3 FOLLOWING",
        ],
        ["total order"] = ["<partition> ORDER BY <key>, id"],
        ["partition"] = ["", "PARTITION BY k", "PARTITION BY s, b", "PARTITION BY <B t>"],
        ["key"] = ["<number>", "s", "d DESC", "u NULLS FIRST"],
        ["number"] = ["k", "x DESC", "n", "y"],
        ["rank"] = ["rank", "dense_rank", "percent_rank", "cume_dist"],
        ["shift"] = ["lag", "lead"],
        ["edge"] = ["first_value", "last_value"],
        ["nulls"] = ["", "IGNORE NULLS"],
        ["count"] = ["0", "1", "2", "7"],
        ["join"] = ["INNER", "LEFT", "RIGHT", "FULL"],
        ["filter join"] = ["SEMI", "ANTI"],
        ["set"] = ["UNION <all>", "INTERSECT <all>", "EXCEPT <all>"],
        ["sets"] = ["ROLLUP (k, b)", "CUBE (k, b)", "GROUPING SETS ((k), (b), ())", "k, ROLLUP (b)"],
        ["literal table"] = ["(VALUES (1), (NULL), (4)) x(v)", "generate_series(0, 6, 2) x(v)", "range(3) x(v)"],
        ["compare"] = ["=", "<>", "<", ">="],
        ["quantifier"] = ["ANY", "ALL"],
        ["logic"] = ["AND", "OR"],
        ["not"] = ["", "NOT"],
        ["all"] = ["", "ALL"],
    };

    /// <summary>A query with windows, subqueries, outer joins, set operations, grouping sets or aggregates that depend on order.</summary>
    public string AnalyticQuery() => Expand("<query>");

    private string Expand(string form) => Regex.Replace(form, "<([A-Za-z][a-z ]*)>", rule =>
    {
        string name = rule.Groups[1].Value;
        if (Grammar.TryGetValue(name, out string[] forms))
        {
            return Expand(Pick(forms));
        }

        tables = [name[2..]];
        return Expression(name[0], random.Next(2));
    });
}
