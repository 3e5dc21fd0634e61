using System.ComponentModel;
using System.Text.Json;
using DistributedMining.Core;
using DistributedMining.Web.Replies;
using DistributedMining.Web.Requests;
using Microsoft.AspNetCore.Http;

namespace DistributedMining.Web.Routes;

[Description("A job as `dmine jobs show` describes it, with its request.")]
internal sealed record Job(
    [property: Description("The job's id.")] string Id,
    [property: Description("Such as `kmeans`.")] string Kind,
    [property: Description("Where it stands.")] JobState State,
    [property: Description("From 0 to 1.")] double Progress,
    [property: Description("What it is doing, in a few words.")] string Stage,
    [property: Description("When it was submitted.")] DateTime Submitted,
    [property: Description("When it ended.")] DateTime? Ended,
    [property: Description("Why it failed.")] JobError? Error,
    [property: Description("The body that submitted it; null if that was over 4,096 characters, or not by this API.")]
    JsonElement? Request,
    [property: Description("In place of a `request` that was too long: the same with null for its longest fields.")]
    JsonElement? Outline)
{
    public static Job Of(JobInfo job) => new(
        job.Id, job.Kind, job.State, job.Progress, job.Stage, job.Submitted, job.Ended, job.WithMessage(OptionNames.AsJsonFields).Error,
        JobNote.RequestOf(job), JobNote.OutlineOf(job));
}

internal sealed record JobList(IReadOnlyList<Job> Jobs);

internal sealed record ListParameters
{
    [Description("Gives only so many, the latest.")]
    public int? Limit { get; init; }
}

internal sealed record WaitParameters
{
    private const int MaxWait = 3600;

    [Description("Answers when the job ends, or after about so many seconds, up to 3,600.")]
    public double Wait { get; init; }

    public static TimeSpan Of(ApiCall call) => call.Query<WaitParameters>().Wait is >= 0 and <= MaxWait and double seconds
        ? TimeSpan.FromSeconds(seconds)
        : throw MiningException.Usage($"'wait' takes 0 to {MaxWait} seconds.");
}

/// <summary>Submitting, watching and cancelling.</summary>
internal static class JobRoutes
{
    public static IEnumerable<Route> All =>
    [
        .. JobKind.All.Select(kind => new Route(
            "POST", $"/jobs/{kind.Name}", $"submit{kind.Options.Name[..^"Options".Length]}", $"Start a job of the kind `{kind.Name}`.",
            call => SubmitAsync(call, kind))
        {
            Kind = kind,
            Body = kind.Options,
            OnlyReads = kind.IsQueryOrSearch,
            Status = StatusCodes.Status202Accepted,
            Result = [typeof(Job)],
        }),
        new("GET", "/jobs", "listJobs", "The jobs of the last seven days, oldest first.", ListAsync)
        {
            Query = [typeof(ListParameters)],
            Result = [typeof(JobList)],
        },
        new("GET", "/jobs/{id}", "getJob", "Where a job stands.",
            call => ShowAsync(call, call.Client.Jobs.WatchAsync(call.Id, WaitParameters.Of(call), call.Cancellation)))
        {
            Query = [typeof(WaitParameters)],
            Result = [typeof(Job)],
        },
        new("POST", "/jobs/{id}/cancel", "cancelJob", "Stop a job, unless it has ended.", CancelAsync)
        {
            OnlyReads = true,
            Result = [typeof(Job)],
        },
    ];

    private static async Task SubmitAsync(ApiCall call, JobKind kind)
    {
        string id = await call.Submitter.SubmitAsync(kind, await call.ReadObjectAsync(), call);
        call.Http.Response.StatusCode = StatusCodes.Status202Accepted;
        call.Http.Response.Headers.Location = $"{Api.Root}/jobs/{id}";
        await ShowAsync(call, call.Client.Jobs.GetAsync(id, call.Cancellation));
    }

    private static Task CancelAsync(ApiCall call)
    {
        call.RequireWriter(!call.Submitter.IsOfReader(call.Id));
        return ShowAsync(call, call.Client.Jobs.CancelAsync(call.Id, call.Cancellation));
    }

    private static async Task ListAsync(ApiCall call)
    {
        int limit = call.Query<ListParameters>().Limit ?? int.MaxValue;
        UsageRules.Check((limit < 0, "'limit' takes 0 or more."));
        IReadOnlyList<JobInfo> jobs = await call.Client.Jobs.ListAsync(call.Cancellation);
        await new Reply(new JobList([.. jobs.TakeLast(limit).Select(Job.Of)])).SendAsync(call);
    }

    private static async Task ShowAsync(ApiCall call, Task<JobInfo> job) => await new Reply(Job.Of(await job)).SendAsync(call);
}
