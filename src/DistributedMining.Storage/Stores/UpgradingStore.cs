using DistributedMining.Storage.Catalogs;

namespace DistributedMining.Storage.Stores;

/// <summary>
/// Brings a store to the current format version before the first write that outlasts its command. The header goes first, since it is
/// what makes an earlier dmine refuse the store. Every version's files stay readable, so an upgrade may be cut short at any point.
/// </summary>
/// <param name="inner">The store.</param>
/// <param name="notify">Tells the user.</param>
internal sealed class UpgradingStore(IStore inner, Action<string> notify) : ForwardingStore(inner)
{
    private readonly Lock gate = new();
    private volatile bool isCurrent;

    // Kept between attempts, as a failed one may have upgraded the header already.
    private bool wasOld;

    public override void Put(string key, Action<Stream> write)
    {
        UpgradeBeforeWriting(key);
        Inner.Put(key, write);
    }

    public override string? Swap(string key, string? tag, byte[] bytes, bool durable)
    {
        UpgradeBeforeWriting(key);
        return Inner.Swap(key, tag, bytes, durable);
    }

    private void UpgradeBeforeWriting(string key)
    {
        if (isCurrent || key == StoreLayout.Header || StoreLayout.IsTemporary(key))
        {
            return;
        }

        lock (gate)
        {
            if (isCurrent)
            {
                return;
            }

            while (Inner.Get(StoreLayout.Header) is { } header && IsOld(header, StoreLayout.Header))
            {
                wasOld = true;
                if (Rewrite<StoreHeader>(StoreLayout.Header, header, same => same))
                {
                    notify($"The store {Location} now has format version {Checksummed.FormatVersion}, which an earlier dmine can't open.");
                }
            }

            if (wasOld)
            {
                Array.ForEach(Catalog.ManifestKeys(Inner), UpgradeManifest);
            }

            isCurrent = true;
        }
    }

    /// <summary>A swap that loses needs no retry: the commit that won has recorded the fingerprints too.</summary>
    private void UpgradeManifest(string key)
    {
        try
        {
            if (Inner.Get(key) is { } stored && IsOld(stored, key))
            {
                Rewrite<Manifest>(key, stored, manifest => Fingerprints.AddMissing(manifest, Inner));
            }
        }
        catch (MiningException error) when (error.Code == ErrorCodes.Corrupt)
        {
            // Whoever uses that name is told.
        }
    }

    private static bool IsOld(Tagged document, string key) => Checksummed.VersionOf(document.Bytes, key) < Checksummed.FormatVersion;

    private bool Rewrite<T>(string key, Tagged stored, Func<T, T> change) =>
        Inner.Swap(key, stored.Tag, Checksummed.Encode(change(Checksummed.Decode<T>(stored.Bytes, key)), key), durable: true) is not null;
}
