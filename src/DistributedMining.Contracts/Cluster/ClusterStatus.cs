namespace DistributedMining;

/// <summary>The silos that take work, and the jobs under way.</summary>
public sealed record ClusterStatus
{
    internal ClusterStatus(IReadOnlyList<SiloInfo> silos, IReadOnlyList<JobInfo> jobs) => (Silos, Jobs) = (silos, jobs);

    /// <summary>The silos that answered, by address.</summary>
    public IReadOnlyList<SiloInfo> Silos { get; }

    /// <summary>The recorded jobs that have not ended.</summary>
    public IReadOnlyList<JobInfo> Jobs { get; }
}

/// <summary>One silo's load.</summary>
public sealed record SiloInfo
{
    internal SiloInfo()
    {
    }

    /// <summary>Its address and peer port.</summary>
    public string Address { get; internal init; } = "";

    /// <summary>The shard grains that are active on it.</summary>
    public int Shards { get; internal init; }

    /// <summary>The memory that its tasks and caches hold.</summary>
    public long MemoryBytes { get; internal init; }

    /// <summary>The most that they ever held.</summary>
    public long PeakMemoryBytes { get; internal init; }

    /// <summary>The most that they may hold.</summary>
    public long MemoryLimitBytes { get; internal init; }

    /// <summary>Its kernel threads.</summary>
    public int Threads { get; internal init; }

    /// <summary>The shard tasks that it has finished.</summary>
    public long Tasks { get; internal init; }

    /// <summary>How many of its shard grains hold each kind of summary.</summary>
    public SummaryCounts Summaries { get; internal init; } = new();

    internal string Build { get; init; } = "";

    internal string StoreId { get; init; } = "";
}

/// <summary>How many shard grains of one silo hold each kind of summary, so that a later job need not make it again.</summary>
public sealed record SummaryCounts
{
    internal SummaryCounts()
    {
    }

    /// <summary>The reservoirs of samples and splits.</summary>
    public int Reservoirs { get; internal init; }

    /// <summary>Parts of the stratified samples from which queries are estimated.</summary>
    public int Synopses { get; internal init; }

    /// <summary>The band buckets of near-duplicate searches.</summary>
    public int Buckets { get; internal init; }

    /// <summary>Sufficient statistics, such as the moments of features, and the state of a running clustering.</summary>
    public int Statistics { get; internal init; }

    /// <summary>Parts of neighbour indexes.</summary>
    public int Indexes { get; internal init; }
}
