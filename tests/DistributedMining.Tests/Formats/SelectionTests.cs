using DistributedMining.Formats;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Formats;

/// <summary>Which files of a folder or glob are read, and what is said of the others.</summary>
public sealed class SelectionTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory, InlineData("pkg/**/*.py"), InlineData("pkg")]
    public void Documents_may_begin_with_an_underscore(string path)
    {
        Array.ForEach(["__init__.py", "_util.py", "_impl/core.py", "main.py"], name => scratch.Write($"pkg/{name}", "pass"));
        Loaded table = Read(path);
        Assert.Equal(["__init__.py", "_impl/core.py", "_util.py", "main.py"], table["id"]);
        Assert.Empty(table.Warnings);

        scratch.Write("pkg/.setup.py", "pass");
        scratch.Write("pkg/.venv/lib.py", "pass");
        Assert.StartsWith("Skipped 1 file and 1 folder hidden", Assert.Single(Read(path).Warnings), StringComparison.Ordinal);
        Assert.Equal(6, Read(path, new() { Hidden = true }).RowCount);
    }

    [Fact]
    public void Hidden_tables_are_counted_and_read_only_on_request()
    {
        foreach ((int place, string name) in new[] { ".b.csv", "_a.csv", "_old/c.csv", "d.csv" }.Index())
        {
            scratch.Write($"t/{name}", $"n\n{place}\n");
        }

        Array.ForEach(["_SUCCESS", ".d.csv.crc", "._d.csv", "~$d.xlsx"], name => scratch.Write($"t/{name}", "?"));
        Loaded table = Read("t");
        Assert.Equal("3", table.Cells);
        Assert.Matches("^Skipped 3 files .* --hidden", Assert.Single(table.Warnings));
        Assert.True(table.Report.IsRemarkable);
        Assert.Contains("4 marker files skipped", table.Report.Guesses, StringComparison.Ordinal);
        Assert.Equal("0 / 1 / 2 / 3", Read("t", new() { Hidden = true }).Cells);
        Assert.Equal("1", Read("t/_*.csv").Cells);
        Assert.Equal("2", Read("t/_old").Cells);
        Assert.Equal("1 / 3", Loaded.From(SourceFiles.Expand([scratch["t"], scratch["t/_a.csv"]])).Cells);
        Refusals.Says(() => Read("t/*a.csv"), "_a.csv'", "--hidden");
    }

    [Fact]
    public void Partition_names_are_decoded_and_may_begin_with_an_underscore()
    {
        scratch.Write("t/_src=a/k%20ey=1/p.csv", "n\n1\n");
        scratch.Write("t/_src=b%2Fc/k%20ey=__HIVE_DEFAULT_PARTITION__/p.csv", "n\n2\n");
        Loaded table = Read("t");
        Assert.Equal(("n:integer _src:text k ey:integer", "1|a|1 / 2|b/c|~"), (table.Columns, table.Cells));
    }

    [Fact]
    public void Padded_months_are_numbers_but_codes_keep_their_zeros()
    {
        scratch.Write("t/month=01/zip=00501/shelf=01/p.csv", "n\n1\n");
        scratch.Write("t/month=11/zip=10001/shelf=A2/p.csv", "n\n2\n");
        Loaded table = Read("t");
        Assert.Equal(("n:integer month:integer zip:text shelf:text", "1|1|00501|01 / 2|11|10001|A2"), (table.Columns, table.Cells));
        Assert.Contains("read as integers in 'month'", table.Report.Guesses, StringComparison.Ordinal);
        var asText = new ReadOptions { Types = new Dictionary<string, ColumnType> { ["month"] = ColumnType.Text } };
        Assert.Equal(["01", "11"], Read("t", asText)["month"]);
    }

    [Fact]
    public void A_hugging_face_folder_gives_only_its_rows()
    {
        SaveToDisk("ds/train", "n,t\n1,a\n2,b\n");
        SaveToDisk("ds/test", "n,t\n3,c\n");
        scratch.Write("ds/dataset_dict.json", """{"splits": ["train", "test"]}""");
        scratch.Write("ds/train/cache-0123456789abcdef.arrow", Loaded.Text("indices\n1\n").Export("t.arrow"));
        foreach (Loaded train in new[] { Read("ds/train"), Read("ds/train/*"), Read("ds/train", new() { InputFormat = "arrow" }) })
        {
            Assert.Equal(("n:integer t:text", "1|a / 2|b"), (train.Columns, train.Cells));
            Assert.Contains("3 metadata or cache files skipped", train.Report.Guesses, StringComparison.Ordinal);
        }

        Assert.Equal("1|a / 2|b", Read("ds/train/*.arrow").Cells);
        Loaded all = Read("ds");
        Assert.Equal("3|c / 1|a / 2|b", all.Cells);
        Assert.Contains("2 splits", Assert.Single(all.Warnings), StringComparison.Ordinal);

        File.Delete(scratch["ds/train/data-00000-of-00001.arrow"]);
        Refusals.Says(() => Read("ds/train"), "'data-00000-of-00001.arrow', which is missing");
    }

    [Theory]
    [InlineData("rows.csv", "datapackage.json")]
    [InlineData("rows.csv", "rows.csv-metadata.json")]
    [InlineData("rows.parquet", "info.json")]
    [InlineData("rows.jsonl", "manifest.json")]
    public void A_file_that_describes_the_others_is_skipped_and_named(string data, string description)
    {
        scratch.Write($"t/{data}", Loaded.Text("n\n1\n").Export(data));
        scratch.Write($"t/{description}", """{"title": "Rows"}""");
        Loaded table = Read("t");
        Assert.Equal("1", table.Cells);
        Assert.Contains($"'{description}'", table.Report.Guesses + string.Concat(table.Warnings), StringComparison.Ordinal);
        Assert.Equal("Rows", Read($"t/{description}").Cells);
    }

    [Fact]
    public void A_state_file_among_other_JSON_is_data()
    {
        scratch.Write("t/county.json", """[{"n": 1}]""");
        scratch.Write("t/state.json", """[{"n": 2}]""");
        Assert.Equal("1 / 2", Read("t").Cells);
    }

    [Theory]
    [InlineData("metadata/00001-5f2c.metadata.json", "Apache Iceberg")]
    [InlineData("metadata/v2.metadata.json", "Apache Iceberg")]
    [InlineData(".hoodie/hoodie.properties", "Apache Hudi")]
    public void Other_table_formats_are_refused_by_name(string log, string format)
    {
        scratch.Write($"lake/t/{log}", "{}");
        scratch.Write("lake/t/data/a.parquet", Loaded.Text("n\n1\n").Export("a.parquet"));
        Assert.All(["lake", "lake/t", "lake/**/*.parquet", "lake/t/data", "lake/t/data/*.parquet"], path =>
            Refusals.Says(() => Read(path), format));
        Assert.Contains("without its log", Assert.Single(Read("lake/t/data/a.parquet").Warnings), StringComparison.Ordinal);
    }

    private Loaded Read(string path, ReadOptions options = null) => Loaded.Path(scratch[path], options);

    private void SaveToDisk(string folder, string csv)
    {
        scratch.Write($"{folder}/data-00000-of-00001.arrow", Loaded.Text(csv).Export("t.arrow"));
        scratch.Write($"{folder}/dataset_info.json", """{"description": "", "features": {}}""");
        scratch.Write($"{folder}/state.json", """{"_data_files": [{"filename": "data-00000-of-00001.arrow"}], "_split": null}""");
    }
}
