using DistributedMining.Storage.Stores;

namespace DistributedMining.Tests.Storage;

/// <summary>What every kind of store must do.</summary>
internal static class StoreContract
{
    public static void Check(IStore store)
    {
        byte[] content = [.. Enumerable.Range(0, 5_000_000).Select(place => (byte)(place % 251))];
        store.Put("data/a/one", stream => stream.Write(content));
        store.Put("data/ab/two", stream => stream.Write([1]));
        Assert.Throws<InvalidOperationException>(() => store.Put("data/a/half", stream =>
        {
            stream.Write(content);
            throw new InvalidOperationException();
        }));

        using (Blob whole = store.Open("data/a/one"))
        {
            Assert.True(whole.Bytes.Span.SequenceEqual(content));
        }

        Assert.Equal(content[300..310], store.Read("data/a/one", 300, 10));
        Assert.Equal(content[^2..], store.Read("data/a/one", content.Length - 2, 10));
        Assert.Equal([("data/a/one", 5_000_000L)], store.List("data/a/").Select(file => (file.Key, file.Length)));
        Assert.Equal(2, store.List("data/a").Length);
        store.Delete(["data/a/one", "data/a/never"]);
        Assert.Equal((null, null, null), (store.Open("data/a/one"), store.Read("data/a/one", 0, 1), store.Get("names/none")));
        Assert.Null(store.Swap("names/none", "\"stale\"", [1], durable: true));

        Parallel.For(0, 4, _ =>
        {
            for (int won = 0; won < 10;)
            {
                Tagged last = store.Get("names/counter");
                byte[] next = [(byte)((last?.Bytes[0] ?? 0) + 1), .. Guid.NewGuid().ToByteArray()];
                won += store.Swap("names/counter", last?.Tag, next, durable: false) is null ? 0 : 1;
            }
        });
        Assert.Equal(40, store.Get("names/counter").Bytes[0]);
        Assert.All(
            new[] { "../outside", "data/../../outside", "/etc/passwd", "data\\..\\x", "C:x", "" },
            key => Assert.Equal(ErrorCodes.Denied, Assert.Throws<MiningException>(() => store.Read(key, 0, 1)).Code));
    }
}
