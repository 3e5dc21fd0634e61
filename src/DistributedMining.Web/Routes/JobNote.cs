using System.Text.Json;
using System.Text.Json.Nodes;

namespace DistributedMining.Web.Routes;

/// <summary>A job's request in its record. The console keeps a command line there, and knows that this is none.</summary>
internal static class JobNote
{
    private const string Mark = "http";

    // Every listing of jobs carries the notes.
    private const int MaxRequest = 4096;

    public static string[] Of(JsonObject body) =>
        body.ToJsonString(ResultJson.Options) is { Length: <= MaxRequest } request ? ["", Mark, request] : [];

    public static JsonElement? RequestOf(JobInfo job) => job.Note is ["", Mark, string request] ? JsonElement.Parse(request) : null;
}
