using System.Runtime.CompilerServices;
using DistributedMining.Core;
using DistributedMining.Core.Streams;
using DistributedMining.Core.Tables;
using DistributedMining.Datasets;
using DistributedMining.Formats;
using DistributedMining.Formats.Reading;
using DistributedMining.Jobs.Streams;
using DistributedMining.Storage.Objects;
using DistributedMining.Streams;

namespace DistributedMining;

/// <summary>
/// A stream: feed it rows, and at any moment see its clusters, its mean, a sample and its changes. It is thread-safe.
/// A file, a dataset or an array is taken whole or not at all; a pipe or a sequence is committed as it comes.
/// </summary>
public sealed class StreamHandle
{
    // The frame of a stored file, which holds its checksum.
    private const int FingerprintBytes = 16;

    private readonly MiningClient client;

    internal StreamHandle(MiningClient client, StreamEntry entry) => (this.client, Entry) = (client, entry);

    /// <summary>Its name.</summary>
    public string Name => Entry.Name;

    /// <summary>How it is mined.</summary>
    public StreamOptions Options => Entry.Options;

    internal StreamEntry Entry { get; }

    /// <summary>Feeds a file, folder, glob or <c>s3://</c> path, a named pipe, or <c>-</c> for standard input.</summary>
    /// <param name="path">The source.</param>
    /// <param name="options">How to feed.</param>
    /// <param name="progress">Told of each commit.</param>
    /// <param name="cancellationToken">Ends the feed. What has been committed stays.</param>
    public async Task<FeedResult> FeedAsync(
        string path, FeedOptions? options = null, IProgress<FeedResult>? progress = null, CancellationToken cancellationToken = default)
    {
        if (!ObjectPath.IsOne(path))
        {
            IReadOnlyList<SourceFile> files = SourceFiles.Expand([path], options?.Read);
            options?.BeforeReading?.Invoke([.. files.Where(file => !file.IsPipe).Select(file => file.Name)]);
            return await Begin(options, progress).FromFilesAsync(files, cancellationToken).ConfigureAwait(false);
        }

        var load = new LoadOptions { Read = (options?.Read ?? new()) with { Rejects = null } };
        StreamRecord record = await Task.Run(() => Entry.Read(client.Session.Store, client.Session.Catalog), cancellationToken)
            .ConfigureAwait(false);
        var loader = new Loader(client, load, null, cancellationToken) { EarlierReadProfile = record.ReadProfile };
        Dataset rows = await loader.LoadAsync([path]).ConfigureAwait(false);
        try
        {
            FeedResult fed = await FeedAsync(rows, options, progress, cancellationToken).ConfigureAwait(false);
            return fed with { Warnings = [.. rows.Warnings, .. fed.Warnings] };
        }
        finally
        {
            await rows.ReleaseAsync().ConfigureAwait(false);
        }
    }

    /// <summary>
    /// Feeds lines of CSV or JSON as they come, until the pipe ends, and then closes it. Other formats are read to their end first.
    /// </summary>
    public Task<FeedResult> FeedAsync(
        Stream pipe, FeedOptions? options = null, IProgress<FeedResult>? progress = null, CancellationToken cancellationToken = default) =>
        FeedAsync(new StreamSource("the pipe", () => pipe), live: true, options, progress, cancellationToken);

    /// <summary>Feeds one file from a stream.</summary>
    /// <param name="source">The file.</param>
    /// <param name="live">Whether its lines are committed as they come. Otherwise it is taken whole or not at all.</param>
    /// <param name="options">How to feed.</param>
    /// <param name="progress">Told of each commit.</param>
    /// <param name="cancellationToken">Ends the feed. What has been committed stays.</param>
    public async Task<FeedResult> FeedAsync(
        StreamSource source,
        bool live,
        FeedOptions? options = null,
        IProgress<FeedResult>? progress = null,
        CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(source);
        using var spool = new Spool(cancellationToken);
        SourceFile file = live
            ? source.ToFile()
            : await Task.Run(() => spool.Rereadable(source.ToFile()), cancellationToken).ConfigureAwait(false);
        return await Begin(options, progress).FromFilesAsync([file], cancellationToken).ConfigureAwait(false);
    }

    /// <summary>Feeds a dataset's rows, in order.</summary>
    public Task<FeedResult> FeedAsync(
        Dataset rows, FeedOptions? options = null, IProgress<FeedResult>? progress = null, CancellationToken cancellationToken = default)
    {
        Feed feed = Begin(options, progress);
        feed.ReadProfileOfRows = ReadProfile.Find(rows.Properties) ?? ReadProfile.None;
        return feed.FromBatchesAsync(rows.Name ?? "The source", rows.ReadBatches, isLive: false, cancellationToken);
    }

