using DistributedMining.Core;
using DistributedMining.Core.Serialization;
using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Shuffles;
using DistributedMining.Engine.Tasks;
using DistributedMining.Storage;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Engine.Drivers;

/// <summary>Runs the stages of one job, or of one commit of a stream.</summary>
internal class StageContext(IStageRunner runner, JobScope scope, CancellationToken cancellation)
{
    // A stage gives up when it has lost shuffle files this often.
    private const int MaxLosses = 20;

    // After the first pass of a merge, another pays only if a partition still lies in more files than this.
    private const int MaxFilesPerPartition = 8;
    private readonly ShuffleTracker shuffles = new();

    public JobScope Scope => scope;

    public CancellationToken Cancellation => cancellation;

    /// <inheritdoc cref="IStageRunner.Runtime"/>
    public WorkerRuntime Runtime => runner.Runtime;

    public IStore Store { get; } = runner.Runtime.StoreOf(scope);

    /// <inheritdoc cref="IStageRunner.SiloCount"/>
    public int SiloCount => runner.SiloCount;

    public RunCounters Counters { get; protected set; } = new();

    /// <summary>Null where the files have no limit.</summary>
    public SpaceLimits? Space { get; protected init; }

    /// <summary>How far the job has come, from 0 to 1.</summary>
    public virtual double Fraction => 0;

    /// <summary>A shuffle for the next stage to write. Its files are known once that stage has ended.</summary>
    public Shuffle<TBlock> CreateShuffle<TBlock>()
        where TBlock : IBlock<TBlock> => shuffles.Create<TBlock>();

    /// <summary>Runs a task that only writes to shuffles.</summary>
    public Task ShuffleAsync<TInput>(IShuffleTask<TInput> task, IReadOnlyList<TInput> inputs)
        where TInput : class, IShardInput => RunAsync(new Stage(this, task, inputs, merge: false, _ => { }));

    /// <summary>Runs a task on every input, and gives the outputs in the inputs' order. Use it for small outputs only.</summary>
    public async Task<TOutput[]> MapAsync<TInput, TOutput>(IShardTask<TInput, TOutput> task, IReadOnlyList<TInput> inputs)
        where TInput : class, IShardInput
    {
        var outputs = new TOutput[inputs.Count];
        await RunAsync(new Stage(this, task, inputs, merge: false, report => PlaceOutputs(report, outputs)));
        return outputs;
    }

    /// <summary>
    /// As <see cref="MapAsync"/>, on the driver's own silo and without messages, for work too small to be worth handing out.
    /// </summary>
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

    /// <summary>As <see cref="MapAsync"/>, but a lone silo does not encode the outputs.</summary>
    public Task<TOutput[]> MapUnencodedIfAloneAsync<TInput, TOutput>(IShardTask<TInput, TOutput> task, IReadOnlyList<TInput> inputs)
        where TInput : class, IShardInput => SiloCount == 1 ? MapLocallyAsync(task, inputs) : MapAsync(task, inputs);

    /// <summary>Runs a task on every input and merges the summaries, on each silo first. No inputs give null.</summary>
    public async Task<TSummary?> ReduceAsync<TInput, TSummary>(IShardTask<TInput, TSummary> task, IReadOnlyList<TInput> inputs)
        where TInput : class, IShardInput
        where TSummary : class, ISummary<TSummary>
    {
        TSummary? total = null;
        await RunAsync(new Stage(this, task, inputs, merge: true, report =>
        {
            TSummary part = Codec.Decode<TSummary[]>(report.Outputs)[0];
            total = total?.Merge(part) ?? part;
        }));
        return total;
    }

    /// <summary>Runs the driver's own heavy work on one of this silo's kernel threads. Several calls may be under way at once.</summary>
    public Task<T> ComputeAsync<T>(Func<TaskContext, T> work) => Runtime.RunAsync(Scope, Runtime.SharedMemory, work, Cancellation);

    /// <summary>Is told what share of the current stage is done.</summary>
    protected internal virtual void OnStageProgress(double share)
    {
    }

    private static void PlaceOutputs<TOutput>(BatchReport report, TOutput[] outputs)
    {
        foreach ((int place, TOutput output) in report.Done.Zip(Codec.Decode<TOutput[]>(report.Outputs)))
        {
            outputs[place] = output;
        }
    }

    private async Task RunAsync(Stage stage)
    {
        await RunThroughLossesAsync(stage);
        foreach (Shuffle shuffle in shuffles.Attach(stage))
        {
            await MergeSpilledFilesAsync(shuffle);
        }
    }

    /// <summary>When a task finds its input lost, the tasks that wrote it run again, and then the stage goes on.</summary>
    private async Task RunThroughLossesAsync(Stage stage)
    {
        for (int losses = 0; ; losses++)
        {
            try
            {
                await runner.RunAsync(stage);
                return;
            }
            catch (MiningException loss) when (loss.Code == ShuffleLoss.Code)
            {
                if (losses == MaxLosses)
                {
                    throw new MiningException(
                        ErrorCodes.Unavailable, $"The job lost the files between its stages {MaxLosses} times. See the silos' logs.");
                }

                (IShardTask task, IShardInput[] inputs) = shuffles.RemoveLost(loss.Message) ?? throw Checksummed.Missing(loss.Message);
                Counters.AddRetries(inputs.Length);
                await RunAsync(new Stage(this, task, inputs, merge: false, _ => { }));
            }
        }
    }

    private async Task MergeSpilledFilesAsync(Shuffle shuffle)
    {
        ShuffleFile[] files = [.. shuffle.Files.Where(file => file.Silo is null)];
        for (bool isFirstPass = true; FileMerge.IsWorthwhile(files, isFirstPass ? 1 : MaxFilesPerPartition); isFirstPass = false)
        {
            MergeGroup[] groups = FileMerge.Plan(files);
            var merged = new ShuffleFile[groups.Length];
            try
            {
                await runner.RunAsync(new Stage(this, new MergeFilesTask(), groups, merge: false, report => PlaceOutputs(report, merged)));
            }
            catch (MiningException loss) when (loss.Code == ShuffleLoss.Code)
            {
                // The stage that reads the files meets the loss too, and mends it.
                return;
            }

            shuffles.Replace(shuffle, groups, merged);
            Store.Delete([.. files.Select(file => file.Key)]);
            Counters.Add(new Traffic { ScratchBytes = -files.Sum(file => file.Offsets[^1]) });
            if (FileMerge.CountRanges(merged) > FileMerge.CountRanges(files) / 2)
            {
                return;
            }

            files = merged;
        }
    }
}
