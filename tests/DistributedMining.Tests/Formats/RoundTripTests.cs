using System.Text;
using Apache.Arrow.Ipc;
using Apache.Arrow.Types;
using DistributedMining.Tests.Queries;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Formats;

/// <summary>Rows that are only kept or dropped come out as they went in.</summary>
public sealed class RoundTripTests : IDisposable
{
    private static readonly string[] Scalars =
    [
        "(§ % 2 = 0)", "(§ % 100)::TINYINT", "(§ % 200)::UTINYINT", "(§ % 9999)::SMALLINT", "(§ % 99999)::UINTEGER", "(§ >> 1)::BIGINT",
        "§",
        "(§ % 1000 / 7)::FLOAT", "(§ / 7)", "['NaN', 'inf', '0.1'][(§ % 3)::INT + 1]::DOUBLE", "(§ % 999 * 0.01)::DECIMAL(4,2)",
        "(§::DECIMAL(20,0) * 1234.000001)::DECIMAL(38,6)", "['', 'NULL', '007', 'é\"\\', 'ff00'][(§ % 5)::INT + 1]",
        "unhex(['', 'ff00', '66663030', '61'][(§ % 4)::INT + 1])", "(DATE '1900-01-01' + (§ % 80000)::INT)", "md5(§::TEXT)::UUID",
        "make_timestamp((§ >> 13)::BIGINT)", "make_timestamp((§ >> 13)::BIGINT)::TIMESTAMPTZ", "make_timestamp_ns((§ >> 3)::BIGINT)",
        "make_timestamp((§ >> 13)::BIGINT)::TIMESTAMP_MS", "make_timestamp((§ >> 13)::BIGINT)::TIME",
    ];

    private readonly Scratch scratch = new();
    private readonly Oracle oracle = new();

    public static TheoryData<int> Seeds => [.. Enumerable.Range(1, 30)];

    public void Dispose()
    {
        scratch.Dispose();
        oracle.Dispose();
    }

    [Theory, MemberData(nameof(Seeds))]
    public async Task Random_nested_Parquet_keeps_its_schema_and_values_through_a_dataset_and_Arrow(int seed)
    {
        var random = new Random(seed);
        string columns = string.Join(", ", Enumerable.Range(0, 8).Select(column => $"{RandomValue(random, 3)} AS c{column}"));
        oracle.Ask(
            $"COPY (SELECT n, {columns}, to_months(n::INT) + to_seconds(n) AS length FROM range(60) r(n)) TO '{scratch["in.parquet"]}'");
        string name = Dmine.NewName();

        await RunAsync("load", scratch["in.parquet"], "--as", name, "--shard-rows", 17);
        await RunAsync("export", name, "--out", scratch["between.arrow"]);
        await RunAsync("export", scratch["between.arrow"], "--out", scratch["out.parquet"]);

        AssertSameTable(scratch["in.parquet"], scratch["out.parquet"]);
    }

    [DataFact]
    public async Task Every_published_Parquet_file_comes_out_as_it_went_in()
    {
        // DuckDB does not read Hadoop's framing of LZ4.
        string[] files =
            [.. Directory.GetFiles(ReferenceData.PathOf("formats/parquet"), "*.parquet").Where(file => !file.Contains("hadoop_lz4"))];
        Assert.True(files.Length > 20);
        foreach (string file in files)
        {
            (string name, string copy) = (Dmine.NewName(), scratch[Path.GetFileName(file)]);
            await RunAsync("load", file, "--as", name);
            await RunAsync("export", name, "--out", copy);
            AssertSameTable(file, copy);
        }
    }

    [Theory, InlineData("dedup"), InlineData("sample", "-n", "9"), InlineData("export", "--where", "id < 99")]
    public async Task A_job_that_keeps_rows_keeps_lists_structs_and_images(params string[] job)
    {
        oracle.Ask("COPY (SELECT n::INT id, 'document ' || md5(n::TEXT) AS text, [n, 7, 9]::INT[] tokens, [0.1, n]::FLOAT[] embedding, "
            + $"{{'bytes': '\\x89PNG'::BLOB, 'path': NULL::TEXT}} image FROM range(9) r(n)) TO '{scratch["in.parquet"]}'");

        await RunAsync([job[0], scratch["in.parquet"], .. job[1..], "--out", scratch["out.parquet"]]);

        AssertSameTable(scratch["in.parquet"], scratch["out.parquet"]);
    }

    [Theory]
    [InlineData(
        "t.csv", "id,text,price,zip,at,ok\n1,one two,1.50,007,2024-01-01T00:30:00+09:00,TRUE\n2,\"a, b\",1e3,NA,2024-01-01 10:00,no\n")]
    [InlineData("t.csv", "\"id\",\"text\",\"x\"\n1,\"one\",+3\n2,\"\",\n3,\"say \"\"hi\"\"\", 4 \n")]
    [InlineData("t.tsv", "text\tshare\tday\nred\t5%\t1/31/2024\nblue\t-12.50%\t2/1/2024\n")]
    [InlineData("t.jsonl", """
        {"text":"one two","at":"2024-01-01T00:30:00+09:00","x":1,"v":[1,2.50],"big":123456789012345678901234567890}
        {"text":"three","x":2.5,"v":[],"meta":{"a":null},"none":null,"mixed":"7"}
        {"text":"four","X":1e2,"mixed":7}

        """)]
    public async Task Text_files_keep_their_spelling(string name, string text)
    {
        string source = scratch.Write(name, text);
        foreach (string[] job in (string[][])[["export"], ["dedup", "--text", "text"]])
        {
            await RunAsync([job[0], source, .. job[1..], "--out", scratch["out." + name]]);
            Assert.Equal(text, File.ReadAllText(scratch["out." + name]));
        }
    }

