using System.Collections.Concurrent;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using DistributedMining.Web.OpenApi;
using DistributedMining.Web.Routes;
using Json.Schema;

namespace DistributedMining.Tests.Web;

/// <summary>Holds JSON to the OpenAPI document with an independent validator. A field that the document lacks fails too.</summary>
internal static class ApiContract
{
    private static readonly ConcurrentDictionary<string, JsonSchema> Compiled = new();
    private static readonly Lock Gate = new();

    public static JsonNode Document { get; } = JsonNode.Parse(OpenApiDocument.Describe(Api.Routes).ToJsonString());

    public static void Check(HttpRequestMessage request, Response response)
    {
        string path = request.RequestUri.AbsolutePath, media = response.Message.Content.Headers.ContentType?.MediaType;
        if (response.Status >= 400)
        {
            Assert.Equal("application/problem+json", media);
            Assert.Equal(response.Status, response.Json.GetProperty("status").GetInt32());
            Validate(JsonNode.Parse("""{"$ref": "#/components/schemas/Problem"}"""), response.Text);
        }
        else if (path.StartsWith(Api.Root, StringComparison.Ordinal))
        {
            JsonNode form = Locked(() => Document["paths"].AsObject()
                .Where(route => Regex.IsMatch(path, $"^{Regex.Replace(route.Key, @"\{\w+\}", "[^/]+")}$"))
                .Select(route => route.Value[request.Method.Method.ToLowerInvariant()])
                .Single(operation => operation is not null)["responses"][$"{response.Status}"]["content"][media]);
            Assert.NotNull(form);
            if (media == "application/json")
            {
                Validate(Locked(() => form["schema"]), response.Text);
            }
        }
    }

    public static void CheckJob(string kind, string request, string result)
    {
        JsonNode operation = Locked(() => Document["paths"][$"/v1/jobs/{kind}"]["post"]);
        Validate(Locked(() => operation["requestBody"]["content"]["application/json"]["schema"]), request);
        Validate(Locked(() => operation["x-result"]), result);
    }

    /// <summary>Neither JSON nodes nor the validator's schemas are thread-safe at first use.</summary>
    private static T Locked<T>(Func<T> work)
    {
        lock (Gate)
        {
            return work();
        }
    }

    private static void Validate(JsonNode schema, string json) => Assert.True(
        Locked(() => Compiled.GetOrAdd(schema.ToJsonString(), Compile).Evaluate(JsonNode.Parse(json)).IsValid),
        $"The document does not allow {json[..Math.Min(json.Length, 2000)]}");

    private static JsonSchema Compile(string schema) => JsonSchema.FromText(
        $$"""{"allOf": [{{schema}}], "$defs": {{Document["components"]["schemas"].ToJsonString()}} }"""
            .Replace("#/components/schemas/", "#/$defs/").Replace(",\"additionalProperties\":false", "")
            .Replace("\"properties\":{", "\"additionalProperties\":false,\"properties\":{"));
}
