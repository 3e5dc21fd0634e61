using DistributedMining.Core;
using DistributedMining.Core.Tables;

namespace DistributedMining.Grains.Shards;

/// <summary>The inputs of a stage that one silo is to run.</summary>
/// <param name="Silo">The silo.</param>
/// <param name="Places">The inputs' places in the stage, rising.</param>
internal sealed record Share(SiloAddress Silo, int[] Places)
{
    /// <summary>Names a share that later stages may use again, so that its inputs travel once.</summary>
    public string? Id { get; init; }

    public bool WasSent { get; set; }

    public static Share[] Divide(IReadOnlyList<IShardInput> inputs, int[] places, SiloAddress[] silos)
    {
        int[] chosen = ShardPlacement.Assign(
            Array.ConvertAll(places, place => inputs[place].Key), Array.ConvertAll(silos, silo => silo.Endpoint.ToString()));
        return [.. places.Zip(chosen).GroupBy(pair => pair.Second, pair => pair.First)
            .Select(share => new Share(silos[share.Key], [.. share]))];
    }
}
