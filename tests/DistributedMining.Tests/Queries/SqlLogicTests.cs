using System.Globalization;
using System.IO.Compression;
using System.Security.Cryptography;
using System.Text;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Queries;

/// <summary>SQLite's sqllogictest files. </summary>
public class SqlLogicTests
{
    [DataTheory]
    [InlineData("select1", 1000)]
    [InlineData("select2", 1000)]
    [InlineData("select4", 2832)]
    [InlineData("select5", 732)]
    public async Task A_query_gives_the_published_result_or_else_that_of_DuckDB(string name, int queries)
    {
        using var reader = new StreamReader(
            new GZipStream(File.OpenRead(ReferenceData.PathOf($"sqllogictest/{name}.test.gz")), CompressionMode.Decompress));
        ILookup<string, string[]> records = (await reader.ReadToEndAsync()).ReplaceLineEndings("\n").Split("\n\n")
            .Select(record => record.Split('\n', StringSplitOptions.RemoveEmptyEntries)).Where(lines => lines.Length > 0)
            .ToLookup(lines => lines[0].Split(' ')[0]);
        Assert.Equal(queries, records["query"].Count());
        using var oracle = new Oracle();
        oracle.Ask(string.Join(";\n", records["statement"].Select(lines => string.Join('\n', lines[1..]))));
        using var store = new Scratch();
        await using MiningClient client = await MiningClient.StartEmbeddedAsync(store.Folder);
        foreach (string[] lines in records["statement"])
        {
            await client.QueryAsync(new QueryOptions { Sql = string.Join('\n', lines[1..]), AllowWrites = true });
        }

        // Each INSERT has made a shard of one row.
        foreach (DatasetEntry table in (await client.ListAsync()).Datasets)
        {
            await (await client.OpenAsync(table.Name)).CompactAsync();
        }

        List<string> differing = [];
        foreach (string[] lines in records["query"])
        {
            int rule = Array.IndexOf(lines, "----") is int found and >= 0 ? found : lines.Length;
            (string sql, string order) = (string.Join('\n', lines[1..rule]), lines[0].Split(' ')[2]);
            var options = new QueryOptions { Sql = sql, Exact = true };
            string[] actual = Values(await Oracle.RowsOfAsync(await client.QueryAsync(options)), order);
            if (!IsPublished(actual, [.. lines.Skip(rule + 1)]) && !actual.SequenceEqual(Values(oracle.Ask(sql), order)))
            {
                differing.Add(sql);
            }
        }

        Assert.True(differing.Count == 0, $"{differing.Count} differ:\n{differing.MinBy(sql => sql.Length)}");
    }

    private static string[] Values(List<object[]> rows, string order)
    {
        IEnumerable<string[]> texts = rows.Select(row => Array.ConvertAll(row, value =>
            value is null ? "NULL" : Convert.ToString(value, CultureInfo.InvariantCulture)));
        IEnumerable<string> values =
            (order == "rowsort" ? texts.OrderBy(row => string.Join('\0', row), StringComparer.Ordinal) : texts).SelectMany(row => row);
        return [.. order == "valuesort" ? values.Order(StringComparer.Ordinal) : values];
    }

    private static bool IsPublished(string[] values, string[] expected)
    {
#pragma warning disable CA5351 // The file format names MD5.
        byte[] hash = MD5.HashData(Encoding.UTF8.GetBytes(string.Concat(values.Select(value => value + "\n"))));
#pragma warning restore CA5351
        return expected.SequenceEqual(values)
            || expected.SequenceEqual([$"{values.Length} values hashing to {Convert.ToHexStringLower(hash)}"]);
    }
}
