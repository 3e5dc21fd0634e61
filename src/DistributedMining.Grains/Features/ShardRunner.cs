using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Features;
using DistributedMining.Grains.Jobs;

namespace DistributedMining.Grains.Features;

/// <summary>Runs a method's passes on the shard grains of the job's source.</summary>
internal sealed class ShardRunner(JobContext job) : IPassRunner
{
    public Schema Schema => job.Source.Schema;

    public long RowCount => job.Source.RowCount;

    public int ShardCount => job.Source.Shards.Length;

    public long Seed => job.Request.Options.Seed;

    /// <summary>The part of the job's progress that the method's reports fill.</summary>
    public (double From, double To) Stretch { get; set; } = (0, 1);

    public async Task<T> ReduceAsync<T>(FeatureSpace space, IPass<T> pass)
        where T : ISummary<T> => (T)(await job.ReduceAsync(new PassTask(space, pass), job.Source.Shards))!.Value;

    public Task<T[]> ComputeAsync<T>(IWork<T> work, int parts = 1) => Task.WhenAll(Enumerable.Range(0, parts).Select(part =>
        job.ComputeAsync(
            context => work.Run(part, new TaskWorkspace(context), job.Source.Shards.Select(shard => new TaskRows(context, shard))))));

    public T? Recall<T>(string key)
        where T : class => job.Restore<T>(key);

    public void Remember<T>(string key, T state)
        where T : class => job.Checkpoint(key, state);

    public void Report(string stage, double share)
    {
        double done = Stretch.From + (share * (Stretch.To - Stretch.From));
        job.Phase(stage, done, done);
    }

    public void Warn(string message) => job.Warn(message);
}
