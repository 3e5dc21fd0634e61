using System.Text;
using DistributedMining.Tests.Support;
using static DistributedMining.Tests.Formats.PackedFiles;

namespace DistributedMining.Tests.Formats;

public class ArchiveTests
{
    public static TheoryData<string> Codecs => ["gz", "zst", "bz2", "xz"];

    public static TheoryData<string> Containers => ["gz", "zst", "bz2", "xz", "zip"];

    [Theory, MemberData(nameof(Containers))]
    public void A_packed_table_is_read_by_its_signature_and_across_chunks(string ending)
    {
        const int Rows = 120_000;
        byte[] packed = Pack(ending, "n,square\n" + string.Concat(Enumerable.Range(0, Rows).Select(n => $"{n},{(long)n * n}\n")));
        Loaded table = Loaded.From([Loaded.File("standard input", packed) with { IsPipe = true }]);
        Assert.Equal(Enumerable.Range(0, Rows).Select(n => (object)((long)n * n)), table["square"]);
    }

    [Theory, MemberData(nameof(Codecs))]
    public void Every_stream_of_a_file_is_read(string ending) => Assert.Equal(
        "1|2 / 3|4 / 5|6",
        Loaded.Bytes([.. Pack(ending, "a,b\n1,2\n"), .. Pack(ending, "3,4\n"), .. Pack(ending, "5,6\n")], $"t.csv.{ending}").Cells);

    [Theory, MemberData(nameof(Containers))]
    public void Bytes_after_the_end_are_an_error(string ending)
    {
        byte[] whole = Pack(ending, "a,b\n1,2\n"), second = Pack(ending, "3,4\n");
        byte[][] tails = [[(byte)'x'], whole[..1], whole[..3], "3,4\n5,6\n"u8.ToArray(), [0, .. second[1..]], [.. new byte[70_001], 1]];
        Assert.All(tails, tail => Refusals.Says(() => Loaded.Bytes([.. whole, .. tail], $"t.csv.{ending}"), $"t.csv.{ending}", "new copy"));
    }

    [Fact]
    public void Bytes_after_gzip_are_found_at_any_place_in_a_buffer()
    {
        // Random digits hardly compress, so the end of the file passes the edge of the decoder's 8 KiB buffer.
        var random = new Random(1);
        string text = "x\n" + string.Concat(Enumerable.Range(0, 4000).Select(_ => $"{random.Next(1, 100_000)}\n"));
        int first = Enumerable.Range(0, 200).Select(step => step * 100).First(length => Pack("gz", text[..length]).Length > 8100);
        for (int length = first; length < first + 400; length += 2)
        {
            byte[] whole = Pack("gz", text[..length]);
            Refusals.Says(() => Loaded.Bytes([.. whole, (byte)'x', 0, 0], "t.csv.gz"), "goes on after its gzip data ends");
            Assert.Equal(Loaded.Text(text[..length]).RowCount, Loaded.Bytes([.. whole, 0, 0], "t.csv.gz").RowCount);
        }
    }

    [Theory, InlineData("gz"), InlineData("xz"), InlineData("zip")]
    public void Zeros_may_pad_the_formats_whose_tools_allow_that(string ending) =>
        Assert.Equal("1|2", Loaded.Bytes([.. Pack(ending, "a,b\n1,2\n"), .. new byte[10_240]], $"t.csv.{ending}").Cells);

    [Theory, MemberData(nameof(Containers))]
    public void No_cut_and_no_changed_byte_gives_other_rows(string ending)
    {
        const int SignatureBytes = 6;
        byte[] whole = Pack(ending, "a,b\n1,2\n3,4\n");
        for (int place = 1; place < whole.Length; place++)
        {
            Refusals.Says(() => Loaded.Bytes(whole[..place], $"t.csv.{ending}"), "cut short");
            byte[] changed = [.. whole];
            changed[Math.Max(place, SignatureBytes)] ^= 4;
            // A zstd frame need not have a checksum.
            Exception failure = Record.Exception(() => Assert.Equal("1|2 / 3|4", Loaded.Bytes(changed, $"t.csv.{ending}").Cells));
            Assert.True(ending == "zst" || failure is null or MiningException, $"Byte {place}: {failure}");
        }
    }

