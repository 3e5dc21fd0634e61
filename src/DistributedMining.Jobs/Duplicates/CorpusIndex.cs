using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Duplicates;
using DistributedMining.Engine.Resources;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>One stored file of buckets: one of <paramref name="Parts"/> key ranges of some consecutive partitions.</summary>
internal sealed record IndexPart(string Key, int FirstPartition, int Partitions, int Part, int Parts, int Blocks) : IShardInput;

/// <summary>
/// The band buckets stored with a dataset. Its partitions are covered by runs of 1, 8, 64… like the digits of their number, so that a
/// lookup reads a few blocks whatever the size, and an append leaves most runs as they are. A run's keys are cut into files and
/// those into small blocks, each with its own checksum. The file of a single partition is made from its rows; a run's, from those files.
/// </summary>
internal sealed class CorpusIndex(SearchPlan search, TaskContext context) : ICorpusBuckets
{
    private const int RunFactor = 8, BlockEntries = 16;

    private readonly Dictionary<string, ReadOnlyMemory<byte>> opened = [];

    /// <summary>The parts of each run.</summary>
    public static IndexPart[][] Layout(SearchPlan search)
    {
        List<IndexPart[]> runs = [];
        for (int first = 0, partitions; first < search.CorpusPartitions; first += partitions)
        {
            for (partitions = 1; partitions <= (search.CorpusPartitions - first) / RunFactor;)
            {
                partitions *= RunFactor;
            }

            runs.Add(PartsOf(search, first, partitions));
        }

        return [.. runs];
    }

    public static IndexPart PartOfPartition(SearchPlan search, int partition) => PartsOf(search, partition, 1)[0];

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
                members.Add(entry.Doc + Doc.At(part.FirstPartition, 0));
            }

            found += entries.Length;
        }

        return found;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Build(IndexPart part)
    {
        ReadOnlySpan<Entry> entries = CollectionsMarshal.AsSpan(
            part.Partitions == 1 ? Sign(search.Partitions[part.FirstPartition]) : Gather(part));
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

    private static IndexPart[] PartsOf(SearchPlan search, int first, int count)
    {
        DocumentPartition[] partitions = search.Partitions[first..(first + count)];
        long entries = partitions.Sum(partition => (long)partition.Rows) * search.Measure.Banding.Bands;
        int parts = count == 1 ? 1 : (int)(entries / search.Limits.IndexPartEntries) + 1;
        int blocks = (int)(entries / parts / BlockEntries) + 1;
        string rows = string.Join(
            ' ', partitions.Select(partition => FormattableString.Invariant($"{partition.Shard.Key} {partition.Start} {partition.Rows}")));
        string name =
            FormattableString.Invariant($"buckets {search.Measure.StoredName} {parts} {rows} {search.Corpus!.ContentName}");
        string key = DerivedFiles.KeyOf(partitions[^1].Shard.Key, name);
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

    private List<Entry> Sign(DocumentPartition partition)
    {
        ulong[] keys = new ulong[search.Measure.Banding.Bands];
        context.Reserve(36L * partition.Rows * keys.Length);
        var documents = new PartitionDocuments(search, partition, context);
        List<Entry> entries = new(partition.Rows * keys.Length);
        for (int row = 0; row < partition.Rows; row++)
        {
            if (documents.Load(row))
            {
                documents.BandKeys(keys);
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
        for (int partition = 0; partition < part.Partitions; partition++)
        {
            context.Cancellation.ThrowIfCancellationRequested();

            // A run may have more partitions than a process may have mappings, so each file is let go before the next.
            using TaskContext scope = context.Nested();
            var ofPartition = new CorpusIndex(search, scope);
            IndexPart own = PartOfPartition(search, part.FirstPartition + partition);
            long last = Math.Min(own.Blocks - 1, (part.Part + 1L) * own.Blocks / part.Parts);
            for (int block = (int)((long)part.Part * own.Blocks / part.Parts); block <= last; block++)
            {
                foreach (Entry entry in ofPartition.Block(own, block))
                {
                    if ((long)Math.BigMul(entry.Key, (ulong)part.Parts, out _) == part.Part)
                    {
                        entries.Add(new Entry(entry.Key, Doc.At(partition, (int)entry.Doc)));
                    }
                }
            }

            memory.GrowTo(entries.Count);
        }

        return entries;
    }

    /// <summary>The document's partition is counted from the run's first.</summary>
    private readonly record struct Entry(ulong Key, long Doc) : IComparable<Entry>
    {
        public int CompareTo(Entry other) => Key != other.Key ? Key.CompareTo(other.Key) : Doc.CompareTo(other.Doc);
    }
}

/// <summary>Lists the files of the stored buckets that have yet to be made.</summary>
internal sealed record FindMissingPartsTask(SearchPlan Search) : IShardTask<Partition, IndexPart[]>
{
    public IndexPart[] Run(Partition input, TaskContext context)
    {
        var index = new CorpusIndex(Search, context);
        IndexPart[] missing = [.. Search.IndexRuns.SelectMany(run => run).Where(part => !index.IsStored(part))];
        IEnumerable<int> merged = missing.Where(part => part.Partitions > 1).DistinctBy(part => part.FirstPartition)
            .SelectMany(part => Enumerable.Range(part.FirstPartition, part.Partitions));
        IEnumerable<IndexPart> inputs = merged.Select(partition => CorpusIndex.PartOfPartition(Search, partition));
        return [.. inputs.Where(part => !index.IsStored(part)), .. missing];
    }
}

internal sealed record BuildPartTask(SearchPlan Search) : IShardTask<IndexPart, bool>
{
    public bool Run(IndexPart part, TaskContext context)
    {
        new CorpusIndex(Search, context).Build(part);
        return true;
    }
}
