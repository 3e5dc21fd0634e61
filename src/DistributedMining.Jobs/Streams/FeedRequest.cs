using DistributedMining.Core.Streams;
using DistributedMining.Formats.Reading;

namespace DistributedMining.Jobs.Streams;

/// <summary>Rows to be taken in one commit.</summary>
/// <param name="Stream">The stream.</param>
/// <param name="Feed">The feed's id.</param>
/// <param name="IsBatchId">Whether a user gave that id.</param>
/// <param name="KnownChanges">How many changes the producer has heard of.</param>
internal sealed record FeedRequest(StreamEntry Stream, string Feed, bool IsBatchId, long KnownChanges)
{
    /// <summary>The feed's rows before these.</summary>
    public long Offset { get; init; }

    /// <summary>The keys of files of <see cref="StreamRows"/>, which come before <see cref="Rows"/>.</summary>
    public string[] Staged { get; init; } = [];

    public StreamRows[] Rows { get; init; } = [];

    /// <summary>How the feed's rows have been read.</summary>
    public ReadProfile ReadProfile { get; init; } = ReadProfile.None;

    /// <summary>Whether these are all the rows that the feed will ever have.</summary>
    public bool IsWhole { get; init; }

    /// <summary>Whether they are the stream's reference, and not its own.</summary>
    public bool IsReference { get; init; }
}

/// <summary>A stream after a commit.</summary>
internal sealed record FeedReceipt(
    long RowCount,
    StreamPhase Phase,
    string[] Features,
    double[] Weights,
    double[][] Means,
    long ChangeCount,
    StreamChange[] NewChanges,
    int Silos,
    double Dependence)
{
    public static FeedReceipt Of(StreamMiner? miner, long knownChanges, int silos) => new(
        miner?.RowCount ?? 0,
        miner?.Phase ?? StreamPhase.Empty,
        miner?.Kept.FeatureNames ?? [],
        miner?.Tracker?.Components.Mixture.Weights ?? [],
        miner?.Tracker?.Components.Mixture.Means.ToRows() ?? [],
        miner?.ChangeCount ?? 0,
        [.. miner?.Changes.TakeLast((int)Math.Min(StreamMiner.MaxChanges, miner.ChangeCount - knownChanges)) ?? []],
        silos,
        miner?.Dependence ?? 1);
}
