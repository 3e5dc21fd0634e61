using System.ComponentModel;
using System.Text;
using System.Text.Json;
using DistributedMining.Reports;
using DistributedMining.Web.Replies;
using DistributedMining.Web.Requests;

namespace DistributedMining.Web.Routes;

internal sealed record TableParameters
{
    public const string Output = "output";

    [Description("One of the `tables` beside the job's result.")]
    public string Table { get; init; } = Output;
}

/// <summary>What a job gives. Each route waits for the job to end, and fails as the job did.</summary>
internal static class JobResultRoutes
{
    private const string Html = "text/html; charset=utf-8";

    public static IEnumerable<Route> All =>
    [
        new("GET", "/jobs/{id}/result", "getJobResult", "Wait for a job, and give what its command prints when the rows go to a file.",
            ResultAsync)
        {
            Result = [.. JobKind.All.Select(kind => kind.Result).Append(typeof(LoadResult)).Append(typeof(SaveModelResult)).Distinct()],
            Runs = true,
        },
        new("GET", "/jobs/{id}/rows", "getJobRows", "Wait for a job, and give a page of its per-row output, or a file of it.", RowsAsync)
        {
            Query = [typeof(TableParameters), typeof(RowParameters)],
            Result = [typeof(RowPage)],
            Files = RowSet.FileTypes.Values,
        },
        new("GET", "/jobs/{id}/report", "getJobReport", "Wait for a job, and give its report. Pictures of rows need `for_report`.",
            ReportAsync)
        {
            Files = [Html],
        },
    ];

    private static Task<JobResult> WaitAsync(ApiCall call) => call.Client.Jobs.WaitAsync<JobResult>(call.Id, null, call.Cancellation);

    private static async Task ResultAsync(ApiCall call)
    {
        JobResult result = await WaitAsync(call);
        Reply reply = result is QueryResult query
            ? QueryRoute.ReplyOf(query, query.Held?.RowCount ?? 0, call.Cancellation)
            : Reply.Of(result);
        await (reply with { Tables = TablesOf(result).Keys }).SendAsync(call);
    }

    private static async Task RowsAsync(ApiCall call)
    {
        (RowParameters asked, string name) = (RowParameters.Of(call).Paged(), call.Query<TableParameters>().Table);
        JobResult result = await WaitAsync(call);
        SortedDictionary<string, Dataset?> tables = TablesOf(result);
        if (!tables.TryGetValue(name, out Dataset? table))
        {
            throw MiningException.NotFound(name == TableParameters.Output
                ? "The job kept no rows. Submit it with \"output\": {}, if its kind has any."
                : $"The job has no table '{name}'. It has {(tables.Count == 0 ? "none" : string.Join(", ", tables.Keys))}.");
        }

        await Task.Run(() => RequirePresent(call.Client, table), call.Cancellation);
        RowSet rows = table is null ? QueryRoute.WithBounds((QueryResult)result, call.Cancellation) : RowSet.Of(table, call.Cancellation);
        await rows.SendAsync(call, asked, name);
    }

    private static async Task ReportAsync(ApiCall call)
    {
        JobResult result = await WaitAsync(call);
        JobInfo job = await call.Client.Jobs.GetAsync(call.Id, call.Cancellation);
        string? command = JobNote.RequestOf(job) is { } request
            ? $"curl \"$SERVER{Api.Root}/jobs/{job.Kind}\" --json {Recipe.Quote(request.GetRawText())}"
            : null;
        string page = await JobReports.RenderAsync(call.Client, null, result.Evidence?.Options, result, command, call.Cancellation);
        call.Http.Response.Headers.ContentSecurityPolicy = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'; sandbox";
        await Reply.SendAsync(call, Html, Encoding.UTF8.GetBytes(page));
    }

    /// <summary>The result's public datasets by their names in snake case. Null stands for the rows inside a query's result.</summary>
    private static SortedDictionary<string, Dataset?> TablesOf(JobResult result)
    {
        var tables = new SortedDictionary<string, Dataset?>(StringComparer.Ordinal);
        foreach (var property in result.GetType().GetProperties().Where(property => property.PropertyType == typeof(Dataset)))
        {
            if (property.GetValue(result) is Dataset rows)
            {
                tables[JsonNamingPolicy.SnakeCaseLower.ConvertName(property.Name)] = rows;
            }
        }

        if (result is QueryResult { Held: not null, Plan: null })
        {
            tables.TryAdd(TableParameters.Output, null);
        }

        return tables;
    }

    /// <summary>A job's record holds its temporary tables, but one with a name belongs to that name.</summary>
    private static void RequirePresent(MiningClient client, Dataset? table)
    {
        if (table?.Name is { } name && table.Table.Files.Except(client.Session.Catalog.Find(name)?.Table?.Files ?? []).Any())
        {
            throw MiningException.NotFound($"The job's rows went to the dataset '{name}', which has been dropped or replaced since.");
        }
    }
}