    [Fact]
    public void A_zip_archive_is_read_like_a_folder()
    {
        byte[] zip = Zip(
            ("d/year=2024/b.parquet", Loaded.Text("n\n2\n").Export("b.parquet")),
            ("d/", []),
            ("d/year=2023/a.csv.gz", Pack("gz", "n\n1\n")),
            ("d/year=2025/c.xlsx", SampleFiles.Workbook(("S", [["n"], [3]]))),
            ("d/README.md", "About"u8.ToArray()),
            ("__MACOSX/d/._a.csv", [0, 5, 22, 7]));
        Loaded table = Loaded.Bytes(zip, "d.zip");
        Assert.Equal(("n:integer year:integer", "1|2023 / 2|2024 / 3|2025"), (table.Columns, table.Cells));
        Assert.Contains("'d/README.md'", Assert.Single(table.Warnings), StringComparison.Ordinal);
        Assert.Contains("1 marker file skipped", table.Report.Guesses, StringComparison.Ordinal);
    }

    [Fact]
    public void A_zip_archive_may_hold_documents_or_one_table_of_any_name()
    {
        byte[] texts = Zip(("p/__init__.py", "one"), ("p/b.py", "two"));
        Assert.Equal("p/__init__.py|one / p/b.py|two", Loaded.Bytes(texts, "p.zip").Cells);
        byte[] table = Zip(("data.txt", "a;b\n1;2\n"), ("__MACOSX/._data.txt", "?"));
        Assert.Equal("1|2", Loaded.Bytes(table, "data.zip").Cells);
        Assert.Equal("1|2", Loaded.Bytes(table, "data.zip", new() { InputFormat = "csv" }).Cells);
        Assert.Equal("data.txt|a;b\n1;2\n", Loaded.Bytes(table, "data.zip", new() { InputFormat = "text" }).Cells);
    }

