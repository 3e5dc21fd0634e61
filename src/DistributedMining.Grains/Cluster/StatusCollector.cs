namespace DistributedMining.Grains.Cluster;

internal static class StatusCollector
{
    /// <summary>Asks every active silo about itself. One that doesn't answer is left out.</summary>
    public static async Task<SiloInfo[]> TakeAsync(SiloServices silo)
    {
        SiloInfo?[] answers = await Task.WhenAll(silo.ActiveSilos().Select(async other =>
        {
            try
            {
                return (await silo.WorkerOn(other).DescribeAsync()).Open<SiloInfo>();
            }
            catch (Exception error) when (Background.IsTransient(error))
            {
                return null;
            }
        }));
        return [.. answers.OfType<SiloInfo>().OrderBy(answer => answer.Address, StringComparer.Ordinal)];
    }
}
