using DistributedMining.Formats;
using DistributedMining.Tests.Support;
using static DistributedMining.Tests.Formats.DeltaTable;

namespace DistributedMining.Tests.Formats;

public sealed class DeltaTests : IDisposable
{
    private const string Ten = "00000000000000000010";

    private readonly Scratch scratch = new();
    private readonly DeltaTable table;

    public DeltaTests() => table = new DeltaTable(scratch, "lake/t");

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("lake/t")]
    [InlineData("lake/t/")]
    [InlineData("lake")]
    [InlineData("lake/t/*")]
    [InlineData("lake/t/*.parquet")]
    [InlineData("lake/*/*.parquet")]
    [InlineData("lake/**/*.parquet")]
    public void Only_the_files_of_the_latest_version_are_read(string path)
    {
        table.Commit(0, Protocol(), Metadata("n:long"), table.Add("a.parquet", "n\n1\n"), table.Add("b.parquet", "n\n2\n"));
        table.Commit(1, Remove("a.parquet"), Remove("b.parquet"), table.Add("c.parquet", "n\n3\n"));
        table.Commit(2, table.Add("b.parquet", "n\n2\n"));
        table.Add("never-committed.parquet", "n\n4\n");
        foreach (Loaded rows in new[] { Read(path), Read(path, new() { Hidden = true, InputFormat = "parquet" }) })
        {
            Assert.Equal("2 / 3", rows.Cells);
            Assert.Matches(@"version 2 of the Delta table .* \(2 files outside that version skipped\)", rows.Report.Guesses);
            Assert.Empty(rows.Warnings);
        }
    }

    [Fact]
    public void Files_named_outright_are_read_with_a_warning()
    {
        table.Commit(0, Protocol(), Metadata("n:long"), table.Add("a.parquet", "n\n1\n"));
        table.Commit(1, Remove("a.parquet"), table.Add("b.parquet", "n\n2\n"));
        Loaded rows = Loaded.From(SourceFiles.Expand([scratch["lake/t/a.parquet"], scratch["lake/t/b.parquet"]]));
        Assert.Equal("1 / 2", rows.Cells);
        Assert.Contains("may hold deleted rows", Assert.Single(rows.Warnings), StringComparison.Ordinal);
        Assert.Equal(5, Read("lake/t/_delta_log/*.json").RowCount);
    }

    [Fact]
    public void A_table_among_documents_is_skipped()
    {
        table.Commit(0, Protocol(), Metadata("n:long"), table.Add("a.parquet", "n\n1\n"));
        scratch.Write("lake/a.txt", "x");
        scratch.Write("lake/b.txt", "y");
        Assert.Equal("a.txt|x / b.txt|y", Read("lake").Cells);
        Assert.Contains("'t/a.parquet'", Assert.Single(Read("lake").Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void Partition_values_come_from_the_log_in_the_schemas_types_and_order()
    {
        table.Commit(
            0,
            Protocol("timestampNtz"),
            Metadata("code:string n:long price:double day:date at:timestamp_ntz ok:boolean", ["at", "code", "day", "ok", "price"]),
            table.Add("code=a%2520b/x%20y+z.parquet", "n\n1\n", Values("7", "2", "2024-01-31", "2024-01-31 10:00:00.5", "true")),
            table.Add("code=a%2520b/old.parquet", "n\n9\n", Values("7", "2", "", "", "")),
            table.Add("f3/random.parquet", "n\n2\n", Values("8", null, "", null, "false")));
        table.Commit(1, Remove("code%3Da%2520b/old.parquet"));
        Loaded rows = Read("lake/t");
        Assert.Equal("code:text n:integer price:double day:date at:timestamp ok:boolean", rows.Columns);
        Assert.Equal("7|1|2|2024-01-31|2024-01-31 10:00:00.5|True / 8|2|~|~|~|False", rows.Cells);
        Assert.Equal([1L], Read("lake/t/code=a%20b")["n"]);
        Assert.Equal([1L], Read("lake/t/code=a%20b/*.parquet")["n"]);

        static Dictionary<string, string> Values(string code, string price, string day, string at, string ok) =>
            new() { ["code"] = code, ["price"] = price, ["day"] = day, ["at"] = at, ["ok"] = ok };
    }

    [Fact]
    public void The_latest_schema_gives_the_columns_even_without_rows()
    {
        table.Commit(0, Protocol(), Metadata("n:long"));
        Assert.Equal(("n:integer", 0), (Read("lake/t").Columns, Read("lake/t").RowCount));
        table.Commit(1, table.Add("a.parquet", "n\n1\n"));
        table.Commit(2, Metadata("note:string n:long day:date"), table.Add("b.parquet", "n,note\n2,x\n"));
        Assert.Equal(("note:text n:integer day:date", "~|1|~ / x|2|~"), (Read("lake/t").Columns, Read("lake/t").Cells));
        table.Commit(3, Remove("a.parquet"), Remove("b.parquet"));
        Assert.Equal(("note:text n:integer day:date", 0), (Read("lake/t/*.parquet").Columns, Read("lake/t/*.parquet").RowCount));
    }

    [Theory, InlineData("classic"), InlineData("parts"), InlineData("json"), InlineData("parquet")]
    public void A_checkpoint_stands_for_the_commits_that_were_cleaned_up(string kind)
    {
        object[] head = [Protocol("v2Checkpoint"), Metadata("n:long k:string", ["k"])];
        object[] files =
        [
            table.Add("a.parquet", "n\n1\n", new() { ["k"] = "x" }),
            table.Add("b.parquet", "n\n2\n", new() { ["k"] = null }),
            table.Add("c.parquet", "n\n3\n", new() { ["k"] = "y" }),
            Remove("gone.parquet"),
        ];
        if (kind == "classic")
        {
            table.Checkpoint($"{Ten}.checkpoint.parquet", [.. head, .. files]);
        }
        else if (kind == "parts")
        {
            table.Checkpoint($"{Ten}.checkpoint.0000000001.0000000002.parquet", files[..2]);
            table.Checkpoint($"{Ten}.checkpoint.0000000002.0000000002.parquet", [.. files[2..], .. head]);
        }
        else
        {
            table.Checkpoint("_sidecars/s.parquet", files);
            table.Checkpoint($"{Ten}.checkpoint.5f2c-77aa.{kind}", [.. head, new { sidecar = new { path = "s.parquet" } }]);
        }

        Assert.Equal("1|x / 2|~ / 3|y", Read("lake/t").Cells);

        // Neither an unfinished checkpoint nor a pointer that is out of date may mislead.
        table.Commit(11, Remove("c.parquet"));
        table.Checkpoint("00000000000000000011.checkpoint.0000000001.0000000002.parquet", head);
        table.Checkpoint("_last_checkpoint", new { version = 5, size = 3 });
        Assert.Equal("1|x / 2|~", Read("lake/t").Cells);

        (string, byte[])[] members = [.. Directory.GetFiles(scratch["lake"], "*", SearchOption.AllDirectories)
            .Select(path => (Path.GetRelativePath(scratch.Folder, path), File.ReadAllBytes(path)))];
        Assert.Equal("1|x / 2|~", Loaded.Bytes(PackedFiles.Zip(members), "lake.zip").Cells);
    }

    [Fact]
    public void Deletion_vectors_are_refused_while_a_file_has_one()
    {
        object[] head = [Protocol("deletionVectors"), Metadata("n:long")];
        var marked = new { path = "a.parquet", deletionVector = new { storageType = "u", pathOrInlineDv = "ab", offset = 1 } };
        table.Commit(0, [.. head, table.Add("a.parquet", "n\n1\n2\n")]);
        Assert.Equal("1 / 2", Read("lake/t").Cells);
        table.Commit(1, new { add = marked }, Remove("a.parquet"));
        Refusals.Says(() => Read("lake/t"), "deletion vectors");
        table.Checkpoint("00000000000000000001.checkpoint.parquet", [.. head, new { add = marked }]);
        Refusals.Says(() => Read("lake/t"), "deletion vectors");
        table.Commit(2, new { remove = marked }, table.Add("b.parquet", "n\n2\n"));
        Assert.Equal("2", Read("lake/t").Cells);
    }

    [Fact]
    public void What_is_not_supported_is_refused_by_name()
    {
        table.Commit(0, Protocol(), Metadata("n:long"), table.Add("a.parquet", "n\n1\n"));
        Refused("column mapping", Metadata("n:long", settings: new() { ["delta.columnMapping.mode"] = "name" }));
        Refused("'catalogManaged'", Protocol("timestampNtz", "catalogManaged"));
        Refused("reader version 4", new { protocol = new { minReaderVersion = 4 } });
        Refused("variant", Protocol("variantType"), Metadata("n:variant"));
        Refused("outside its folder", new { add = new { path = "s3://other/a.parquet" } });
        Refused("outside its folder", table.Add("%2E%2E/a.parquet", "n\n1\n"));

        void Refused(string feature, params object[] actions)
        {
            table.Commit(1, actions);
            Refusals.Says(() => Read("lake/t"), "Delta table", feature);
        }
    }

    [Fact]
    public void An_incomplete_table_is_an_error()
    {
        table.Commit(0, Protocol(), Metadata("n:long"), table.Add("a.parquet", "n\n1\n"));
        table.Commit(2, table.Add("b.parquet", "n\n2\n"));
        Refusals.Says(() => Read("lake/t"), "lacks version 1");
        string commit = table.Commit(1, new { add = new { path = "lost.parquet" } });
        Refusals.Says(() => Read("lake/t"), "'lost.parquet', which is missing");
        File.WriteAllText(commit, """{"remove": {"path": "a.par""");
        Refusals.Says(() => Read("lake/t"), "00000000000000000001.json", "cut short");
    }

    private Loaded Read(string path, ReadOptions options = null) => Loaded.Path(scratch[path], options);
}
