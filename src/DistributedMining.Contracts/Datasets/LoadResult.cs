using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>Commits rows that the client has stored in the job's folder.</summary>
[Stored("DistributedMining.CommitOptions,DistributedMining.Contracts")]
internal sealed record CommitOptions : JobOptions<LoadResult>
{
    /// <summary>As <see cref="SynopsisOptions.Strata"/>.</summary>
    [Stored("Strata")]
    public IReadOnlyList<IReadOnlyList<string>>? Strata { get; init; }

    internal override string Kind => "load";
}

/// <summary>A dataset after a load or an append.</summary>
[Stored("DistributedMining.LoadResult,DistributedMining.Contracts")]
public sealed record LoadResult : JobResult
{
    internal LoadResult()
    {
    }

    /// <summary>The dataset's name.</summary>
    [Stored("Dataset")]
    public string Dataset { get; internal init; } = "";

    /// <summary>The dataset's rows, those of earlier loads included.</summary>
    [Stored("RowCount")]
    public long RowCount { get; internal init; }

    /// <summary>The rows that this load read.</summary>
    [Stored("RowsRead")]
    public long RowsRead { get; internal init; }

    /// <summary>The dataset's shards.</summary>
    [Stored("Shards")]
    public int Shards { get; internal init; }

    /// <summary>The dataset's columns.</summary>
    [Stored("Columns")]
    public IReadOnlyList<Field> Columns { get; internal init; } = [];

    /// <summary>How the files were read, if the silos read them.</summary>
    [System.Text.Json.Serialization.JsonIgnore]
    public ReadSummary? Reading => Guesses is null ? null : new ReadSummary(Guesses, AreGuessesRemarkable);

    /// <summary>What the silos guessed, if they read the files.</summary>
    [Stored("Guesses")]
    internal string? Guesses { get; init; }

    /// <summary>Whether those guesses left something out or reinterpreted it.</summary>
    [Stored("AreGuessesRemarkable", Default = false)]
    internal bool AreGuessesRemarkable { get; init; }
}
