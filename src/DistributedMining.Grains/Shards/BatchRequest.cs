using DistributedMining.Engine.Tasks;

namespace DistributedMining.Grains.Shards;

/// <summary>A batch on its way to a silo.</summary>
/// <param name="Batch">The silo's share of a stage.</param>
/// <param name="From">The coordinator's silo.</param>
/// <param name="Build">Its build.</param>
/// <param name="StoreId">Its store.</param>
internal sealed record BatchRequest(TaskBatch Batch, string From, string Build, string StoreId)
{
    /// <summary>If given, the silo keeps the batch's inputs under this id, or with an empty batch uses those that it has kept.</summary>
    public string? InputsId { get; init; }
}
