using System.Diagnostics;
using System.Text.Json;
using System.Text.Json.Nodes;
using DistributedMining.Core;
using DistributedMining.Web.Hosting;
using DistributedMining.Web.Routes;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;

namespace DistributedMining.Web.Requests;

/// <summary>One request, with the client that serves it.</summary>
internal sealed class ApiCall(HttpContext http, MiningClient client, JobSubmitter submitter, bool mayWrite)
{
    private readonly long started = Stopwatch.GetTimestamp();

    public HttpContext Http => http;

    public MiningClient Client => client;

    public JobSubmitter Submitter => submitter;

    public CancellationToken Cancellation => http.RequestAborted;

    public double Seconds => Stopwatch.GetElapsedTime(started).TotalSeconds;

    /// <summary>The router leaves an escaped slash as it is, so only the raw target tells <c>a/b</c> from <c>a%2Fb</c>.</summary>
    public string Name => Array.Find(
        http.Features.GetRequiredFeature<IHttpRequestFeature>().RawTarget.Split('?')[0].Split('/'),
        segment => segment.Contains("%2F", StringComparison.OrdinalIgnoreCase)) is { } withSlash
        ? Uri.UnescapeDataString(withSlash)
        : (string)http.Request.RouteValues["name"]!;

    public bool MayWrite => mayWrite;

    public string Id => (string)http.Request.RouteValues["id"]!;

    public IHttpMaxRequestBodySizeFeature BodyLimit => http.Features.GetRequiredFeature<IHttpMaxRequestBodySizeFeature>();

    public T Query<T>() => QueryParameters.Read<T>(http.Request.Query);

    /// <summary>Refuses the read-only token a route that changes something.</summary>
    public void CheckAccess(Route route) => RequireWriter(!route.OnlyReads);

    /// <summary>Refuses the read-only token a job that keeps something.</summary>
    public void CheckAccess(JobOptions options) => RequireWriter(options.KeepsUnderAName());

    /// <summary>The body as a JSON object, whatever type the request claims for it.</summary>
    public async Task<JsonObject> ReadObjectAsync() => ParseObject(await ReadJsonAsync());

    public async Task<ReadOnlyMemory<byte>> ReadJsonAsync()
    {
        ReadOnlyMemory<byte> body = await ReadBytesAsync(WebSettings.MaxJsonBytes, "Upload large inputs as datasets.");
        return body[(body.Span.StartsWith("\uFEFF"u8) ? 3 : 0)..];
    }

    public static JsonObject ParseObject(ReadOnlyMemory<byte> body)
    {
        try
        {
            RequireUnicode(body.Span);
            return JsonNode.Parse(body.Span, null, new() { AllowDuplicateProperties = false }) as JsonObject
                ?? throw MiningException.Usage("The body must be a JSON object.");
        }
        catch (JsonException error)
        {
            throw MiningException.Usage(
                body.IsEmpty ? "The body is empty. Send a JSON object." : $"The body is not JSON: {error.Message}");
        }
    }

    public async Task<ReadOnlyMemory<byte>> ReadBytesAsync(long maxBytes, string remedy)
    {
        using var body = new MemoryStream();
        BodyLimit.MaxRequestBodySize = maxBytes;
        await CopyBodyAsync(body, remedy, Cancellation);
        return body.GetBuffer().AsMemory(0, (int)body.Length);
    }

    public async Task CopyBodyAsync(Stream target, string remedy, CancellationToken cancellation)
    {
        try
        {
            await http.Request.Body.CopyToAsync(target, cancellation);
        }
        catch (BadHttpRequestException error) when (error.StatusCode == StatusCodes.Status413PayloadTooLarge)
        {
            string limit = Sizes.Format(BodyLimit.MaxRequestBodySize!.Value);
            throw new ProblemException(error.StatusCode, ErrorCodes.Limit, $"The body is over the limit of {limit}. {remedy}");
        }
    }

    public void RequireWriter(bool writes)
    {
        if (writes && !mayWrite)
        {
            throw new MiningException(ErrorCodes.Denied, "This token can only query and search. Use that of --http-token-file.");
        }
    }

    /// <summary>The parser decodes a text only when it is used, and would fail there.</summary>
    private static void RequireUnicode(ReadOnlySpan<byte> json)
    {
        var reader = new Utf8JsonReader(json);
        try
        {
            while (reader.Read())
            {
                if (reader.TokenType is JsonTokenType.String or JsonTokenType.PropertyName)
                {
                    reader.GetString();
                }
            }
        }
        catch (InvalidOperationException)
        {
            throw MiningException.Usage($"The body's text at byte {reader.TokenStartIndex} is not valid Unicode. Send UTF-8.");
        }
    }
}
