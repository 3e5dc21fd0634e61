using DistributedMining.Core.Tables;
using DistributedMining.Storage.Segments;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Storage.Catalogs;

/// <summary>
/// Binds files to their manifest. A file's own checksums show that it is whole; its fingerprint in the manifest, a hash of those
/// checksums, shows that it is the file that was committed. Zero stands for none, as in manifests of format version 1.
/// </summary>
internal static class Fingerprints
{
    // Each is a small read, which on S3 is mostly waiting.
    private const int ParallelReads = 16;

    /// <summary>Throws unless a file has the fingerprint that was recorded for it.</summary>
    public static void Verify(string key, ulong recorded, ulong actual)
    {
        if (recorded != 0 && recorded != actual)
        {
            throw Checksummed.Damaged(key, "another file has taken its place");
        }
    }

    /// <summary>The manifest with a fingerprint for every file that lacks one, and that can be read.</summary>
    public static Manifest AddMissing(Manifest manifest, IStore store)
    {
        if (manifest is { Kind: EntryKind.Model, File: { } model, FileFingerprint: 0 })
        {
            return manifest with { FileFingerprint = Read(store, model) };
        }

        if (manifest.Table is not { } table || table.Tail.Concat(table.Attachments).All(file => file.Fingerprint != 0))
        {
            return manifest;
        }

        StoredTable complete = table.Relisted(table.Pieces, AddMissing([.. table.Tail], store));
        return manifest with { Table = complete.WithAttachments(AddMissing(table.Attachments, store)) };
    }

    private static SegmentFile[] AddMissing(SegmentFile[] files, IStore store)
    {
        SegmentFile[] complete = [.. files];
        int[] missing = [.. Enumerable.Range(0, files.Length).Where(index => files[index].Fingerprint == 0)];
        Parallel.ForEachAsync(missing, new ParallelOptions { MaxDegreeOfParallelism = ParallelReads }, (index, _) =>
        {
            complete[index] = files[index] with { Fingerprint = Read(store, files[index].Key) };
            return ValueTask.CompletedTask;
        }).GetAwaiter().GetResult();
        return complete;
    }

    private static ulong Read(IStore store, string key)
    {
        try
        {
            return key.EndsWith(ArrowSegment.ArrowEnding, StringComparison.Ordinal)
                ? ArrowSegment.ReadFingerprint(store, key)
                : Checksummed.FingerprintOf(store.Read(key, 0, Checksummed.HeaderBytes) ?? throw Checksummed.Missing(key), key);
        }
        catch (MiningException error) when (error.Code == ErrorCodes.Corrupt)
        {
            // The jobs that read the file report it, and a backup may still restore it.
            return 0;
        }
    }
}
