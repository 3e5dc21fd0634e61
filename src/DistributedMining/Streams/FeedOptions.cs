using System.Text.Json.Serialization;

namespace DistributedMining;

/// <summary>How rows are fed to a stream.</summary>
public sealed record FeedOptions
{
    /// <summary>
    /// Makes a repeated feed harmless. A file or a dataset is taken once; a pipe or a sequence goes on after the rows that were taken
    /// under this id before. A stream remembers its latest 10,000 ids.
    /// </summary>
    public string? BatchId { get; init; }

    /// <summary>A SQL condition: the stream sees only the rows that pass it.</summary>
    public string? Where { get; init; }

    /// <summary>The time zone of <see cref="Where"/>, as in <see cref="JobOptions.TimeZone"/>.</summary>
    public string? TimeZone { get; init; }

    /// <summary>How files are read. Its <see cref="ReadOptions.Rejects"/> holds for every kind of source.</summary>
    public ReadOptions Read { get; init; } = new();

    /// <summary>Told of each warning at once, in place of <see cref="FeedResult.Warnings"/>, as suits a pipe that may never end.</summary>
    public Action<string>? OnWarning { get; init; }

    /// <summary>Told what share of local files has been read.</summary>
    public Action<double>? OnReading { get; init; }

    /// <inheritdoc cref="LoadOptions.BeforeReading"/>
    public Action<IReadOnlyList<string>>? BeforeReading { get; init; }
}

/// <summary>What a feed has done so far. All that it counts is stored.</summary>
public sealed record FeedResult
{
    internal FeedResult()
    {
    }

    /// <summary>The rows that this feed added.</summary>
    public long RowsFed { get; internal init; }

    /// <summary>Whether its batch id had been used, so that some or all of its rows were passed over.</summary>
    public bool Repeated { get; internal init; }

    /// <summary>The bad rows that it set aside.</summary>
    public long RowsRejected { get; internal init; }

    /// <summary>The rows of the whole stream.</summary>
    public long RowCount { get; internal init; }

    /// <summary>What the stream is doing.</summary>
    public StreamPhase Phase { get; internal init; }

    /// <summary>The columns that it clusters.</summary>
    public IReadOnlyList<string> Features { get; internal init; } = [];

    /// <summary>Each cluster's share; empty during the first warm-up.</summary>
    public IReadOnlyList<double> Weights { get; internal init; } = [];

    /// <summary>Each cluster's centre; empty during the first warm-up.</summary>
    public IReadOnlyList<IReadOnlyList<double>> Means { get; internal init; } = [];

    /// <summary>The changes found since the feed began, or the latest 1,000 of them.</summary>
    public IReadOnlyList<StreamChange> Changes { get; internal init; } = [];

    /// <summary>How many changes were found since the feed began.</summary>
    public long ChangeCount { get; internal init; }

    /// <summary>Which columns the feed chose as features, and which it left out, each in a line.</summary>
    [JsonIgnore]
    public IReadOnlyList<string> Notices { get; internal init; } = [];

    /// <summary>What reading the source had to warn of.</summary>
    [JsonIgnore]
    public IReadOnlyList<string> Warnings { get; internal init; } = [];

    /// <summary>The most silos that shared one commit's work.</summary>
    [System.Text.Json.Serialization.JsonIgnore]
    public int Silos { get; internal init; }
}
