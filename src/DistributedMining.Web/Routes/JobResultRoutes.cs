using System.ComponentModel;
using DistributedMining.Core;
using DistributedMining.Web.Replies;
using DistributedMining.Web.Requests;

namespace DistributedMining.Web.Routes;

internal sealed record TableParameters
{
    [Description("One of the `tables` beside the job's result.")]
    public string Table { get; init; } = JobTables.Output;
}

internal sealed record ResultParameters
{
    [Description("The most rows of a query's answer to give. The default is all, or none if they fill more than a few megabytes.")]
    public long? Limit { get; init; }
}

/// <summary>What a job gives. Each route waits for the job to end, and fails as the job did.</summary>
internal static class JobResultRoutes
{
    private const string Gone =
        "its files have gone: its own command collected them, or they were deleted, dropped or replaced. Run it again.";

    public static IEnumerable<Route> All =>
    [
        new("GET", "/jobs/{id}/result", "getJobResult", "Wait for a job, and give what its command prints when the rows go to a file.",
            ResultAsync)
        {
            Query = [typeof(ResultParameters), typeof(ChartParameters)],
            Draws = true,
            Result = [.. JobKind.All.Select(kind => kind.Result).Append(typeof(LoadResult)).Append(typeof(SaveModelResult)).Distinct()],
            Runs = true,
        },
        new("GET", "/jobs/{id}/rows", "getJobRows", "Wait for a job, and give a page of its per-row output, or a file of it.", RowsAsync)
        {
            Query = [typeof(TableParameters), typeof(RowParameters)],
            Result = [typeof(RowPage)],
            Files = RowSet.FileTypes.Values,
        },
        new("DELETE", "/jobs/{id}/rows", "deleteJobRows", "Wait for a job, and free the space of its tables that have no name.",
            DeleteRowsAsync)
        {
            Result = [typeof(Job)],
        },
        new("GET", "/jobs/{id}/report", "getJobReport", "Wait for a job, and give its report. Pictures of rows need `for_report`.",
            ReportAsync)
        {
            Files = [Reply.Html],
        },
    ];

    private static async Task<JobResult> WaitAsync(ApiCall call)
    {
        JobInfo job = await call.Client.Jobs.WatchAsync(call.Id, Timeout.InfiniteTimeSpan, call.Cancellation);
        try
        {
            return await call.Client.Jobs.WaitAsync<JobResult>(call.Id, null, call.Cancellation);
        }
        catch (MiningException error) when (error.Code == ErrorCodes.Corrupt && job.State == JobState.Done)
        {
            // A result of megabytes lies among the job's files.
            throw MiningException.NotFound($"The job's result can't be read, as {Gone}");
        }
    }

    private static async Task ResultAsync(ApiCall call)
    {
        long? limit = call.Query<ResultParameters>().Limit;
        UsageRules.Check((limit < 0, "'limit' takes 0 or more."));
        JobResult result = await WaitAsync(call);
        var tables = await JobTables.OfAsync(result, call.Cancellation);
        long storedRows = tables.GetValueOrDefault(JobTables.Output) is null ? 0 : limit ?? 0;
        Reply reply = result is QueryResult query
            ? QueryRoute.ReplyOf(call, query, query.IsInMemory ? limit ?? query.RowCount : storedRows)
            : Reply.Of(result);
        await (reply with { Tables = tables.Keys.Where(name => tables[name] is not null) }).SendAsync(call);
    }

    private static async Task RowsAsync(ApiCall call)
    {
        (RowParameters asked, string name) = (RowParameters.Of(call).Paged(), call.Query<TableParameters>().Table);
        JobResult result = await WaitAsync(call);
        var tables = await JobTables.OfAsync(result, call.Cancellation);
        Func<RowSet> rows = tables.GetValueOrDefault(name) ?? throw MiningException.NotFound(
            tables.ContainsKey(name) ? $"The job's rows can't be read, as {Gone}"
            : result is QueryResult { Plan: not null } or QueryResult { Statement: not null }
                ? "A plan, or a statement that writes, has no rows. See the job's result."
            : name == JobTables.Output ? "The job kept no rows. Submit it with \"output\": {}, if its kind has any."
            : $"The job has no table '{name}'. It has {(tables.Count == 0 ? "none" : string.Join(", ", tables.Keys))}.");
        JobInfo job = await call.Client.Jobs.GetAsync(call.Id, call.Cancellation);
        string?[] words = [JobNote.SourceOf(job), job.Kind, name == JobTables.Output ? null : name, job.Id[..6]];
        await rows()
            .SendAsync(call, asked, string.Join('-', words.OfType<string>()), asked.Format == RowFormat.Json ? null : Reply.Of(result));
    }

    private static async Task DeleteRowsAsync(ApiCall call)
    {
        JobInfo ended = await call.Client.Jobs.WatchAsync(call.Id, Timeout.InfiniteTimeSpan, call.Cancellation);
        await call.Client.Jobs.ReleaseOutputAsync(call.Id, call.Cancellation);
        await call.Submitter.ForgottenAsync(call.Id);
        await call.Client.SweepAsync();
        await new Reply(Job.Of(ended)).SendAsync(call);
    }

    private static async Task ReportAsync(ApiCall call)
    {
        JobResult result = (await WaitAsync(call)).WithMessages(OptionNames.AsJsonFields);
        JobInfo job = await call.Client.Jobs.GetAsync(call.Id, call.Cancellation);
        string? command = JobNote.RequestOf(job) is { } request
            ? $"curl \"$SERVER{Api.Root}/jobs/{job.Kind}\" --json {PosixShell.Quote(request.GetRawText())}"
            : null;
        Report report = await Task.Run(() => Report.Of(result), call.Cancellation);
        report.Command = command ?? report.Command;
        await Reply.SendReportAsync(call, report.ToHtml());
    }
}
