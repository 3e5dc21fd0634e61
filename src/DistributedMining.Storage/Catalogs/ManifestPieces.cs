using DistributedMining.Core.Tables;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Storage.Catalogs;

/// <summary>
/// Keeps manifests short by moving their lists into immutable files, so that an append writes what it adds. Pieces form a tree that
/// only grows: an append frees none, so an earlier version stays readable.
/// </summary>
internal sealed class ManifestPieces(IStore store)
{
    public const string Ending = ".segments";

    // How many segments, or pieces of one height, a manifest gathers before they move into a piece.
    private const int FanOut = 32;

    private const int MaxSegmentsInPiece = 4096;
    private const int BatchIdsInFile = 256;

    // On S3 a read is mostly waiting.
    private const int ParallelReads = 16;

    /// <inheritdoc cref="PieceReader"/>
    public StoredTable[] Read(ManifestPiece[] pieces)
    {
        if (pieces is [ManifestPiece only])
        {
            return [ReadFile<StoredTable>(only.Key, only.Fingerprint)];
        }

        var lists = new StoredTable[pieces.Length];
        Parallel.ForAsync(0, pieces.Length, new ParallelOptions { MaxDegreeOfParallelism = ParallelReads }, (index, _) =>
        {
            lists[index] = ReadFile<StoredTable>(pieces[index].Key, pieces[index].Fingerprint);
            return ValueTask.CompletedTask;
        }).GetAwaiter().GetResult();
        return lists;
    }

    /// <summary>The keys of a piece and of everything below it.</summary>
    public IEnumerable<string> KeysUnder(string piece)
    {
        StoredTable list = ReadFile<StoredTable>(piece, fingerprint: 0);
        return [piece, .. list.Pieces.SelectMany(lower => KeysUnder(lower.Key)), .. list.Tail.Select(file => file.Key)];
    }

    public bool HasBatchId(Manifest manifest, string id) => manifest.BatchIds.Contains(id)
        || manifest.BatchIdFiles.Any(file => ReadFile<string[]>(file.Key, file.Fingerprint).Contains(id));

    /// <summary>
    /// Moves the lists that have grown long into new files in a folder. The caller flushes those that the manifest names.
    /// </summary>
    public Manifest Shorten(Manifest manifest, string folder)
    {
        if (manifest.BatchIds.Length >= BatchIdsInFile)
        {
            SegmentFile ids = WriteFile(StoreLayout.NewKey(folder, ".batches"), manifest.BatchIds);
            manifest = manifest with { BatchIds = [], BatchIdFiles = [.. manifest.BatchIdFiles, ids] };
        }

        if (manifest.Table is not { } table || table.Tail.Count() < FanOut)
        {
            return manifest;
        }

        ManifestPiece[] pieces = [.. table.Pieces, .. table.Tail.Chunk(MaxSegmentsInPiece).Select(files => Write([], files, folder))];
        while (pieces.Count(piece => piece.Height == pieces[^1].Height) is int peers and >= FanOut)
        {
            store.Flush([.. pieces[^peers..].Select(piece => piece.Key).Where(key => key.StartsWith(folder, StringComparison.Ordinal))]);
            pieces = [.. pieces[..^peers], Write(pieces[^peers..], [], folder)];
        }

        StoredTable shortened = table.Relisted(pieces, []);
        shortened.ReadPieces = Read;
        return manifest with { Table = shortened };
    }

    /// <summary>A new version with some shards replaced, or removed where they are null. Only their pieces are written anew.</summary>
    public StoredTable Replace(StoredTable table, SortedDictionary<int, SegmentFile?> changes, string folder)
    {
        int[] places = [.. changes.Keys];
        (ManifestPiece[] pieces, SegmentFile[] tail) = Rewrite(table, 0);
        return new StoredTable(StoreLayout.NewKey(folder), table.Schema, pieces, tail, table.Seed) { ReadPieces = Read };

        (ManifestPiece[], SegmentFile[]) Rewrite(StoredTable list, int first)
        {
            List<ManifestPiece> kept = [];
            foreach (ManifestPiece piece in list.Pieces)
            {
                int found = Array.BinarySearch(places, first), next = found < 0 ? ~found : found;
                if (next == places.Length || places[next] >= first + piece.Shards)
                {
                    kept.Add(piece);
                }
                else if (Rewrite(Read([piece])[0], first) is var (lower, files) && lower.Length + files.Length > 0)
                {
                    kept.Add(Write(lower, files, folder));
                    store.Flush([kept[^1].Key]);
                }

                first += piece.Shards;
            }

            return ([.. kept], [.. list.Tail.Select((file, at) => changes.GetValueOrDefault(first + at, file)).OfType<SegmentFile>()]);
        }
    }

    private ManifestPiece Write(ManifestPiece[] lower, SegmentFile[] files, string folder)
    {
        var list = new StoredTable("", new Schema([]), lower, files, 0);
        SegmentFile file = WriteFile(StoreLayout.NewKey(folder, Ending), list);
        int height = lower is [] ? 0 : lower[0].Height + 1;
        return new ManifestPiece(file.Key, file.Fingerprint, height, list.ShardCount, list.RowCount, list.ByteCount, list.StoredBytes);
    }

    private SegmentFile WriteFile<T>(string key, T content)
    {
        byte[] file = Checksummed.Encode(content, key, Read);
        store.Put(key, stream => stream.Write(file));
        return new SegmentFile(key, 0, file.Length, Checksummed.FingerprintOf(file, key));
    }

    private T ReadFile<T>(string key, ulong fingerprint)
    {
        using Blob file = store.Open(key) ?? throw Checksummed.Missing(key);
        return Checksummed.Decode<T>(file.Bytes, key, Read, fingerprint);
    }
}
