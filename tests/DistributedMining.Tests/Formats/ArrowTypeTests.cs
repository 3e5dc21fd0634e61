using Apache.Arrow;
using Apache.Arrow.Ipc;
using Apache.Arrow.Types;
using DistributedMining.Tests.Support;
using ParquetSharp;
using ArrowField = Apache.Arrow.Field;

namespace DistributedMining.Tests.Formats;

/// <summary>The types of Parquet and Arrow that are more than their stored values, and the ends of Arrow streams.</summary>
public class ArrowTypeTests
{
    private const string SparkVector = "STRUCT(type TINYINT, size INT, indices INT[], \"values\" DOUBLE[])";

    [Theory]
    [InlineData("3 days", false)]
    [InlineData("1 day 02:00:01.5", false)]
    [InlineData("1 month", true)]
    [InlineData("14 months 1 day", true)]
    public void A_Parquet_interval_is_the_seconds_that_DuckDB_gives(string interval, bool hasMonths)
    {
        Loaded table = FromDuckDb($"FROM (VALUES (1, INTERVAL '{interval}'), (2, NULL)) t(n, x)");
        Assert.Equal([BinaryFormatTests.Run($"SELECT epoch(INTERVAL '{interval}')"), null], table["x"]);
        Assert.Equal("interval", table.Schema[1].ExactType);
        Assert.Equal(hasMonths ? [true] : [], table.Warnings.Select(text => text.Contains("30 days to a month", StringComparison.Ordinal)));
    }

    [Fact]
    public void Intervals_are_seconds_at_any_depth_and_in_Arrow()
    {
        Assert.Equal("{\"n\":1,\"l\":[60.0,null]}", FromDuckDb("SELECT {'n': 1, 'l': [INTERVAL 1 MINUTE, NULL]} AS x").Cells);
        Assert.Equal("x:double", FromDuckDb("SELECT INTERVAL 1 DAY AS x LIMIT 0").Columns);
        var intervals = new MonthDayNanosecondIntervalArray.Builder()
            .Append(new Apache.Arrow.Scalars.MonthDayNanosecondInterval(0, -1, 500_000_000)).AppendNull().Build();
        Assert.Equal("-86399.5 / ~", Loaded.Bytes(Stream(Batch(intervals)), "t.arrows").Cells);
    }

    [Fact]
    public void A_fixed_size_list_may_be_null_in_Parquet()
    {
        // As pyarrow writes it: a plain list in Parquet, and the fixed size in the Arrow schema beside it.
        var field = new ArrowField("x", new FixedSizeListType(FloatType.Default, 2), nullable: true);
        var schema = new MemoryStream();
        using (var writer = new ArrowStreamWriter(schema, new Apache.Arrow.Schema([field], null)))
        {
            writer.WriteStart();
        }

        string options = $"(KV_METADATA {{'ARROW:schema': '{Convert.ToBase64String(schema.ToArray())}'}})";
        Assert.Equal("[1 2] / ~ / [3 4]", FromDuckDb("FROM (VALUES ([1, 2]::FLOAT[]), (NULL), ([3, 4])) t(x)", options).Cells);
        Assert.Equal(new Field("x", ColumnType.Vector, 2), FromDuckDb("SELECT NULL::FLOAT[] AS x", options).Schema[0]);
    }

    [Fact]
    public void Spark_vectors_are_vectors_whether_dense_or_sparse()
    {
        Loaded table = FromDuckDb($"SELECT x::{SparkVector} AS x FROM (VALUES (row(1, NULL, NULL, [1, 2, 3])), (NULL), "
            + "(row(0, 3, [2], [5])), (row(0, 3, [], []))) t(x)");
        Assert.Equal(("x:vector", "[1 2 3] / ~ / [0 0 5] / [0 0 0]"), (table.Columns, table.Cells));
        Assert.Equal("x:json", FromDuckDb($"SELECT row(0, 3, [3], [5])::{SparkVector} AS x").Columns);
    }

