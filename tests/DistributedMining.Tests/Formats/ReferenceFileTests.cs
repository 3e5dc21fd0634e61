using System.Numerics;
using System.Text.Json;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Formats;

/// <summary>Published files against the answers of their publishers and of other programs.</summary>
public class ReferenceFileTests
{
    private static readonly ReadOptions AsText = new() { Types = new Dictionary<string, ColumnType> { ["*"] = ColumnType.Text } };

    [DataFact]
    public void Parquet_files_have_the_values_that_pyarrow_reads() => Assert.All(Files("parquet", "*.parquet"), file =>
    {
        Loaded table = Loaded.Path(file.Path);
        Assert.Equal(file.Expected.GetProperty("rows").GetInt32(), table.RowCount);
        Assert.Equal(file.Expected.GetProperty("columns").EnumerateObject()
            .Select(column => column.Name), table.Schema.Fields.Select(field => field.Name));
        foreach (JsonProperty column in file.Expected.GetProperty("columns").EnumerateObject())
        {
            object[] values = [.. table[column.Name].Where(value => value is not null)];
            double[] doubles = [.. values.OfType<double>().Where(value => !double.IsNaN(value))];
            Check("nulls", expected => Assert.Equal(expected.GetInt32(), table.RowCount - values.Length));
            Check("distinct", expected => Assert.Equal(expected.GetInt32(), values.Distinct().Count()));
            Check("true", expected => Assert.Equal(expected.GetInt32(), values.Count(value => (bool)value)));
            Check("sum", expected => Assert.True(values[0] is long
                ? BigInteger.Parse(expected.ToString(), CultureInfo.InvariantCulture) == values.Aggregate(
                    BigInteger.Zero, (sum, value) => sum + (long)value)
                : Math.Abs(double.Parse(expected.ToString(), CultureInfo.InvariantCulture) - doubles.Sum()) <= 1e-9 * doubles.Sum(
                    Math.Abs)));
            Check("min", expected => Assert.True(
                values[0] is not DateTime || DateTime.Parse(expected.ToString(), CultureInfo.InvariantCulture).Equals(values.Min())));

            void Check(string figure, Action<JsonElement> check)
            {
                if (column.Value.TryGetProperty(figure, out JsonElement expected))
                {
                    check(expected);
                }
            }
        }
    });

    [DataFact]
    public void Parquet_files_match_their_publishers_tables() =>
        Assert.All(Files("parquet", "*_expect.csv", hasAnswer: false), file => Assert.Equal(
        Loaded.Path(file.Path, AsText).Cells, Loaded.Path(file.Path.Replace("_expect.csv", ".parquet", StringComparison.Ordinal)).Cells));

    [DataFact]
    public void CSV_edge_cases_match_their_publishers_answers() => Assert.All(Files("csv-spectrum", "*.csv"), file =>
    {
        Loaded table = Loaded.Path(file.Path, AsText);
        var expected = JsonSerializer.Deserialize<Dictionary<string, string>[]>(File.ReadAllText(Path.ChangeExtension(file.Path, "json")));
        Assert.Equal(
            expected.Select(row => table.Schema.Fields.Select(field => row[field.Name])), table.Rows.Select(row => row.Cast<string>()));
    });

    [DataFact]
    public void Messy_files_have_the_rows_and_gaps_that_Python_counts() => Assert.All(Files("messy", "*"), file =>
    {
        Loaded table = Loaded.Path(file.Path), texts = Loaded.Path(file.Path, AsText with { Nulls = ["no such text"] });
        int titles = table.Report.Guesses.Contains("1 title row", StringComparison.Ordinal) ? 1 : 0;
        int leftOut = file.Expected.GetProperty("header_fields").GetInt32() - table.Schema.Count;
        Assert.Equal(file.Path.Contains("NFL", StringComparison.Ordinal) ? 1 : 0, titles);
        Assert.Equal(file.Expected.GetProperty("rows").GetInt32() - titles, table.RowCount);
        Assert.Equal(
            file.Expected.GetProperty("empty_fields").GetInt32(), texts.Rows.Sum(row => leftOut + row.Count(value => value is null or "")));
    });

    [DataFact]
    public void The_Eisen_table_has_its_genes_and_gaps()
    {
        (string path, JsonElement expected) = Assert.Single(Files("eisen", "*"));
        Loaded table = Loaded.Path(path);
        Field[] arrays = [.. table.Schema.Fields.Where(field => field.IsNumeric && field.Name[0] != '_')];
        Assert.Equal(
            (expected.GetProperty("rows").GetInt32(), expected.GetProperty("dims").GetInt32(), expected.GetProperty("missing").GetInt32()),
            (table.RowCount, arrays.Length, arrays.Sum(field => table[field.Name].Count(value => value is null))));
    }

    [DataFact]
    public void Every_sheet_has_its_rows_and_numbers()
    {
        (string path, JsonElement expected) = Assert.Single(Files("xlsx", "*"));
        Assert.All(expected.GetProperty("sheets").EnumerateObject(), sheet =>
        {
            Loaded table = Loaded.Path(path, new() { Sheet = sheet.Name });
            double sum = table.Rows.SelectMany(row => row).Sum(value => value switch { long whole => whole, double real => real, _ => 0 });
            Assert.Equal(sheet.Value.GetProperty("rows_with_a_value").GetInt32() - (sheet.Name == "Sources" ? 2 : 1), table.RowCount);
            Assert.Equal(sheet.Value.GetProperty("numeric_sum").GetDouble(), sum, 1e-3);
        });
    }

    private static (string Path, JsonElement Expected)[] Files(string folder, string pattern, bool hasAnswer = true)
    {
        string[] paths = Directory.GetFiles(ReferenceData.PathOf($"formats/{folder}"), pattern);
        Assert.NotEmpty(paths);
        return [.. paths.Select(
            path => (path, hasAnswer ? ReferenceData.Expected($"formats/{folder}/{Path.GetFileName(path)}") : default))];
    }
}
