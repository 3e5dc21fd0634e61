using System.Collections.Concurrent;
using DistributedMining.Contracts;
using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Drivers;
using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Tasks;
using DistributedMining.Jobs;
using DistributedMining.Jobs.Datasets;
using DistributedMining.Storage;

namespace DistributedMining.Tests.Support;

/// <summary>Runs drivers and stages with no silo, on a store in a scratch folder.</summary>
internal sealed class InMemoryRunner : IStageRunner, IDisposable
{
    private readonly ConcurrentDictionary<string, ShardWorker> shards = new();

    public InMemoryRunner(long memoryBytes = 1L << 30)
    {
        var options = new EngineOptions { Store = Files.Folder, Threads = 2, MemoryBytes = memoryBytes };
        Runtime = options.OpenRuntime(options.OpenStore(embedded: true));
    }

    public Scratch Files { get; } = new();

    public WorkerRuntime Runtime { get; }

    public int SiloCount => 1;

    public async Task RunAsync(Stage stage)
    {
        using var batch = new RunningBatch(stage.BatchOf(stage.Unfinished()), Runtime, CallShardAsync, stage.Cancellation);
        await batch.Completion;
        List<TaskFailure> failures = [];
        for (BatchReport report = null; report is not { Finished: true };)
        {
            report = batch.Report();
            stage.Accept("memory", report);
            failures.AddRange(report.Failures);
        }

        if (failures.MinBy(failure => failure.Place) is { } first)
        {
            throw first.Error.ToException();
        }
    }

    public Task CallShardAsync(ShardCall call) => shards.GetOrAdd(call.Input.Key, _ => new ShardWorker(Runtime)).RunAsync(call);

    public Dataset Store(Batch rows, int shardRows)
    {
        using var cutter = new ShardCutter(Runtime.Store, "data/test/", shardRows, threads: 2);
        cutter.Begin(rows.Schema);
        cutter.Add(rows);
        return new Dataset(new StoredTable(StoreLayout.NewKey("data/test/"), rows.Schema, cutter.Finish(), JobOptions.DefaultSeed));
    }

    public JobContext NewJob(JobOptions options, Dataset source = null) =>
        new(this, Ids.New(), new JobRequest(
            options, source, "data/test/", "", Detached: false, []), null, () => Task.CompletedTask, default);

    public async Task<TResult> RunAsync<TResult>(JobOptions<TResult> options, Dataset source = null)
        where TResult : JobResult
    {
        JobContext job = NewJob(options, source);
        return (TResult)(await JobPipeline.RunAsync(job) with { Run = job.Describe(0) });
    }

    public void Dispose()
    {
        Runtime.Dispose();
        Files.Dispose();
    }
}
