using System.Text;
using DistributedMining.Formats;
using DistributedMining.Formats.Reading;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Formats;

/// <summary>The time zone belongs to the process, so these tests run alone.</summary>
[CollectionDefinition(nameof(OneTableTests), DisableParallelization = true)]
[Collection(nameof(OneTableTests))]
public class OneTableTests
{
    private const string Columns = "id:integer city:text price:double day:date seen:timestamp ok:boolean";

    private static readonly object[] Header = ["id", "city", "price", "day", "seen", "ok"];

    private static readonly object[][] Rows =
    [
        [1L, "Zürich", 1234.5, new DateOnly(2024, 1, 31), new DateTime(2024, 3, 31, 2, 30, 0), true],
        [2L, "Paris, \"TX\"", -0.25, new DateOnly(2024, 2, 1), new DateTime(2024, 11, 3, 1, 30, 15), false],
        [3L, "Oslo", null, null, null, null],
        [4000L, "IZMIR", 1e6, new DateOnly(1999, 12, 5), new DateTime(1999, 12, 5, 23, 59, 59), true],
    ];

    [Theory]
    [InlineData("en-US", "America/New_York")]
    [InlineData("de-DE", "Europe/Berlin")]
    [InlineData("tr-TR", "Asia/Kolkata")]
    [InlineData("ar-SA", "Pacific/Kiritimati")]
    public void Every_form_of_a_table_gives_one_result(string locale, string zone)
    {
        (CultureInfo culture, string oldZone) = (CultureInfo.CurrentCulture, Environment.GetEnvironmentVariable("TZ"));
        try
        {
            SetPlace(CultureInfo.GetCultureInfo(locale), zone);
            string cells = string.Join(" / ", Rows.Select(row => string.Join("|", row.Select(Loaded.Show))));
            using var scratch = new Scratch();
            Assert.All(Forms(scratch), form =>
            {
                Loaded table = Loaded.From(form.Files);
                Assert.Equal((form.Name, Columns, cells), (form.Name, table.Columns, table.Cells));
            });
        }
        finally
        {
            SetPlace(culture, oldZone);
        }
    }

    private static void SetPlace(CultureInfo culture, string zone)
    {
        CultureInfo.CurrentCulture = culture;
        Environment.SetEnvironmentVariable("TZ", zone);
        TimeZoneInfo.ClearCachedData();
    }

    private static IEnumerable<(string Name, IReadOnlyList<SourceFile> Files)> Forms(Scratch scratch)
    {
        string csv = Text(), json = Encoding.UTF8.GetString(Loaded.Text(csv).Export("t.jsonl"));
        var german = new NumberFormatInfo { NumberDecimalSeparator = ",", NumberGroupSeparator = "." };
        Dictionary<string, string> texts = new()
        {
            ["commas.csv"] = csv,
            ["tabs.txt"] = Text("\t"),
            ["pipes"] = Text("|", lineEnd: "\r\n"),
            ["spaces.dat"] = Text("   ", lineEnd: " \r"),
            ["stray spaces.csv"] = Text(" , "),
            ["trailing.csv"] = Text(lineEnd: ",\n") + ",,,,,,\n\n",
            ["blank rows.csv"] = Text(lineEnd: "\n\n"),
            ["title.csv"] = "Prices, by city\nExported 2024-01-01\n\n" + csv,
            ["sep.csv"] = "sep=^\n" + Text("^"),
            ["german.csv"] = Text(";", spell: value => value switch
            {
                double number => number.ToString("#,0.## €", german),
                long number => number.ToString("#,0", german),
                DateOnly => Format(value, "dd.MM.yyyy"),
                DateTime => Format(value, "dd.MM.yyyy HH:mm:ss"),
                _ => null,
            }),
            ["american.csv"] = Text(spell: value => value switch
            {
                double => Format(value, "$#,0.00;($#,0.00)"),
                DateOnly => Format(value, "M/d/yy"),
                DateTime => Format(value, "M/d/yyyy h:mm:ss tt"),
                bool truth => truth ? "Yes" : "No",
                null => "N/A",
                _ => null,
            }),
            ["zoned.csv"] = Text(spell: value => value switch
            {
                DateTime time => Format(new DateTimeOffset(time, TimeSpan.Zero).ToOffset(TimeSpan.FromHours(5.5)), "O"),
                double => Format(value, "0.#####E+00"),
                null => "NULL",
                _ => null,
            }),
            ["lines.jsonl"] = json,
            ["array.json"] =
                $"[\n{json.Trim().Replace("\n", ",\n", StringComparison.Ordinal).Replace(",\"c", ",\n  \"c", StringComparison.Ordinal)}\n]",
        };
        Dictionary<string, byte[]> files = texts.ToDictionary(text => text.Key, text => Encoding.UTF8.GetBytes(text.Value));
        foreach (Encoding encoding in new[] { Encoding.UTF8, Encoding.Unicode, Encoding.BigEndianUnicode, TextEncodings.Western })
        {
            files[$"{encoding.WebName}.csv"] = encoding.GetBytes(csv);
            files[$"marked {encoding.WebName}.csv"] = [.. encoding.GetPreamble(), .. encoding.GetBytes(csv)];
            files[$"marked {encoding.WebName}.jsonl"] = [.. encoding.GetPreamble(), .. encoding.GetBytes(json)];
        }

        foreach (string ending in "csv csv.gz csv.zst tsv tsv.gz jsonl.gz jsonl.zst parquet arrow".Split(' '))
        {
            files[$"exported.{ending}"] = Loaded.Text(csv).Export($"t.{ending}");
        }

        files["two members.csv.gz"] = [.. Loaded.Gzip(files["commas.csv"][..50]), .. Loaded.Gzip(files["commas.csv"][50..]), 0, 0, 0, 0];
        files["book.xlsx"] = SampleFiles.Workbook(("Prices", [["Title"], [], Header, .. Rows]));
        foreach ((string name, byte[] bytes) in files)
        {
            yield return (name, [Loaded.File(name, bytes)]);
            yield return ("piped " + name, [Loaded.File("standard input", bytes) with { IsPipe = true, Length = null }]);
        }

        scratch.Write("folder/1.csv", string.Join('\n', csv.Split('\n')[..3]));
        scratch.Write("folder/2/a.json", "{\"CITY\": \"Oslo\", \"id\": 3}");
        scratch.Write("folder/3.xlsx", SampleFiles.Workbook(("Sheet", [[.. Header.Reverse()], [.. Rows[3].Reverse()]])));
        yield return ("folder", SourceFiles.Expand([scratch["folder"]]));
    }

    private static string Format(object value, string format) => ((IFormattable)value).ToString(format, CultureInfo.InvariantCulture);

    private static string Text(string delimiter = ",", string lineEnd = "\n", Func<object, string> spell = null) =>
        string.Concat(Rows.Prepend(Header).Select(row => string.Join(delimiter, row.Select(value =>
        {
            string text = spell?.Invoke(value) ?? (value is not null ? Loaded.Show(value) : delimiter.Trim(' ').Length == 0 ? "NA" : "");
            return text.Contains(delimiter.Trim(' ') is [char mark] ? mark : ' ') || text.Contains('"')
                ? $"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\""
                : text;
        })) + lineEnd));
}