    [Fact]
    public void Wide_sparse_vectors_come_in_small_batches()
    {
        Loaded table = FromDuckDb($"SELECT row(0, 100000, [range], [1])::{SparkVector} AS x FROM range(50)");
        Assert.Equal(Enumerable.Range(0, 50), table["x"].Select(vector => System.Array.IndexOf((double[])vector, 1.0)));
        Assert.All(table.Batches, batch => Assert.InRange(batch.ByteCount, 1, 8 << 20));
    }

    [Fact]
    public void A_type_that_is_not_understood_gets_a_warning()
    {
        Int64Array months = new Int64Array.Builder().Append(600).Build();
        Loaded periods = Loaded.Bytes(Stream(Batch(months, "pandas.period")), "t.arrows");
        Assert.Equal("600", periods.Cells);
        Assert.Contains("'x' has the Arrow extension type 'pandas.period'", Assert.Single(periods.Warnings), StringComparison.Ordinal);

        using var scratch = new Scratch();
        using (var writer = new ParquetFileWriter(scratch["t.parquet"], [new Column<byte[]>("x", LogicalType.Bson())]))
        {
            using RowGroupWriter rows = writer.AppendRowGroup();
            using LogicalColumnWriter<byte[]> column = rows.NextColumn().LogicalWriter<byte[]>();
            column.WriteBatch([[5, 0, 0, 0, 0]]);
        }

        Assert.Contains("logical type BSON", Assert.Single(Loaded.Path(scratch["t.parquet"]).Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void An_Arrow_stream_must_end_where_its_file_does()
    {
        const int MarkerBytes = 8;
        RecordBatch batch = Batch(new Int64Array.Builder().Append(1).Append(2).Build());
        byte[] one = Stream(batch), two = Stream(batch, batch);
        Assert.Empty(Loaded.Bytes(two, "t.arrows").Warnings);
        Refusals.Says(() => Loaded.Bytes([.. one, .. one], "t.arrows"), "goes on after its Arrow stream ends");
        Refusals.Says(() => Loaded.Bytes(Loaded.Gzip([.. one, 1]), "t.arrows.gz"), "goes on after its Arrow stream ends");
        int[] betweenMessages = [Stream(batch.Schema).Length - MarkerBytes, one.Length - MarkerBytes, two.Length - MarkerBytes];
        for (int length = 4; length < two.Length; length++)
        {
            if (betweenMessages.Contains(length))
            {
                Assert.Matches("may be cut short", Assert.Single(Loaded.Bytes(two[..length], "t.arrows").Warnings));
            }
            else
            {
                Refusals.Says(() => Loaded.Bytes(two[..length], "t.arrows"), "cut short");
            }
        }
    }

    private static Loaded FromDuckDb(string query, string options = "")
    {
        using var scratch = new Scratch();
        BinaryFormatTests.Run($"COPY ({query}) TO '{scratch["t.parquet"]}' {options}");
        return Loaded.Path(scratch["t.parquet"]);
    }

    private static RecordBatch Batch(IArrowArray values, string extension = null)
    {
        Dictionary<string, string> metadata = extension is null ? [] : new() { ["ARROW:extension:name"] = extension };
        var field = new ArrowField("x", values.Data.DataType, nullable: true, metadata);
        return new RecordBatch(new Apache.Arrow.Schema([field], null), [values], values.Length);
    }

    private static byte[] Stream(params RecordBatch[] batches) => Stream(batches[0].Schema, batches);

    private static byte[] Stream(Apache.Arrow.Schema schema, params RecordBatch[] batches)
    {
        var bytes = new MemoryStream();
        using var writer = new ArrowStreamWriter(bytes, schema);
        writer.WriteStart();
        System.Array.ForEach(batches, writer.WriteRecordBatch);
        writer.WriteEnd();
        return bytes.ToArray();
    }
}
