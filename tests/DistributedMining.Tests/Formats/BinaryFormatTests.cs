using DistributedMining.Formats;
using DistributedMining.Tests.Support;
using DuckDB.NET.Data;

namespace DistributedMining.Tests.Formats;

public class BinaryFormatTests
{
    public static TheoryData<string> NumberTypes =>
        ["|i1", "|u1", .. "<>".SelectMany(order => "i2 u2 i4 u4 i8 u8 f2 f4 f8 f16".Split(' ').Select(type => order + type))];

    [Theory]
    [MemberData(nameof(NumberTypes))]
    public void Npy_is_read_in_every_type_and_order(string type)
    {
        Assert.Equal("[1 2 3] / [4 5 100]", Npy(SampleFiles.Npy(type, "2, 3", [1, 2, 3, 4, 5, 100])).Cells);
        Assert.Equal("[1 2 3] / [4 5 100]", Npy(SampleFiles.Npy(type, "2, 3", [1, 4, 2, 5, 3, 100], fortran: true, version: 2)).Cells);
        Loaded flat = Npy(SampleFiles.Npy(type, "2,", [1, 100]));
        Assert.Equal((type[1] == 'f' ? "value:double" : "value:integer", "1 / 100"), (flat.Columns, flat.Cells));
    }

    [Fact]
    public void Npy_of_more_axes_is_flattened_in_row_order()
    {
        Assert.Equal("[0 1 2 3 4 5]", Npy(SampleFiles.Npy("<i4", "1, 2, 3", [0, 3, 1, 4, 2, 5], fortran: true)).Cells);
        Assert.Equal("-1 / 2", Npy(SampleFiles.Npy(">i2", "2,", [-1, 2])).Cells);
        Assert.Equal("True / False", Npy(SampleFiles.Npy("|b1", "2,", [1, 0])).Cells);
        Assert.Equal("18446744073709551615", Npy(SampleFiles.Npy("<u8", "1,", [-1])).Cells);
        Assert.Equal(new Field("vector", ColumnType.Vector, 3), Npy(SampleFiles.Npy("<f4", "0, 3", [])).Schema[0]);
    }

    [Fact]
    public void A_compressed_Fortran_array_is_read_across_chunks()
    {
        const int Rows = 300_000;
        byte[] bytes = SampleFiles.Npy("<f8", $"{Rows}, 2", Enumerable.Range(0, 2 * Rows).Select(value => (double)value), fortran: true);
        Loaded table = Loaded.Bytes(Loaded.Gzip(bytes), "t.npy.gz");
        Assert.Equal(Rows, table.Rows.Where((values, row) => ((double[])values[0]).SequenceEqual([row, Rows + row])).Count());
    }

    [Theory]
    [InlineData("<f4", "3, 2", "is cut short")]
    [InlineData("<f4", "1, 2", "goes on after its array ends")]
    [InlineData("<f4", "99999999999999999, 1000", "is cut short")]
    [InlineData("<f4", "1, 99999999999", "the limit is 1,048,576")]
    [InlineData("<f4", "-1, 2", "valid .npy header")]
    [InlineData("|O8", "4,", "not real numbers")]
    [InlineData("<c8", "4,", "not real numbers")]
    public void A_bad_npy_is_refused(string type, string shape, string message) => Assert.Contains(
        message, Assert.Throws<MiningException>(() => Npy(SampleFiles.Npy(type, shape, [1, 2, 3, 4]))).Message, StringComparison.Ordinal);

