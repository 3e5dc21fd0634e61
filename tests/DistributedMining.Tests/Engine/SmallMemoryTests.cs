using DistributedMining.Core.Tables;
using DistributedMining.Formats;
using DistributedMining.Tests.Formats;
using DistributedMining.Tests.Queries;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Engine;

/// <summary>What is done in parts, or by way of a file, when memory is short gives what is done at once.</summary>
public sealed class SmallMemoryTests
{
    [DataFact]
    public void Parquet_that_is_read_a_column_at_a_time_gives_the_same_rows() => Assert.All(
        Directory.GetFiles(ReferenceData.PathOf("formats/parquet"), "*.parquet"), path => AssertSameRows(SourceFiles.Expand([path])));

    [Theory, InlineData("t.parquet"), InlineData("t.arrow"), InlineData("t.csv")]
    public void So_does_a_file_of_several_batches(string name)
    {
        Loaded table = Loaded.Text(string.Concat(Enumerable.Range(0, 140_000).Select(row =>
            $$"""{"n": {{row}}, "shop": "s{{row / 1000}}", "v": [{{row}}.5, 1], "m": {{(row % 3 == 0 ? "null" : "true")}}}""" + "\n")), "t.jsonl");

        AssertSameRows([Loaded.File(name, table.Export(name))]);
    }

    [Fact]
    public void A_wide_table_goes_to_Parquet_a_column_at_a_time_and_comes_back_the_same()
    {
        string Cells(int row) => string.Concat(Enumerable.Range(0, 20).Select(column =>
            $$""", "n{{column}}": {{row * column}}, "t{{column}}": "s{{row % 7}}", "v{{column}}": {{(row % 3 == 0 ? "null" : "[0.5, 1.5]")}}"""
            + $$""", "j{{column}}": {"a": {{row}}}"""));
        Loaded table = Loaded.Text(string.Concat(Enumerable.Range(0, 3000).Select(row => $"{{\"id\": {row}{Cells(row)}}}\n")), "t.jsonl");

        Loaded back = Loaded.Bytes(table.Export("t.parquet"), "t.parquet");

        Assert.True(table is { Batches.Count: > 1, Schema.Count: 81 });
        Assert.Equal((table.Columns, table.Cells), (back.Columns, back.Cells));
    }

    [Theory]
    [InlineData("sample", "--by k --per-group 1")]
    [InlineData("sample", "--by k -n 50000 --allocation neyman --measure x")]
    [InlineData("split", "--by k --parts a=0.3,b=0.3,c=0.4")]
    public async Task Strata_that_are_taken_in_passes_draw_the_same_rows(string job, string flags)
    {
        using var scratch = new Scratch();
        string file =
            scratch.Write("t.csv", "k,x\n" + string.Concat(Enumerable.Range(0, 120_000).Select(row => $"k{row % 40_000},{row}\n")));
        List<string> drawn = [];
        foreach (string memory in new[] { "16MB", "2GB" })
        {
            Outcome outcome = await Dmine.RunOnAsync(null, [
                job, file, .. flags.Split(' '), "--shard-rows", 20_000, "--out", scratch[$"{memory}.csv"], "--store", scratch["store"],
                "--memory", memory, "--threads", 2]);
            Assert.True(outcome.Status == 0, outcome.Error);
            drawn.Add(File.ReadAllText(scratch[$"{memory}.csv"]));
        }

        Assert.Equal(drawn[0], drawn[1]);
        Assert.Equal(40_000, drawn[0].Split('\n')[1..^1].Select(line => line.Split(',')[0]).Distinct().Count());
    }

