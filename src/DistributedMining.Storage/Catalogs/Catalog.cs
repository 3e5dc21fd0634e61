using System.Collections.Concurrent;
using System.IO.Hashing;
using System.Text;
using DistributedMining.Core;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Storage.Catalogs;

/// <summary>The one set of names that datasets, views, models and streams share. Case and Unicode form don't tell names apart.</summary>
internal sealed partial class Catalog(IStore store)
{
    private const int MaxNameLength = 200;
    private const int RememberedOperations = 256;
    private const int MaxCached = 256;
    private readonly ConcurrentDictionary<string, (string Tag, Manifest Manifest)> decoded = new();

    public ManifestPieces Pieces { get; } = new(store);

    public static void CheckName(string name)
    {
        if (name.Length is 0 or > MaxNameLength || name.Trim() != name || name is "-" or "." or ".."
            || name.Any(letter => char.IsControl(letter) || letter is '/' or '\\' or ':' or '*' or '?'))
        {
            throw MiningException.Usage(
                $"'{name}' can't be a name. Use 1 to {MaxNameLength} characters, without / \\ : * ? or spaces at the ends.");
        }
    }

    public static string[] ManifestKeys(IStore store) =>
        [.. store.List(StoreLayout.Names).Select(file => file.Key).Where(StoreLayout.IsManifest)];

    public Manifest? Find(string name) => Read(KeyOf(name))?.Manifest is { } manifest && IsLive(manifest) ? manifest : null;

    /// <summary>As <see cref="Find"/>, but a manifest that can't be read counts as absent.</summary>
    public Manifest? FindUndamaged(string name) => IsDamaged(name) ? null : Find(name);

    public Manifest Require(string name, EntryKind kind)
    {
        string wanted = Manifest.NameOf(kind);
        Manifest manifest = Find(name) ?? throw MiningException.NotFound(
            $"There is no {wanted} '{name}'. {Names.Suggest(name, List().Where(other => other.Kind == kind).Select(other => other.Name))}");
        return manifest.Kind == kind
            ? manifest
            : throw MiningException.NotFound($"'{name}' is a {manifest.KindName}, not a {wanted}. Name a {wanted}.");
    }

    /// <summary>Every name, in order.</summary>
    /// <param name="damaged">Told of each manifest that can't be read. Without it they are passed over.</param>
    public Manifest[] List(Action<MiningException>? damaged = null) =>
        [.. ListStored(damaged).Where(IsLive).OrderBy(manifest => Names.Fold(manifest.Name), StringComparer.Ordinal)];

    /// <summary>As <see cref="List"/>, in any order and with the manifests of names that are free again.</summary>
    public List<Manifest> ListStored(Action<MiningException>? damaged)
    {
        List<Manifest> found = [];
        foreach (string key in ManifestKeys(store))
        {
            try
            {
                if (Read(key)?.Manifest is { } manifest)
                {
                    found.Add(manifest);
                }
            }
            catch (MiningException error) when (error.Code is ErrorCodes.Corrupt or ErrorCodes.Incompatible)
            {
                damaged?.Invoke(error);
            }
        }

        return found;
    }

