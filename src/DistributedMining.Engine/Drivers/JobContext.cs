using DistributedMining.Contracts;
using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Output;
using DistributedMining.Engine.Shuffles;
using DistributedMining.Engine.Tasks;
using DistributedMining.Storage;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining.Engine.Drivers;

/// <summary>What a job's driver can do: run stages, checkpoint, report, and name its output.</summary>
internal sealed class JobContext : StageContext, IPassRunner
{
    private const string OwnState = "job";
    private readonly Func<Task> fence;
    private readonly Checkpoints checkpoints;
    private readonly Lock gate = new();
    private List<string> warnings = [], notices = [];
    private (double From, double To) phase;

    /// <param name="runner">Runs the stages.</param>
    /// <param name="id">The job's id.</param>
    /// <param name="request">The job.</param>
    /// <param name="policy">When checkpoints are written; null if the job can't be resumed.</param>
    /// <param name="fence">Fails unless this run still owns the job and its files.</param>
    /// <param name="cancellation">Stops the job.</param>
    public JobContext(
        IStageRunner runner, string id, JobRequest request, CheckpointPolicy? policy, Func<Task> fence, CancellationToken cancellation)
        : base(runner, new JobScope(id, request.OutputFolder), cancellation)
    {
        Request = request;
        this.fence = fence;
        bool hasUnnamedAnswer = request.Options is QueryOptions { Publishes: false, Output: null or { As: null, ObjectPath: null } };
        Space = new SpaceLimits(Runtime.Limits, () => SpaceLimits.FindFreeBytes(Runtime.Site), hasUnnamedAnswer);
        checkpoints = new Checkpoints(Store, Scope, policy);
        Source = request.Source?.Table ?? new StoredTable("", new Schema([]), [], 0);
    }

    public JobRequest Request { get; }

    /// <summary>The source's rows that pass <c>Where</c>. The whole of it is <c>Request.Source</c>.</summary>
    public StoredTable Source { get; set; }

    /// <summary>
    /// The JSON fields that the options name. Those that the job itself uses are the last columns of <see cref="Source"/>.
    /// </summary>
    public NestedField[] NestedFields { get; set; } = [];

    /// <summary>How many rows of its dataset the job's upsert has removed.</summary>
    public long? ReplacedRows { get; set; }

    public Catalog Catalog => Runtime.Catalog;

    public JobProgress Progress { get; private set; } = new("starting", 0);

    public override double Fraction => Progress.Fraction;

    public IReadOnlyList<string> Warnings => warnings;

    public IReadOnlyList<string> Notices => notices;

    public long Seed => Request.Options.Seed;

    /// <summary>The part of the job's progress that <see cref="Report"/> fills.</summary>
    public (double From, double To) ProgressRange { get; set; } = (0, 1);

    Schema IPassRunner.Schema => Source.Schema;

    long IPassRunner.RowCount => Source.RowCount;

    int IPassRunner.ShardCount => Source.ShardCount;

    /// <summary>Runs a pass over the source's points.</summary>
    public async Task<T> ReduceAsync<T>(FeatureSpace space, IPass<T> pass)
        where T : ISummary<T> => (T)(await ReduceAsync(new PassTask(space, pass), Source.Shards))!.Value;

    public Task<T[]> ComputeAsync<T>(IWork<T> work, int parts = 1) => Task.WhenAll(
        Enumerable.Range(0, parts).Select(part => ComputeAsync(context => work.Run(part, context, Source.Shards.Select(context.Open)))));

    public void Report(string stage, double share)
    {
        double done = ProgressRange.From + (share * (ProgressRange.To - ProgressRange.From));
        Phase(stage, done, done);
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

    /// <summary>Tells the user how the job was done. Unlike a warning it is in no checkpoint, so say it outside any step.</summary>
    public void Notify(string notice)
    {
        lock (gate)
        {
            notices = notices.Contains(notice) ? notices : [.. notices, notice];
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
        Note(name, state);
        checkpoints.WriteIfDue();
    }

    /// <summary>Offers a state that names shuffles. Their files must then outlast the silos, which costs more, so it is rarer.</summary>
    public Task CheckpointAsync<T>(string name, T state, IEnumerable<Shuffle> shuffles) => checkpoints.WriteIfDueAsync(async () =>
    {
        foreach (Shuffle shuffle in shuffles)
        {
            if (!await Runtime.Shuffles.PersistAsync(shuffle))
            {
                return false;
            }
        }

        Note(name, state);
        return true;
    });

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
        new(new StoredTable(StoreLayout.NewKey(Scope.OutputFolder), schema, segments, Seed));

    /// <summary>Makes a table for a later stage from what <see cref="TaskContext.WriteScratchRows"/> stored.</summary>
    public StoredTable ToScratchTable(Schema schema, IEnumerable<SegmentFile?> segments) =>
        new(StoreLayout.NewKey(Scope.ScratchFolder), schema, segments, Seed);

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
                next = ReferenceEquals(next, current) ? next : Fingerprints.AddMissing(next, Store);
                Flush(next.Keys, next);
                Manifest shortened = ReferenceEquals(next, current) ? next : new ManifestPieces(Store).Shorten(next, Scope.OutputFolder);
                Flush(shortened.Keys.Except(next.Keys), next);
                Cancellation.ThrowIfCancellationRequested();
                await fence();
                return shortened;
            },
            overwriteDamaged);

    /// <summary>Takes up what an earlier run of this job saved, and says whether there was anything.</summary>
    public bool Resume()
    {
        if (!checkpoints.Load() || !checkpoints.TryGet(OwnState, out SavedState? saved))
        {
            return false;
        }

        warnings = [.. saved!.Warnings];
        Counters = saved.Counters;
        Progress = saved.Progress;
        return true;
    }

    /// <summary>Fails if the job's files, with those that its driver wrote itself, have passed their limits.</summary>
    public void CheckSpace()
    {
        Counters.Add(Runtime.TrafficOf(Scope).Take());
        Space!.Check(Counters.Traffic);
    }

    public RunInfo Describe(double seconds)
    {
        Counters.Add(Runtime.TrafficOf(Scope).Take());
        return new RunInfo(Scope.Id, Seed, seconds, Counters.Silos, Counters.Retries)
        {
            StoreReads = Counters.Traffic.Reads,
            StoreWrites = Counters.Traffic.Writes,
            StoreBytesRead = Counters.Traffic.BytesRead,
            StoreBytesWritten = Counters.Traffic.BytesWritten,
            BytesBetweenSilos = Counters.Traffic.BytesBetweenSilos,
        };
    }

    protected internal override void OnStageProgress(double share)
    {
        lock (gate)
        {
            Progress = Progress with { Fraction = Math.Clamp(phase.From + ((phase.To - phase.From) * share), Progress.Fraction, 1) };
        }
    }

    private void Flush(IEnumerable<string> keys, Manifest of) =>
        Store.Flush([.. keys.Where(key => key != of.Table?.Key && key.StartsWith(Scope.OutputFolder, StringComparison.Ordinal))]);

    private void Note<T>(string name, T state)
    {
        checkpoints.Set(name, () => state);
        checkpoints.Set(OwnState, () => new SavedState([.. warnings], Counters, Progress));
    }

    private sealed record SavedState(string[] Warnings, RunCounters Counters, JobProgress Progress);
}