    [Theory]
    [InlineData("SUM(length(repeat(text, 5000)))", 5000L * 13_890)]
    [InlineData("COUNT(*) FILTER (WHERE id % 2 = 0 AND lpad(text, 30000, 'é') LIKE 'é%0')", 300L)]
    [InlineData("length(MAX(replace(repeat(text, 300), 'w', repeat('b', 100))))", 300L * 101)]
    [InlineData("COUNT(DISTINCT length(regexp_replace(repeat(text, 20), 'w', repeat('b', 500), 'g')))", 4L)]
    [InlineData("SUM(CASE WHEN id < 2000 THEN length(repeat(CAST(id % 3 AS TEXT), 20000)) END)", 2000L * 20_000)]
    public async Task An_expression_makes_its_long_texts_a_few_rows_at_a_time(string aggregate, long expected)
    {
        using var runner = new InMemoryRunner(memoryBytes: 32 << 20);
        var schema = new Schema([new Field("id", ColumnType.Integer), new Field("text", ColumnType.Text)]);
        Dataset rows = runner.Store(Batch.FromRows(schema, Enumerable.Range(0, 3000).Select(id => new object[] { id, $"w{id}" })), 3000);

        Dictionary<string, Dataset> tables = new() { ["t"] = rows };

        QueryResult result = await runner.RunAsync(new QueryOptions { Sql = $"SELECT {aggregate} FROM t", Exact = true, Tables = tables });

        Assert.Equal(expected, result.Rows[0][0]);
    }

    [Theory]
    [InlineData("replace(repeat('a', 100000), 'a', repeat('b', 10000))", "would be longer than")]
    [InlineData("replace(repeat('a', 10000), 'a', repeat('b', 10000))", "MemoryBytes")]
    [InlineData("regexp_replace(repeat('a', 10000), 'a', repeat('b', 10000), 'g')", "MemoryBytes")]
    public async Task A_single_text_that_does_not_fit_is_refused(string text, string reason)
    {
        using var runner = new InMemoryRunner(memoryBytes: 32 << 20);

        var error = await Assert.ThrowsAsync<MiningException>(() => runner.RunAsync(new QueryOptions { Sql = $"SELECT length({text})" }));

        Assert.Contains(reason, error.Message);
    }

    [DataFact]
    public async Task TPC_H_has_its_answers_in_the_least_memory()
    {
        using var store = new Scratch();
        await using MiningClient small =
            await MiningClient.StartEmbeddedAsync(new EngineOptions { Store = store.Folder, MemoryBytes = 16 << 20, Threads = 2 });

        Assert.Equal((await TpchCases.Case().RunAsync(await Dmine.ClientAsync())).Answer, (await TpchCases.Case().RunAsync(small)).Answer);
    }

    [Fact]
    public async Task A_window_over_one_partition_may_exceed_memory()
    {
        using var runner = new InMemoryRunner(memoryBytes: 32 << 20);
        var ids = new IntegerColumn([.. Enumerable.Range(0, 400_000).Select(row => row * 7919L % 400_000)]);
        Dataset rows = runner.Store(new Batch(new Schema([new Field("id", ColumnType.Integer)]), [ids], ids.Length), 20_000);

        QueryResult result = await runner.RunAsync(new QueryOptions
        {
            Sql = """
                SELECT COUNT(*) FROM (
                  SELECT id FROM t WINDOW w AS (ORDER BY id)
                  QUALIFY rank() OVER w = id + 1 AND SUM(id) OVER w = id * (id + 1) // 2 AND lag(id, 3, id - 3) OVER w = id - 3
                    AND COUNT(*) OVER (w RANGE 5000 PRECEDING) = least(id, 5000) + 1)
                """,
            Tables = new Dictionary<string, Dataset> { ["t"] = rows },
            HeldBytes = 1 << 20,
        });

        Assert.Equal(400_000L, result.Rows[0][0]);
    }

    private static void AssertSameRows(IReadOnlyList<SourceFile> files)
    {
        Loaded whole = Loaded.From(files), inParts = Loaded.From(files, memoryBytes: 1);
        Assert.Equal(whole.Columns, inParts.Columns);
        Assert.Equal(whole.Cells, inParts.Cells);
        Assert.Equal(whole.Warnings, inParts.Warnings);
    }
}
