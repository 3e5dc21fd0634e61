using DistributedMining.Tests.OneAnswer;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Queries;

internal sealed class QueryCases : IJobCases
{
    public IEnumerable<JobCase> Create(Scratch inputs)
    {
        var random = new Random(1);
        string file = inputs.Write("sales.csv", "id,shop,customer,amount\n" + string.Concat(Enumerable.Range(0, 24_000).Select(row =>
            FormattableString.Invariant(
                $"{row},shop{(int)Math.Sqrt(random.Next(30))},{random.Next(9000)},{Math.Exp(8 * random.NextDouble())}\n"))));
        object[] shards = ["--shard-rows", 2500];
        return
        [
            new("query exact",
                [["query", $"SELECT shop, SUM(amount), STDDEV(amount), MEDIAN(amount), COUNT(DISTINCT customer) FROM '{file}' GROUP BY 1",
                    .. shards]]),
            new("query join", [[
                "query", $"SELECT a.id, b.amount / a.amount FROM '{file}' a JOIN '{file}' b ON a.customer = b.id ORDER BY 2 LIMIT 500",
                "--out", "{out}/rows.csv", .. shards]]),
            new("query windows and subqueries", [[
                "query",
                "SELECT id, rank() OVER (PARTITION BY shop ORDER BY amount), SUM(amount) OVER (ORDER BY id ROWS 9 PRECEDING), random() "
                    + $"FROM '{file}' a WHERE amount > (SELECT AVG(amount) FROM '{file}' b WHERE b.customer = a.customer) "
                    + $"AND NOT EXISTS (SELECT 1 FROM '{file}' c WHERE c.customer = a.id)", "--out", "{out}/rows.csv", .. shards]]),
            new("query exact types", [[
                "query", "SELECT (to_timestamp(id * 900) + INTERVAL 1 DAY)::DATE, SUM(id * 1234567890.123 * id), "
                    + $"SUM(amount::FLOAT) FROM '{file}' GROUP BY 1", "--types", "id=decimal(20,2)", "--time-zone", "America/New_York",
                "--out", "{out}/rows.csv", .. shards]]),
            new(
                "query after an upsert",
                ["load", file, "--as", "{name}", "--seed", 5, .. shards],
                ["load", file, "--as", "{name}", "--upsert", "id", "--where", "id BETWEEN 3000 AND 3400"],
                ["query", "SELECT shop, SUM(amount) FROM {name} WHERE id % 2 = 0 GROUP BY 1", "--sample-rows", 2000],
                ["query", "SELECT SUM(amount) FROM {name}", "--exact"]),
            new(
                "query statements",
                ["load", file, "--as", "{name}", "--seed", 5, .. shards],
                ["query", "CREATE VIEW {name}_v AS SELECT customer, AVG(amount) AS mean FROM {name} GROUP BY 1"],
                ["query", "CREATE TABLE {name}_t AS FROM {name} WHERE id % 7 = 0"],
                ["query", "INSERT INTO {name} SELECT id + 24000, shop, customer, random() FROM {name}_t"],
                ["query", "UPDATE {name} a SET amount = amount / mean FROM {name}_v v WHERE v.customer = a.customer AND id % 3 = 0"],
                ["query", "DELETE FROM {name} WHERE customer IN (SELECT id FROM {name}_t)"],
                ["query", "COPY {name} TO '{out}/rows.csv'"],
                ["query", "UPDATE {name} SET amount = amount + 1 WHERE amount < 10"]),
            new(
                "query from a synopsis",
                ["load", file, "--as", "{name}", "--seed", 5, .. shards],
                ["query", "SELECT shop, AVG(amount), SUM(amount) FROM {name} GROUP BY 1"],
                ["query", "SELECT shop, SUM(amount) / COUNT(*), VARIANCE(amount) FROM {name} WHERE id % 2 = 0 GROUP BY 1",
                    "--error", "60%"],
                ["query", "SELECT SUM(amount), QUANTILE_CONT(amount, 0.9) FROM {name}", "--sample-rows", 9000],
                ["query", "SELECT SUM(amount), MAX(amount) FROM {name}", "--exact"],
                ["describe", "{name}"]),
            new(
                "query group by group",
                ["load", file, "--as", "{name}", "--seed", 5, .. shards],
                ["query", "SELECT id < 3, MEDIAN(customer), MAX(amount) FROM {name} GROUP BY 1", "--within", 2500],
                ["query", "SELECT shop, SUM(amount * 2) / SUM(SUM(amount * 2)) OVER () FROM {name} GROUP BY 1", "--sample-rows", 1500],
                ["query", "SELECT shop, approx_count_distinct(id) FROM {name} GROUP BY 1", "--error", "5%"],
                ["sample", "{name}", "--key", "customer", "-n", 900, "--as", "{name}_s"],
                ["query", "SELECT shop, SUM(amount), MEDIAN(amount) FROM {name}_s GROUP BY 1", "--population"]),
        ];
    }
}
