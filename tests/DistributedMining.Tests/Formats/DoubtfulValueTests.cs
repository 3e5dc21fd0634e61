namespace DistributedMining.Tests.Formats;

public class DoubtfulValueTests
{
    [Theory]
    [InlineData("345.1|7.25|345.10", "line 4: '345.10' in column 'x' becomes the same number as '345.1'")]
    [InlineData("250.00|250.0", "line 2: '250.00' in column 'x' becomes the same number as '250.0'")]
    [InlineData("3,10|3,1", "'3,10' in column 'x' becomes the same number as '3,1'")]
    [InlineData("1E3|1000", "'1E3' in column 'x' becomes the same number as '1000'")]
    [InlineData("NA|0E8|0E3", "'0E8' in column 'x' becomes the same number as '0E3'")]
    public void Spellings_that_become_one_number_get_a_warning(string values, string message)
    {
        string warning = Assert.Single(Column(values).Warnings);
        Assert.Contains(message, warning, StringComparison.Ordinal);
        Assert.Contains("--types x=text", warning, StringComparison.Ordinal);
        Assert.Single(Column(values, new() { Nulls = ["NA"] }).Warnings);
        Assert.Equal(values.Split('|'), Column(values, Typed(ColumnType.Text))["x"]);
        Assert.Empty(Column(values, Typed(ColumnType.Double)).Warnings);
    }

    [Theory]
    [InlineData("1.50|1.50|2.25|0|3.00")]
    [InlineData("1.5|2.50|3.125|1.5|2.50")]
    [InlineData("20|20.0|20.5")]
    [InlineData("1e+05|100000|1.0e5|0.5")]
    [InlineData("0.00|NA||0.5")]
    public void Ordinary_measurements_get_none(string values) => Assert.Empty(Column(values).Warnings);

    [Theory, InlineData("345.1", "345.10"), InlineData("345.10", "345.1")]
    public void Spellings_are_compared_across_chunks_on_any_number_of_threads(string first, string last)
    {
        string text = $"x\n{first}\n" + string.Concat(Enumerable.Range(1000, 400_000).Select(row => $"{row}.25\n")) + last;
        string[] warnings = [.. new[] { 1, 4 }.Select(n => Assert.Single(Loaded.From([Loaded.File("t.csv", text)], threads: n).Warnings))];
        Assert.Equal(warnings[0], warnings[1]);
    }

    [Theory]
    [InlineData("t.csv", "x\n10\nNaN\nNA\nnan\n")]
    [InlineData("t.jsonl", "{'x':10}\n{'x':NaN}\n{'x':null}\n{'x':'NaN'}\n")]
    public void Na_n_gets_a_notice_whose_flag_makes_it_null(string name, string text)
    {
        text = text.Replace('\'', '"');
        Loaded kept = Loaded.Text(text, name);
        Assert.Equal(("10 / NaN / ~ / NaN", true), (kept.Cells, kept.Report.IsRemarkable));
        Assert.Contains("--null NaN", kept.Report.Guesses, StringComparison.Ordinal);
        Assert.All(["NaN", "nan"], word => Assert.Equal("10 / ~ / ~ / ~", Loaded.Text(text, name, new() { Nulls = [word] }).Cells));
    }

    [Fact]
    public void Among_texts_only_the_spelling_given_is_null() =>
        Assert.Equal(["Nan", null, "Trat"], Column("Nan|NaN|Trat", new() { Nulls = ["NaN"] })["x"]);

