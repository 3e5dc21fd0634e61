using System.IO.Compression;
using System.Text;

namespace DistributedMining.Tests.Formats;

public class SheetTests
{
    [Fact]
    public void A_merged_cell_fills_the_rows_that_it_covers()
    {
        Loaded table = Merged(
            "A1:C1 A3:A5 A6:A7",
            ["Census"], ["Region", "Town", "People"], ["North", "A", 10], [null, "B", 25], [null, "C", 25], ["South", "D", 40],
            [null, "E", 50], [null, "F", 1]);
        Assert.Equal("North|A|10 / North|B|25 / North|C|25 / South|D|40 / South|E|50 / ~|F|1", table.Cells);
        Assert.Contains("merged cells repeated", table.Report.Guesses, StringComparison.Ordinal);
        Assert.Empty(table.Warnings);
    }

    [Fact]
    public void A_merged_cell_fills_across_unless_it_is_a_heading_or_a_remark()
    {
        Loaded table = Merged(
            "A3:B3 C3:D3 A4:D4 B5:C5",
            ["From", "To", "Out", "Back"], ["a", "b", 1, 2], ["c", null, 7], ["Night lines"], ["d", "closed", null, 4]);
        Assert.Equal("a|b|1|2 / c|c|7|7 / Night lines|~|~|~ / d|closed|~|4", table.Cells);
        Assert.Contains("row 3: the number 7 of a merged cell is repeated", Assert.Single(table.Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void Merges_that_only_widen_or_heighten_cells_add_nothing()
    {
        Assert.Equal("Ann|1 / Bo|5", Merged("A1:B1 A2:B2 A3:B3", ["Name", null, "n"], ["Ann", null, 1], ["Bo", null, 5]).Cells);
        Assert.Equal("Ann|1 / Bo|5", Merged("A1:A2 B1:B2 A3:A4 B3:B4", ["Name", "n"], [], ["Ann", 1], [], ["Bo", 5]).Cells);
    }

    [Fact]
    public void A_header_of_several_rows_is_joined()
    {
        object[][] data = [["N", 1, 2, 3, 4], ["S", 5, 6, 7, 8]];
        const string Columns = "Region:text 2023 Q1:integer 2023 Q2:integer 2024 Q1:integer 2024 Q2:integer";
        Loaded table = Merged(
            "A1:E1 A2:A3 B2:C2 D2:E2", [["Sales"], ["Region", 2023, null, 2024], [null, "Q1", "Q2", "Q1", "Q2"], .. data]);
        Assert.Equal((Columns, "N|1|2|3|4 / S|5|6|7|8"), (table.Columns, table.Cells));
        Assert.Equal(Columns, Merged("B1:C1 D1:E1", [[null, 2023, null, 2024], ["Region", "Q1", "Q2", "Q1", "Q2"], .. data]).Columns);
        Assert.Equal(
            Columns, Merged("B1:C1 D1:E1", [[null, 2023, null, 2024], [null, "Q1", "Q2", "Q1", "Q2"], ["Region"], .. data]).Columns);
        Assert.Equal("Site:text Temp °C:integer", Merged("A1:A2", ["Site", "Temp"], [null, "°C"], ["a", 1], ["b", 5]).Columns);
    }

    [Fact]
    public void A_merged_cell_reaches_across_chunks()
    {
        object[][] rows = [["g", "n"], ["x", 0], .. Enumerable.Range(1, 70_000).Select(row => new object[] { null, row })];
        Loaded table = Merged("A2:A70002", rows);
        Assert.True(table.Batches.Count > 1);
        Assert.Equal(["x"], table["g"].Distinct());
    }

    [Theory]
    [InlineData("1", "2024-01-01")]
    [InlineData("true", "2024-01-01")]
    [InlineData("True", "2024-01-01")]
    [InlineData("on", "2024-01-01")]
    [InlineData("false", "2019-12-31")]
    [InlineData("0", "2019-12-31")]
    public void A_workbook_may_count_days_from_1904(string flag, string date) => Assert.Equal(date, Formatted("yyyy-mm-dd", 43830, flag));

    [Theory]
    [InlineData("[h]:mm", -1800, "-00:30:00")]
    [InlineData("h:mm;[Red]-h:mm", -1800, "-00:30:00")]
    [InlineData("h:mm", -93600, "-26:00:00")]
    [InlineData("[h]:mm:ss.00", 62.75, "00:01:02.75")]
    [InlineData("mm:ss.00", 62.75, "00:01:02.75")]
    [InlineData("[h]:mm:ss.0", 180_000.5, "50:00:00.5")]
    [InlineData("h:mm", 93600, "26:00:00")]
    [InlineData("h:mm:ss", 37800, "10:30:00")]
    public void A_duration_keeps_its_sign_and_its_fraction(string format, double seconds, string text) =>
        Assert.All(["0", "1", "true"], flag => Assert.Equal(text, Formatted(format, seconds / 86400, flag)));

    [Fact]
    public void Rows_of_units_and_totals_are_found_in_a_sheet()
    {
        byte[] workbook = SampleFiles.Workbook(
            ("S", [["site", "rain"], [], [null, "mm"], ["a", 12], ["b", 7], ["c", 30], ["All sites", 49], ["Source: the gauge"]]));
        Assert.Contains("--skip-after-header 2", Assert.Single(Loaded.Bytes(workbook, "t.xlsx").Warnings), StringComparison.Ordinal);
        Loaded table = Loaded.Bytes(workbook, "t.xlsx", new() { SkipAfterHeader = 2 });
        Assert.Equal(("site:text rain:integer", 5), (table.Columns, table.RowCount));
        Assert.Contains("row 7 looks like a row of totals", Assert.Single(table.Warnings), StringComparison.Ordinal);
    }

    private static Loaded Merged(string ranges, params object[][] rows)
    {
        string merges = string.Concat(ranges.Split(' ').Select(range => $"<mergeCell ref='{range}'/>"));
        byte[] workbook = SampleFiles.Workbook(("S", rows));
        workbook = Edit(workbook, "xl/worksheets/sheet0.xml", "</sheetData>", $"</sheetData><mergeCells>{merges}</mergeCells>");
        return Loaded.Bytes(workbook, "t.xlsx");
    }

    private static string Formatted(string format, double serial, string date1904)
    {
        byte[] workbook = SampleFiles.Workbook(("S", [["x"], [serial]]));
        workbook = Edit(workbook, "xl/workbook.xml", "<sheets>", $"<workbookPr date1904='{date1904}'/><sheets>");
        workbook = Edit(workbook, "xl/worksheets/sheet0.xml", "<c r='A2'>", "<c r='A2' s='1'>");
        workbook = Edit(workbook, "xl/styles.xml", "'22'", "'164'");
        workbook = Edit(
            workbook, "xl/styles.xml", "<cellXfs>", $"<numFmts><numFmt numFmtId='164' formatCode='{format}'/></numFmts><cellXfs>");
        return Loaded.Bytes(workbook, "t.xlsx").Cells;
    }

    private static byte[] Edit(byte[] workbook, string part, string before, string after)
    {
        var bytes = new MemoryStream();
        bytes.Write(workbook);
        using (var zip = new ZipArchive(bytes, ZipArchiveMode.Update))
        {
            using Stream entry = zip.GetEntry(part).Open();
            string xml = new StreamReader(entry).ReadToEnd();
            entry.SetLength(0);
            entry.Write(Encoding.UTF8.GetBytes(xml.Replace(before, after, StringComparison.Ordinal)));
        }

        return bytes.ToArray();
    }
}