    [Fact]
    public async Task A_formula_is_still_guarded_unless_raw_text_is_asked_for()
    {
        string source = scratch.Write("t.csv", "n,x\n-1.0,=1+1\n");
        Assert.Equal("n,x\n-1.0,'=1+1\n", (await RunAsync("export", source, "--out", "-")).Out);
        Assert.Equal("n,x\n-1.0,=1+1\n", (await RunAsync("export", source, "--out", "-", "--raw-text")).Out);
    }

    [Fact]
    public async Task An_append_that_outgrows_the_type_of_the_file_is_written_wider_and_says_so()
    {
        string name = Dmine.NewName();
        oracle.Ask($"COPY (SELECT 1::TINYINT n, 1.25::DECIMAL(4,2) price) TO '{scratch["in.parquet"]}'");
        await RunAsync("load", scratch["in.parquet"], "--as", name);
        await RunAsync("load", scratch.Write("more.csv", "n,price\n300,2.5\n"), "--as", name, "--append");

        Assert.Contains("'n'", (await RunAsync("export", name, "--out", scratch["out.parquet"])).Error);
        Assert.Equal([[1L, "1.25"], [300L, "2.50"]], oracle.Ask($"SELECT n, price::TEXT FROM '{scratch["out.parquet"]}'"));
        Outcome tooLarge = await Dmine.RunAsync("load", scratch.Write("bad.csv", "n,price\n1,100\n"), "--as", name, "--append");
        Assert.Contains("decimal(4,2)", tooLarge.Error);
    }

    [Theory, InlineData("<f2", 2), InlineData("<f4", 4), InlineData("<f8", 8), InlineData("|u1", 1)]
    public async Task Vectors_keep_their_width(string type, int bytes)
    {
        byte[] header = Encoding.ASCII.GetBytes($"{{'descr': '{type}', 'fortran_order': False, 'shape': (3, 2), }}".PadRight(117) + "\n");
        string source = scratch.Write("v.npy", [0x93, .. "NUMPY"u8, 1, 0, 118, 0, .. header, .. Enumerable.Repeat((byte)60, 6 * bytes)]);

        await RunAsync("sample", source, "-n", 2, "--out", scratch["v.arrow"]);

        using var arrow = new ArrowFileReader(File.OpenRead(scratch["v.arrow"]));
        var vectors = (FixedSizeListType)arrow.Schema.FieldsList[0].DataType;
        Assert.Equal(8 * bytes, ((FixedWidthType)vectors.ValueDataType).BitWidth);
    }

    private static async Task<Outcome> RunAsync(params object[] arguments)
    {
        Outcome outcome = await Dmine.RunAsync(arguments);
        Assert.True(outcome.Status == 0, outcome.Error);
        return outcome;
    }

    /// <summary>An expression of DuckDB's over the row number n. In a scalar, § stands for 64 random bits.</summary>
    private static string RandomValue(Random random, int depth)
    {
        string bits = $"hash(n, {random.Next()})";
        string Part() => RandomValue(random, depth - 1);
        string value = (depth == 0 ? 0 : random.Next(6)) switch
        {
            1 when Part() is var item => $"[{item}, NULL, {item.Replace("hash(n", "hash(-n")}][1:({bits} % 4)::INT]",
            2 => $"{{'a': {Part()}, 'B c': {Part()}}}",
            3 => $"MAP {{{random.GetItems(["'k' || n", "n", "DATE '2020-01-01'"], 1)[0]}: {Part()}}}",
            _ => random.GetItems(Scalars, 1)[0].Replace("§", bits),
        };
        return $"CASE WHEN hash(n, {random.Next()}) % 6 > 0 THEN {value} END";
    }

    private void AssertSameTable(string original, string copy)
    {
        const string Kept = "COLUMNS(name -> name <> '_weight')";
        // The obsolete INT96 is written as the nanoseconds that Arrow takes it for. DuckDB takes it for microseconds.
        string unit = oracle.Ask($"FROM parquet_schema('{original}') SELECT name WHERE type = 'INT96'") is [] ? "" : "_NS";
        List<object[]> Columns(string file) => oracle.Ask(
            $"SELECT column_name, replace(column_type, '{unit}', '') FROM (DESCRIBE SELECT {Kept} FROM '{file}')");
        List<object[]> Rows(string file) => oracle.Ask($"SELECT {Kept}::TEXT FROM '{file}'");
        Assert.Equal(Columns(original), Columns(copy));
        Assert.Equal(Rows(original), Rows(copy));
    }
}
