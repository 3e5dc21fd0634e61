using DistributedMining.Core;
using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace DistributedMining.Hosting;

/// <summary>Healthy while the silos answer and the store can be read.</summary>
internal sealed class MiningHealthCheck(MiningClient client) : IHealthCheck
{
    public static readonly TimeSpan Timeout = TimeSpan.FromSeconds(10);

    public async Task<HealthCheckResult> CheckHealthAsync(HealthCheckContext context, CancellationToken cancellationToken = default)
    {
        ClusterStatus status = await client.GetStatusAsync(cancellationToken).WaitAsync(cancellationToken).ConfigureAwait(false);
        await client.FindAsync("health", cancellationToken).WaitAsync(cancellationToken).ConfigureAwait(false);
        return HealthCheckResult.Healthy(
            $"{Display.Count(status.Silos.Count, "silo")}, with {Display.Count(status.Jobs.Count, "job")} under way.",
            new Dictionary<string, object> { ["silos"] = status.Silos.Count, ["jobs"] = status.Jobs.Count });
    }
}
