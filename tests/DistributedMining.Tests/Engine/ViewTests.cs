using System.Globalization;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Drivers;
using DistributedMining.Engine.Tasks;
using DistributedMining.Jobs;
using DistributedMining.Jobs.Datasets;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Engine;

/// <summary>A filter and a nested field are views of their table.</summary>
public sealed class ViewTests
{
    [Fact]
    public async Task Neither_a_filter_nor_a_nested_field_copies_the_table()
    {
        using var scratch = new Scratch();
        string name = Dmine.NewName(), file = scratch.Write("t.jsonl", string.Concat(Enumerable.Range(0, 4000).Select(row =>
            $$"""{"id": {{row}}, "meta": {"shop": "s{{row % 4}}"}, "text": "{{row}}{{new string('x', 1000)}}"}""" + "\n")));
        await Dmine.RunAsync("load", file, "--as", name, "--shard-rows", 500);

        Outcome outcome = await Dmine.JsonAsync(
            "sample", name, "--where", "id % 4 > 0", "--by", "meta.shop", "--per-group", 2, "--row-numbers", "--select", "id,meta.shop",
            "--out", scratch["out.csv"]);

        // The table has 4 MB, and each view four bytes for a row.
        Assert.InRange(outcome.Json.GetProperty("run").GetProperty("store_bytes_written").GetInt64(), 1, 60_000);
        string[][] rows = [.. File.ReadLines(scratch["out.csv"]).Skip(1).Select(line => line.Split(','))];
        Assert.Equal(["s1", "s1", "s2", "s2", "s3", "s3"], rows.Select(row => row[2]).Order());
        Assert.All(rows, row => Assert.Equal((row[1], $"s{int.Parse(row[1], CultureInfo.InvariantCulture) % 4}"), (row[0], row[2])));
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task A_column_that_rounds_read_is_cached_or_else_stored_once(bool isCacheLost)
    {
        using var runner = new InMemoryRunner();
        var rows = new Batch(
            new([new Field("n", ColumnType.Integer)]), [new IntegerColumn([.. Enumerable.Range(0, 1000).Select(n => (long)n)])], 1000);
        JobContext job = runner.NewJob(new DescribeOptions(), runner.Store(rows, shardRows: 500));
        await JobPipeline.FilterAsync(job, new SampleOptions { Where = "n % 2 = 0" });
        job.Source = job.ToScratchTable(rows.Schema, await job.MapAsync(new FilterTask("n % 5 = 0"), job.Source.Shards));

        for (int round = 0; round < 8; round++)
        {
            long[] sums = await job.MapAsync(new SumTask(), job.Source.Shards);
            Assert.Equal([12_250, 37_250], sums);
            runner.Runtime.Memory.Evict(isCacheLost ? job.Scope.Id : "");
        }

        Assert.Equal(isCacheLost ? 2 : 0, job.Store.List(job.Scope.ScratchFolder).Count(file => file.Key.Contains(".column-")));
    }

    private sealed record SumTask : IShardTask<Shard, long>
    {
        public long Run(Shard shard, TaskContext context)
        {
            ShardRows rows = context.Open(shard);
            return Enumerable.Range(0, rows.RowCount).Sum(row => rows.RowNumber(row) == (long)rows.Column(0).GetValue(row)
                ? rows.RowNumber(row)
                : throw new InvalidOperationException("A row has the wrong number."));
        }
    }
}
