using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Formats;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Sampling;
using DistributedMining.Hosting;
using DistributedMining.Jobs.Datasets;
using DistributedMining.Storage;
using DistributedMining.Storage.Objects;

namespace DistributedMining.Datasets;

/// <summary>Gives rows to a sink, and returns what to tell the user of how they were read.</summary>
internal delegate ReadReport RowSource(IBatchSink sink, ReadContext context);

/// <summary>Stores rows as segments: local files and objects from this client, <c>s3://</c> paths by the silos.</summary>
internal sealed class Loader(MiningClient client, LoadOptions options, IProgress<JobProgress>? progress, CancellationToken cancellation)
{
    private readonly List<string> warnings = [];

    private readonly PipeReservoir? reservoir =
        options.ForSample is { IsPlainReservoir: true } sample ? new PipeReservoir(sample.Sampler, (int)sample.Rows!.Value) : null;

    private ReadSummary? reading;

    /// <summary>For a temporary dataset whose rows will join others: how those were read.</summary>
    public ReadProfile? EarlierReadProfile { get; init; }

    /// <summary>What a temporary dataset is to say of itself.</summary>
    public KeyValuePair<string, string>[] Properties { get; init; } = [];

    public async Task<Dataset> LoadAsync(IReadOnlyList<string> paths) => AreObjects(paths)
        ? await FinishAsync(await PrepareAsync(paths, new SubmitOptions()).ConfigureAwait(false)).ConfigureAwait(false)
        : await LoadLocalAsync(Expand(paths)).ConfigureAwait(false);

    public async Task<Dataset> LoadAsync(RowSource rows) => options.As is null
        ? await HoldAsync(() => Store(rows, destination: null)).ConfigureAwait(false)
        : await FinishAsync(await PrepareAsync(rows, new SubmitOptions()).ConfigureAwait(false)).ConfigureAwait(false);

    /// <summary>Reads what is this client's to read, and gives the job that does the rest and commits.</summary>
    public async Task<PreparedJob> PrepareAsync(IReadOnlyList<string> paths, SubmitOptions submit) => AreObjects(paths)
        ? await client.Jobs.PrepareAsync(null, await Task.Run(() => ReadObjects(paths), cancellation).ConfigureAwait(false), submit)
            .ConfigureAwait(false)
        : await PrepareAsync(From(Expand(paths)), submit).ConfigureAwait(false);

    public async Task<PreparedJob> PrepareAsync(RowSource rows, SubmitOptions submit)
    {
        CommitOptions commit = options.ToCommit();
        commit.EnsureValid();
        Dataset stored = await Task.Run(() => Store(rows, commit.Output!), cancellation).ConfigureAwait(false);
        stored.Owner = client;
        PreparedJob job = await client.Jobs.PrepareAsync(stored, commit, submit, StoreLayout.FolderOf(stored.Table.Key))
            .ConfigureAwait(false);
        (job.Reading, job.Warnings) = (reading, [.. warnings]);
        return job;
    }

    // Rows that are set aside, or that a given type may refuse, would change the numbers of the others.
    public RowSource From(IReadOnlyList<SourceFile> files) => (sink, context) =>
        reservoir is not null && files is [{ IsPipe: true } pipe] && options.Read is { Rejects: null, Types: null, ExactTypes: null }
            ? reservoir.Read(pipe, options.Read, sink, context)
            : SourceReader.Read(files, options.Read, sink, context);

    /// <summary>An estimate. Compressed files grow about tenfold, and each thread holds a few chunks and a shard at most.</summary>
    private long MemoryFor(long fileBytes) => (4 << 20) + Math.Min(10 * fileBytes, (client.Session.Threads + 1L) * (128 << 20));

    private static bool AreObjects(IReadOnlyList<string> paths)
    {
        int objects = paths.Count(ObjectPath.IsOne);
        UsageRules.Check(
            (paths.Count == 0, "Name a file to load."),
            (objects > 0 && objects < paths.Count,
                "One load reads either local files or s3:// paths. Load one kind, then the other with `Mode = append`."));
        return objects > 0;
    }

