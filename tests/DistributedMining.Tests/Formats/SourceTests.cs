using System.Text;
using DistributedMining.Formats;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Formats;

public class SourceTests
{
    [Fact]
    public void Folders_and_globs_give_files_in_byte_order_without_hidden_ones()
    {
        using var scratch = new Scratch();
        string[] names = ["b.csv", "B2.csv", "a/x.csv", "a/y.tsv", "a/deep/z.csv", "_SUCCESS", ".hidden/h.csv", "\uFF5E.csv", "😀.csv"];
        Array.ForEach(names, name =>
            scratch.Write(name, "x"));
        Assert.Equal("B2.csv a/deep/z.csv a/x.csv a/y.tsv b.csv \uFF5E.csv 😀.csv", Found(""));
        Assert.Equal("B2.csv b.csv", Found("[a-zB]*.csv"));
        Assert.Equal("a/x.csv", Found("*/?.csv"));
        Assert.Equal("deep/z.csv x.csv", Found("a/**/*.csv"));
        Assert.Equal(ErrorCodes.NotFound, Assert.Throws<MiningException>(() => Found("*.json")).Code);
        Assert.Contains("Did you mean 'B2.csv'?", Assert.Throws<MiningException>(() => Found("B2.cvs")).Message, StringComparison.Ordinal);

        string Found(string pattern) => string.Join(" ", SourceFiles.Expand([scratch[pattern]]).Select(file => file.RelativePath));
    }

