using System.Text;
using DistributedMining.Core.Tables;
using DistributedMining.Formats;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Formats;

public class WritingTests
{
    private static readonly Schema AllTypes = new(
        Enum.GetValues<ColumnType>().Select(type => new Field($"a {type}", type, type == ColumnType.Vector ? 2 : 0)));

    private static readonly string[] Texts =
        ["", " ", "NULL", "\\N", "NA", "007", "=1+1", "-5", "a,b", "a\tb;c|d", "\"", "x\r\ny", "\n", " pad ", "#x", "\uFEFFx",
            "\0\u001b[31m", "語😀", "[1,2]", "\u001a"];

    public static TheoryData<string> Endings => ["csv", "tsv", "csv.gz", "tsv.zst", "jsonl", "jsonl.gz", "jsonl.zst", "parquet", "arrow"];

    [Theory]
    [MemberData(nameof(Endings))]
    public void What_is_exported_loads_back_the_same(string ending)
    {
        var random = new Random(7);
        object[][] rows = [new object[AllTypes.Count], .. Enumerable.Range(0, 500)
            .Select(_ => AllTypes.Fields.Select(field => Any(field.Type, random)).ToArray())];
        AssertRoundTrip(AllTypes, rows, ending);
        for (int column = 0; column < AllTypes.Count; column++)
        {
            AssertRoundTrip(new Schema([AllTypes[column]]), [.. rows.Select(row => new[] { row[column] })], ending);
        }
    }

    [Theory]
    [InlineData("t.csv")]
    [InlineData("t.tsv")]
    public void Awkward_names_and_lone_texts_load_back_the_same(string name)
    {
        foreach (string text in Texts)
        {
            AssertRoundTrip(new Schema([new("a,b", ColumnType.Text)]), [[text]], name);
            AssertRoundTrip(new Schema(
                [new("2020", ColumnType.Text), new("x \"y\"", ColumnType.Text)]), [[text, null], ["b", "c"], [text, text]], name);
        }
    }

    [Theory]
    [InlineData("t.parquet")]
    [InlineData("t.arrow")]
    public void A_table_without_rows_keeps_its_types(string name) => AssertRoundTrip(AllTypes, [], name);

    [Fact]
    public void Duck_db_reads_what_is_written()
    {
        using var scratch = new Scratch();
        Loaded table = Loaded.Text("n,x,t,day,at,ok\n1,0.1,\"a,\"\"b\",2024-01-31,2024-01-31 10:00:00.5,true\n-300,,,,,\n");
        foreach (string name in new[] { "t.csv", "t.tsv.gz", "t.jsonl.zst", "t.parquet" })
        {
            TableFile.Write(scratch[name], table.Schema, table.Batches, new(), Assert.Fail);
            Assert.Equal(
                "1|0.1|a,\"b|2024-01-31|2024-01-31 10:00:00.5|true / -300",
                BinaryFormatTests.Run(
                    $"SELECT string_agg(concat_ws('|', n, x, t, day, \"at\"::TIMESTAMP, ok), ' / ') FROM '{scratch[name]}'"));
        }
    }

    [Fact]
    public void A_formula_is_defused_and_a_number_is_not()
    {
        Loaded table = Loaded.Text("=h,n\n=1+1,-1\n+cmd|x,-2\n@SUM(A1),3\n-2+3,4\n\"\t=x\",5\n-5.5,6\n-,7\nplain,8\n");
        table.Warnings.Clear();
        Assert.Equal(
            "'=h,n\n'=1+1,-1\n\"'+cmd|x\",-2\n'@SUM(A1),3\n'-2+3,4\n\"'\t=x\",5\n-5.5,6\n-,7\nplain,8\n", Encoding.UTF8.GetString(
                table.Export("t.csv")));
        Assert.Contains("6 texts", Assert.Single(table.Warnings), StringComparison.Ordinal);
        Assert.DoesNotContain((byte)'\'', table.Export("t.csv", new() { RawText = true }));
    }

