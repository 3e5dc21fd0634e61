using DistributedMining.Contracts;
using DistributedMining.Core;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Datasets;
using DistributedMining.Engine.Tasks;
using DistributedMining.Grains.Datasets;
using DistributedMining.Grains.Shards;
using DistributedMining.Storage;
using DistributedMining.Storage.Catalogs;
using Microsoft.Extensions.Logging;

namespace DistributedMining.Grains.Jobs;

/// <summary>What a coordinator can do: run tasks, checkpoint, report, and name its output.</summary>
internal sealed class JobContext
{
    private const string OwnState = "job";
    private readonly Func<Task> fence;
    private readonly Checkpoints checkpoints;
    private readonly Lock gate = new();
    private readonly HashSet<SiloAddress> asked = [];
    private HashSet<string> worked = [];
    private List<string> warnings = [];
    private int retries;
    private (double From, double To) phase;

    /// <param name="silo">The silo.</param>
    /// <param name="id">The job's id.</param>
    /// <param name="request">The job.</param>
    /// <param name="fence">Fails unless this activation still owns the job and its files.</param>
    /// <param name="log">The silo's log.</param>
    /// <param name="cancellation">Stops the job.</param>
    public JobContext(SiloServices silo, string id, JobRequest request, Func<Task> fence, ILogger log, CancellationToken cancellation)
    {
        (Silo, Request, this.fence, Log, Cancellation) = (silo, request, fence, log, cancellation);
        Scope = new JobScope(id, request.OutputFolder);
        checkpoints = new Checkpoints(silo, Scope);
        Source = request.Source?.Table ?? new StoredTable("", new Schema([]), [], 0);
    }

    public SiloServices Silo { get; }

    public JobRequest Request { get; }

    public JobScope Scope { get; }

    public ILogger Log { get; }

    public CancellationToken Cancellation { get; }

    /// <summary>The source's rows that pass <c>--where</c>. The whole of it is <c>Request.Source</c>.</summary>
    public StoredTable Source { get; set; }

    /// <summary>
    /// The JSON fields that the options name. Those that the job itself uses are the last columns of <see cref="Source"/>.
    /// </summary>
    public NestedField[] NestedFields { get; set; } = [];

    public Catalog Catalog => Silo.Workshop.Catalog;

    public JobProgress Progress { get; private set; } = new("starting", 0);

    public IReadOnlyList<string> Warnings => warnings;

    /// <summary>The silos that may hold caches of this job.</summary>
    public IReadOnlyCollection<SiloAddress> AskedSilos => asked;

    /// <summary>Runs a task on every input, and gives the outputs in the inputs' order. Use it for small outputs only.</summary>
    public async Task<TOutput[]> MapAsync<TInput, TOutput>(IShardTask<TInput, TOutput> task, IReadOnlyList<TInput> inputs)
        where TInput : class, IShardInput
    {
        var outputs = new TOutput[inputs.Count];
        await new Stage(this, task, inputs, merge: false, report =>
        {
            foreach ((int place, TOutput output) in report.Done.Zip(Codec.Decode<TOutput[]>(report.Outputs)))
            {
                outputs[place] = output;
            }
        }).RunAsync();
        return outputs;
    }

    /// <summary>Runs a task on every input and merges the summaries, on each silo first. No inputs give null.</summary>
    public async Task<TSummary?> ReduceAsync<TInput, TSummary>(IShardTask<TInput, TSummary> task, IReadOnlyList<TInput> inputs)
        where TInput : class, IShardInput
        where TSummary : class, ISummary<TSummary>
    {
        TSummary? total = null;
        await new Stage(this, task, inputs, merge: true, report =>
        {
            TSummary part = Codec.Decode<TSummary[]>(report.Outputs)[0];
            total = total?.Merge(part) ?? part;
        }).RunAsync();
        return total;
    }

    /// <summary>
    /// Runs the coordinator's own heavy work on one of this silo's kernel threads. Several calls may be under way at once.
    /// </summary>
    public Task<T> ComputeAsync<T>(Func<TaskContext, T> work)
    {
        NoteSilo(Silo.Address);
        return Silo.Workshop.RunAsync(Scope, Silo.Workshop.SharedMemory, work, Cancellation);
    }

    /// <summary>Says what the job does next, and which part of its progress the next stage covers.</summary>
    public void Phase(string stage, double from, double to)
    {
        Cancellation.ThrowIfCancellationRequested();
        phase = (from, to);
        Progress = new JobProgress(stage, Math.Clamp(from, Progress.Fraction, 1));
    }

    public void Warn(string warning)
    {
        lock (gate)
        {
            warnings = warnings.Contains(warning) ? warnings : [.. warnings, warning];
        }
    }

