using DistributedMining.Core.Tables;
using DistributedMining.Storage.Disk;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Storage.Catalogs;

/// <summary>Deletes the files that nothing names or holds.</summary>
/// <param name="store">The store.</param>
/// <param name="jobHolds">The prefixes that recorded jobs need, read afresh at each call.</param>
/// <param name="time">The clock against which leases lapse.</param>
internal sealed class Sweeper(IStore store, Func<IEnumerable<string>> jobHolds, TimeProvider time)
{
    private readonly Catalog catalog = new(store);

    /// <summary>Whether a client has died and left files behind. It is much cheaper than a sweep.</summary>
    public bool HasLapsedLease() => store.List(StoreLayout.Leases).Any(IsOld);

    /// <summary>Returns the bytes freed. A manifest that can't be read stops it, as its files would look unnamed.</summary>
    public long Sweep()
    {
        // A writer holds before it writes and commits before it releases; a reader holds, then checks that the manifest is current.
        // Reading the holds both before and after the manifests therefore misses neither.
        StoredObject[] data = [.. store.List(StoreLayout.Data), .. store.List(StoreLayout.Streams)];
        StoredObject[] scratch = store.List(StoreLayout.Scratch);
        HashSet<string> held = [.. Holds()];
        HashSet<string> named = NamedStems();
        held.UnionWith(Holds());
        held.UnionWith([.. held.Where(IsPiece).SelectMany(KeysHeldBy).Select(StoreLayout.FolderOf)]);

        HashSet<string> heldFolders = [.. data.Concat(scratch).Select(file => StoreLayout.FolderOf(file.Key)).Distinct()
            .Where(folder => held.Contains(folder) || held.Contains(folder[..(folder.IndexOf('-', StringComparison.Ordinal) + 1)]))];
        IEnumerable<StoredObject> unnamed =
            data.Where(file => !named.Contains(StoreLayout.StemOf(file.Key)) || (IsPartial(file) && IsOld(file)));
        // A job is recorded only once it has run for a moment, so young scratch files stay.
        StoredObject[] litter =
        [
            .. unnamed.Concat(scratch.Where(IsOld)).Where(file => !heldFolders.Contains(StoreLayout.FolderOf(file.Key))),
            .. new[] { StoreLayout.Names, StoreLayout.Jobs, StoreLayout.Leases }.SelectMany(store.List).Where(IsPartial).Where(IsOld),
        ];
        store.Delete([.. litter.Select(file => file.Key)]);
        return litter.Sum(file => file.Length);
    }

    /// <summary>Deletes those of some files that nothing holds, without listing the store. No manifest may name them any more.</summary>
    public long Free(SegmentFile[] replaced)
    {
        HashSet<string> held = replaced is [] ? [] : [.. Holds()];
        SegmentFile[] litter = [.. replaced.Where(file => !held.Contains(StoreLayout.FolderOf(file.Key)))];
        store.Delete([.. litter.Select(file => file.Key)]);
        return litter.Sum(file => file.Bytes);
    }

    private static bool IsPiece(string key) => key.EndsWith(ManifestPieces.Ending, StringComparison.Ordinal);

    private static bool IsPartial(StoredObject file) => file.Key.EndsWith(LocalFiles.PartialEnding, StringComparison.Ordinal);

    private bool IsOld(StoredObject file) => time.GetUtcNow().UtcDateTime - file.ModifiedUtc > Lease.Term;

    private HashSet<string> NamedStems()
    {
        // A rename may move files from a name that is yet to be read to one that has been, so reading goes on until none has passed.
        HashSet<string> named = [];
        HashSet<(string, long)> seen = [];
        for (long renames = 0, before = -1; renames != before;)
        {
            List<Manifest> manifests = catalog.ListStored(damaged => throw damaged);
            (before, renames) = (renames, manifests.Sum(manifest => manifest.Renames));
            named.UnionWith(manifests.Where(each => seen.Add((each.Name, each.Version))).SelectMany(KeysOf).Select(StoreLayout.StemOf));
        }

        return named;
    }

    private string[] KeysOf(Manifest manifest)
    {
        try
        {
            return [.. manifest.Keys.SelectMany(key => IsPiece(key) ? catalog.Pieces.KeysUnder(key) : [key])];
        }
        catch (MiningException error) when (error.Code == ErrorCodes.Corrupt && catalog.Find(manifest.Name)?.Version != manifest.Version)
        {
            // The name has changed, and another sweeper has taken its old pieces. What they listed may have moved to any name.
            return [.. catalog.List(damaged => throw damaged).SelectMany(KeysOf)];
        }
    }

    private IEnumerable<string> KeysHeldBy(string piece)
    {
        try
        {
            return catalog.Pieces.KeysUnder(piece);
        }
        catch (MiningException error) when (error.Code == ErrorCodes.Corrupt)
        {
            // Its holder can't read it either.
            return [];
        }
    }

    // A job is recorded before its client lets go, and a client takes over a result before the record does.
    private List<string> Holds() => [.. LeaseHolds(), .. jobHolds(), .. LeaseHolds()];

    private List<string> LeaseHolds()
    {
        List<string> holds = [];
        foreach (StoredObject file in store.List(StoreLayout.Leases).Where(file => !IsPartial(file)))
        {
            if (store.Get(file.Key) is not { } stored)
            {
                continue;
            }

            // Its age is looked up again, after its tag, so that a renewal since the listing is either seen or wins the swap.
            if (IsOld(file) && store.List(file.Key).Any(again => again.Key == file.Key && IsOld(again))
                && store.Swap(file.Key, stored.Tag, Checksummed.Encode(new LeaseDocument([], 0, Revoked: true), file.Key),
                    durable: false) is not null)
            {
                store.Delete([file.Key]);
            }
            else
            {
                holds.AddRange(Checksummed.Decode<LeaseDocument>(stored.Bytes, file.Key).Holds);
            }
        }

        return holds;
    }
}
