using DistributedMining.Core;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>Merges a stored dataset's small shards, such as many appends leave. The rows and their order stay.</summary>
[Stored("CompactOptions")]
public sealed record CompactOptions : JobOptions<CompactResult>
{
    /// <summary>The most rows in a merged shard. By default, as many as a load puts in one.</summary>
    [Stored("ShardRows")]
    public int? ShardRows { get; init; }

    internal override bool Publishes => true;

    internal override void Validate() => CheckShardRows(ShardRows);

    internal static void CheckShardRows(int? rows) =>
        UsageRules.Check((rows is < 1 or > 100_000_000, $"`ShardRows` takes 1 to 100000000, not {rows}."));
}

/// <summary>The dataset's new version is <see cref="JobResult.Output"/>.</summary>
[Stored("CompactResult")]
public sealed record CompactResult : JobResult
{
    internal CompactResult()
    {
    }

    /// <summary>The dataset's name.</summary>
    [Stored("Dataset")]
    public string Dataset { get; internal init; } = "";

    /// <summary>The dataset's rows.</summary>
    [Stored("RowCount")]
    public long RowCount { get; internal init; }

    /// <summary>The shards that it had.</summary>
    [Stored("ShardsBefore")]
    public int ShardsBefore { get; internal init; }

    /// <summary>The shards that it has now.</summary>
    [Stored("Shards")]
    public int Shards { get; internal init; }
}