    /// <summary>Runs a step, unless an earlier run of this job saved its value. The value must not be changed afterwards.</summary>
    public async Task<T> StepAsync<T>(string name, Func<Task<T>> step)
    {
        if (checkpoints.TryGet(name, out T? saved))
        {
            return saved!;
        }

        T value = await step();
        Checkpoint(name, value);
        return value;
    }

    /// <summary>Offers a loop's state between rounds. It is cheap: the state is written only every few seconds.</summary>
    public void Checkpoint<T>(string name, T state)
    {
        checkpoints.Set(name, () => state);
        checkpoints.Set(OwnState, () => new Tally([.. warnings], [.. worked], retries, Progress));
        checkpoints.WriteIfDue();
    }

    /// <summary>The state last saved under a name, if there is one.</summary>
    public T? Restore<T>(string name)
        where T : class => checkpoints.TryGet(name, out T? state) ? state : null;

    /// <summary>The columns that the user asked of this job's per-row output.</summary>
    public OutputShape ShapeOutput(params Field[] added) => ShapeOutput(Request.Options.Output, added);

    /// <summary>The columns of a per-row output.</summary>
    /// <param name="output">What the user asked for.</param>
    /// <param name="added">The job's columns.</param>
    /// <param name="absorbed">A source column that the job's own takes into account, so that replacing it needs no warning.</param>
    public OutputShape ShapeOutput(RowOutput? output, Field[] added, string? absorbed = null) =>
        new(Source.Schema, NestedFields, output?.Select, output?.RowNumbers ?? false, added, replaced =>
        {
            if (replaced != absorbed)
            {
                Warn($"The output's new column '{replaced}' replaces the source's.");
            }
        });

    /// <summary>Makes a dataset for the result from what <see cref="TaskContext.WriteRows"/> stored.</summary>
    public Dataset ToDataset(Schema schema, IEnumerable<SegmentFile?> segments) =>
        new(new StoredTable(StoreLayout.NewKey(Scope.OutputFolder), schema, segments, Request.Options.Seed));

    /// <summary>Makes a table for a later stage from what <see cref="TaskContext.WriteScratchRows"/> stored.</summary>
    public StoredTable ToScratchTable(Schema schema, IEnumerable<SegmentFile?> segments) =>
        new(StoreLayout.NewKey(Scope.ScratchFolder), schema, segments, Request.Options.Seed);

    /// <summary>
    /// Changes a name, once however often the job is run. New files must lie in the job's output folder; they are flushed first.
    /// </summary>
    /// <param name="name">The name.</param>
    /// <param name="change">As in <see cref="Storage.Catalogs.Catalog.CommitAsync"/>.</param>
    /// <param name="overwriteDamaged">Whether a manifest that can't be read counts as absent.</param>
    public Task<Manifest> CommitAsync(string name, Func<Manifest?, Task<Manifest>> change, bool overwriteDamaged = false) =>
        Catalog.CommitAsync(
            name,
            Scope.Id,
            async current =>
            {
                Manifest next = await change(current);
                next = ReferenceEquals(next, current) ? next : Fingerprints.AddMissing(next, Silo.Store);
                Silo.Store.Flush(
                    [.. next.Keys.Where(key => key != next.Table?.Key && key.StartsWith(Scope.OutputFolder, StringComparison.Ordinal))]);
                Cancellation.ThrowIfCancellationRequested();
                await fence();
                return next;
            },
            overwriteDamaged);

    /// <summary>Fails at once, rather than after the work, if this job could not commit under the name.</summary>
    public void CheckName(string name, EntryKind kind, WriteMode mode)
    {
        Catalog.CheckName(name);
        Manifest? current = Publisher.HolderOf(Catalog, name, kind, mode);
        if (current?.Operations.Contains(Scope.Id) != true)
        {
            NameRules.Require(current, kind, mayChange: mode != WriteMode.Create);
        }
    }

    internal bool Resume()
    {
        if (!checkpoints.Load() || !checkpoints.TryGet(OwnState, out Tally? tally))
        {
            return false;
        }

        (warnings, worked, retries, Progress) = ([.. tally!.Warnings], [.. tally.Worked], tally.Retries, tally.Progress);
        return true;
    }

    internal RunInfo Describe(double seconds) => new(Scope.Id, Request.Options.Seed, seconds, worked.Count, retries);

    internal void CountRetries(int count)
    {
        Interlocked.Add(ref retries, count);
        Telemetry.Retries.Add(count);
    }

    internal void NoteSilo(SiloAddress silo)
    {
        lock (gate)
        {
            asked.Add(silo);
        }
    }

    internal void NoteWork(SiloAddress silo, double stageDone)
    {
        lock (gate)
        {
            worked.Add(silo.Endpoint.ToString());
            Progress = Progress with { Fraction = Math.Clamp(phase.From + ((phase.To - phase.From) * stageDone), Progress.Fraction, 1) };
        }
    }

    private sealed record Tally(string[] Warnings, string[] Worked, int Retries, JobProgress Progress);
}
