namespace DistributedMining.Core;

/// <summary>
/// What a shard makes of its rows. Merging must be associative and commutative to the last bit,
/// because the order in which shards finish is arbitrary.
/// </summary>
internal interface ISummary<TSelf>
    where TSelf : ISummary<TSelf>
{
    /// <summary>The summary of both sets of rows. It may change and return this one, and may take over parts of the other.</summary>
    TSelf Merge(TSelf other);
}
