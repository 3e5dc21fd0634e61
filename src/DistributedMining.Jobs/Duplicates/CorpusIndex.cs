using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Duplicates;
using DistributedMining.Engine.Resources;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>One stored file of buckets: one of <paramref name="Parts"/> key ranges of some consecutive homes.</summary>
internal sealed record IndexPart(string Key, int FirstHome, int Homes, int Part, int Parts, int Blocks) : IShardInput;

/// <summary>
/// The band buckets stored with a dataset. Its homes are covered by runs of 1, 8, 64… like the digits of their number, so that a
/// lookup reads a few blocks whatever the size, and an append leaves most runs as they are. A run's keys are cut into files and
/// those into small blocks, each with its own checksum. The file of a single home is made from its rows; a run's, from those files.
/// </summary>
internal sealed class CorpusIndex(Search search, TaskContext context) : ICorpusBuckets
{
    private const int RunFactor = 8, BlockEntries = 16;

    private readonly Dictionary<string, ReadOnlyMemory<byte>> opened = [];

    /// <summary>The parts of each run.</summary>
    public static IndexPart[][] Layout(Search search)
    {
        List<IndexPart[]> runs = [];
        for (int first = 0, homes; first < search.CorpusHomes; first += homes)
        {
            for (homes = 1; homes <= (search.CorpusHomes - first) / RunFactor;)
            {
                homes *= RunFactor;
            }

            runs.Add(PartsOf(search, first, homes));
        }

        return [.. runs];
    }

    public static IndexPart PartOfHome(Search search, int home) => PartsOf(search, home, 1)[0];

