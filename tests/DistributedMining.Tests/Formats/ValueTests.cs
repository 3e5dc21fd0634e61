using DistributedMining.Core.Tables;

namespace DistributedMining.Tests.Formats;

public class ValueTests
{
    [Theory]
    [InlineData("1|-2|+30000000|9223372036854775807", "integer", "1|-2|30000000|9223372036854775807")]
    [InlineData("1|2.5|1e3|.5|5.|-1.5E-2", "double", "1|2.5|1000|0.5|5|-0.015")]
    [InlineData("1|nan|inf|-Infinity", "double", "1|NaN|Infinity|-Infinity")]
    [InlineData("1|NA|n/a|NULL|None|-|#N/A|\\N|?|", "integer", "1|~|~|~|~|~|~|~|~|~")]
    [InlineData("1,234,567|1,000|12", "integer", "1234567|1000|12")]
    [InlineData("1,234.5|12,34,567.25", "double", "1234.5|1234567.25")]
    [InlineData("1.234,5|1.000|0,125", "double", "1234.5|1000|0.125")]
    [InlineData("1 234,5|1\u00a0000|2\u202f000", "double", "1234.5|1000|2000")]
    [InlineData("1'234.5", "double", "1234.5")]
    [InlineData("1.234|5.678", "double", "1.234|5.678")]
    [InlineData("$1,200.50|-$3|$-4|($5.00)|6", "double", "1200.5|-3|-4|-5|6")]
    [InlineData("12,50 €|3 €", "double", "12.5|3")]
    [InlineData("45%|7.5 %", "double", "45|7.5")]
    [InlineData("\u22121.5|2.5-|１２．５", "double", "-1.5|-2.5|12.5")]
    [InlineData("00501|10001", "text", "00501|10001")]
    [InlineData("+4930123456|+1555123456", "text", "+4930123456|+1555123456")]
    [InlineData("US|NA|NO|None", "text", "US|NA|NO|None")]
    [InlineData("NA|NA", "text", "NA|NA")]
    [InlineData("F|F", "text", "F|F")]
    [InlineData("1.2.10|1.3.11", "text", "1.2.10|1.3.11")]
    [InlineData("10.0.0.1|192.168.100.200|172.16.0.1", "text", "10.0.0.1|192.168.100.200|172.16.0.1")]
    [InlineData("192.168.100.200|192.168.100.201", "text", "192.168.100.200|192.168.100.201")]
    [InlineData("10:30|11:45", "text", "10:30|11:45")]
    [InlineData("TRUE|false|NA", "boolean", "True|False|~")]
    [InlineData("Yes|no", "boolean", "True|False")]
    [InlineData("t|f", "boolean", "True|False")]
    [InlineData(
        "2024-02-29|2024/3/1|5 Jan 2024|05-JAN-24|January 5th, 2024", "date", "2024-02-29|2024-03-01|2024-01-05|2024-01-05|2024-01-05")]
    [InlineData("01/02/2024|13/02/2024", "date", "2024-02-01|2024-02-13")]
    [InlineData("1/2/24|2/13/69", "date", "2024-01-02|1969-02-13")]
    [InlineData("01.02.2024", "date", "2024-02-01")]
    [InlineData("2024-01-01|2024-01-01 10:30|2024-01-01T10:30:05.25", "timestamp",
        "2024-01-01 00:00:00|2024-01-01 10:30:00|2024-01-01 10:30:05.25")]
    [InlineData("2024-01-01T00:30:00+05:30|2024-01-01 00:00:00 -0100", "timestamp", "2023-12-31 19:00:00|2024-01-01 01:00:00")]
    [InlineData("1/13/2024 12:05 AM|Sat, 13 Jan 2024 13:05:00 GMT", "timestamp", "2024-01-13 00:05:00|2024-01-13 13:05:00")]
    [InlineData("[1, 2.5]|[3 4]|", "vector", "[1 2.5]|[3 4]|~")]
    public void A_column_gets_the_type_that_holds_all_its_values(string values, string type, string expected)
    {
        Loaded table = Column(values);
        Assert.Equal((type, expected), (table.Schema[1].TypeName, string.Join("|", table["x"].Select(Loaded.Show))));
        Assert.Empty(table.Warnings);
    }