    [Fact]
    public void A_folder_of_texts_gives_a_row_for_each_file()
    {
        using var scratch = new Scratch();
        scratch.Write("1.txt", "a,b\r\n1,2\r\n");
        scratch.Write("empty", "");
        scratch.Write("image.png", [0x89, 0, 0, 0, 1, 2, 0, 0, 3]);
        scratch.Write("sub/wide.md", [.. Encoding.Unicode.GetPreamble(), .. Encoding.Unicode.GetBytes("語")]);
        Loaded table = Loaded.Path(scratch.Folder);
        Assert.Equal(("id:text text:text", "1.txt|a,b\r\n1,2\r\n / empty| / sub/wide.md|語"), (table.Columns, table.Cells));
        Assert.Contains("image.png", Assert.Single(table.Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void Files_whose_columns_differ_make_one_table()
    {
        using var scratch = new Scratch();
        scratch.Write("README.md", "About these");
        scratch.Write("a.csv", "id,x,on\n1,1,2024-01-01\n");
        scratch.Write("b.parquet", Loaded.Text("ID,x,code\n2,2.5,7\n").Export("b.parquet"));
        scratch.Write("c.jsonl", "{\"id\":3,\"on\":\"2024-01-01T10:00:00\",\"code\":\"x\"}");
        Loaded table = Loaded.Path(scratch.Folder);
        Assert.Equal("id:integer x:double on:timestamp code:text", table.Columns);
        Assert.Equal("1|1|2024-01-01 00:00:00|~ / 2|2.5|~|7 / 3|~|2024-01-01 10:00:00|x", table.Cells);
        Assert.Contains(table.Warnings, warning => warning.Contains("'README.md'", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData(20_000)]
    [InlineData(400_000)]
    public void A_late_stray_value_makes_text_of_all_the_original_spellings(int rows)
    {
        string text = "x\n" + string.Concat(Enumerable.Repeat("10.50\n", rows)) + "11.0.1\n";
        Loaded table = Loaded.From([Loaded.File("t.csv", text) with { IsPipe = true }]);
        Assert.Equal(Enumerable.Repeat("10.50", rows).Append("11.0.1"), table["x"]);
        Assert.Contains(
            $"line {rows + 2}: '11.0.1' in column 'x' is not a number", Assert.Single(table.Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void Many_widenings_take_few_passes_and_give_one_result_on_any_thread_count()
    {
        const int Width = 12, Rows = 120_000;
        string Value(int row, int column) => row == (column + 1) * (Rows / Width) - 1 ? (column % 2 == 0 ? "0.5" : "x") : "123456";
        byte[] bytes = Encoding.UTF8.GetBytes(string.Concat(Enumerable.Range(-1, Rows + 1).Select(row =>
            string.Join(',', Enumerable.Range(0, Width).Select(column => row < 0 ? $"c{column}" : Value(row, column))) + "\n")));
        int opened = 0;
        var file = new SourceFile("t.csv", bytes.Length, () =>
        {
            opened++;
            return new MemoryStream(bytes);
        });
        Loaded one = Loaded.From([file], threads: 1);
        Assert.InRange(opened, 2, 6);
        Assert.Equal(Enumerable.Range(0, Width)
            .Select(column => column % 2 == 0 ? "double" : "text"), one.Schema.Fields.Select(field => field.TypeName));
        Loaded five = Loaded.From([file], threads: 5);
        Assert.Equal(one.Warnings, five.Warnings);
        Assert.Equal(one.Batches.Select(batch => batch.RowCount), five.Batches.Select(batch => batch.RowCount));
        Assert.True(one.Export("t.arrow").AsSpan().SequenceEqual(five.Export("t.arrow")));
    }

    [Fact]
    public void Bad_rows_are_set_aside_with_their_file_line_and_reason()
    {
        using var scratch = new Scratch();
        var options =
            new ReadOptions { Rejects = scratch["bad.csv"], Types = new Dictionary<string, ColumnType> { ["n"] = ColumnType.Integer } };
        Loaded table = Loaded.From(
            [Loaded.File("a.csv", "n,t\n1,a\nx,b\n2\n3,\"open\n4,d\n"), Loaded.File("b.jsonl", "{\"n\":5}\n{oops}\n{\"n\":6.5}\n")],
                options);
        Assert.Equal(("1|a / 4|d / 5|~", 5), (table.Cells, table.Report.RejectedRows));
        Loaded rejects = Loaded.Path(scratch["bad.csv"]);
        Assert.Equal(
            ["a.csv 3 x,b", "a.csv 4 2", "a.csv 5 3,\"open", "b.jsonl 2 {oops}", "b.jsonl 3 {\"n\":6.5}"],
            rejects.Rows.Select(row => $"{row[0]} {row[1]} {row[3]}"));
        Assert.Equal("'x' in column 'n' is not an integer", rejects["reason"][0]);
        Assert.Equal(ErrorCodes.Usage, Assert.Throws<MiningException>(() => Loaded.Path(scratch["bad.csv"], options)).Code);
    }

    [Theory]
    [InlineData("t.csv.gz")]
    [InlineData("t.jsonl.zst")]
    [InlineData("t.parquet")]
    [InlineData("t.arrow")]
    public void A_file_cut_short_anywhere_is_an_error(string name)
    {
        byte[] whole = Loaded.Text("a,b\n" + string.Concat(Enumerable.Range(0, 30).Select(row => $"{row},{row * row}\n"))).Export(name);
        for (int length = 12; length < whole.Length; length += 1 + (whole.Length / 200))
        {
            MiningException error = Assert.Throws<MiningException>(() => Loaded.Bytes(whole[..length], name));
            Assert.Contains("cut short", error.Message, StringComparison.Ordinal);
        }
    }

    [Theory]
    [InlineData("t.csv", "a,b\n1,\"", "x\n", "limit of 128 MiB")]
    [InlineData("t.csv", "", ",", "limit of")]
    [InlineData("t.jsonl", "{\"a\":\"", "x", "limit of 128 MiB")]
    public void An_endless_row_is_refused(string name, string start, string repeated, string message)
    {
        MiningException error = Assert.Throws<MiningException>(() => Loaded.Bytes(Packed(start, repeated, 140), name + ".zst"));
        Assert.Equal(ErrorCodes.Limit, error.Code);
        Assert.Contains(message, error.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void The_other_limits_are_refused_by_name()
    {
        Assert.Contains("65,536 columns", Refusal(
            string.Join(',', Enumerable.Range(0, 70_000).Select(column => $"c{column}")), "t.csv"), StringComparison.Ordinal);
        Assert.Contains("name longer than", Refusal(new string('x', 20_000) + "\n1\n", "t.csv"), StringComparison.Ordinal);
        Assert.Contains("256 levels", Refusal("{\"a\":" + new string('[', 100_000), "t.jsonl"), StringComparison.Ordinal);
        Assert.Contains("different keys", Refusal(
            string.Concat(Enumerable.Range(0, 9000).Select(key => $"{{\"k{key}\":1}}\n")), "t.jsonl"), StringComparison.Ordinal);
        using var bomb = new DistributedMining.Formats.Reading.Decompression(new MemoryStream(Packed("", "x", 1100)), "zstd", "t.zst");
        Assert.Contains(
            "500 times", Assert.Throws<MiningException>(() => bomb.CopyTo(Stream.Null, 1 << 20)).Message, StringComparison.Ordinal);

        static string Refusal(string text, string name) => Assert.Throws<MiningException>(() => Loaded.Text(text, name)).Message;
    }

    /// <summary>A zstd file of that many MiB, in frames of one each.</summary>
    private static byte[] Packed(string start, string repeated, int mebibytes)
    {
        using var zstd = new ZstdSharp.Compressor();
        byte[] frame = zstd.Wrap(Encoding.UTF8.GetBytes(string.Concat(Enumerable.Repeat(repeated, (1 << 20) / repeated.Length)))).ToArray();
        return [.. zstd.Wrap(Encoding.UTF8.GetBytes(start)), .. Enumerable.Repeat(frame, mebibytes).SelectMany(bytes => bytes)];
    }
}
