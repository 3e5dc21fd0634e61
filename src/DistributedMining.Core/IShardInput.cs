namespace DistributedMining.Core;

/// <summary>What one task of a stage works on.</summary>
internal interface IShardInput
{
    /// <summary>Inputs with the same key meet the same shard grain, and so its cache, for as long as the silos stay the same.</summary>
    string Key { get; }
}

/// <summary>A numbered piece of work that belongs to no shard, such as one partition of a shuffle.</summary>
internal sealed record Partition(int Index) : IShardInput
{
    public string Key => $"partition-{Index.ToString(CultureInfo.InvariantCulture)}";

    public static Partition[] Range(int count) => [.. Enumerable.Range(0, count).Select(index => new Partition(index))];
}