    [Theory]
    [InlineData("01/02/2024|03/04/2024", "text", "line 2: '01/02/2024' in column 'x' reads both", "--date-format")]
    [InlineData("13/02/2024|02/13/2024", "text", "line 3: '02/13/2024' in column 'x' has its day and month the other way", "--date-format")]
    [InlineData("2023-02-28|2023-02-29", "text", "line 3: '2023-02-29' in column 'x' is not a date", "--rejects")]
    [InlineData("1|2024-01-01", "text", "line 3: '2024-01-01' in column 'x' is unlike", "--types")]
    [InlineData("1.5|2,5", "text", "line 3: '2,5' in column 'x' has another decimal mark", "--decimal")]
    [InlineData(
        "1,234|5,678", "integer", "'1,234' in column 'x' could be a fraction or thousands, and was read as thousands", "--decimal ','")]
    [InlineData("$5|€5", "text", "line 3: '€5' in column 'x' is in another unit", "--types")]
    [InlineData("45%|0.5", "double", "line 3: '0.5' in column 'x' has no percent sign", "--types")]
    [InlineData("1|12345678901234567890", "text", "line 3: '12345678901234567890' in column 'x' is too long", "--types x=double")]
    [InlineData("0.5|9007199254740993", "double", "line 3: '9007199254740993' in column 'x' loses digits", "--types x=text")]
    [InlineData("1|1e999", "text", "line 3: '1e999' in column 'x' is not a number", "--null")]
    public void A_doubtful_value_gets_a_warning_with_its_place_and_a_flag(string values, string type, string message, string flag)
    {
        Loaded table = Column(values);
        Assert.Equal(type, table.Schema[1].TypeName);
        Assert.Contains(message, Assert.Single(table.Warnings), StringComparison.Ordinal);
        Assert.Contains(flag, table.Warnings[0], StringComparison.Ordinal);
        Assert.True(type != "text" || values.Split('|').SequenceEqual(table["x"]));
    }

    [Theory]
    [InlineData("dmy", "01/02/2024", "2024-02-01")]
    [InlineData("mdy", "01/02/2024", "2024-01-02")]
    [InlineData("mdy", "01.02.2024", "2024-01-02")]
    [InlineData("ymd", "21/02/03", "2021-02-03")]
    [InlineData("%d/%m/%Y", "1/2/2024", "2024-02-01")]
    [InlineData("%d-%m-%y %H:%M", "01-02-24 13:05", "2024-02-01 13:05:00")]
    [InlineData("%Y%m%d", "20240201", "2024-02-01")]
    [InlineData("DD/MM/YYYY", "01/02/2024", "2024-02-01")]
    [InlineData("mm/dd/yyyy", "01/02/2024", "2024-01-02")]
    [InlineData("yyyy-dd-MM", "2024-01-02", "2024-02-01")]
    public void A_date_format_settles_the_order(string format, string value, string expected)
    {
        Loaded table = Column(value, new() { DateFormat = format });
        Assert.Equal($"0|{expected}", table.Cells);
        Assert.Empty(table.Warnings);
    }

    [Fact]
    public void Other_columns_settle_what_one_leaves_open()
    {
        Assert.Equal("2024-02-01|2024-02-13", Loaded.Text("a,b\n01/02/2024,13/02/2024\n").Cells);
        Assert.Equal("1234|2.5", Loaded.Text("a;b\n1.234;2,5\n").Cells);
        Assert.Equal("1234|2.5", Loaded.Text("a;b\n1,234;2.5\n").Cells);
        Assert.Equal("0|1.234", Column("1,234", new() { Decimal = ',' }).Cells);
        Assert.Equal("0|1234", Column("1.234", new() { Decimal = ',' }).Cells);
    }