    /// <summary>Feeds points that lie end to end.</summary>
    public Task<FeedResult> FeedAsync(
        ReadOnlyMemory<double> points, int dimension, FeedOptions? options = null, CancellationToken cancellationToken = default)
    {
        UsageRules.Check((dimension < 1 || points.Length % dimension != 0,
            $"{points.Length} numbers don't make whole points of dimension {dimension}."));
        var schema = new Schema([new Field("vector", ColumnType.Vector, dimension)]);
        int step = dimension * Math.Max(1, RowValidator.PieceBytes / sizeof(double) / dimension);
        IEnumerable<Batch> batches = Enumerable.Range(0, (int)((points.Length + (step - 1L)) / step))
            .Select(piece => points.Slice(piece * step, Math.Min(step, points.Length - (piece * step))))
            .Select(values => new Batch(schema, [new VectorColumn(dimension, values)], values.Length / dimension));
        return Begin(options, null).FromBatchesAsync("The array", _ => batches, isLive: false, cancellationToken);
    }

    /// <summary>
    /// Feeds objects as they come, with a column for each public property or field; an array of numbers is a point. The sequence is
    /// pulled no faster than the stream takes its rows.
    /// </summary>
    public Task<FeedResult> FeedAsync<T>(
        IAsyncEnumerable<T> rows,
        FeedOptions? options = null,
        IProgress<FeedResult>? progress = null,
        CancellationToken cancellationToken = default) =>
        Begin(options, progress)
            .FromBatchesAsync("The sequence", stop => LiveObjects<T>.ToBatches(rows, stop), isLive: true, cancellationToken);

    /// <summary>The stream as it was last committed.</summary>
    /// <param name="estimate">A SQL expression over its columns, whose mean is estimated in place of the features'.</param>
    /// <param name="cancellationToken">Stops the waiting.</param>
    public Task<StreamSnapshot> ShowAsync(string? estimate = null, CancellationToken cancellationToken = default) => Task.Run(
        () => View(cancellationToken)?.Snapshot(estimate is null ? null : EstimatedExpressions.Of(estimate)) ?? new StreamSnapshot(),
            cancellationToken);

    /// <summary>
    /// The representative sample as a temporary dataset: whole rows, with <c>_row</c>, <c>_cluster</c> and <c>_weight</c>.
    /// </summary>
    public async Task<Dataset> SampleAsync(CancellationToken cancellationToken = default)
    {
        client.StartSilo();
        Batch rows = await Task.Run(() => View(cancellationToken)?.Sample() ?? StreamView.EmptySample, cancellationToken)
            .ConfigureAwait(false);
        return await client.LoadAsync(rows.Schema, [rows], null, cancellationToken).ConfigureAwait(false);
    }

    /// <summary>
    /// Gives the stream as it is, and again whenever it has taken rows from anyone, until it is cancelled or the stream is dropped.
    /// </summary>
    /// <param name="estimate">As for <see cref="ShowAsync"/>.</param>
    /// <param name="interval">How often it looks. The default is a quarter of a second.</param>
    /// <param name="cancellationToken">Ends the watch.</param>
    public async IAsyncEnumerable<StreamSnapshot> WatchAsync(
        string? estimate = null, TimeSpan? interval = null, [EnumeratorCancellation] CancellationToken cancellationToken = default)
    {
        using var ticks = new PeriodicTimer(interval ?? TimeSpan.FromMilliseconds(250));
        (byte[]? Fingerprint, long Rows) seen = (null, -1);
        do
        {
            byte[]? fingerprint = await Task.Run(() => client.Session.Store.Read(Entry.Key, 0, FingerprintBytes), cancellationToken)
                .ConfigureAwait(false);
            if (fingerprint is null || !fingerprint.AsSpan().SequenceEqual(seen.Fingerprint))
            {
                StreamSnapshot now = await ShowAsync(estimate, cancellationToken).ConfigureAwait(false);
                (bool hasGrown, seen) = (now.RowCount > seen.Rows, (fingerprint, now.RowCount));
                if (hasGrown)
                {
                    yield return now;
                }
            }
        }
        while (await ticks.WaitForNextTickAsync(cancellationToken).ConfigureAwait(false));
    }

    internal StreamModel CurrentModel(CancellationToken cancellation) => View(cancellation)?.Model ?? throw MiningException.BadInput(
        $"The stream '{Name}' has no rows yet, and so no model. Feed it some.");

    private Feed Begin(FeedOptions? options, IProgress<FeedResult>? progress) => new(client, Entry, options ?? new(), progress);

    internal StreamView? View(CancellationToken cancellation) =>
        Entry.Read(client.Session.Store, client.Session.Catalog).Miner is { RowCount: > 0 } miner
            ? new StreamView(miner, cancellation)
            : null;
}
