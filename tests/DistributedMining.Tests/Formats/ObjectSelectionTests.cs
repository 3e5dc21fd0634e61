using DistributedMining.Jobs.Datasets;
using DistributedMining.Storage.Objects;
using DistributedMining.Tests.Cluster;
using DistributedMining.Tests.Support;
using static DistributedMining.Tests.Formats.DeltaTable;

namespace DistributedMining.Tests.Formats;

[Collection(RealProcesses.Name)]
public class ObjectSelectionTests
{
    [NeedsFact(Seaweed.Program)]
    public async Task Prefixes_on_S3_follow_the_rules_of_folders()
    {
        using var files = new Scratch();
        WriteSources(files);
        using var s3 = new Seaweed();
        await s3.StartAsync();
        using var objects = new ObjectClient(s3.Settings);
        foreach (string file in Directory.GetFiles(files["in"], "*", SearchOption.AllDirectories))
        {
            objects.Upload(file, ObjectPath.Parse($"{Seaweed.Bucket}/{Path.GetRelativePath(files["in"], file).Replace('\\', '/')}"));
        }

        await using MiningClient client =
            await MiningClient.StartEmbeddedAsync(new EngineOptions { Store = files["store"], S3 = s3.Settings });
        Assert.Equal("1|7 / 3|8", await ReadAsync("delta"));
        Assert.Equal("1|7 / 3|8", await ReadAsync("delta/**/*.parquet"));
        Assert.Equal("3|8", await ReadAsync("delta/k=8/*.parquet"));
        Assert.Equal("", await ReadAsync("delta/k=9"));
        Assert.Equal("__init__.py|a / odd.csv|b / z.py|c / zz.py|d", await ReadAsync("pkg"));
        Assert.Equal("1|1 / 2|11", await ReadAsync("hive/"));
        Assert.Equal("3|~ / 1|1 / 2|11", await ReadAsync("hive", hidden: true));
        Assert.Equal("1 / 2", await ReadAsync("two.zip"));
        Assert.Matches("Iceberg", (await Assert.ThrowsAsync<MiningException>(() => ReadAsync("ice/data"))).Message);

        string said = (await Dmine.RunOnAsync(client, "export", $"{Seaweed.Bucket}/hive")).Error;
        Assert.Contains("Skipped 1 file hidden", said, StringComparison.Ordinal);
        Assert.Contains("1 marker file skipped", said, StringComparison.Ordinal);

        // Each object is a task of its own, so whatever is decided for all of them has to travel.
        async Task<string> ReadAsync(string path, bool hidden = false)
        {
            var options = new ReadObjectsOptions([$"{Seaweed.Bucket}/{path}"], new() { Hidden = hidden }, null, new CommitOptions())
            {
                GroupBytes = 1,
            };
            Dataset rows = (await client.Jobs.RunAsync(null, options, null, default)).Output;
            return string.Join(" / ", (await rows.ReadRowsAsync().ToArrayAsync()).Select(row => string.Join("|", row.Select(Loaded.Show))));
        }
    }

    private static void WriteSources(Scratch files)
    {
        var delta = new DeltaTable(files, "in/delta");
        delta.Checkpoint(
            "00000000000000000004.checkpoint.parquet",
            Protocol(),
            Metadata("n:long k:string", ["k"]),
            delta.Add("k=7/a%20b.parquet", "n\n1\n", new() { ["k"] = "7" }),
            delta.Add("k=8/b.parquet", "n\n2\n", new() { ["k"] = "8" }));
        delta.Commit(5, Remove("k=8/b.parquet"), delta.Add("k=8/c.parquet", "n\n3\n", new() { ["k"] = "8" }));
        delta.Add("k=9/never-committed.parquet", "n\n4\n");
        files.Write("in/pkg/__init__.py", "a");
        files.Write("in/pkg/odd.csv", "b");
        files.Write("in/pkg/z.py", "c");
        files.Write("in/pkg/zz.py", "d");
        files.Write("in/hive/month=01/p.csv", "n\n1\n");
        files.Write("in/hive/month=11/p.csv", "n\n2\n");
        files.Write("in/hive/_extra.csv", "n\n3\n");
        files.Write("in/hive/_SUCCESS", "");
        files.Write("in/two.zip", PackedFiles.Zip(("a.csv", "n\n1\n"), ("b.csv", "n\n2\n")));
        files.Write("in/ice/metadata/v1.metadata.json", "{}");
        files.Write("in/ice/data/a.parquet", Loaded.Text("n\n1\n").Export("a.parquet"));
    }
}
