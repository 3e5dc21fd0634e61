namespace DistributedMining.Core;

/// <summary>Lets a silo merge summaries without knowing their type. Implement <see cref="ISummary{TSelf}"/> instead.</summary>
internal interface ISummary
{
    object MergeUntyped(object other);
}

/// <summary>
/// What a shard makes of its rows. Merging must be associative and commutative to the last bit,
/// because the order in which shards finish is arbitrary.
/// </summary>
internal interface ISummary<TSelf> : ISummary
    where TSelf : ISummary<TSelf>
{
    /// <summary>The summary of both sets of rows. It may change and return this one, and may take over parts of the other.</summary>
    TSelf Merge(TSelf other);

    object ISummary.MergeUntyped(object other) => Merge((TSelf)other);
}
