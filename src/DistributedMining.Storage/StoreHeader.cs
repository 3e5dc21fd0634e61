using DistributedMining.Core;
using DistributedMining.Core.Serialization;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Storage;

/// <summary>Marks a place as a store, and tells it from every other.</summary>
[Stored("StoreHeader")]
internal sealed record StoreHeader([Stored("Id")] string Id)
{
    private static readonly string[] Swept =
        [StoreLayout.Data, StoreLayout.Scratch, StoreLayout.Jobs, StoreLayout.Leases, StoreLayout.Names];

    /// <summary>Reads the header, or writes the first one. A store of a newer format is refused here.</summary>
    public static StoreHeader Open(IStore store)
    {
        if (store.Get(StoreLayout.Header) is null)
        {
            // The sweeper would take somebody's own `data` folder for litter. Another dmine writes the header first, hence the second look.
            if (Swept.FirstOrDefault(prefix => store.List(prefix).Length > 0) is { } taken && store.Get(StoreLayout.Header) is null)
            {
                throw MiningException.Usage(
                    $"{store.Location} is not a dmine store, and has files of its own in {taken}. Give `Store` a new folder.");
            }

            store.Swap(StoreLayout.Header, null, Checksummed.Encode(new StoreHeader(Ids.New()), StoreLayout.Header), durable: true);
        }

        Tagged header = store.Get(StoreLayout.Header) ?? throw Checksummed.Missing(StoreLayout.Header);
        return Checksummed.Decode<StoreHeader>(header.Bytes, StoreLayout.Header);
    }
}
