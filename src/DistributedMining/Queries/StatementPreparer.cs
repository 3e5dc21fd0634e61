using DistributedMining.Core;
using DistributedMining.Formats;
using DistributedMining.Jobs.Queries;
using DistributedMining.Sql.Parsing;
using DistributedMining.Storage.Catalogs;
using DistributedMining.Storage.Objects;

namespace DistributedMining;

/// <summary>Finds what a statement's names stand for, and checks that it may do what it does, before its job is submitted.</summary>
/// <param name="client">The client.</param>
/// <param name="options">The statement.</param>
/// <param name="read">Reads a path. Without it no path may be named.</param>
/// <param name="cancellation">Stops the waiting.</param>
internal sealed class StatementPreparer(
    MiningClient client, QueryOptions options, Func<string, Task<Dataset>>? read, CancellationToken cancellation)
{
    private readonly Dictionary<string, Dataset> tables = [];
    private readonly Dictionary<string, string> views = [];

    public async Task<QueryOptions> PrepareAsync()
    {
        options.Validate();
        Task<QueryOptions> preparing = ResolveAsync();
        await ((Task)preparing).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return SqlMistakeException.Locate(options.Sql, preparing.GetAwaiter().GetResult, options.FirstLine);
    }

    private async Task<QueryOptions> ResolveAsync()
    {
        ParsedQuery parsed = QueryParser.ParseQuery(options.Sql, options.FirstLine);
        QueryOptions prepared = options with { ChangesStore = false, Target = null };
        if (parsed.Write is { } write)
        {
            prepared = options.Explain || parsed.Explains ? Explained(prepared, parsed) : Writing(prepared, write);
            if (write.Definition is { } definition)
            {
                // A view that came to use itself is then found when it is bound.
                views[Names.Fold(write.Target)] = definition;
            }
        }

        await OpenAsync(parsed).ConfigureAwait(false);
        return prepared with { Tables = tables, Views = views.Count == 0 ? null : [.. views], Now = options.Now ?? DateTimeOffset.UtcNow };
    }

    private static QueryOptions Explained(QueryOptions options, ParsedQuery parsed) => parsed.Analyzes || parsed.Query is null
        ? throw TokenReader.Unsupported(
            parsed.Write!.Place, $"EXPLAIN{(parsed.Analyzes ? " ANALYZE" : "")} of {parsed.Write.Words}", "Explain a SELECT.")
        : options;

    private QueryOptions Writing(QueryOptions prepared, WriteSyntax write)
    {
        if (!options.AllowWrites)
        {
            throw new SqlMistakeException(
                write.Place, $"{write.Words} changes or writes data, which needs `AllowWrites`.", ErrorCodes.Denied);
        }

        UsageRules.Check((options.Output is not null, $"{write.Words} gives no rows to keep. Leave out `Output`."));
        if (write.Kind == WriteKind.Copy)
        {
            TableFile.CheckPath(read is null
                ? throw new SqlMistakeException(write.Place, "The server writes no files. Download the query's answer.", ErrorCodes.Denied)
                : write.Target == "-" ? throw new SqlMistakeException(write.Place, "COPY writes a file. To print the rows, select them.")
                : write.Target);
            return prepared with { Output = ObjectPath.IsOne(write.Target) ? new RowOutput().WrittenTo(write.Target) : new RowOutput() };
        }

        WriteMode? mode = write.Kind switch
        {
            WriteKind.CreateTable => write.Replaces ? WriteMode.Replace : WriteMode.Create,
            WriteKind.Insert => WriteMode.Append,
            WriteKind.DropTable => WriteMode.Replace,
            _ => null,
        };
        return prepared with
        {
            ChangesStore = write.Kind != WriteKind.CreateIndex,
            Target = mode is null ? null : new RowOutput { As = write.Target, Mode = mode.Value },
        };
    }

    private async Task OpenAsync(ParsedQuery parsed)
    {
        foreach ((TableName name, Place place) in parsed.Tables)
        {
            string key = name.IsPath ? QueryOptions.KeyOfPath(name.Text) : name.Text;
            if (name.IsPath && read is null)
            {
                throw new SqlMistakeException(
                    place, "The server reads no files. Upload the file as a dataset, and name that.", ErrorCodes.Denied);
            }

            try
            {
                if (!tables.ContainsKey(key) && !views.ContainsKey(Names.Fold(key))
                    && (options.Find(name.Text, name.IsPath)
                        ?? (name.IsPath ? await read!(name.Text).ConfigureAwait(false) : await OpenAsync(name.Text).ConfigureAwait(false)))
                    is { } dataset)
                {
                    tables[key] = dataset;
                }
            }
            catch (SqlMistakeException mistake)
            {
                throw mistake.InView(name.Text, place);
            }
            catch (MiningException error) when (error.Code == ErrorCodes.NotFound)
            {
                string advice = read is not null && !name.IsPath && Path.Exists(name.Text)
                    ? " To read a file, put its path in single quotes."
                    : "";
                throw new SqlMistakeException(place, error.Message + advice, error.Code);
            }
        }
    }

    /// <summary>A stored dataset. For a view it is null, and what the view reads is opened.</summary>
    private async Task<Dataset?> OpenAsync(string name)
    {
        client.StartSilo();
        (Manifest? entry, Dataset? dataset) = await Task.Run(
            () => client.Session.Catalog.Find(name) is var found && found?.Kind == EntryKind.View
                ? (found, null)
                : (found, client.Leases.Open(name, found)),
            cancellation).ConfigureAwait(false);
        if (dataset is null)
        {
            string query = views[Names.Fold(name)] = Views.QueryOf(entry!);
            await OpenAsync(QueryParser.ParseQuery(query)).ConfigureAwait(false);
        }

        return dataset;
    }
}
