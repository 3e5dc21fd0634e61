using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using DistributedMining.Web.Hosting;
using DistributedMining.Web.Replies;
using DistributedMining.Web.Routes;

namespace DistributedMining.Web.OpenApi;

internal sealed record Run(
    string Job,
    long Seed,
    double Seconds,
    double ComputeSeconds,
    int Silos,
    int Retries,
    long StoreReads,
    long StoreWrites,
    long StoreBytesRead,
    long StoreBytesWritten,
    long BytesBetweenSilos,
    double QueuedSeconds);

/// <summary>The routes in OpenAPI 3.1.</summary>
internal sealed partial class OpenApiDocument
{
    private readonly Schemas schemas = new();

    public static JsonObject Describe(IEnumerable<Route> routes)
    {
        var document = new OpenApiDocument();
        return new JsonObject
        {
            ["openapi"] = "3.1.0",
            ["info"] = new JsonObject
            {
                ["title"] = "dmine",
                ["version"] = "1",
                ["description"] = "Data mining for tables, text and vectors. Later releases add routes and fields, and remove none.",
            },
            // The token is optional on loopback.
            ["security"] = JsonNode.Parse("""[{"token": []}, {}]"""),
            ["paths"] = ObjectOf(routes.GroupBy(route => route.Path).Select(path =>
                (path.Key,
                    (JsonNode)ObjectOf(path.Select(route => (route.Method.ToLowerInvariant(), (JsonNode)document.Operation(route))))))),
            ["components"] = new JsonObject
            {
                ["schemas"] = document.schemas.Named,
                ["securitySchemes"] = JsonNode.Parse("""{"token": {"type": "http", "scheme": "bearer"}}"""),
            },
        };
    }

    [GeneratedRegex(@"(?<=\{)\w+")]
    private static partial Regex Placeholder();

    private static JsonObject ObjectOf(IEnumerable<(string Name, JsonNode Value)> fields) =>
        new(fields.Select(field => KeyValuePair.Create(field.Name, (JsonNode?)field.Value)));

    private static JsonObject Content(IEnumerable<(string MediaType, JsonNode Schema)> forms) =>
        ObjectOf(forms.Select(form => (form.MediaType.Split(';')[0], (JsonNode)new JsonObject { ["schema"] = form.Schema })));

    private static JsonObject QueryParameter(string name, JsonNode schema)
    {
        string description = (string?)schema["description"] ?? "";
        bool isMap = schema["additionalProperties"] is not null;
        return new JsonObject
        {
            ["name"] = name,
            ["in"] = "query",
            ["description"] = isMap ? $"{description} Each item is `KEY=VALUE`." : description,
            ["schema"] = isMap ? Schemas.ListOf(Schemas.Typed("string")) : schema,
        };
    }

    private JsonObject Operation(Route route)
    {
        var operation = new JsonObject
        {
            ["operationId"] = route.Id,
            ["summary"] = route.Summary,
            ["tags"] = new JsonArray(route.Template.Split('/', '.')[1]),
            ["parameters"] = new JsonArray(
            [
                .. Placeholder().Matches(route.Template).Select(name =>
                    new JsonObject { ["name"] = name.Value, ["in"] = "path", ["required"] = true, ["schema"] = Schemas.Typed("string") }),
                .. route.Query.SelectMany(schemas.RequestFields).Select(field => QueryParameter(field.Name, field.Schema)),
            ]),
            ["responses"] = new JsonObject
            {
                [route.Status.ToString(CultureInfo.InvariantCulture)] = new JsonObject
                {
                    ["description"] = "The answer.",
                    ["content"] = Content(Answers(route)),
                },
                ["default"] = new JsonObject
                {
                    ["description"] = "A failure.",
                    ["content"] = Content([(Problems.MediaType, schemas.OfResult(typeof(Problem)))]),
                },
            },
        };
        if (route.Body is { } body)
        {
            (string, JsonNode) form = body == typeof(Stream) ? ("application/octet-stream", Schemas.Typed("string", "binary"))
                : (Reply.Json, body == typeof(JsonElement) ? Schemas.Typed("object") : schemas.OfRequest(body));
            operation["requestBody"] = new JsonObject { ["required"] = true, ["content"] = Content([form]) };
        }

        if (route.Kind is { } kind)
        {
            operation["x-result"] = schemas.OfResult(kind.Result);
            operation["x-has-rows"] = kind.HasRows;
        }

        return operation;
    }

    private IEnumerable<(string, JsonNode)> Answers(Route route)
    {
        if (route.Result.Length > 0)
        {
            JsonNode[] results = [.. route.Result.Select(schemas.OfResult)];
            JsonObject texts = Schemas.ListOf(Schemas.Typed("string"));
            List<(string, JsonNode, bool)> fields =
                [("result", results is [var one] ? one : new JsonObject { ["anyOf"] = new JsonArray(results) }, true)];
            fields.AddRange(route.Runs ? [("run", schemas.OfResult(typeof(Run)), true)] : []);
            fields.AddRange(route.Draws ? [("charts", schemas.OfResult(typeof(QueryChart[])), false)] : []);
            fields.AddRange(results.Length > 1 ? [("tables", texts.DeepClone(), true)] : []);
            yield return (Reply.Json, Schemas.Record([.. fields, ("notices", texts.DeepClone(), false), ("warnings", texts, true)]));
        }

        foreach (string mediaType in route.Files)
        {
            yield return (mediaType, mediaType == Reply.Json ? Schemas.Typed("object") : Schemas.Typed("string", "binary"));
        }
    }
}
