using DistributedMining.Core;
using DistributedMining.Core.Serialization;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Storage.Catalogs;

/// <summary>The key prefixes that one client needs kept. A sweeper marks a lapsed lease revoked before it deletes anything.</summary>
[Stored("LeaseDocument")]
internal sealed record LeaseDocument(
    [Stored("Holds")] string[] Holds,
    [Stored("Renewals")] long Renewals,
    [Stored("Revoked")] bool Revoked = false);

/// <summary>A client's claim on the files that it reads or has yet to commit. It renews itself until it is disposed.</summary>
internal sealed class Lease : IDisposable
{
    /// <summary>How long a lease outlives its last renewal.</summary>
    public static readonly TimeSpan Term = TimeSpan.FromMinutes(2);

    private readonly IStore store;
    private readonly Lock gate = new();
    private readonly Dictionary<string, string[]> holds = [];
    private readonly Timer renewal;
    private string? tag;
    private long renewals;
    private bool ended;

    public Lease(IStore store)
    {
        this.store = store;
        renewal = new Timer(_ => RenewQuietly(), null, Term / 8, Term / 8);
    }

    public string Id { get; } = Ids.New();

    /// <summary>Files under this prefix are held from the start, and end with the lease.</summary>
    public string TemporaryPrefix => $"{StoreLayout.Data}{Id}-";

    private string Key => StoreLayout.Leases + Id;

    public static bool IsLive(IStore store, string id) =>
        store.Get(StoreLayout.Leases + id) is { } stored
        && !Checksummed.Decode<LeaseDocument>(stored.Bytes, StoreLayout.Leases + id).Revoked;

    public static MiningException Lapsed() => new(
        ErrorCodes.Storage,
        "The lease on this command's files lapsed while it was suspended or cut off, so they may be gone. "
        + "Nothing was saved; run it again.");

    /// <summary>Writes the lease if that has not happened yet.</summary>
    public void Begin() => Hold("", () => [TemporaryPrefix], forReading: true);

    /// <summary>Keeps the files under some prefixes until the owner is released. Returns false if the owner held them already.</summary>
    /// <param name="owner">Names the hold.</param>
    /// <param name="prefixes">What to keep.</param>
    /// <param name="forReading">
    /// Whether to go on if the store takes no writes. The next renewal tries again, and until then a sweep can at worst fail the reader.
    /// </param>
    public bool Hold(string owner, Func<IEnumerable<string>> prefixes, bool forReading = false)
    {
        lock (gate)
        {
            if (holds.ContainsKey(owner))
            {
                return false;
            }

            holds[owner] = [.. prefixes()];
            bool isLive = true;
            try
            {
                isLive = Write();
            }
            catch (MiningException error)
            {
                if (!forReading || error.Code != ErrorCodes.Storage)
                {
                    holds.Remove(owner);
                    throw;
                }
            }

            if (!isLive)
            {
                holds.Remove(owner);
                throw Lapsed();
            }

            return true;
        }
    }

    public void Release(string owner)
    {
        lock (gate)
        {
            if (holds.Remove(owner))
            {
                RenewQuietly();
            }
        }
    }

    /// <summary>Deletes the temporary files and gives up the rest.</summary>
    /// <param name="keep">Prefixes of temporary files that a job still needs.</param>
    public void End(IReadOnlyCollection<string> keep)
    {
        lock (gate)
        {
            renewal.Dispose();
            if (renewals == 0 || ended)
            {
                return;
            }

            ended = true;
            try
            {
                store.Delete(
                    [.. store.List(TemporaryPrefix).Select(file => file.Key).Where(key => !keep.Contains(StoreLayout.FolderOf(key))), Key]);
            }
            catch (MiningException)
            {
                // The lease lapses, and a later sweep takes the files.
            }
        }
    }

    public void Dispose() => End([]);

    /// <summary>Returns false if the lease has lapsed.</summary>
    private bool Write()
    {
        ObjectDisposedException.ThrowIf(ended, this);
        var document = new LeaseDocument([TemporaryPrefix, .. holds.Values.SelectMany(prefixes => prefixes).Distinct()], ++renewals);
        byte[] bytes = Checksummed.Encode(document, Key);
        // A renewal that was reported as failed may have been applied, so the tag in hand may be old.
        string? next = store.Swap(Key, tag, bytes, durable: false)
            ?? (store.Get(Key) is { } stored && !Checksummed.Decode<LeaseDocument>(stored.Bytes, Key).Revoked
                ? store.Swap(Key, stored.Tag, bytes, durable: false)
                : null);
        tag = next ?? tag;
        return next is not null;
    }

    private void RenewQuietly()
    {
        lock (gate)
        {
            try
            {
                if (renewals > 0 && !ended)
                {
                    Write();
                }
            }
            catch (MiningException)
            {
                // The next renewal may succeed; if none does, the commit says so.
            }
        }
    }
}
