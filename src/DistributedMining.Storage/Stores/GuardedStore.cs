using System.Buffers;
using DistributedMining.Storage.Disk;

namespace DistributedMining.Storage.Stores;

/// <summary>Keeps keys inside the store, retries passing faults, and turns lasting ones into errors that a user can act on.</summary>
internal sealed class GuardedStore(IStore inner, int attempts, TimeSpan firstPause) : IStore
{
    private static readonly SearchValues<char> KeyLetters = SearchValues.Create("abcdefghijklmnopqrstuvwxyz0123456789-_./");

    public GuardedStore(IStore inner)
        : this(inner, attempts: 8, TimeSpan.FromMilliseconds(10))
    {
    }

    public string Location => inner.Location;

    public void Put(string key, Action<Stream> write) => Do("write", () => inner.Put(Checked(key), write));

    public void Flush(IReadOnlyList<string> keys) => Do("write", () =>
    {
        try
        {
            inner.Flush([.. keys.Select(Checked)]);
        }
        catch (IOException missing) when (missing is FileNotFoundException or DirectoryNotFoundException)
        {
            throw new MiningException(
                ErrorCodes.Corrupt, $"A new file vanished from the store {Location}, so nothing was saved. Run the command again.");
        }
    });

    public Blob? Open(string key) => Try("read", () => inner.Open(Checked(key)));

    public bool IsRemote(string key) => inner.IsRemote(Checked(key));

    public Blob? Open(string key, FileRange range) => Try("read", () => inner.Open(Checked(key), range));

    public byte[]? Read(string key, long offset, int length) => Try("read", () => inner.Read(Checked(key), offset, length));

    public StoredObject[] List(string prefix) => Try("list", () => inner.List(prefix.Length == 0 ? prefix : Checked(prefix)));

    public void Delete(IReadOnlyList<string> keys) => Do("delete from", () => inner.Delete([.. keys.Select(Checked)]));

    public Tagged? Get(string key) => Try("read", () => inner.Get(Checked(key)));

    public string? Swap(string key, string? tag, byte[] bytes, bool durable) =>
        Try("write", () => inner.Swap(Checked(key), tag, bytes, durable))
            // A swap whose reply was lost loses to itself when it is repeated.
            ?? (Get(key) is { } current && current.Bytes.AsSpan().SequenceEqual(bytes) ? current.Tag : null);

    private static string Checked(string key) =>
        key.Length is > 0 and < 400 && key[0] is not ('/' or '.') && !key.AsSpan().ContainsAnyExcept(KeyLetters)
            && !key.Contains("/.", StringComparison.Ordinal)
            ? key
            : throw new MiningException(ErrorCodes.Denied, "That is not the name of a file in the store.");

    private void Do(string verb, Action operation) => Try(verb, () =>
    {
        operation();
        return true;
    });

    private T Try<T>(string verb, Func<T> operation)
    {
        for (int attempt = 1; ; attempt++)
        {
            try
            {
                return operation();
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException)
            {
                if (attempt >= attempts || error is FsyncException || DiskErrors.IsUnwritable(error))
                {
                    throw new MiningException(ErrorCodes.Storage, Explain(verb, error), error);
                }

                Thread.Sleep(firstPause * Math.Pow(2, Math.Min(attempt - 1, 7)));
            }
        }
    }

    private string Explain(string verb, Exception error) => error switch
    {
        FsyncException { IsApplied: true } =>
            $"The disk of the store {Location} did not confirm a change ({error.Message}). The change is in place, but may not survive "
            + "a loss of power. Check the disk, and look at the store before you run the command again.",
        _ when DiskErrors.IsFull(error) =>
            $"The disk of the store {Location} is full. Nothing was changed; free some space, as by dropping a dataset, and try again.",
        FsyncException =>
            $"The disk of the store {Location} did not confirm a write ({error.Message}). Nothing was changed; check the disk.",
        NoLocksException =>
            $"The store {Location} has no working file locks: {error.Message}. Two writers could lose each other's changes, so it is "
            + "open for reading only. Turn locking on (for NFS, mount version 4), or give `Store` another folder or an s3:// prefix.",
        _ => $"Can't {verb} the store {Location}: {error.Message} Check that it is reachable and writable.",
    };
}
