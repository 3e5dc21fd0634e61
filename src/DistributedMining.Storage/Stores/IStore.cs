namespace DistributedMining.Storage.Stores;

internal sealed record StoredObject(string Key, long Length, DateTime ModifiedUtc);

internal readonly record struct FileRange(long Offset, int Length)
{
    private const char Mark = '@';

    public long End => Offset + Length;

    /// <summary>The file's key, given that or the name of one of its ranges.</summary>
    public static string KeyOf(string name) => name.Split(Mark)[0];

    /// <summary>What a cache calls this range of a file.</summary>
    public string NameIn(string key) => FormattableString.Invariant($"{key}{Mark}{Offset}-{Length}");
}

/// <summary>A document's bytes, and the tag that a swap must present to replace them.</summary>
internal sealed record Tagged(byte[] Bytes, string Tag);

/// <summary>
/// Holds everything durable. Files are written once and appear whole; documents change by compare-and-swap.
/// Calls block, and fail with <see cref="IOException"/>, which <see cref="GuardedStore"/> retries and explains.
/// </summary>
internal interface IStore
{
    /// <summary>For messages. It holds no secret.</summary>
    string Location { get; }

    /// <summary>Writes a file. After a failure <paramref name="write"/> may be called again.</summary>
    void Put(string key, Action<Stream> write);

    /// <summary>Makes files survive a loss of power.</summary>
    /// <exception cref="FileNotFoundException">One of them is missing.</exception>
    void Flush(IReadOnlyList<string> keys);

    /// <summary>A whole file, mapped where that is possible, or null.</summary>
    Blob? Open(string key);

    /// <summary>Whether opening a whole file would download it.</summary>
    bool IsRemote(string key) => false;

    /// <summary>As <see cref="Read"/>, but a remote store keeps a local copy, and maps that.</summary>
    Blob? Open(string key, FileRange range) => Read(key, range.Offset, range.Length) is { } bytes ? new Blob(bytes) : null;

    /// <summary>Part of a file, shorter where the file ends, or null.</summary>
    byte[]? Read(string key, long offset, int length);

    /// <summary>The files and documents whose keys begin with a prefix, in no order.</summary>
    StoredObject[] List(string prefix);

    /// <summary>Deletes files and documents, which needs no free space. A manifest's deletion is durable.</summary>
    void Delete(IReadOnlyList<string> keys);

    Tagged? Get(string key);

    /// <summary>
    /// Replaces a document that still has the tag, or with a null tag creates one. Returns the new tag, or null if it lost.
    /// </summary>
    /// <param name="key">The document.</param>
    /// <param name="tag">What <see cref="Get"/> or the last swap gave.</param>
    /// <param name="bytes">The new content, which must differ from every earlier one.</param>
    /// <param name="durable">Whether the change must survive a loss of power.</param>
    string? Swap(string key, string? tag, byte[] bytes, bool durable);
}
