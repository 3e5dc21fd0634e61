using DistributedMining.Core.Tables;
using DistributedMining.Storage.Catalogs;
using DistributedMining.Storage.Stores;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Storage;

public sealed class RenameTests : IDisposable
{
    private const string File = "data/a/rows.arrow";

    private readonly Scratch scratch = new();
    private readonly FolderStore store;

    public RenameTests() => store = new FolderStore(scratch["store"]);

    private Catalog Catalog => new(store);

    public void Dispose() => scratch.Dispose();

    [Fact]
    public async Task Datasets_models_and_streams_keep_their_content_and_free_their_old_names()
    {
        string points = scratch.Write("points.csv", Points.Blobs(300, 2, 3, 1).ToCsv());
        await using MiningClient client = await MiningClient.StartEmbeddedAsync(scratch["other"]);
        Task<Outcome> RunAsync(params object[] words) => Dmine.RunOnAsync(client, [.. words, "--format", "json"]);
        await RunAsync("load", points, "--as", "d", "--append", "--batch-id", "first");
        await RunAsync("kmeans", "d", "-k", 3, "--save", "m");
        await RunAsync("stream", "create", "s", "-k", 3);
        await RunAsync("stream", "feed", "s", points);
        Dataset opened = await client.OpenAsync("d");
        string model = (await client.OpenModelAsync("m")).ToJson();

        foreach (string name in new[] { "d", "m", "s" })
        {
            Assert.Equal($$"""{"renamed":"{{name}}","to":"new {{name}}"}""", (await RunAsync("rename", name, $"new {name}")).Result.GetRawText());
            Assert.Null(await client.FindAsync(name));
        }

        await client.SweepAsync();
        Assert.Equal(("new d", 300), ((await client.OpenAsync("new d")).Name, await opened.ReadRowsAsync().CountAsync()));
        Assert.Single((await RunAsync("load", points, "--as", "new d", "--append", "--batch-id", "first")).Warnings);
        Assert.Equal(model, (await client.OpenModelAsync("new m")).ToJson());
        Assert.Contains("600", (await RunAsync("stream", "feed", "new s", points)).Result.GetRawText());
        Assert.Contains("already a model named 'new m'", (await RunAsync("rename", "new d", "NEW M")).Out);
        Assert.Contains("Nothing is named 'd'", (await RunAsync("rename", "d", "e")).Out);
        await RunAsync("rename", "new d", "NEW D");
        Assert.Equal("NEW D", Assert.Single((await client.ListAsync()).Datasets).Name);
    }

    [Theory, InlineData(0), InlineData(1), InlineData(2), InlineData(3)]
    public async Task After_a_kill_it_has_one_of_the_two_names_for_good(int swaps)
    {
        await CreateAsync("old");
        int left = swaps;
        var dying = new Interrupted(store, beforeSwap: () =>
        {
            if (left-- <= 0)
            {
                throw new InvalidOperationException("Killed.");
            }
        });

        await Record.ExceptionAsync(() => new Catalog(dying).RenameAsync("old", "new"));
        new Sweeper(store, () => [], TimeProvider.System).Sweep();

        (string taken, string free) = swaps < 2 ? ("old", "new") : ("new", "old");
        Assert.Equal(taken, Assert.Single(Catalog.List()).Name);
        Assert.NotNull(store.Read(File, 0, 1));
        for (int change = 0; change < 300; change++)
        {
            await ChangeAsync(taken);
        }

        Assert.Null(Catalog.Find(free));
        await CreateAsync(free);
        Assert.Equal(2, Catalog.List().Length);
    }

    [Fact]
    public async Task A_commit_between_its_steps_is_not_lost()
    {
        await CreateAsync("old");
        int swaps = 0;
        var slow =
            new Interrupted(store, beforeSwap: () => (++swaps == 2 ? ChangeAsync("old") : Task.CompletedTask).GetAwaiter().GetResult());

        await new Catalog(slow).RenameAsync("old", "new");

        Assert.Equal(("new", 1), (Assert.Single(Catalog.List()).Name, Catalog.Find("new").BatchIds.Length));
    }

    [Fact]
    public async Task A_sweep_that_it_overtakes_deletes_nothing()
    {
        await CreateAsync("old");
        bool hasRenamed = false;
        var overtaken = new Interrupted(store, afterListingNames: () =>
        {
            (hasRenamed ? Task.CompletedTask : Catalog.RenameAsync("old", "new")).GetAwaiter().GetResult();
            hasRenamed = true;
        });

        Assert.Equal(0, new Sweeper(overtaken, () => [], TimeProvider.System).Sweep());
        Assert.NotNull(Catalog.Find("new"));
    }

    private Task<Manifest> CreateAsync(string name)
    {
        store.Put(File, stream => stream.WriteByte(1));
        var table = new StoredTable("data/a/version", new Schema([]), [new SegmentFile(File, 1, 1, 1)], 0);
        return Catalog.CommitAsync(name, Core.Ids.New(), _ => Task.FromResult(new Manifest(name, EntryKind.Dataset) { Table = table }));
    }

    private Task<Manifest> ChangeAsync(string name) =>
        Catalog.CommitAsync(name, Core.Ids.New(), current => Task.FromResult(current with { BatchIds = ["changed"] }));

    private sealed class Interrupted(IStore inner, Action beforeSwap = null, Action afterListingNames = null) : ForwardingStore(inner)
    {
        public override string Swap(string key, string tag, byte[] bytes, bool durable)
        {
            beforeSwap?.Invoke();
            return Inner.Swap(key, tag, bytes, durable);
        }

        public override StoredObject[] List(string prefix)
        {
            StoredObject[] files = Inner.List(prefix);
            (prefix == "names/" ? afterListingNames : null)?.Invoke();
            return files;
        }
    }
}
