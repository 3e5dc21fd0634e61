using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Storage;
using DistributedMining.Storage.Catalogs;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Grains;

/// <summary>Sends values of any size: what is too large for one message goes by way of the store.</summary>
internal static class LargeMessages
{
    /// <param name="store">The store.</param>
    /// <param name="value">The value.</param>
    /// <param name="folder">Where a large one is left; null for a call within this silo, which has no size limit.</param>
    public static Envelope Pack<T>(this IStore store, T value, string? folder)
    {
        byte[] bytes = Codec.Encode(value, new ManifestPieces(store).Read);
        if (folder is null || bytes.Length <= Envelope.ChunkBytes)
        {
            return new Envelope(bytes);
        }

        string key = StoreLayout.NewKey(folder, ".message");
        Checksummed.Put(store, key, bytes);
        return new Envelope([], key);
    }

    /// <param name="store">The store.</param>
    /// <param name="envelope">What <see cref="Pack"/> gave.</param>
    /// <param name="discard">Whether nobody will read it again.</param>
    public static T Unpack<T>(this IStore store, Envelope envelope, bool discard = false)
    {
        PieceReader pieces = new ManifestPieces(store).Read;
        if (envelope.StoreKey is not { } key)
        {
            return Codec.Decode<T>(envelope.Bytes, pieces);
        }

        T value = Checksummed.Decode<T>(store.Read(key, 0, int.MaxValue) ?? throw Checksummed.Missing(key), key, pieces);
        store.Delete(discard ? [key] : []);
        return value;
    }
}