    private ReadProfile? ProfileToFollow() => options.ReadLike is { } name
        ? Publisher.ReadProfileOf(client.Session.Catalog, new RowOutput { As = name, Mode = WriteMode.Append })
        : EarlierReadProfile;

    private ReadObjectsOptions ReadObjects(IReadOnlyList<string> paths)
    {
        options.Validate();
        return new ReadObjectsOptions([.. paths], options.Read, options.ShardRows, options.ToCommit())
        {
            Seed = options.Seed,
            ForReport = options.ForReport,
            EarlierReadProfile = ProfileToFollow(),
        };
    }

    private IReadOnlyList<SourceFile> Expand(IReadOnlyList<string> paths)
    {
        IReadOnlyList<SourceFile> files = SourceFiles.Expand(paths, options.Read);
        options.BeforeReading?.Invoke([.. files.Where(file => !file.IsPipe).Select(file => file.Name)]);
        return files;
    }

    /// <summary>Only a silo in this process can map the client's files.</summary>
    private Task<Dataset> LoadLocalAsync(IReadOnlyList<SourceFile> files) =>
        client.IsEmbedded && LinkedTable.Find(files, options) is { } linked ? HoldAsync(() => Link(linked)) : LoadAsync(From(files));

    private async Task<Dataset> HoldAsync(Func<Dataset> store)
    {
        options.ToCommit().EnsureValid();
        Dataset dataset = await Task.Run(store, cancellation).ConfigureAwait(false);
        client.Leases.Adopt(dataset, own: true);
        (dataset.Warnings, dataset.Reading) = (warnings, reading);
        dataset.ThinnedBy = reservoir?.SourceRows is { } all ? options.ForSample! with { DrawnFrom = all } : null;
        return dataset;
    }

    private Dataset Link(LinkedTable linked)
    {
        options.Validate();
        client.StartSilo();
        reading = new ReadSummary($"{linked.Name}: {linked.Matrix.Description}", false);
        return new Dataset(linked.Store(client.Session.Store, client.Leases.NewFolder(lasting: false), options.Seed), null, Properties);
    }

    /// <summary>Stores the rows for the dataset that they are to become or join; without one, for the time being.</summary>
    private Dataset Store(RowSource rows, RowOutput? destination)
    {
        Schema? target = destination is null ? null : Publisher.TargetOf(client.Session.Catalog, destination);
        options.Validate();
        client.StartSilo();
        string folder = client.Leases.NewFolder(lasting: destination is not null);
        try
        {
            Session session = client.Session;
            using var shards = new ShardCutter(session.Store, folder, options.ShardRows, session.Threads, session.MemoryBytes)
            {
                IsNumbered = () => reservoir?.SourceRows is not null,
            };
            var context = new ReadContext(session.Threads, warnings.Add, cancellation)
            {
                MemoryBytes = session.MemoryBytes,
                AwaitTurn = fileBytes => session.Loads
                    .EnterAsync(MemoryFor(fileBytes), isInteractive: false, cancellation).GetAwaiter().GetResult(),
                Target = target,
                ReadProfile = destination is null ? ProfileToFollow() : Publisher.ReadProfileOf(client.Session.Catalog, destination),
                Progress = progress is null ? null : share => progress.Report(new JobProgress("reading", share)),
            };
            ReadReport report = rows(shards, context);
            reading = new ReadSummary(report.Guesses, report.IsRemarkable);
            SegmentFile[] segments = shards.Finish();
            Schema schema = shards.IsNumbered() ? new Schema(shards.Schema.Fields[..^1]) : shards.Schema;
            return new Dataset(
                new StoredTable(StoreLayout.NewKey(folder), schema, segments, options.Seed), null, report.ReadProfile.AddTo(Properties));
        }
        catch
        {
            client.Leases.DiscardFolder(folder);
            throw;
        }
    }

    private async Task<Dataset> FinishAsync(PreparedJob job)
    {
        var result = (LoadResult)await job.RunAsync(progress, cancellation).ConfigureAwait(false);
        Dataset dataset = result.Output!;
        (dataset.Warnings, dataset.Reading) = ([.. job.Warnings, .. result.Warnings], job.Reading ?? result.Reading);
        return dataset;
    }
}
