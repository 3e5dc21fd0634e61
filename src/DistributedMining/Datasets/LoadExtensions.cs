using DistributedMining.Core.Tables;
using DistributedMining.Datasets;
using DistributedMining.Formats;

namespace DistributedMining;

/// <summary>Loads data. The dataset is temporary unless <see cref="LoadOptions.As"/> names it; a named load is whole or absent.</summary>
public static class LoadExtensions
{
    private const int BatchValues = 1 << 20;

    /// <summary>Loads a file, folder, glob or <c>s3://</c> path.</summary>
    public static Task<Dataset> LoadAsync(
        this MiningClient client, string path, LoadOptions? options = null, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        client.LoadAsync((IReadOnlyList<string>)[path], options, progress, cancellationToken);

    /// <summary>Loads several files, folders or globs as one table, in byte order of their paths.</summary>
    public static Task<Dataset> LoadAsync(
        this MiningClient client,
        IReadOnlyList<string> paths,
        LoadOptions? options = null,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) => new Loader(client, options ?? new(), progress, cancellationToken)
            .LoadAsync(paths);

    /// <summary>Loads one file from a stream.</summary>
    public static Task<Dataset> LoadAsync(
        this MiningClient client, StreamSource source, LoadOptions? options = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(source);
        var loader = new Loader(client, options ?? new(), null, cancellationToken);
        return loader.LoadAsync(loader.From([source.ToFile()]));
    }

    /// <summary>
    /// The first half of a load under a name. It reads any local files, and gives the job that commits them or that reads
    /// <c>s3://</c> paths. The job's result is a <see cref="LoadResult"/>.
    /// </summary>
    public static Task<PreparedJob> PrepareLoadAsync(
        this MiningClient client,
        IReadOnlyList<string> paths,
        LoadOptions options,
        SubmitOptions? submit = null,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        new Loader(client, Named(options), progress, cancellationToken).PrepareAsync(paths, submit ?? new());

    /// <summary>The first half of a load under a name, from a stream.</summary>
    public static Task<PreparedJob> PrepareLoadAsync(
        this MiningClient client, StreamSource source, LoadOptions options, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(source);
        var loader = new Loader(client, Named(options), null, cancellationToken);
        return loader.PrepareAsync(loader.From([source.ToFile()]), new SubmitOptions());
    }

    /// <summary>Loads vectors that lie end to end, as the column <c>vector</c>.</summary>
    public static Task<Dataset> LoadAsync(
        this MiningClient client, ReadOnlyMemory<float> vectors, int dimension, LoadOptions? options = null,
        CancellationToken cancellationToken = default)
    {
        if (dimension < 1 || vectors.Length % dimension != 0)
        {
            throw MiningException.Usage($"{vectors.Length} numbers don't make whole vectors of dimension {dimension}.");
        }

        FileType floats = FileType.ListOf(FileType.Of(DataType.Float32), dimension);
        var schema = new Schema([new Field("vector", ColumnType.Vector, dimension) { FileType = floats }]);
        return client.LoadAsync(schema, [new Batch(schema, [new VectorColumn(dimension, vectors)], vectors.Length / dimension)], options,
            cancellationToken);
    }

    /// <summary>
    /// Loads objects, with a column for each public property or field: numbers, booleans, texts, enums, GUIDs, dates, times, lengths of
    /// time and bytes. An array of <see cref="float"/> or <see cref="double"/> is a vector; other collections and records are nested
    /// values. Vectors on their own become the column <c>vector</c>, texts <c>text</c>, and other values <c>value</c>.
    /// </summary>
    public static Task<Dataset> LoadAsync<T>(
        this MiningClient client, IAsyncEnumerable<T> rows, LoadOptions? options = null, CancellationToken cancellationToken = default) =>
        client.LoadRowsAsync(rows.ToBlockingEnumerable(cancellationToken), options, cancellationToken);

    /// <inheritdoc cref="LoadAsync{T}(MiningClient, IAsyncEnumerable{T}, LoadOptions?, CancellationToken)"/>
    public static Task<Dataset> LoadRowsAsync<T>(
        this MiningClient client, IEnumerable<T> rows, LoadOptions? options = null, CancellationToken cancellationToken = default) =>
        client.LoadAsync(
            ObjectRows<T>.EmptySchema(options?.Read), warn => ObjectRows<T>.ToBatches(rows, BatchValues, options?.Read, warn), options,
            cancellationToken);

    /// <summary>Loads batches. The schema is theirs, or the given one if there are none.</summary>
    internal static Task<Dataset> LoadAsync(
        this MiningClient client, Schema schema, IEnumerable<Batch> batches, LoadOptions? options = null,
        CancellationToken cancellation = default) => client.LoadAsync(schema, _ => batches, options, cancellation);

    private static Task<Dataset> LoadAsync(
        this MiningClient client, Schema schema, Func<Action<string>, IEnumerable<Batch>> batches, LoadOptions? options,
        CancellationToken cancellation) =>
        new Loader(client, options ?? new(), null, cancellation).LoadAsync((sink, context) =>
        {
            sink.Begin(schema);
            foreach ((int index, Batch batch) in batches(context.Warn).Index())
            {
                cancellation.ThrowIfCancellationRequested();
                if (index == 0)
                {
                    sink.Begin(batch.Schema);
                }

                sink.Add(batch);
            }

            return new ReadReport("", 0);
        });

    private static LoadOptions Named(LoadOptions options) =>
        options?.As is null ? throw MiningException.Usage("A load in two steps needs `As`.") : options;
}