    public bool IsStored(IndexPart part) => context.Store.Read(part.Key, 0, 0) is not null;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public long Find(ulong key, int most, List<long> members)
    {
        long found = 0;
        foreach (IndexPart[] run in search.IndexRuns)
        {
            long block = BlockOf(key, run[0]);
            IndexPart part = run[block / run[0].Blocks];
            ReadOnlySpan<Entry> entries = Block(part, (int)(block % part.Blocks));
            entries = entries[~entries.BinarySearch(new Entry(key, -1))..~entries.BinarySearch(new Entry(key, Doc.None))];
            foreach (Entry entry in entries[..(int)Math.Clamp(most - found, 0, entries.Length)])
            {
                members.Add(entry.Doc + Doc.At(part.FirstHome, 0));
            }

            found += entries.Length;
        }

        return found;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Build(IndexPart part)
    {
        ReadOnlySpan<Entry> entries = CollectionsMarshal.AsSpan(part.Homes == 1 ? Sign(search.Homes[part.FirstHome]) : Gather(part));
        long firstBlock = (long)part.Part * part.Blocks;
        var byBlock = new CountingSort(part.Blocks);
        foreach (Entry entry in entries)
        {
            byBlock.Count((int)(BlockOf(entry.Key, part) - firstBlock));
        }

        byBlock.EndCounting();
        Entry[] sorted = GC.AllocateUninitializedArray<Entry>(entries.Length);
        foreach (Entry entry in entries)
        {
            sorted[byBlock.NextPlace((int)(BlockOf(entry.Key, part) - firstBlock))] = entry;
        }

        var blocks = new ReadOnlyMemory<byte>[part.Blocks];
        for (int block = 0; block < blocks.Length; block++)
        {
            sorted.AsSpan(byBlock[block]).Sort();
            blocks[block] = new ReadOnlyMemory<Entry>(sorted)[byBlock[block]].AsBytes();
        }

        BucketFile.Write(context.Store, part.Key, blocks);
    }

    private static IndexPart[] PartsOf(Search search, int first, int count)
    {
        Home[] homes = search.Homes[first..(first + count)];
        long entries = homes.Sum(home => (long)home.Rows) * search.Measure.Banding.Bands;
        int parts = count == 1 ? 1 : (int)(entries / search.Limits.IndexPartEntries) + 1;
        int blocks = (int)(entries / parts / BlockEntries) + 1;
        string rows = string.Join(' ', homes.Select(home => FormattableString.Invariant($"{home.Shard.Key} {home.Start} {home.Rows}")));
        string name =
            FormattableString.Invariant($"buckets {search.Measure.StoredName} {parts} {rows} {search.Corpus!.Content.Field.Name}");
        string key = DerivedFiles.KeyOf(homes[^1].Shard.Key, name);
        return [.. Enumerable.Range(0, parts)
            .Select(part => new IndexPart(FormattableString.Invariant($"{key}-{part}"), first, count, part, parts, blocks))];
    }

    /// <summary>Counted over all the parts of a run.</summary>
    private static long BlockOf(ulong key, IndexPart part) => (long)Math.BigMul(key, (ulong)part.Parts * (ulong)part.Blocks, out _);

    private ReadOnlySpan<Entry> Block(IndexPart part, int block)
    {
        try
        {
            return Read();
        }
        catch (MiningException error) when (error.Code == ErrorCodes.Corrupt)
        {
            Build(part);
            context.Runtime.Files.Forget(part.Key);
            opened.Remove(part.Key);
            return Read();
        }

        ReadOnlySpan<Entry> Read()
        {
            if (!opened.TryGetValue(part.Key, out ReadOnlyMemory<byte> file))
            {
                opened[part.Key] = file = context.MapFile(part.Key);
                context.Summaries.Own(SummaryKind.Buckets, part.Key);
            }

            return MemoryMarshal.Cast<byte, Entry>(BucketFile.Slice(file, part.Key, block).Span);
        }
    }

    private List<Entry> Sign(Home home)
    {
        ulong[] keys = new ulong[search.Measure.Banding.Bands];
        context.Reserve(36L * home.Rows * keys.Length);
        var documents = new HomeDocuments(search, home, context);
        List<Entry> entries = new(home.Rows * keys.Length);
        for (int row = 0; row < home.Rows; row++)
        {
            if (documents.Load(row))
            {
                documents.Comparer.BandKeys(keys);
                foreach (ulong key in keys)
                {
                    entries.Add(new Entry(key, row));
                }
            }
        }

        return entries;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private List<Entry> Gather(IndexPart part)
    {
        var memory = new MemoryReservation(context, 48);
        List<Entry> entries = [];
        for (int home = 0; home < part.Homes; home++)
        {
            context.Cancellation.ThrowIfCancellationRequested();

            // A run may have more homes than a process may have mappings, so each file is let go before the next.
            using TaskContext scope = context.Nested();
            var ofHome = new CorpusIndex(search, scope);
            IndexPart own = PartOfHome(search, part.FirstHome + home);
            long last = Math.Min(own.Blocks - 1, (part.Part + 1L) * own.Blocks / part.Parts);
            for (int block = (int)((long)part.Part * own.Blocks / part.Parts); block <= last; block++)
            {
                foreach (Entry entry in ofHome.Block(own, block))
                {
                    if ((long)Math.BigMul(entry.Key, (ulong)part.Parts, out _) == part.Part)
                    {
                        entries.Add(new Entry(entry.Key, Doc.At(home, (int)entry.Doc)));
                    }
                }
            }

            memory.GrowTo(entries.Count);
        }

        return entries;
    }

    /// <summary>The document's home is counted from the run's first.</summary>
    private readonly record struct Entry(ulong Key, long Doc) : IComparable<Entry>
    {
        public int CompareTo(Entry other) => Key != other.Key ? Key.CompareTo(other.Key) : Doc.CompareTo(other.Doc);
    }
}

/// <summary>Lists the files of the stored buckets that have yet to be made.</summary>
internal sealed record FindMissingPartsTask(Search Search) : IShardTask<Partition, IndexPart[]>
{
    public IndexPart[] Run(Partition input, TaskContext context)
    {
        var index = new CorpusIndex(Search, context);
        IndexPart[] missing = [.. Search.IndexRuns.SelectMany(run => run).Where(part => !index.IsStored(part))];
        IEnumerable<int> merged = missing.Where(part => part.Homes > 1).DistinctBy(part => part.FirstHome)
            .SelectMany(part => Enumerable.Range(part.FirstHome, part.Homes));
        return [.. merged.Select(home => CorpusIndex.PartOfHome(Search, home)).Where(part => !index.IsStored(part)), .. missing];
    }
}

internal sealed record BuildPartTask(Search Search) : IShardTask<IndexPart, bool>
{
    public bool Run(IndexPart part, TaskContext context)
    {
        new CorpusIndex(Search, context).Build(part);
        return true;
    }
}