    [Theory]
    [InlineData("t.fvecs", "<f4")]
    [InlineData("t.ivecs", "<i4")]
    [InlineData("t.bvecs", "|u1")]
    public void Vecs_files_are_read(string name, string type)
    {
        Assert.Equal("[1 2] / [3 200]", Loaded.Bytes(SampleFiles.Vecs(type, [1, 2], [3, 200]), name).Cells);
        MiningException error = Assert.Throws<MiningException>(() => Loaded.Bytes(SampleFiles.Vecs(type, [1, 2], [3, 4, 5]), name));
        Assert.Contains("row 2", error.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void A_workbooks_first_table_is_read_unless_a_sheet_is_named()
    {
        byte[] workbook = SampleFiles.Workbook(
            ("Notes", [["Read me"], ["first"]]),
            ("Data", [[], [null, "Title"], [], [null, "zip", "n"], [null, "00501", 1.5], [], [null, "10001", "2", "late"]]),
            ("More", [["a", "b"], [1, 2]]));
        Loaded table = Loaded.Bytes(workbook, "misnamed.csv");
        Assert.Equal(("zip:text n:double column3:text", "00501|1.5|~ / 10001|2|late"), (table.Columns, table.Cells));
        Assert.Contains("--sheet", Assert.Single(table.Warnings), StringComparison.Ordinal);
        Assert.Equal("1|2", Loaded.Bytes(workbook, "t.xlsx", new() { Sheet = "more" }).Cells);
        Assert.Equal("1|2", Loaded.Bytes(workbook, "t.xlsx", new() { Sheet = "3" }).Cells);
        Assert.Contains(
            "Did you mean 'More'?",
            Assert.Throws<MiningException>(() => Loaded.Bytes(workbook, "t.xlsx", new() { Sheet = "Mroe" })).Message,
            StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("(1.25::DECIMAL(9,2)), (NULL), (-0.07)", "double", "1.25 / ~ / -0.07", null)]
    [InlineData("(12345678901234567890.123::DECIMAL(38,3))", "double", "1.2345678901234567E+19", null)]
    [InlineData("(200::UTINYINT), (NULL)", "integer", "200 / ~", null)]
    [InlineData("(18446744073709551615::UBIGINT), (1)", "text", "18446744073709551615 / 1", "too long")]
    [InlineData("(TIMESTAMPTZ '2024-01-01 00:30:00+01')", "timestamp", "2023-12-31 23:30:00", null)]
    [InlineData("(TIMESTAMP_NS '1969-12-31 23:59:59.999999999')", "timestamp", "1969-12-31 23:59:59.999999", "microseconds")]
    [InlineData("(DATE '2024-01-01'), (DATE 'infinity')", "text", "2024-01-01 / 2147483647 days from 1970", "row 2")]
    [InlineData("(TIME '10:30:00.5')", "text", "10:30:00.5", null)]
    [InlineData("(UUID '00112233-4455-6677-8899-aabbccddeeff')", "text", "00112233-4455-6677-8899-aabbccddeeff", null)]
    [InlineData("('a'::BLOB), ('\\xFF'::BLOB)", "text", "61 / ff", null)]
    [InlineData("(['a'::BLOB, '\\xFF'::BLOB])", "json", "[\"a\",\"ff\"]", null)]
    [InlineData("([0.5, 2]::FLOAT[]), (NULL), ([3, 4])", "vector", "[0.5 2] / ~ / [3 4]", null)]
    [InlineData("([1, 2]), ([3]), ([NULL, 4])", "json", "[1,2] / [3] / [null,4]", null)]
    [InlineData(
        "({'url': 'a\"b', 'on': DATE '2024-01-01', 'l': [1.5]})", "json", "{\"url\":\"a\\\"b\",\"on\":\"2024-01-01\",\"l\":[1.5]}", null)]
    [InlineData("(MAP {1: 'x'}), (NULL)", "json", "{\"1\":\"x\"} / ~", null)]
    [InlineData("('{\"a\": 1}'::JSON)", "json", "{\"a\": 1}", null)]
    public void Parquet_from_DuckDB_keeps_its_values(string values, string type, string cells, string? warning)
    {
        using var scratch = new Scratch();
        Run($"COPY (FROM (VALUES {values}) t(x)) TO '{scratch["t.parquet"]}'");
        Loaded table = Loaded.Path(scratch["t.parquet"]);
        Assert.Equal(($"x:{type}", cells), (table.Columns, table.Cells));
        Assert.Equal(
            warning is null ? 0 : 1, table.Warnings.Count(text => warning is null || text.Contains(warning, StringComparison.Ordinal)));
    }

    [Theory]
    [InlineData("uncompressed")]
    [InlineData("snappy")]
    [InlineData("gzip")]
    [InlineData("zstd")]
    [InlineData("brotli")]
    [InlineData("lz4")]
    public void Parquet_is_read_in_every_codec_across_row_groups(string codec)
    {
        using var scratch = new Scratch();
        Run($"COPY (SELECT range AS n, CASE WHEN n % 5 > 0 THEN 'k' || n // 999 END AS k FROM range(9000)) TO '{scratch["t.parquet"]}' "
            + $"(COMPRESSION {codec}, ROW_GROUP_SIZE 2048)");
        Assert.Equal(
            Enumerable.Range(0, 9000).Select(n => $"{n} {(n % 5 > 0 ? $"k{n / 999}" : null)}"),
            Loaded.From(SourceFiles.Expand([scratch["t.parquet"]]), threads: 1024).Rows.Select(row => $"{row[0]} {row[1]}"));
    }

    [Fact]
    public void Partitions_come_back_from_folder_names()
    {
        using var scratch = new Scratch();
        Run($"COPY (FROM (VALUES (2023, 'a/b', 1), (2024, 'c', 2)) t(year, kind, n)) TO '{scratch["t"]}' "
            + "(FORMAT parquet, PARTITION_BY (year, kind))");
        Loaded table = Loaded.Path(scratch["t"]);
        Assert.Equal(("n:integer year:integer kind:text", "1|2023|a/b / 2|2024|c"), (table.Columns, table.Cells));
    }

    internal static object Run(string sql)
    {
        using var connection = new DuckDBConnection("Data Source=:memory:;autoinstall_known_extensions=false");
        connection.Open();
        using DuckDBCommand command = connection.CreateCommand();
        command.CommandText = sql;
        return command.ExecuteScalar();
    }

    private static Loaded Npy(byte[] bytes) => Loaded.Bytes(bytes, "t.npy");
}
