using DistributedMining.Storage;
using DistributedMining.Storage.Catalogs;
using DistributedMining.Storage.Stores;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Storage;

/// <summary>A whole, valid file in the place of another never gives another answer.</summary>
public sealed class MisplacedFileTests : IDisposable
{
    private readonly Scratch scratch = new();

    private string Store => scratch["store"];

    public void Dispose() => scratch.Dispose();

    [Fact]
    public async Task A_segment_with_as_many_rows_is_refused_by_jobs_and_by_exports()
    {
        await RunAsync(["load", Numbers(0, 200), "--as", "rows", "--shard-rows", 100]);
        string[] segments = [.. Find("rows").Table.Files.Select(file => file.Key)];

        Overwrite(segments[0], segments[1]);

        Assert.All(
            await RunAsync(
                ["query", "SELECT SUM(x) FROM rows"], ["export", "rows", "--out", scratch["out.csv"]], ["kmeans", "rows", "-k", 2]),
            outcome => Assert.Contains($"{segments[0]} is damaged: another file has taken its place", outcome.Error));
    }

    [Theory, InlineData("/totals/"), InlineData("/sample/")]
    public async Task Another_datasets_synopsis_is_not_used(string folder)
    {
        await RunAsync(["load", Numbers(0, 40_000), "--as", "low"], ["load", Numbers(1_000_000, 40_000), "--as", "high"]);
        string KeyOf(string name) => Find(name).Table.Attachments.First(file => file.Key.Contains(folder, StringComparison.Ordinal)).Key;

        Overwrite(KeyOf("low"), KeyOf("high"));

        Outcome answer = (await RunAsync(["query", "SELECT AVG(x) FROM low WHERE x % 2 = 0", "--error", "20%", "--format", "json"]))[0];
        Assert.Equal(19_999, answer.Result.GetProperty("rows")[0][0].GetDouble());
        Assert.Contains("synopsis is damaged", Assert.Single(answer.Warnings));
    }

    [Fact]
    public async Task Another_model_stream_or_manifest_is_refused()
    {
        foreach ((string name, int first) in new[] { ("a", 0), ("b", 1000) })
        {
            await RunAsync(
                ["load", Numbers(first, 50), "--as", name],
                ["kmeans", name, "-k", 2, "--save", $"model-{name}"],
                ["stream", "create", $"stream-{name}", "-k", 2],
                ["stream", "feed", $"stream-{name}", name]);
        }

        var store = new FolderStore(Store);
        string ManifestOf(string name) =>
            Catalog.ManifestKeys(store).Single(key => Checksummed.Decode<Manifest>(store.Get(key).Bytes, key).Name == name);
        Overwrite(Find("model-a").File, Find("model-b").File);
        Overwrite(Find("stream-a").File, Find("stream-b").File);
        Overwrite(ManifestOf("a"), ManifestOf("b"));

        Assert.All(
            await RunAsync(["predict", "model-a", "b"], ["stream", "show", "stream-a"], ["export", "a"]),
            outcome => Assert.Contains("is damaged", outcome.Error));
    }

    [Theory, InlineData(".buckets-"), InlineData(".cells-")]
    public async Task Derived_files_in_each_others_places_are_built_again(string kind)
    {
        string rows = scratch.Write("rows.csv", "x,y,text\n" + string.Concat(Enumerable.Range(0, 600).Select(
            row => $"{row},{row * 37 % 101},w{row} and w{row + 1} and w{row + 2} and w{row + 3}\n")));
        object[] ask = kind == ".buckets-"
            ? ["dedup", rows, "--against", "rows", "--format", "json"]
            : ["neighbors", "rows", "--queries", rows, "-k", 1, "--recall", 0.9, "--format", "json"];
        Outcome before = (await RunAsync(["load", rows, "--as", "rows", "--shard-rows", 200], ["index", "rows", "--recall", 0.9], ask))[^1];
        string[] files = Directory.GetFiles(Store, $"*{kind}*", SearchOption.AllDirectories);
        byte[][] contents = Array.ConvertAll(files, File.ReadAllBytes);

        for (int file = 0; file < files.Length; file++)
        {
            File.WriteAllBytes(files[file], contents[(file + 1) % files.Length]);
        }

        Assert.True(files.Length >= 3);
        Assert.Equal(before.Result.GetRawText(), (await RunAsync(ask))[0].Result.GetRawText());
    }

    [Fact]
    public async Task Reading_leaves_a_version_1_store_as_it_is_and_the_first_change_binds_all_its_files()
    {
        var fixture = new StoreFixture("full-v1");
        fixture.CopyStoreTo(Store);
        int Version() => Checksummed.VersionOf(File.ReadAllBytes(Path.Combine(Store, StoreLayout.Header)), StoreLayout.Header);

        Assert.All(await RunAsync(["list"], ["export", "points"], ["stream", "show", "flow"]), outcome => Assert.Equal(0, outcome.Status));
        Assert.Equal(1, Version());
        Outcome change = await Dmine.RunOnAsync(null, "stream", "create", "new", "-k", 2, "--store", Store);

        // The released reader refuses a store whose header has a later version, before it sweeps anything.
        Assert.Equal(2, Version());
        Assert.Contains("now has format version 2", change.Error);
        Overwrite(Find("points").Table.Shards[0].Key, Find("points").Table.Shards[1].Key);
        Overwrite(Find("kmeans").File, Find("kmedoids").File);
        Assert.All(
            await RunAsync(["export", "points"], ["predict", "kmeans", "replaced"]),
            outcome => Assert.Contains("another file has taken its place", outcome.Error));
        Assert.All(Find("sales").Table.Attachments, file => Assert.NotEqual(0UL, file.Fingerprint));
    }

    private string Numbers(int first, int count) =>
        scratch.Write($"from-{first}.csv", "x,y\n" + string.Concat(Enumerable.Range(first, count).Select(x => $"{x},{x % 7}\n")));

    private Manifest Find(string name) => new Catalog(new FolderStore(Store)).Find(name);

    private void Overwrite(string key, string byKey) => File.Copy(Path.Combine(Store, byKey), Path.Combine(Store, key), overwrite: true);

    /// <summary>On a new silo, which has none of the files in its memory.</summary>
    private async Task<Outcome[]> RunAsync(params object[][] commands)
    {
        var options = new EngineOptions { Store = Store, Timings = new() { RecordAfter = TimeSpan.FromMinutes(5) } };
        await using MiningClient client = await MiningClient.StartEmbeddedAsync(options);
        List<Outcome> outcomes = [];
        foreach (object[] command in commands)
        {
            outcomes.Add(await Dmine.RunOnAsync(client, command));
        }

        return [.. outcomes];
    }
}