    [Fact]
    public void Each_file_keeps_its_own_decimal_mark()
    {
        Loaded table = Loaded.From([Loaded.File("a.csv", "id,x\n1,1.234\n"), Loaded.File("b.csv", "id;x\n2;2,5\n")]);
        Assert.NotEqual(1234.0, table["x"][0]);
    }

    [Fact]
    public void Types_can_be_asked_for()
    {
        Dictionary<string, ColumnType> types =
            new() { ["ZIP"] = ColumnType.Integer, ["n*"] = ColumnType.Text, ["on"] = ColumnType.Boolean, ["j"] = ColumnType.Json };
        Loaded table = Loaded.Text("zip,n1,n2,on,j\n00501,1.50,2,Y,\"{\"\"a\"\":1}\"\n3.0,NA,3,0,7\n", options: new() { Types = types });
        Assert.Equal(
            ("zip:integer n1:text n2:text on:boolean j:json", "501|1.50|2|True|{\"a\":1} / 3|NA|3|False|7"), (table.Columns, table.Cells));
        MiningException unknown = Assert.Throws<MiningException>(() => Loaded.Text("zap\n1\n", options: new() { Types = types }));
        Assert.Equal(ErrorCodes.NotFound, unknown.Code);
    }

    [Fact]
    public void An_append_matches_columns_by_name_and_refuses_what_does_not_fit()
    {
        var target = new Schema(
            [new("Größe", ColumnType.Double), new("n", ColumnType.Integer), new("v", ColumnType.Vector, 2), new("t", ColumnType.Text)]);
        Loaded table = Append("a.csv", "t,GRO\u0308ßE\n007,1\n");
        Assert.Equal(target.Fields, table.Schema.Fields);
        Assert.Equal("1|~|~|007", table.Cells);
        Assert.Contains("line 3: '2.5' in column 'n' is not an integer", Refusal("a.csv", "n\n1\n2.5\n"), StringComparison.Ordinal);
        Assert.Contains("is not a vector of 2 numbers", Refusal("a.jsonl", "{\"v\":[1,2,3]}"), StringComparison.Ordinal);
        Assert.Contains("column 'other' that the dataset lacks", Refusal("a.csv", "n,other\n1,2\n"), StringComparison.Ordinal);
        Assert.Contains("is empty", Refusal("a.csv", ""), StringComparison.Ordinal);

        Loaded Append(string name, string text) => Loaded.From([Loaded.File(name, text)], target: target);

        string Refusal(string name, string text) => Assert.Throws<MiningException>(() => Append(name, text)).Message;
    }

    [Fact]
    public void Numbers_and_times_agree_with_the_runtimes_parsers()
    {
        var random = new Random(5);
        string[] numbers = [.. Enumerable.Range(0, 20_000).Select(_ =>
            $"{"-"[..random.Next(2)]}{random.NextInt64(1L << random.Next(1, 50))}.{random.NextInt64(1L << random.Next(1, 62))}")];
        Assert.Equal(
            numbers.Select(number => (object)double.Parse(number, CultureInfo.InvariantCulture)), Column(string.Join("|", numbers))["x"]);

        DateTime[] times = [.. Enumerable.Range(0, 20_000).Select(_ => new DateTime(random.NextInt64(DateTime.MaxValue.Ticks / 10) * 10))];
        Assert.Equal(times.Cast<object>(), Column(string.Join("|", times.Select(time => Loaded.Show(time))))["x"]);
    }

    private static Loaded Column(string values, ReadOptions options = null) =>
        Loaded.Text("row\tx\n" + string.Concat(values.Split('|').Select((value, row) => $"{row}\t{value}\n")), "t.tsv", options);
}
