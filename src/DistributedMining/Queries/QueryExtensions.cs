using DistributedMining.Sql.Parsing;

namespace DistributedMining;

/// <summary>SQL, statistics and synopses.</summary>
public static class QueryExtensions
{
    /// <summary>Runs a query to within <see cref="QueryOptions.DefaultError"/>.</summary>
    public static Task<QueryResult> QueryAsync(this MiningClient client, string sql, CancellationToken cancellationToken = default) =>
        client.QueryAsync(new QueryOptions { Sql = sql }, null, cancellationToken);

    /// <summary>
    /// Runs a query on stored datasets, on those of <see cref="QueryOptions.Tables"/>, and on files named in single quotes.
    /// </summary>
    public static async Task<QueryResult> QueryAsync(
        this MiningClient client, QueryOptions options, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(client);
        ArgumentNullException.ThrowIfNull(options);
        List<Dataset> files = [];
        try
        {
            options = await client.WithTablesAsync(options, ReadAsync, cancellationToken).ConfigureAwait(false);
            QueryResult result = await client.Jobs.RunAsync(null, options, progress, cancellationToken).ConfigureAwait(false);
            return result with { Warnings = [.. files.SelectMany(file => file.Warnings), .. result.Warnings] };
        }
        finally
        {
            await Task.WhenAll(files.Select(file => file.ReleaseAsync())).ConfigureAwait(false);
        }

        async Task<Dataset> ReadAsync(string path)
        {
            files.Add(await client.LoadAsync(path, new LoadOptions { Seed = options.Seed }, progress, cancellationToken)
                .ConfigureAwait(false));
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
    public static async Task<QueryOptions> WithTablesAsync(
        this MiningClient client, QueryOptions options, Func<string, Task<Dataset>>? read, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(client);
        ArgumentNullException.ThrowIfNull(options);
        options.Validate();
        Dictionary<string, Dataset> tables = [];
        foreach ((TableName name, Place place) in Locate(() => QueryParser.ParseQuery(options.Sql, options.FirstLine)).Tables)
        {
            if (name.IsPath && read is null)
            {
                Locate<bool>(() => throw new SqlMistakeException(
                    place, "The server reads no files. Upload the file as a dataset, and name that.", ErrorCodes.Denied));
            }

            try
            {
                tables[name.IsPath ? QueryOptions.KeyOfPath(name.Text) : name.Text] = options.Find(name.Text, name.IsPath)
                    ?? await (name.IsPath ? read!(name.Text) : client.OpenAsync(name.Text, cancellationToken)).ConfigureAwait(false);
            }
            catch (MiningException error) when (error.Code == ErrorCodes.NotFound)
            {
                string advice = read is not null && !name.IsPath && Path.Exists(name.Text)
                    ? " To read a file, put its path in single quotes."
                    : "";
                Locate<bool>(() => throw new SqlMistakeException(place, error.Message + advice, error.Code));
            }
        }

        return options with { Tables = tables, Now = options.Now ?? DateTimeOffset.UtcNow };

        T Locate<T>(Func<T> work) => SqlMistakeException.Locate(options.Sql, work, options.FirstLine);
    }
}