    [Fact]
    public void A_folder_of_archives_is_read_but_not_an_archive_beside_its_content()
    {
        using var scratch = new Scratch();
        scratch.Write("years/2023.zip", Zip(("a.csv", "n\n1\n")));
        scratch.Write("years/2024.zip", Zip(("a.csv", "n\n2\n")));
        Assert.Equal("1 / 2", Loaded.Path(scratch["years"]).Cells);

        scratch.Write("both/a.csv", "n\n1\n");
        scratch.Write("both/a.csv.zip", Zip(("a.csv", "n\n1\n")));
        scratch.Write("both/b.csv.xz", Pack("xz", "n\n2\n"));
        Loaded table = Loaded.Path(scratch["both"]);
        Assert.Equal("1 / 2", table.Cells);
        Assert.Contains("'a.csv.zip'", Assert.Single(table.Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void A_zip_archive_that_can_not_be_read_whole_is_refused()
    {
        byte[] one = Zip(("t.csv", "a\n1\n"));
        Refusals.Says(() => Loaded.Bytes([.. one, .. Zip(("t.csv", "a\n2\n"))], "t.zip"), "goes on after its zip archive ends");
        byte[] workbook = SampleFiles.Workbook(("S", [["n"], [3]]));
        Refusals.Says(() => Loaded.Bytes([.. workbook, .. "more"u8], "t.xlsx"), "goes on after its zip archive ends");
        Refusals.Says(() => Loaded.Bytes(Zip(("t.csv", "a\n1\n"), ("t.csv", "a\n2\n")), "t.zip"), "twice");
        Refusals.Says(() => Loaded.Bytes(Zip(("inner.zip", one)), "t.zip"), "within an archive");
        Refusals.Says(() => Loaded.Bytes(Zip(Array.Empty<(string, string)>()), "t.zip"), "without files");
        Refusals.Says(() => Loaded.Bytes(Zip(("a.csv", "a,b\n1,2\n3\n"), ("b.csv", "a,b\n1,2\n")), "t.zip"), "t.zip/a.csv, line 3");
    }

    [Fact]
    public void The_limit_on_unpacked_size_holds_for_all_members_together()
    {
        byte[] zip = Zip(("a.csv", "a\n1\n"), ("b.csv", "a\n2\n"));
        for (int at = 0; zip.AsSpan(at).IndexOf("PK\x01\x02"u8) is int next and >= 0; at += next + 1)
        {
            const int SizeInDirectory = 24;
            BitConverter.GetBytes(600 << 20).CopyTo(zip, at + next + SizeInDirectory);
        }

        Refusals.Says(() => Loaded.Bytes(zip, "t.zip"), "500 times");
    }

    [Theory, MemberData(nameof(Containers))]
    public async Task A_dataset_is_named_without_the_packed_files_endings(string ending)
    {
        using var scratch = new Scratch();
        string name = Dmine.NewName();
        await Dmine.RunAsync("load", scratch.Write($"{name}.csv.{ending}", Pack(ending, "a\n7\n")));
        Assert.Equal("a\n7\n", (await Dmine.RunAsync("export", name, "--format", "csv")).Out);
    }

    [Fact]
    public void Npz_arrays_are_columns()
    {
        byte[] words = [.. SampleFiles.Npy("<U2", "2,", []), .. Encoding.UTF32.GetBytes("a\0語é")];
        byte[] matrix = SampleFiles.Npy("<f4", "2, 2", [1, 3, 2, 4], fortran: true), labels = SampleFiles.Npy("<i8", "2,", [7, 8]);
        Loaded table = Loaded.Bytes(
            Zip(("X.npy", matrix), ("y.npy", labels), ("word.npy", words), ("k.npy", SampleFiles.Npy("<i8", "", [3]))), "t.npz");
        Assert.Equal(("X:vector y:integer word:text", "[1 2]|7|a / [3 4]|8|語é"), (table.Columns, table.Cells));
        Assert.Contains("'k'", Assert.Single(table.Warnings), StringComparison.Ordinal);
        Assert.Equal("vector:vector", Loaded.Bytes(Zip(("arr_0.npy", matrix)), "t.npz").Columns);

        byte[] splits = Zip(("x.npy", matrix), ("y.npy", labels), ("y_test.npy", SampleFiles.Npy("<i8", "1,", [9])));
        Refusals.Says(() => Loaded.Bytes(splits, "t.npz"), "differ in length", "'y_test' of 1", "--sheet");
        Assert.Equal("7|[1 2] / 8|[3 4]", Loaded.Bytes(splits, "t.npz", new() { Sheet = "y,x" }).Cells);
        Refusals.Says(() => Loaded.Bytes(splits, "t.npz", new() { Sheet = "y_tset" }), "Did you mean 'y_test'?");
        Refusals.Says(() => Loaded.Bytes(Zip(("format.npy", words), ("shape.npy", labels), ("data.npy", labels)), "t.npz"), "SciPy sparse");
    }

    [Theory, InlineData(false), InlineData(true)]
    public void Bytes_after_an_array_are_an_error_in_either_order(bool fortran) => Refusals.Says(
        () => Loaded.Bytes(SampleFiles.Npy("<f4", "2, 2", [1, 2, 3, 4, 5], fortran), "t.npy"), "goes on after its array ends");

    [Theory, InlineData("t.parquet"), InlineData("t.arrow")]
    public void Files_joined_into_one_are_an_error(string name) => Refusals.Says(
        () => Loaded.Bytes([.. Loaded.Text("a\n1\n").Export(name), .. Loaded.Text("a\n2\n").Export(name)], name), "joined into one");
}
