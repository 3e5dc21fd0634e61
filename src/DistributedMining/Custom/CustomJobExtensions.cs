using DistributedMining.Core.Serialization;
using DistributedMining.Jobs.Custom;

namespace DistributedMining;

/// <summary>Jobs of your own.</summary>
public static class CustomJobExtensions
{
    /// <summary>Runs a job on every shard. On a cluster, each silo's host must have called <see cref="AddMiningJob"/> for it.</summary>
    public static async Task<MiningOutcome<TResult>> RunAsync<TSummary, TResult>(
        this Dataset dataset, MiningJob<TSummary, TResult> job, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default)
        where TSummary : IShardSummary<TSummary>
        where TResult : class
    {
        ArgumentNullException.ThrowIfNull(job);
        EncodedJob encoded = CustomJobKind.Register(job.GetType()).Encode(job);
        var options = new CustomJobOptions(encoded) { Seed = job.Seed, Where = job.Where, TimeZone = job.TimeZone, Output = job.Output };
        CustomJobResult result = await dataset.RunAsync(options, progress, cancellationToken).ConfigureAwait(false);
        return new MiningOutcome<TResult>(Codec.Decode<TResult>(result.Result), result.Rounds, result.Output, result.Run, result.Warnings);
    }

    /// <summary>Lets this silo's process run a job of your own. It refuses jobs of any other type.</summary>
    /// <typeparam name="TJob">The job, of the same build as its clients have.</typeparam>
    public static ISiloBuilder AddMiningJob<TJob>(this ISiloBuilder builder)
        where TJob : MiningJob
    {
        CustomJobKind.Register(typeof(TJob));
        return builder;
    }
}
