using DistributedMining.Core;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Shuffles;
using DistributedMining.Storage;
using DistributedMining.Storage.Segments;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Engine.Tasks;

/// <summary>
/// A task's way to the store and to the silo's memory. What it opens stays mapped, and what it reserves held, until the task ends.
/// </summary>
internal sealed class TaskContext(WorkerRuntime runtime, JobScope job, ShardMemory shardMemory, CancellationToken cancellation)
    : IWorkspace, IDisposable
{
    private readonly List<IDisposable> pins = [];
    private readonly Dictionary<SegmentFile, SegmentReader> segments = [];
    private TaskContext? outer;
    private long granted;
    private long reserved;
    private long optional;
    private long forDecoding;

    public JobScope Job { get; } = job;

    public CancellationToken Cancellation { get; } = cancellation;

    public WorkerRuntime Runtime { get; } = runtime;

    public IStore Store { get; } = runtime.StoreOf(job);

    /// <summary>Adds a block to the shuffle with an id.</summary>
    public Action<int, ShuffleBlock> WriteBlock { get; set; } = (_, _) => throw new NotSupportedException("Only a stage can shuffle.");

    /// <summary>What the task's shard keeps for later jobs.</summary>
    public ShardSummaries Summaries => new(shardMemory, Job.Id);

    /// <summary>What one task can reserve without making others wait. It may steer block sizes and spilling, never the result.</summary>
    public long WorkingMemory => Runtime.Memory.Limit / Runtime.Threads / 2;

    private TaskContext Outermost => outer?.Outermost ?? this;

    /// <summary>Whether a column that is decoded time and again goes into the cache. </summary>
    public bool CachesColumns { get; set; } = true;

    private bool HasDecoded { get; set; }

    public DecodingMemory Decoding => field ??= Own(new DecodingMemory(TryReserveForDecoding));

    /// <summary>
    /// For a task that goes through many files: what the nested context opens or reserves is let go when that is disposed.
    /// </summary>
    public TaskContext Nested() => new(Runtime, Job, shardMemory, Cancellation) { outer = this };

    public void RunParts(int count, Action<int> part) => Runtime.RunParts(Job, count, part);

    /// <summary>Disposes of something when the task ends.</summary>
    public T Own<T>(T resource)
        where T : IDisposable
    {
        pins.Add(resource);
        return resource;
    }

    public ShardRows Open(Shard shard)
    {
        SegmentView? view = !shard.Key.EndsWith(SegmentView.Ending, StringComparison.Ordinal) ? null
            : TryOpen(shard.Key, bytes => new SegmentView(Checksummed.Content(bytes, shard.Key))) ?? throw Checksummed.Missing(shard.Key);
        return new ShardRows(shard, OpenSegment((view?.Base ?? shard).File), view, this);
    }

    public SegmentReader OpenSegment(SegmentFile file) =>
        segments.TryGetValue(file, out SegmentReader? open) ? open : segments[file] = new SegmentReader(this, file);

    /// <summary>What a function makes of a file, or of a range of it. It is made once for as long as that stays mapped.</summary>
    public T Open<T>(string key, Func<ReadOnlyMemory<byte>, T> parse, FileRange? range = null)
        where T : class => TryOpen(key, parse, range) ?? throw Checksummed.Missing(key);

    /// <summary>Stores rows of the job's output. No rows give null.</summary>
    public SegmentFile? WriteRows(Batch rows) => Write(Job.OutputFolder, rows, numbered: false);

    /// <summary>Stores rows for a later stage of this job. No rows give null.</summary>
    /// <param name="rows">The rows.</param>
    /// <param name="numbered">Whether the last column holds their <see cref="ShardRows.RowNumber"/>.</param>
    public SegmentFile? WriteScratchRows(Batch rows, bool numbered = false) => Write(Job.ScratchFolder, rows, numbered);

    /// <summary>Stores bytes for a later stage of this job, and returns their key.</summary>
    public string WriteScratch(ReadOnlyMemory<byte> content, string ending = "")
    {
        string key = StoreLayout.NewKey(Job.ScratchFolder, ending);
        Checksummed.Put(Store, key, content);
        return key;
    }

    /// <summary>Checksummed bytes, such as those of <see cref="WriteScratch"/>, mapped and aligned to 16.</summary>
    /// <param name="key">The file.</param>
    /// <param name="fingerprint">What a manifest records for it, if one does.</param>
    public ReadOnlyMemory<byte> ReadBytes(string key, ulong fingerprint = 0) =>
        TryOpenContent(key, fingerprint)?.Bytes ?? throw Checksummed.Missing(key);

    /// <summary>A whole file, mapped and unchecked, for a format that has checksums of its own.</summary>
    public ReadOnlyMemory<byte> MapFile(string key) => Open(key, bytes => new Blob(bytes)).Bytes;

    /// <summary>Bytes that are built at first need, stored beside their owner for as long as it lasts, and rebuilt if damaged.</summary>
    /// <param name="owner">The key of a shard or of a table.</param>
    /// <param name="name">Says what they are and everything else that they depend on: a version, options, the seed, the first row.</param>
    /// <param name="build">Makes them.</param>
    public ReadOnlyMemory<byte> DerivedBytes(string owner, string name, Func<ReadOnlyMemory<byte>> build)
    {
        string key = DerivedFiles.KeyOf(owner, name);
        return DerivedFiles.OpenOrBuild(() => TryOpenContent(key), () => Checksummed.Put(Store, key, build())).Bytes;
    }

    /// <summary>As <see cref="DerivedBytes"/>, for rows.</summary>
    public Batch DerivedRows(string owner, string name, Func<Batch> build)
    {
        string key = DerivedFiles.KeyOf(owner, name) + Segment.Ending;
        return DerivedFiles.OpenOrBuild(
            () => TryOpen(key, bytes => Segment.Open(key, bytes).ToBatch()),
            () => SegmentWriter.Write(Store, key, Compact(build())));
    }

    /// <summary>As <see cref="DerivedBytes"/>, for an object, which stays decoded in the silo's cache. Treat it as read-only.</summary>
    public T Derived<T>(string owner, string name, Func<T> build)
        where T : class => Shared($"{owner}/{name}", () =>
        {
            ReadOnlyMemory<byte> bytes = DerivedBytes(owner, name, () => Codec.EncodeStored(build()));
            return (Codec.Decode<T>(bytes), 2L * bytes.Length);
        });

    /// <summary>What <see cref="Derived"/> has stored, or null if it is absent or damaged.</summary>
    public T? FindDerived<T>(string owner, string name)
        where T : class => Runtime.SharedMemory.Find(job: null, $"{owner}/{name}", take: false) as T
            ?? (DerivedFiles.TryOpen(() => TryOpenContent(DerivedFiles.KeyOf(owner, name))) is { } stored
                ? Shared($"{owner}/{name}", () => (Codec.Decode<T>(stored.Bytes), 2L * stored.Bytes.Length))
                : null);

    /// <summary>A read-only value that this silo's tasks and jobs share while there is room. It must not refer to mapped memory.</summary>
    /// <param name="key">Says everything that the value depends on.</param>
    /// <param name="build">Makes the value, and says how large it is.</param>
    public T Shared<T>(string key, Func<(T Value, long Bytes)> build)
        where T : class
    {
        if (Runtime.SharedMemory.Find(job: null, key, take: false) is T known)
        {
            return known;
        }

        (T value, long bytes) = build();
        Runtime.SharedMemory.Keep(new CacheEntry(key, value, bytes, Job.Id, OutlivesJob: true));
        return value;
    }

    /// <summary>Takes out what this job's last task on this input kept, if it is still there. Only this task has it then.</summary>
    public T? Take<T>(string name)
        where T : class => shardMemory.Find(Job.Id, name, take: true) as T;

    /// <summary>Leaves a value for this job's next task on this input, if there is room. It must not refer to mapped memory.</summary>
    public void Keep(string name, object value, long bytes) =>
        shardMemory.Keep(new CacheEntry(name, value, bytes, Job.Id, OutlivesJob: false, SummaryKind.Statistics));

    public void Reserve(long bytes)
    {
        reserved += bytes;
        if (outer is not null)
        {
            outer.Reserve(bytes);
        }
        else if (reserved > granted)
        {
            Grant(reserved);
        }
    }

    public bool TryReserve(long bytes)
    {
        if (optional + bytes > WorkingMemory)
        {
            return false;
        }

        optional += bytes;
        Reserve(bytes);
        return true;
    }

    /// <summary>A task that has all the memory there is needs it for its own work, and so decodes into files.</summary>
    public bool TryReserveForDecoding(long bytes)
    {
        TaskContext task = Outermost;
        if (forDecoding + bytes > WorkingMemory / 2 || task.granted == Runtime.Memory.Limit)
        {
            return false;
        }

        forDecoding += bytes;
        task.HasDecoded = true;
        Reserve(bytes);
        return true;
    }

    public void Release(long bytes)
    {
        reserved -= bytes;
        outer?.Release(bytes);
    }

    public void Dispose()
    {
        pins.ForEach(pin => pin.Dispose());
        pins.Clear();
        Release(reserved);
        Runtime.Memory.Release(granted);
        granted = 0;
    }

    internal void Grant(long total)
    {
        if (total > Runtime.Memory.Limit && HasDecoded)
        {
            throw new NeedsMoreMemoryException(Runtime.Memory.Limit);
        }

        // Waiting while holding memory could deadlock.
        if (!Runtime.Memory.Reserve(total - granted, total, wait: granted == 0, Runtime.Shuffles.SpillSome, Cancellation))
        {
            throw new NeedsMoreMemoryException(total);
        }

        granted = total;
    }

    private static Batch Compact(Batch rows) => Batch.Concat(rows.Schema, [rows]);

    private SegmentFile? Write(string folder, Batch rows, bool numbered) =>
        rows.RowCount == 0 ? null : SegmentWriter.Write(Store, StoreLayout.NewKey(folder, Segment.Ending), Compact(rows), numbered);

    private Blob? TryOpenContent(string key, ulong fingerprint = 0) =>
        TryOpen(key, bytes => new Blob(Checksummed.Content(bytes, key, fingerprint)));

    private T? TryOpen<T>(string key, Func<ReadOnlyMemory<byte>, T> parse, FileRange? range = null)
        where T : class
    {
        if (Runtime.Files.Open(Store, key, parse, range) is not (T value, IDisposable pin))
        {
            return null;
        }

        pins.Add(pin);
        return value;
    }
}
