using DistributedMining.Engine.Resources;
using DistributedMining.Grains;
using DistributedMining.Storage.Objects;
using DistributedMining.Storage.Stores;

namespace DistributedMining;

/// <summary>Where a silo keeps its data, and how much of its machine it may use. None of it changes a result.</summary>
public sealed record EngineOptions
{
    private const long MinMemory = 16 << 20;
    private const int MaxThreads = 1024;

    /// <summary>A folder or <c>s3://bucket/prefix</c>. The default is <c>dmine/store</c> in the user's local data folder.</summary>
    public string? Store { get; init; }

    /// <summary>The URL of an S3 service other than AWS. Credentials come from the usual AWS variables.</summary>
    public string? S3Endpoint { get; init; }

    /// <summary>The threads that run kernels. The default is one for each core.</summary>
    public int? Threads { get; init; }

    /// <summary>
    /// What jobs may allocate, apart from mapped files and the runtime's base. The default is half of the machine's memory.
    /// </summary>
    [Flag("memory")]
    public long? MemoryBytes { get; init; }

    /// <summary>
    /// How many jobs the silo runs at once, and apart from those how many queries and searches. Others are queued. The default is as
    /// many as fit in its memory.
    /// </summary>
    public int? MaxJobs { get; init; }

    /// <summary>The most that a job's temporary files may take. The default is the free space less a margin; on S3, no limit.</summary>
    [Flag("max-scratch")]
    public long? MaxScratchBytes { get; init; }

    /// <summary>The most that a query's answer may take, unless it gets a name. The default is as for temporary files.</summary>
    [Flag("max-answer")]
    public long? MaxAnswerBytes { get; init; }

    /// <summary>
    /// Whether the engine may start garbage collections, to keep garbage too within <see cref="MemoryBytes"/>. They pause the whole
    /// process, so the default is false; it suits a program that does nothing else.
    /// </summary>
    public bool CollectGarbage { get; init; }

    /// <summary>Where copies of an S3 store's files are kept. The default is <c>dmine/cache</c> in the user's local data folder.</summary>
    public string? CacheFolder { get; init; }

    /// <summary>The size of that cache. The default is 20 GB.</summary>
    [Flag("cache-size")]
    public long CacheBytes { get; init; } = 20L << 30;

    /// <summary>
    /// The <c>s3://</c> prefixes that clients may have this silo read and write. An embedded silo ignores it, and allows any.
    /// </summary>
    [Flag("allow-path")]
    public IReadOnlyList<string> AllowedPaths { get; init; } = [];

    internal EngineTimings Timings { get; init; } = new();

    internal ObjectSettings? S3 { get; init; }

    internal Func<IStore, IStore> Guard { get; init; } = store => new GuardedStore(store);

    /// <summary>Told of what the user should know about the store itself.</summary>
    public Action<string> Notify { get; init; } = _ => { };

    internal int ThreadCount => Threads ?? Environment.ProcessorCount;

    internal long MemoryLimit => MemoryBytes ?? (GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 2);

    /// <summary>The store of a user who names none.</summary>
    public static string DefaultStore => Path.Join(UserFolder, "store");

    /// <summary>Where dmine keeps a user's default store and caches.</summary>
    public static string UserFolder =>
        Path.Join(Environment.GetFolderPath(Environment.SpecialFolder.LocalApplicationData, Environment.SpecialFolderOption.DoNotVerify),
            "dmine");

    internal void Validate()
    {
        if (Threads is < 1 or > MaxThreads)
        {
            throw MiningException.Usage($"`Threads` takes 1 to {MaxThreads}, not {Threads}.");
        }

        if (MemoryBytes < MinMemory || CacheBytes < MinMemory)
        {
            throw MiningException.Usage("`MemoryBytes` and `CacheBytes` must be at least 16MB.");
        }

        if (MaxJobs < 1 || MaxScratchBytes < 1 || MaxAnswerBytes < 1)
        {
            throw MiningException.Usage("`MaxJobs`, `MaxScratchBytes` and `MaxAnswerBytes` must be above 0.");
        }

        if (Store is not null
            && (Store.Trim().Length == 0 || (Store.Contains("://", StringComparison.Ordinal) && !ObjectPath.IsOne(Store))))
        {
            throw MiningException.Usage("`Store` takes a folder or s3://bucket/prefix.");
        }
    }

    internal StoreSite OpenStore(bool embedded)
    {
        Validate();
        return new StoreSite(
            Store ?? DefaultStore,
            S3 ?? new ObjectSettings(S3Endpoint),
            (CacheFolder ?? Path.Join(UserFolder, "cache"), CacheBytes),
            embedded ? null : AllowedPaths,
            Guard,
            Notify);
    }

    internal WorkerRuntime OpenRuntime(StoreSite site) =>
        new(site, ThreadCount, MemoryLimit, new JobLimits(MaxJobs, MaxScratchBytes, MaxAnswerBytes), CollectGarbage);
}
