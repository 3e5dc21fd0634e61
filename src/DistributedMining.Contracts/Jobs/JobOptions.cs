using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>What every job takes.</summary>
public abstract record JobOptions
{
    /// <summary>The seed of a job that is given none.</summary>
    public const long DefaultSeed = 1;

    private protected JobOptions()
    {
    }

    /// <summary>The same data, options and seed give the same result. The default is <see cref="DefaultSeed"/>.</summary>
    [Stored("Seed")]
    public long Seed { get; init; } = DefaultSeed;

    /// <summary>A SQL condition: the job sees only the rows that pass it.</summary>
    [Stored("Where")]
    public string? Where { get; init; }

    /// <summary>
    /// An IANA name, such as <c>Asia/Tokyo</c>: the zone in which zoned times are shown and cut into days. The default is UTC.
    /// </summary>
    [Stored("TimeZone")]
    public string? TimeZone { get; init; }

    /// <summary>Asks for per-row output and shapes it. Jobs whose answer is rows give it even when this is null.</summary>
    [Stored("Output")]
    public RowOutput? Output { get; init; }

    /// <summary>
    /// Whether the job also gathers the small sample of rows that a report's pictures need. It does not change the result. The default
    /// is false.
    /// </summary>
    [Stored("ForReport", Default = false)]
    public bool ForReport { get; init; }

    /// <summary>The job's name in listings.</summary>
    internal virtual string Kind => GetType().Name.Replace("Options", "", StringComparison.Ordinal).ToLowerInvariant();

    /// <summary>Whether someone waits for the answer, so that the job must not queue behind long ones.</summary>
    internal virtual bool IsInteractive => this is QueryOptions or NeighborsOptions;

    /// <summary>Whether the job commits files under a name, as a saved model does.</summary>
    internal virtual bool Publishes => Output?.As is not null;

    /// <summary>The output that gets a name, if one does.</summary>
    internal virtual RowOutput? Published => Output;

    /// <summary>Whether the job reads fields such as <c>meta.url</c> in place, and so needs no widened copy of its source.</summary>
    internal virtual bool ReadsNestedFields => false;

    /// <summary>Columns that the job is sure to read whole, so that they can be fetched ahead.</summary>
    internal virtual Field[] ColumnsRead(Core.Tables.Schema source) => [];

    /// <summary>Throws a usage error for options that are wrong whatever the data. It runs before any file is read.</summary>
    internal virtual void Validate()
    {
    }
}

/// <summary>The options of one kind of job.</summary>
/// <typeparam name="TResult">What the job gives.</typeparam>
public abstract record JobOptions<TResult> : JobOptions
    where TResult : JobResult
{
    private protected JobOptions()
    {
    }
}
