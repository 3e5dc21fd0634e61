using DistributedMining.Core;
using DistributedMining.Sql.Parsing;
using DistributedMining.Storage.Objects;

namespace DistributedMining;

/// <summary>SQL, statistics and synopses.</summary>
public static class QueryExtensions
{
    /// <summary>Runs a query to within <see cref="QueryOptions.DefaultError"/>.</summary>
    public static Task<QueryResult> QueryAsync(this MiningClient client, string sql, CancellationToken cancellationToken = default) =>
        client.QueryAsync(new QueryOptions { Sql = sql }, null, cancellationToken);

    /// <summary>
    /// Runs a statement on stored datasets and views, on those of <see cref="QueryOptions.Tables"/>, and on files named in single quotes.
    /// </summary>
    public static async Task<QueryResult> QueryAsync(
        this MiningClient client, QueryOptions options, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(client);
        ArgumentNullException.ThrowIfNull(options);
        List<Dataset> files = [];
        var load = new LoadOptions { Seed = options.Seed };
        try
        {
            QueryOptions? sampled = await client.WithSampledFileAsync(options, load, progress, cancellationToken).ConfigureAwait(false);
            files.AddRange(sampled?.Tables.Values ?? []);
            options = sampled ?? await client.WithTablesAsync(options, ReadAsync, cancellationToken).ConfigureAwait(false);
            QueryResult result = await client.Jobs.RunAsync(null, options, progress, cancellationToken).ConfigureAwait(false);
            result = await result.FinishCopyAsync("", cancellationToken).ConfigureAwait(false);
            return result with { Warnings = [.. files.SelectMany(file => file.Warnings), .. result.Warnings] };
        }
        finally
        {
            await Task.WhenAll(files.Select(file => file.ReleaseAsync())).ConfigureAwait(false);
        }

        async Task<Dataset> ReadAsync(string path)
        {
            files.Add(await client.LoadAsync(path, load, progress, cancellationToken).ConfigureAwait(false));
            return files[^1];
        }
    }

    /// <summary>Gives each column's statistics, and says what the synopsis holds.</summary>
    public static Task<DescribeResult> DescribeAsync(
        this Dataset dataset, DescribeOptions? options = null, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        dataset.RunAsync(options ?? new(), progress, cancellationToken);

    /// <summary>Builds a stored dataset's synopsis anew. Open the dataset again, or take the result's output, to use it.</summary>
    public static Task<SynopsisResult> BuildSynopsisAsync(
        this Dataset dataset, SynopsisOptions? options = null, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        dataset.RunAsync(options ?? new(), progress, cancellationToken);

    /// <summary>The options with exactly the tables that the query names. A mistake in its text is found before any file is read.</summary>
    /// <param name="client">The client.</param>
    /// <param name="options">The query.</param>
    /// <param name="read">Reads a path. Without it the query comes from a stranger, and learns nothing of this machine's files.</param>
    /// <param name="cancellationToken">Stops the waiting.</param>
    public static Task<QueryOptions> WithTablesAsync(
        this MiningClient client, QueryOptions options, Func<string, Task<Dataset>>? read, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(client);
        ArgumentNullException.ThrowIfNull(options);
        return new StatementPreparer(client, options, read, cancellationToken).PrepareAsync();
    }

    /// <summary>
    /// The options with a sample of row groups for their table, if the query's error can be met without reading all of the Parquet files
    /// that it names; otherwise null. <c>QueryAsync</c> tries this itself. The table is temporary, and serves only this query.
    /// </summary>
    /// <param name="client">The client.</param>
    /// <param name="options">The query.</param>
    /// <param name="load">How the files are read.</param>
    /// <param name="progress">Told of the reading.</param>
    /// <param name="cancellationToken">Stops the reading.</param>
    public static Task<QueryOptions?> WithSampledFileAsync(
        this MiningClient client, QueryOptions options, LoadOptions load, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(client);
        ArgumentNullException.ThrowIfNull(options);
        ArgumentNullException.ThrowIfNull(load);
        UsageRules.Check((load.As is not null, "A sample of a file is temporary. Leave out `As`."));
        return new RowGroupSampler(client, options, load, progress, cancellationToken).TryAsync();
    }

    /// <summary>
    /// Writes the local file of a COPY statement whose job has ended, which <c>QueryAsync</c> does itself. Any other result is left as it
    /// is.
    /// </summary>
    /// <param name="result">The job's result.</param>
    /// <param name="folder">Where a relative path starts; empty for the current folder.</param>
    /// <param name="cancellationToken">Stops the writing, and leaves no file.</param>
    public static async Task<QueryResult> FinishCopyAsync(
        this QueryResult result, string folder, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(result);
        if (result is not { Statement: "COPY", Target: { } path, Output: { } rows })
        {
            return result;
        }

        IReadOnlyList<string> notices = ObjectPath.IsOne(path) ? [] : await rows
            .WriteAsync(Path.Combine(folder, path), new WriteOptions { TimeZone = result.TimeZone }, cancellationToken)
            .ConfigureAwait(false);
        await rows.ReleaseAsync().ConfigureAwait(false);
        return result with { Output = null, Warnings = [.. result.Warnings, .. notices] };
    }
}