    [Theory]
    [InlineData("t.jsonl", "{'v':'[1,2.5]'}\n{'v':'[]'}\n{'v':'[3,\\n 4]'}")]
    [InlineData("t.jsonl", "{'v':[1,2.5]}\n{'v':[ ]}\n{'v':[3,4]}")]
    [InlineData("t.csv", "v\n'[1, 2.5]'\n[]\n'[3, 4]'\n")]
    [InlineData("t.csv", "v\n[1.  2.5]\n[]\n'[ 3.e+00\n  4.e+00]'\n")]
    [InlineData("t.csv", "v\n'[np.float32(1.0), np.float32(2.5)]'\n[]\n'[np.int64(3), np.int64(4)]'\n")]
    public void Vectors_may_be_strings_and_an_empty_list_is_a_missing_one(string name, string text)
    {
        Loaded table = Loaded.Text(text.Replace('\'', '"'), name);
        Assert.Equal(("v:vector", "[1 2.5] / ~ / [3 4]"), (table.Columns, table.Cells));
        Assert.Contains("empty lists read as NULL in 'v'", table.Report.Guesses, StringComparison.Ordinal);
        Assert.Empty(table.Warnings);
    }

    [Theory, InlineData("t.parquet"), InlineData("t.arrow")]
    public void A_column_that_its_file_calls_text_holds_vectors_if_they_are_long_or_asked_for(string name)
    {
        byte[] Texts(string values) => Column(values, Typed(ColumnType.Text)).Export(name);
        Assert.Equal("r|~ / r|[1 2 3 4 5 6 7 8]", Loaded.Bytes(Texts("[]|[1,2,3,4,5,6,7,8]"), name).Cells);
        Assert.Equal("r|[1,2] / r|[3,4]", Loaded.Bytes(Texts("[1,2]|[3,4]"), name).Cells);
        Assert.Equal("r|[1 2] / r|[3 4]", Loaded.Bytes(Texts("[1,2]|[3,4]"), name, Typed(ColumnType.Vector)).Cells);
    }

    [Fact]
    public void Whole_chunks_of_empty_lists_may_come_first()
    {
        Loaded table = Loaded.Text(string.Concat(Enumerable.Repeat("{\"v\":[]}\n", 200_000)) + "{\"v\":[1,2]}", "t.jsonl");
        Assert.Equal(("v:vector", 200_000), (table.Columns, table["v"].Count(value => value is null)));
    }

    [Theory]
    [InlineData("[]|[]", "json", "")]
    [InlineData("[5]|[]|[7]", "json", "")]
    [InlineData("[1]|[1,2,3]|[]|[1,2]|[4,5,6,7]", "json", "")]
    [InlineData("'[1]'|'see [2, 3]'", "text", "")]
    [InlineData("[1,2,3]|[1,2,3]|[1,2]|[1,2,3]", "json", "line 3: '[1,2]' in column 'v' is not a list of 3 numbers")]
    [InlineData("[1,2]|[1,2]|[1,2]|[1,null]", "json", "line 4: '[1,null]' in column 'v' is not a list of 2 numbers")]
    [InlineData("'[1,2]'|'[1,2,3]'", "text", "differs in length")]
    [InlineData("'[1,2]'|'[1,2]'|'failed'", "text", "'failed' in column 'v' is not a vector")]
    [InlineData("'[0.1 0.2 ... 0.8 0.9]'", "text", "NumPy printed without its middle")]
    public void Lists_that_are_nearly_vectors_get_a_warning(string values, string type, string warning)
    {
        Loaded table = Loaded.Text(string.Concat(values.Split('|').Select(value => $"{{'v':{value}}}\n")).Replace('\'', '"'), "t.jsonl");
        Assert.Equal((type, warning == "" ? 0 : 1), (table.Schema[0].TypeName, table.Warnings.Count));
        Assert.All(table.Warnings, given => Assert.Contains(warning, given, StringComparison.Ordinal));
    }

    private static ReadOptions Typed(ColumnType type) => new() { Types = new Dictionary<string, ColumnType> { ["x"] = type } };

    private static Loaded Column(string values, ReadOptions options = null) =>
        Loaded.Text("row\tx\n" + string.Concat(values.Split('|').Select(value => $"r\t{value}\n")), "t.tsv", options);
}
