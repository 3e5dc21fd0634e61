using DistributedMining.Core;
using DistributedMining.Core.Serialization;
using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Tasks;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Engine.Drivers;

/// <summary>Runs the stages of one job, or of one commit of a stream.</summary>
internal class StageContext(IStageRunner runner, JobScope scope, CancellationToken cancellation)
{
    public JobScope Scope => scope;

    public CancellationToken Cancellation => cancellation;

    /// <inheritdoc cref="IStageRunner.Runtime"/>
    public WorkerRuntime Runtime => runner.Runtime;

    public IStore Store => Runtime.Store;

    /// <inheritdoc cref="IStageRunner.SiloCount"/>
    public int SiloCount => runner.SiloCount;

    public RunCounters Counters { get; protected set; } = new();

    /// <summary>Runs a task on every input, and gives the outputs in the inputs' order. Use it for small outputs only.</summary>
    public async Task<TOutput[]> MapAsync<TInput, TOutput>(IShardTask<TInput, TOutput> task, IReadOnlyList<TInput> inputs)
        where TInput : class, IShardInput
    {
        var outputs = new TOutput[inputs.Count];
        await RunAsync(task, inputs, merge: false, report =>
        {
            foreach ((int place, TOutput output) in report.Done.Zip(Codec.Decode<TOutput[]>(report.Outputs)))
            {
                outputs[place] = output;
            }
        });
        return outputs;
    }

    /// <summary>As <see cref="MapAsync"/>, on the driver's own silo and without messages, for work too small to be worth handing out.</summary>
    public async Task<TOutput[]> MapLocallyAsync<TInput, TOutput>(IShardTask<TInput, TOutput> task, IReadOnlyList<TInput> inputs)
        where TInput : class, IShardInput
    {
        var all = new TaskBatch(Scope, task, [.. inputs], [.. Enumerable.Range(0, inputs.Count)], Merge: false);
        using var batch = new RunningBatch(all, Runtime, runner.CallShardAsync, Cancellation);
        await batch.Completion;
        (int[] places, object?[] outputs, _) = batch.Outputs.Take();
        Array.Sort(places, outputs);

        // An ordinary stage retries a task that failed, and reports the first lasting error.
        return places.Length == inputs.Count ? Array.ConvertAll(outputs, output => (TOutput)output!) : await MapAsync(task, inputs);
    }

    /// <summary>Runs a task on every input and merges the summaries, on each silo first. No inputs give null.</summary>
    public async Task<TSummary?> ReduceAsync<TInput, TSummary>(IShardTask<TInput, TSummary> task, IReadOnlyList<TInput> inputs)
        where TInput : class, IShardInput
        where TSummary : class, ISummary<TSummary>
    {
        TSummary? total = null;
        await RunAsync(task, inputs, merge: true, report =>
        {
            TSummary part = Codec.Decode<TSummary[]>(report.Outputs)[0];
            total = total?.Merge(part) ?? part;
        });
        return total;
    }

    /// <summary>Runs the driver's own heavy work on one of this silo's kernel threads. Several calls may be under way at once.</summary>
    public Task<T> ComputeAsync<T>(Func<TaskContext, T> work) => Runtime.RunAsync(Scope, Runtime.SharedMemory, work, Cancellation);

    /// <summary>Is told what share of the current stage is done.</summary>
    protected virtual void OnStageProgress(double share)
    {
    }

    private Task RunAsync(IShardTask task, IReadOnlyList<IShardInput> inputs, bool merge, Action<BatchReport> receive)
    {
        int done = 0;
        return runner.RunAsync(new Stage(Scope, task, inputs, merge, Cancellation)
        {
            CountRetries = Counters.AddRetries,
            Receive = (silo, report) =>
            {
                receive(report);
                Counters.AddSilo(silo);
                done += report.Done.Length;
                OnStageProgress((double)done / inputs.Count);
            },
        });
    }
}