    /// <summary>Changes a name by compare-and-swap, once however often the operation is repeated. Flush its files first.</summary>
    /// <param name="name">The name.</param>
    /// <param name="operation">The same for every retry of one commit.</param>
    /// <param name="change">Makes the next manifest from the current one, if any, or returns that to leave it. It runs again after a lost
    /// race.</param>
    /// <param name="overwriteDamaged">Whether a manifest that can't be read counts as absent.</param>
    public async Task<Manifest> CommitAsync(
        string name, string operation, Func<Manifest?, Task<Manifest>> change, bool overwriteDamaged = false)
    {
        string key = KeyOf(name);
        while (true)
        {
            Tagged? stored = store.Get(key);
            Manifest? last = null;
            try
            {
                last = stored is null ? null : Decode(key, stored).Manifest;
            }
            catch (MiningException error) when (overwriteDamaged && error.Code == ErrorCodes.Corrupt)
            {
            }

            if (last is not null && (last.Operations.Contains(operation) || last.Operations.Contains(Abandoned(operation))))
            {
                return last;
            }

            if (last?.RenamedFrom is { } origin)
            {
                SettleRename(origin.Name, origin.Operation);
            }

            if (last?.RenamingTo is { } pending)
            {
                SettleRename(name, pending.Operation);
                continue;
            }

            Manifest? current = last?.Kind == EntryKind.Dropped ? null : last;
            Manifest next = await change(current);
            if (ReferenceEquals(next, last))
            {
                return next;
            }

            if (next.Kind != EntryKind.Dropped)
            {
                NameRules.Require(current, next.Kind, mayChange: true);
            }

            next = Succeed(last, next, operation);
            if (store.Swap(key, stored?.Tag, Checksummed.Encode(next, key, Pieces.Read), durable: true) is not null)
            {
                return next;
            }
        }
    }

    /// <summary>Frees a name, also on a full disk.</summary>
    public async Task DropAsync(string name, string operation)
    {
        var tombstone = new Manifest(name, EntryKind.Dropped);
        bool exists = false;
        Manifest? last = null;
        try
        {
            await CommitAsync(name, operation, Replace, overwriteDamaged: true);
        }
        catch (MiningException error) when (exists && error.Code == ErrorCodes.Storage && FindUndamaged(name)?.Version == last?.Version)
        {
            // A swap needs room for a new file. A deletion needs none, and often makes just enough for the tombstone.
            string key = KeyOf(name);
            store.Delete([key]);
            TryCreate(key, Succeed(last, tombstone, operation));
        }

        Task<Manifest> Replace(Manifest? current)
        {
            (last, exists) = (current, current is not null || IsDamaged(name));
            return exists
                ? Task.FromResult(tombstone)
                : throw Unknown(name);
        }
    }

    private static Manifest Succeed(Manifest? last, Manifest next, string operation) => next with
    {
        Version = (last?.Version ?? 0) + 1,
        Operations = [.. last?.Operations.TakeLast(RememberedOperations) ?? [], operation],
        RenamedFrom = next.RenamedFrom?.Operation == operation ? next.RenamedFrom : null,
        Renames = last?.Renames ?? 0,
    };

    // A hash can't leave the store, and means the same on every file system.
    private static string KeyOf(string name) =>
        StoreLayout.Names + Convert.ToHexStringLower(XxHash128.Hash(Encoding.UTF8.GetBytes(Names.Fold(name))));

    private MiningException Unknown(string name) =>
        MiningException.NotFound($"Nothing is named '{name}'. {Names.Suggest(name, List().Select(other => other.Name))}");

    private void TryCreate(string key, Manifest tombstone)
    {
        try
        {
            store.Swap(key, null, Checksummed.Encode(tombstone, key), durable: true);
        }
        catch (MiningException error) when (error.Code == ErrorCodes.Storage)
        {
            // The name is free without it.
        }
    }

    private bool IsDamaged(string name)
    {
        try
        {
            _ = Find(name);
            return false;
        }
        catch (MiningException error) when (error.Code == ErrorCodes.Corrupt)
        {
            return true;
        }
    }

    private (string Tag, Manifest Manifest)? Read(string key) => store.Get(key) is { } stored ? Decode(key, stored) : null;

    private (string Tag, Manifest Manifest) Decode(string key, Tagged stored)
    {
        if (decoded.TryGetValue(key, out var known) && known.Tag == stored.Tag)
        {
            return known;
        }

        if (decoded.Count >= MaxCached)
        {
            decoded.Clear();
        }

        var entry = (stored.Tag, Checksummed.Decode<Manifest>(stored.Bytes, key, Pieces.Read));
        decoded[key] = entry;
        return entry;
    }
}
