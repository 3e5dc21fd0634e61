using DistributedMining.Core.Tables;
using DistributedMining.Storage;
using DistributedMining.Storage.Catalogs;
using DistributedMining.Storage.Stores;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Storage;

public sealed class StoreTests : IDisposable
{
    private readonly Scratch scratch = new();

    private IStore Store => new GuardedStore(new FolderStore(scratch.Folder));

    public void Dispose() => scratch.Dispose();

    private Task<Manifest> CommitAsync(string name, string operation, string segment) =>
        new Catalog(Store).CommitAsync(name, operation, current =>
            Task.FromResult(new Manifest(name, EntryKind.Dataset)
            {
                Table = new StoredTable(segment + "table", new Schema([]),
                    [.. current?.Table.Files ?? [], new SegmentFile(segment + ".arrow", 1, 1)], 1),
            }));

    private string[] SweepAt(TimeSpan later, params string[] jobHolds)
    {
        new Sweeper(Store, () => jobHolds, new Clock(later)).Sweep();
        return [.. Store.List(StoreLayout.Data).Concat(Store.List(StoreLayout.Scratch)).Select(file => file.Key)
            .Order(StringComparer.Ordinal)];
    }

    [Fact]
    public void A_folder_keeps_the_contract() => StoreContract.Check(Store);

    [Fact]
    public async Task A_clusters_store_keeps_the_contract_through_its_silos()
    {
        await using TestCluster cluster = await TestCluster.StartAsync(2);

        await Task.Run(() => StoreContract.Check(cluster.Client.Session.Store));
        Assert.Equal(ErrorCodes.Denied,
            Assert.Throws<MiningException>(() => cluster.Client.Session.Store.Delete([StoreLayout.Header])).Code);
    }

    [Fact]
    public async Task Racing_commits_all_apply_and_a_repeated_one_applies_once()
    {
        await Task.WhenAll(
            Enumerable.Range(0, 24).Select(writer => Task.Run(() => CommitAsync("Events", $"op{writer / 2}", $"data/w/{writer / 2}"))));
        Assert.Equal(12, new Catalog(Store).Require("EVENTS", EntryKind.Dataset).Table.RowCount);

        await new Catalog(Store).DropAsync("events", "drop");
        await CommitAsync("Events", "op3", "data/w/3");
        Assert.Empty(new Catalog(Store).List());
    }

    [Fact]
    public async Task A_sweep_takes_only_what_nothing_names_or_holds()
    {
        using var lease = new Lease(Store);
        lease.Hold("reading", () => ["data/held/"]);
        string[] kept = [lease.TemporaryPrefix + "1/a.arrow", "data/held/a.arrow", "data/job/a.arrow", "data/named/a.arrow",
            "data/named/a.synopsis-1", "scratch/young/a"];
        Array.ForEach([.. kept, "data/named/b.arrow", "data/named/b.synopsis-1", "data/orphan/a.arrow"],
            key => Store.Put(key, stream => stream.Write([1])));
        await CommitAsync("named", "op", "data/named/a");

        Assert.Equal(kept.Order(StringComparer.Ordinal), SweepAt(TimeSpan.Zero, "data/job/"));
        Assert.Equal(kept[3..5], SweepAt(Lease.Term * 2));
        Assert.False(Lease.IsLive(Store, lease.Id));
        Assert.Contains("lapsed", Assert.Throws<MiningException>(() => lease.Hold("more", () => ["data/more/"])).Message);
    }

    [Fact]
    public async Task A_damaged_manifest_is_reported_stops_sweeps_and_can_be_dropped()
    {
        Store.Put("data/one/a.arrow", stream => stream.Write([1]));
        await CommitAsync("one", "op", "data/one/a");
        string file = Directory.GetFiles(scratch["names"]).Single();
        await CommitAsync("two", "op", "data/two/a");
        byte[] whole = File.ReadAllBytes(file);
        var random = new Random(1);
        for (int trial = 0; trial < 300; trial++)
        {
            byte[] damaged = trial % 3 == 0 ? whole[..random.Next(whole.Length)] : [.. whole];
            if (damaged.Length == whole.Length)
            {
                damaged[random.Next(whole.Length)] ^= (byte)random.Next(1, 256);
            }

            File.WriteAllBytes(file, damaged);
            Assert.Contains(Assert.Throws<MiningException>(() => new Catalog(Store).Find("one")).Code,
                new[] { ErrorCodes.Corrupt, ErrorCodes.Incompatible });
        }

        File.WriteAllBytes(file, whole[..^1]);
        var listing = new StoreListing(new Catalog(Store));
        Assert.Equal(("two", 1), (Assert.Single(listing.Datasets).Name, listing.Warnings.Count));
        Assert.Throws<MiningException>(() => SweepAt(TimeSpan.Zero));
        Assert.Single(Store.List(StoreLayout.Data));
        await new Catalog(Store).DropAsync("one", "drop");
        Assert.Empty(SweepAt(TimeSpan.Zero));
    }

    /// <summary>The checksum is made to fit, so that the decoder itself meets the damage.</summary>
    [Fact]
    public async Task No_manifest_content_crashes_the_decoder_or_makes_it_allocate_much()
    {
        byte[] content = Core.Serialization.Codec.Encode(await CommitAsync("one", "op", "data/one/a"));
        var random = new Random(2);
        int refused = 0;
        for (int trial = 0; trial < 3000; trial++)
        {
            byte[] damaged = [.. content];
            random.NextBytes(damaged.AsSpan(random.Next(damaged.Length - 4), random.Next(1, 5)));
            using var file = new MemoryStream();
            Checksummed.Write(file, damaged, "key");
            long before = GC.GetAllocatedBytesForCurrentThread();
            Exception error = Record.Exception(() => Checksummed.Decode<Manifest>(file.ToArray(), "key"));

            Assert.True(error is null or MiningException { Code: ErrorCodes.Corrupt }, error?.ToString());
            Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 4 << 20);
            refused += error is null ? 0 : 1;
        }

        Assert.True(refused > 300);
    }

    [Fact]
    public void A_newer_format_is_refused_by_name_and_a_strangers_folder_is_left_alone()
    {
        scratch.Write("theirs/data/precious.csv", "a\n1\n");
        Assert.Contains("is not a dmine store",
            Assert.Throws<MiningException>(() => StoreHeader.Open(new FolderStore(scratch["theirs"]))).Message);

        Assert.Equal(StoreHeader.Open(Store), StoreHeader.Open(Store));
        byte[] header = File.ReadAllBytes(scratch[StoreLayout.Header]);
        header[4] = 9;
        scratch.Write(StoreLayout.Header, header);
        Assert.Contains("format version 9", Assert.Throws<MiningException>(() => StoreHeader.Open(Store)).Message);
    }

    [Fact]
    public void The_cache_stays_within_its_size_and_names_what_it_evicts()
    {
        var cache = new FileCache(scratch.Folder, 10_000);
        List<string> removed = [];
        cache.Removed += removed.Add;
        for (int file = 0; file < 30; file++)
        {
            cache.Add($"data/f/{file}", stream => stream.Write(new byte[1000]), _ => true).Dispose();
            Assert.InRange(Directory.GetFiles(scratch.Folder).Length, 1, 10);
        }

        Assert.Equal(30, removed.Count + Directory.GetFiles(scratch.Folder).Length);
        Assert.All(removed, key => Assert.Null(cache.Open(key)));
    }

    private sealed class Clock(TimeSpan ahead) : TimeProvider
    {
        public override DateTimeOffset GetUtcNow() => base.GetUtcNow() + ahead;
    }
}
