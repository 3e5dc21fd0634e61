namespace DistributedMining;

/// <summary>How data is loaded.</summary>
public sealed record LoadOptions
{
    /// <summary>The name to keep it under. Without one the dataset is temporary.</summary>
    public string? As { get; init; }

    /// <summary>What to do when the name is taken. The default is to fail.</summary>
    public WriteMode Mode { get; init; }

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

    internal void Validate()
    {
        if (ShardRows is < 1 or > 100_000_000)
        {
            throw MiningException.Usage($"`ShardRows` takes 1 to 100000000, not {ShardRows}.");
        }
    }

    internal CommitOptions ToCommit() =>
        new() { Seed = Seed, Strata = Strata, Output = new RowOutput { As = As, Mode = Mode, BatchId = BatchId } };
}
