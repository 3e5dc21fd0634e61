using DistributedMining.Core;

namespace DistributedMining;

/// <summary>How data is loaded.</summary>
public sealed record LoadOptions
{
    /// <summary>The name to keep it under. Without one the dataset is temporary.</summary>
    public string? As { get; init; }

    /// <summary>What to do when the name is taken. The default is to fail.</summary>
    public WriteMode Mode { get; init; }

    /// <inheritdoc cref="RowOutput.Upsert"/>
    public IReadOnlyList<string>? Upsert { get; init; }

    /// <summary>An append is skipped if the dataset has had one with this id.</summary>
    public string? BatchId { get; init; }

    /// <summary>How files are read. By default everything is guessed.</summary>
    public ReadOptions Read { get; init; } = new();

    /// <summary>Rows in a shard. The default depends on the data alone: a few million cells, or 16 MB of text.</summary>
    public int? ShardRows { get; init; }

    /// <summary>The seed with which the dataset's synopses are drawn. An append keeps the dataset's own.</summary>
    public long Seed { get; init; } = JobOptions.DefaultSeed;

    /// <inheritdoc cref="SynopsisOptions.Strata"/>
    public IReadOnlyList<IReadOnlyList<string>>? Strata { get; init; }

    /// <summary>A SQL condition: only the rows that pass it are kept. It needs <see cref="As"/>.</summary>
    public string? Where { get; init; }

    /// <summary>The time zone of <see cref="Where"/>, as in <see cref="JobOptions.TimeZone"/>.</summary>
    public string? TimeZone { get; init; }

    /// <summary>As <see cref="RowOutput.Select"/>. It needs <see cref="As"/>.</summary>
    public IReadOnlyList<string>? Select { get; init; }

    /// <summary>As <see cref="RowOutput.RowNumbers"/>. It needs <see cref="As"/>.</summary>
    public bool RowNumbers { get; init; }

    /// <inheritdoc cref="JobOptions.ForReport"/>
    public bool ForReport { get; init; }

    /// <summary>For a temporary dataset whose rows will be appended to this one: it settles what the files leave ambiguous.</summary>
    public string? ReadLike { get; init; }

    /// <summary>
    /// The one job that a temporary dataset is loaded for, if that is a sample. A pipe is then thinned as it is read where the design
    /// allows it, so that it needs no room in the store; the dataset serves no other job.
    /// </summary>
    public SampleOptions? ForSample { get; init; }

    /// <summary>
    /// Whether a temporary dataset on an embedded silo may map its file in place of copying it, as it can for a float32 matrix in a
    /// <c>.npy</c> file. The file must then stay as it is until the dataset is released.
    /// </summary>
    public bool InPlace { get; init; }

    /// <summary>Told which local files are about to be read. It may throw to refuse them.</summary>
    public Action<IReadOnlyList<string>>? BeforeReading { get; init; }

    internal void Validate()
    {
        UsageRules.Check(
            (As is null && (Where is not null || Select is not null || RowNumbers), "`Where`, `Select` and `RowNumbers` need `As`."),
            (As is not null && (ReadLike is not null || ForSample is not null), "`ReadLike` and `ForSample` don't go with `As`."));
        CompactOptions.CheckShardRows(ShardRows);
    }

    internal CommitOptions ToCommit() => new()
    {
        Seed = Seed,
        Strata = Strata,
        Where = Where,
        TimeZone = TimeZone,
        ForReport = ForReport,
        Output = new RowOutput { As = As, Mode = Mode, Upsert = Upsert, BatchId = BatchId, Select = Select, RowNumbers = RowNumbers },
    };
}
