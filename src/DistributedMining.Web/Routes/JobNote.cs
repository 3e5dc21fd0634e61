using System.Text.Json;
using System.Text.Json.Nodes;

namespace DistributedMining.Web.Routes;

/// <summary>A job's request in its record. The console keeps a command line there, and knows that this is none.</summary>
internal static class JobNote
{
    private const string Mark = "http", OutlineMark = "http-outline";

    // Every listing of jobs carries the notes.
    private const int MaxRequest = 4096;

    public static string[] Of(JsonObject body)
    {
        if (LengthOf(body) <= MaxRequest)
        {
            return ["", Mark, body.ToJsonString(ResultJson.Options)];
        }

        int room = MaxRequest;
        JsonObject outline = new(body.OrderBy(field => LengthOf(field.Value)).Select(
            field => KeyValuePair.Create(field.Key, (room -= LengthOf(field.Value)) >= 0 ? field.Value?.DeepClone() : null)));
        return ["", OutlineMark, outline.ToJsonString(ResultJson.Options)];
    }

    public static JsonElement? RequestOf(JobInfo job) => job.Note is ["", Mark, string request] ? JsonElement.Parse(request) : null;

    public static JsonElement? OutlineOf(JobInfo job) => job.Note is ["", OutlineMark, string outline] ? JsonElement.Parse(outline) : null;

    /// <summary>The dataset that the job was given, if the note says.</summary>
    public static string? SourceOf(JobInfo job) =>
        (RequestOf(job) ?? OutlineOf(job)) is { } body && body.TryGetProperty(JobKind.Source, out JsonElement source)
            ? source.GetString()
            : null;

    private static int LengthOf(JsonNode? node) => node?.ToJsonString(ResultJson.Options).Length ?? 0;
}