    [Theory]
    [MemberData(nameof(Endings))]
    public void Parts_replace_earlier_ones_and_read_back_in_order(string ending)
    {
        using var scratch = new Scratch();
        Loaded table = Loaded.Text("n\n" + string.Join('\n', Enumerable.Range(0, 24)));
        TableFile.Write(scratch[$"out/part-{{n}}.{ending}"], table.Schema, table.Batches, new() { FileRows = 1 }, Assert.Fail);
        TableFile.Write(scratch[$"out/part-{{n}}.{ending}"], table.Schema, table.Batches, new() { FileRows = 2 }, Assert.Fail);
        Assert.Equal(13, Directory.GetFiles(scratch["out"]).Length);
        Assert.True(File.Exists(scratch["out/_SUCCESS"]));
        Assert.Equal(table.Cells, Loaded.Path(scratch["out"]).Cells);
    }

    [Theory]
    [InlineData("t.csv")]
    [InlineData("t.parquet")]
    [InlineData("part-{n}.jsonl")]
    public void A_failure_leaves_what_was_there(string name)
    {
        using var scratch = new Scratch();
        Loaded table = Loaded.Text("n\n1\n2\n");
        var options = new WriteOptions { FileRows = name.Contains('{') ? 1 : null };
        TableFile.Write(scratch[name], table.Schema, table.Batches, options, Assert.Fail);
        string[] before = [.. Directory.GetFiles(scratch.Folder).Order()];
        IEnumerable<Batch> failing = Loaded.Text("n\n7\n8\n9\n")
            .Batches.Concat(table.Batches.Select<Batch, Batch>(_ => throw new OperationCanceledException()));
        Assert.Throws<OperationCanceledException>(() => TableFile.Write(scratch[name], table.Schema, failing, options, Assert.Fail));
        Assert.Equal(before, Directory.GetFiles(scratch.Folder).Order());
        Assert.Equal("1 / 2", Loaded.Path(scratch.Folder).Cells);
    }

    [Theory]
    [InlineData("t.xlsx")]
    [InlineData("t.parquet.gz")]
    [InlineData("csv")]
    [InlineData("out-{n}/t.csv")]
    public void A_path_without_a_format_is_a_usage_error(string path) =>
        Assert.Equal(ErrorCodes.Usage, Assert.Throws<MiningException>(() => TableFile.CheckPath(path)).Code);

    private static void AssertRoundTrip(Schema schema, object[][] rows, string ending)
    {
        var written = new Loaded();
        written.Begin(schema);
        // The second half is in the store's form: narrow integers and coded texts.
        written.Add(Batch.FromRows(schema, rows[..(rows.Length / 2)]));
        written.Add(Batch.Concat(schema, [Batch.FromRows(schema, rows[(rows.Length / 2)..])]));
        bool isDelimited = ending.Contains("sv", StringComparison.Ordinal);
        var options = new ReadOptions { Types = isDelimited ? schema.Fields.ToDictionary(field => field.Name, field => field.Type) : null };
        Loaded read = Loaded.Bytes(written.Export("t." + ending, new() { RawText = true }), "t." + ending, options);
        Assert.Equal(schema.Fields, read.Schema.Fields);
        Assert.Equal(written.Cells, read.Cells);
    }

    private static object Any(ColumnType type, Random random) => random.Next(8) == 0 ? null : type switch
    {
        ColumnType.Boolean => random.Next(2) == 0,
        ColumnType.Integer => random.GetItems([0, -1, 1000, long.MinValue, long.MaxValue, random.NextInt64()], 1)[0],
        ColumnType.Double => AnyDouble(random),
        ColumnType.Date => DateOnly.FromDayNumber(random.Next(DateOnly.MaxValue.DayNumber + 1)),
        ColumnType.Timestamp => new DateTime(random.NextInt64(DateTime.MaxValue.Ticks / 10) * 10),
        ColumnType.Text => random.GetItems(Texts, 1)[0],
        ColumnType.Vector => new[] { AnyDouble(random), (float)random.NextDouble() },
        _ => random.GetItems(["{\"a\": [1, \"x,y\"]}", "[]", "[1,2]", "\"text\"", "1.50", "true"], 1)[0],
    };

    private static double AnyDouble(Random random) => random.GetItems(
        [0, -0.0, 1, 1.234, 1e15, 1e22, 123456789012345678, double.Epsilon, double.MaxValue, double.NaN, double.NegativeInfinity,
            random.NextDouble()], 1)[0];
}
