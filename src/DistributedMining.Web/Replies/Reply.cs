using System.Text;
using System.Text.Json;
using DistributedMining.Web.Requests;

namespace DistributedMining.Web.Replies;

/// <summary>An answer in the console's JSON: <c>result</c>, <c>run</c> if a job ran, <c>notices</c> if any, and <c>warnings</c>.</summary>
/// <param name="Result">Its public properties are the <c>result</c>.</param>
internal sealed record Reply(object? Result)
{
    public const string Json = "application/json", Html = "text/html; charset=utf-8";

    /// <summary>Writes the properties of the <c>result</c> that are too large to build first.</summary>
    public Action<Utf8JsonWriter>? WriteMore { get; init; }

    /// <summary>Whether all of it fits in memory, so that it needs no thread of its own.</summary>
    public bool IsSmall { get; init; }

    public RunInfo? Run { get; init; }

    /// <summary>The tables of a job that can be fetched.</summary>
    public IEnumerable<string>? Tables { get; init; }

    public IEnumerable<QueryChart>? Charts { get; init; }

    public IEnumerable<string> Warnings { get; init; } = [];

    public IReadOnlyList<string> Notices { get; init; } = [];

    public static Reply Of(JobResult result) => new(result) { Run = result.Run, Notices = result.Notices, Warnings = result.Warnings };

    public static async Task SendAsync(ApiCall call, string mediaType, ReadOnlyMemory<byte> body)
    {
        (call.Http.Response.ContentType, call.Http.Response.ContentLength) = (mediaType, body.Length);
        await call.Http.Response.Body.WriteAsync(body, call.Cancellation);
    }

    /// <summary>The page is full of users' text, so it gets neither scripts nor the server's origin.</summary>
    public static Task SendReportAsync(ApiCall call, string page)
    {
        call.Http.Response.Headers.ContentSecurityPolicy =
            "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'; sandbox";
        return SendAsync(call, Html, Encoding.UTF8.GetBytes(page));
    }

    /// <summary>
    /// Writing blocks for as long as the client takes to read, so it gets a thread outside the pool that the silo needs.
    /// </summary>
    public static Task StreamAsync(ApiCall call, string mediaType, Action<Stream> write)
    {
        call.Http.Response.ContentType = mediaType;
        return Task.Factory.StartNew(
            () => write(call.Http.Response.Body), call.Cancellation, TaskCreationOptions.LongRunning, TaskScheduler.Default);
    }

    /// <summary>For an answer that is a file. Each header is a JSON array in ASCII, so no text of a user's can break out of it.</summary>
    public void AddHeaders(ApiCall call)
    {
        const int MaxLength = 4000;
        foreach ((string name, IEnumerable<string> texts) in new[] { ("Dmine-Warnings", Warnings), ("Dmine-Notices", Notices) })
        {
            List<string> all = [.. texts.Distinct().Select(OptionNames.AsJsonFields)];
            int room = MaxLength;
            List<string> sent = [.. all.TakeWhile(text => (room -= JsonSerializer.Serialize(text).Length + 1) >= 0)];
            sent.AddRange(
                sent.Count < all.Count ? [$"{all.Count - sent.Count} more do not fit here. The format json gives them all."] : []);
            if (sent.Count > 0)
            {
                call.Http.Response.Headers[name] = JsonSerializer.Serialize(sent);
            }
        }
    }

    public Task SendAsync(ApiCall call)
    {
        if (WriteMore is not null && !IsSmall)
        {
            return StreamAsync(call, Json, body => Write(body, call));
        }

        using var whole = new MemoryStream();
        Write(whole, call);
        return SendAsync(call, Json, whole.GetBuffer().AsMemory(0, (int)whole.Length));
    }

    private void Write(Stream body, ApiCall call)
    {
        // Not disposed, as that would send half an answer ahead of an error.
        var json = new Utf8JsonWriter(body, new JsonWriterOptions { Encoder = ResultJson.Options.Encoder, SkipValidation = true });
        json.WriteStartObject();
        json.WriteStartObject("result");
        foreach (JsonProperty property in JsonSerializer.SerializeToElement(Result ?? new object(), ResultJson.Options).EnumerateObject())
        {
            property.WriteTo(json);
        }

        WriteMore?.Invoke(json);
        json.WriteEndObject();
        if (Run is not null)
        {
            ResultJson.WriteRun(json, Run, Math.Max(call.Seconds, Run.ComputeSeconds));
        }

        if (Charts is not null)
        {
            json.WritePropertyName("charts");
            JsonSerializer.Serialize(json, Charts, ResultJson.Options);
        }

        WriteList(json, "tables", Tables);
        WriteList(json, "notices", Notices.Count > 0 ? Notices : null);
        WriteList(json, "warnings", Warnings.Distinct());
        json.WriteEndObject();
        json.Flush();
        body.Write("\n"u8);
    }

    private static void WriteList(Utf8JsonWriter json, string name, IEnumerable<string>? texts)
    {
        if (texts is not null)
        {
            json.WriteStartArray(name);
            texts.Select(OptionNames.AsJsonFields).ToList().ForEach(json.WriteStringValue);
            json.WriteEndArray();
        }
    }
}
