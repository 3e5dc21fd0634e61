using DistributedMining.Core.Tables;
using DistributedMining.Formats;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Sampling;
using DistributedMining.Jobs;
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

    /// <summary>What was guessed, in a line, once the rows have been read.</summary>
    public string? Guesses { get; private set; }

    /// <inheritdoc cref="ReadReport.IsRemarkable"/>
    public bool AreGuessesRemarkable { get; private set; }

    public IReadOnlyList<string> Warnings => warnings;

    /// <summary>Told which local files are about to be read.</summary>
    public Action<IReadOnlyList<SourceFile>>? Reading { get; init; }

    /// <summary>For a temporary dataset whose rows will join others: how those were read.</summary>
    public ReadProfile? EarlierReadProfile { get; set; }

    /// <summary>Thins a pipe as it is read, for a temporary dataset.</summary>
    public PipeReservoir? Reservoir { get; set; }

    /// <summary>Lets a dataset, if there is one of that name, settle what the files leave ambiguous.</summary>
    public Task ReadLikeAsync(string dataset) => Task.Run(
        () => EarlierReadProfile = Publisher.ReadProfileOf(client.Session.Catalog, new RowOutput { As = dataset, Mode = WriteMode.Append }),
        cancellation);

    public async Task<Dataset> LoadAsync(IReadOnlyList<string> paths) => AreObjects(paths)
        ? Finish(await client.Jobs.RunAsync(null, ReadObjects(paths, options.ToCommit()), progress, cancellation).ConfigureAwait(false))
        : await LoadAsync(FromFiles(paths)).ConfigureAwait(false);

    public async Task<Dataset> LoadAsync(RowSource rows)
    {
        CommitOptions commit = options.ToCommit();
        if (options.As is not null)
        {
            JobHandle job = await PrepareAsync(rows, commit, new Submission()).ConfigureAwait(false);
            return Finish((LoadResult)await job.RunAsync(progress, cancellation).ConfigureAwait(false));
        }

        client.Jobs.Check(commit, new Submission());
        Dataset dataset = await Task.Run(() => Store(rows, destination: null), cancellation).ConfigureAwait(false);
        client.Leases.Adopt(dataset, own: true);
        dataset.Warnings = warnings;
        return dataset;
    }

    /// <summary>Reads what is this client's to read, and gives the job that does the rest and commits.</summary>
    public Task<JobHandle> PrepareAsync(IReadOnlyList<string> paths, CommitOptions commit, Submission submission) => AreObjects(paths)
        ? client.Jobs.PrepareAsync(null, ReadObjects(paths, commit), submission, null)
        : PrepareAsync(FromFiles(paths), commit, submission);

    private static bool AreObjects(IReadOnlyList<string> paths) => paths.Count == 0 ? throw MiningException.Usage("Name a file to load.")
        : paths.All(ObjectPath.IsOne) || (paths.Any(ObjectPath.IsOne)
            ? throw MiningException.Usage(
                "One load reads either local files or s3:// paths. Load one kind, then the other with `Mode = append`.")
            : false);

    private ReadObjectsOptions ReadObjects(IReadOnlyList<string> paths, CommitOptions commit)
    {
        options.Validate();
        return new ReadObjectsOptions([.. paths], options.Read, options.ShardRows, commit)
        {
            Seed = commit.Seed,
            ForReport = commit.ForReport,
            EarlierReadProfile = EarlierReadProfile,
        };
    }

    private RowSource FromFiles(IReadOnlyList<string> paths)
    {
        IReadOnlyList<SourceFile> files = SourceFiles.Expand(paths, options.Read);
        Reading?.Invoke(files);
        // Rows that are set aside, or that a given type may refuse, would change the numbers of the others.
        return (sink, context) =>
            Reservoir is not null && files is [{ IsPipe: true } pipe] && options.Read is { Rejects: null, Types: null }
                ? Reservoir.Read(pipe, options.Read, sink, context)
                : SourceReader.Read(files, options.Read, sink, context);
    }

    public async Task<JobHandle> PrepareAsync(RowSource rows, CommitOptions commit, Submission submission)
    {
        client.Jobs.Check(commit, submission);
        Dataset stored = await Task.Run(() => Store(rows, commit.Output!), cancellation).ConfigureAwait(false);
        stored.Owner = client;
        return await client.Jobs.PrepareAsync(stored, commit, submission, StoreLayout.FolderOf(stored.Table.Key)).ConfigureAwait(false);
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
            using var shards = new ShardCutter(client.Session.Store, folder, options.ShardRows, client.Session.Threads)
            {
                IsNumbered = () => Reservoir?.SourceRows is not null,
            };
            var context = new ReadContext(client.Session.Threads, warnings.Add, cancellation)
            {
                Target = target,
                ReadProfile = destination is null ? EarlierReadProfile : Publisher.ReadProfileOf(client.Session.Catalog, destination),
                Progress = progress is null ? null : share => progress.Report(new JobProgress("reading", share)),
            };
            ReadReport report = rows(shards, context);
            (Guesses, AreGuessesRemarkable) = (report.Guesses, report.IsRemarkable);
            SegmentFile[] segments = shards.Finish();
            Schema schema = shards.IsNumbered() ? new Schema(shards.Schema.Fields[..^1]) : shards.Schema;
            return new Dataset(
                new StoredTable(StoreLayout.NewKey(folder), schema, segments, options.Seed), null, report.ReadProfile.AddTo([]));
        }
        catch
        {
            client.Leases.DiscardFolder(folder);
            throw;
        }
    }

    private Dataset Finish(LoadResult result)
    {
        warnings.AddRange(result.Warnings);
        Guesses ??= result.Guesses;
        AreGuessesRemarkable |= result.AreGuessesRemarkable;
        result.Output!.Warnings = warnings;
        return result.Output;
    }
}
