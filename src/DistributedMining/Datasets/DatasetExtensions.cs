using DistributedMining.Core.Tables;
using DistributedMining.Formats;
using DistributedMining.Hosting;
using DistributedMining.Storage;
using DistributedMining.Storage.Objects;
using DistributedMining.Storage.Segments;
using DistributedMining.Storage.Stores;

namespace DistributedMining;

/// <summary>Runs jobs on a dataset, and gets its rows out.</summary>
public static class DatasetExtensions
{
    /// <summary>Runs any job on the dataset. Cancelling cancels the job.</summary>
    public static Task<TResult> RunAsync<TResult>(
        this Dataset dataset, JobOptions<TResult> options, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default)
        where TResult : JobResult => dataset.Client().Jobs.RunAsync(dataset, options, progress, cancellationToken);

    /// <summary>Filters the rows, picks columns, or keeps them under a name.</summary>
    public static async Task<Dataset> ExportAsync(
        this Dataset dataset, ExportOptions options, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        (await dataset.RunAsync(options, progress, cancellationToken).ConfigureAwait(false)).Output!;

    /// <summary>Merges a stored dataset's small shards. Open the dataset again, or take the result's output, to use them.</summary>
    public static Task<CompactResult> CompactAsync(
        this Dataset dataset, CompactOptions? options = null, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        dataset.RunAsync(options ?? new(), progress, cancellationToken);

    /// <summary>The rows in order, one shard in memory at a time. Values are boxed as <see cref="ColumnType"/> says.</summary>
    public static IAsyncEnumerable<object?[]> ReadRowsAsync(this Dataset dataset, CancellationToken cancellationToken = default) =>
        TableRows.Of(dataset).ReadAsync<object?[]>(_ => (batch, row) => batch.GetRow(row), cancellationToken);

    /// <summary>Writes the rows to a file, whole or not at all, in the format that its ending names. Returns any notices.</summary>
    /// <param name="dataset">The rows.</param>
    /// <param name="path">A file or <c>DIR/part-{n}.EXT</c>, local or on <c>s3://</c>.</param>
    /// <param name="options">How to write.</param>
    /// <param name="cancellationToken">Stops the writing, and leaves no file.</param>
    public static async Task<IReadOnlyList<string>> WriteAsync(
        this Dataset dataset, string path, WriteOptions? options = null, CancellationToken cancellationToken = default)
    {
        options ??= new WriteOptions();
        TableFile.CheckPath(path);
        if (ObjectPath.IsOne(path))
        {
            var export = new ExportOptions
            {
                Output = new RowOutput().WrittenTo(path, options.RawText, options.FileRows),
                TimeZone = options.TimeZone,
            };
            return (await dataset.RunAsync(export, null, cancellationToken).ConfigureAwait(false)).Warnings;
        }

        List<string> notices = [];
        await Task.Run(() => TableFile.Write(path, dataset.Table.Schema, dataset.ReadBatches(cancellationToken), options, notices.Add),
            cancellationToken)
            .ConfigureAwait(false);
        return notices;
    }

    /// <summary>
    /// Deletes a temporary dataset, or stops holding this version of a stored one, now rather than when the client is disposed.
    /// The handle must not be used afterwards.
    /// </summary>
    public static Task ReleaseAsync(this Dataset dataset) => Task.Run(() => dataset.Client().Leases.Release(dataset));

    /// <summary>Deletes the datasets of a result that have no name, as <see cref="ReleaseAsync(Dataset)"/> does.</summary>
    public static async Task ReleaseAsync(this JobResult result)
    {
        ArgumentNullException.ThrowIfNull(result);
        foreach (Dataset dataset in Dataset.Within(result).Where(dataset => dataset.Name is null).Reverse())
        {
            await dataset.ReleaseAsync().ConfigureAwait(false);
        }
    }

    /// <summary>
    /// Whether the rows in a recorded job's result are still there. Those with a name go when it is dropped, replaced or compacted,
    /// and others when they are released.
    /// </summary>
    public static Task<bool> ExistsAsync(this Dataset dataset, CancellationToken cancellationToken = default)
    {
        Session session = dataset.Client().Session;
        StoredTable table = dataset.Table;
        return Task.Run(
            () => dataset.Name is { } name
                ? table.Pieces.All(piece => Exists(piece.Key)) && !table.Files.Except(session.Catalog.Find(name)?.Table?.Files ?? []).Any()
                : table.RowCount == 0 || Exists(table.Shards[0].Key),
            cancellationToken);

        bool Exists(string key) => session.Store.Read(key, 0, 1) is not null;
    }

    internal static MiningClient Client(this Dataset dataset) =>
        (MiningClient)(dataset ?? throw new ArgumentNullException(nameof(dataset))).Owner!;

    /// <summary>Each shard's rows, valid until the enumerator moves on.</summary>
    internal static IEnumerable<Batch> ReadBatches(this Dataset dataset, CancellationToken cancellation) =>
        dataset.ReadBatches(dataset.Table.Shards, cancellation);

    internal static IEnumerable<Batch> ReadBatches(this Dataset dataset, Shard[] shards, CancellationToken cancellation)
    {
        IStore store = dataset.Client().Session.Store;
        foreach (Shard shard in shards)
        {
            cancellation.ThrowIfCancellationRequested();
            using Blob file = store.Open(shard.Key) ?? throw Checksummed.Missing(shard.Key);
            Segment segment = Segment.Open(shard.Key, file.Bytes);
            try
            {
                yield return segment.Verify(shard.File).ToBatch();
            }
            finally
            {
                segment.Unmap();
            }
        }

        GC.KeepAlive(dataset);
    }
}
