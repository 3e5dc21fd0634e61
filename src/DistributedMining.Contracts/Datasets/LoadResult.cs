namespace DistributedMining;

/// <summary>Commits rows that the client has stored in the job's folder.</summary>
internal sealed record CommitOptions : JobOptions<LoadResult>
{
    /// <summary>As <see cref="SynopsisOptions.Strata"/>.</summary>
    public IReadOnlyList<IReadOnlyList<string>>? Strata { get; init; }

    internal override string Kind => "load";
}

/// <summary>A dataset after a load or an append.</summary>
public sealed record LoadResult : JobResult
{
    internal LoadResult()
    {
    }

    /// <summary>The dataset's name.</summary>
    public string Dataset { get; internal init; } = "";

    /// <summary>The dataset's rows, those of earlier loads included.</summary>
    public long RowCount { get; internal init; }

    /// <summary>The rows that this load read.</summary>
    public long RowsRead { get; internal init; }

    /// <summary>The dataset's shards.</summary>
    public int Shards { get; internal init; }

    /// <summary>The dataset's columns.</summary>
    public IReadOnlyList<Field> Columns { get; internal init; } = [];

    /// <summary>What the silos guessed, if they read the files.</summary>
    internal string? Guesses { get; init; }

    /// <summary>Whether those guesses left something out or reinterpreted it.</summary>
    internal bool AreGuessesRemarkable { get; init; }
}
