using System.ComponentModel;
using System.Text.Json;
using System.Text.Json.Nodes;
using DistributedMining.Web.Replies;
using DistributedMining.Web.Requests;
using Microsoft.AspNetCore.Http;

namespace DistributedMining.Web.Routes;

internal sealed record SearchBody : VectorSearchOptions
{
    [Description("The query. Give this or `vectors`.")]
    public double[]? Vector { get; init; }

    [Description("Several queries, which `_query` numbers from 0.")]
    public double[][]? Vectors { get; init; }
}

[Description("The neighbours of some vectors.")]
internal sealed record SearchAnswer(
    [property: Description("How they were found.")] SearchMethod Method,
    [property: Description("The recall of such a search on held-out rows of the dataset; 1 for an exact search.")] double MeasuredRecall,
    [property: Description("Of `measured_recall`.")] double RecallStandardError,
    [property: Description("`_query`, `_rank`, `_neighbor`, `_distance`, and the selected columns.")] IReadOnlyList<Field> Columns,
    [property: Description("By query, then distance, then row.")] IReadOnlyList<IReadOnlyList<object?>> Rows);

internal static class SearchRoute
{
    public static Route Route { get; } = new(
        "POST", "/datasets/{name}/search", "search", "The rows nearest to some vectors, at once and without a job.", AnswerAsync)
    {
        Body = typeof(SearchBody),
        Result = [typeof(SearchAnswer)],
        OnlyReads = true,
    };

    public static bool Matches(HttpRequest request) =>
        HttpMethods.IsPost(request.Method) && request.Path.Value?.Split('/') is ["", _, "datasets", _, "search"];

    private static async Task AnswerAsync(ApiCall call)
    {
        JsonObject fields = await call.ReadObjectAsync();
        double[][] vectors = (Take(fields, "vector"), Take(fields, "vectors")) switch
        {
            ({ } one, null) => [Numbers(one, "'vector' takes a list of numbers.")],
            (null, { ValueKind: JsonValueKind.Array } several) =>
                [.. several.EnumerateArray().Select(one => Numbers(one, "'vectors' takes a list of lists of numbers."))],
            _ => throw MiningException.Usage("Give either 'vector', a list of numbers, or 'vectors', a list of such lists."),
        };
        var options = (SearchBody)RequestJson.Read(fields, typeof(SearchBody));
        VectorSearchResult result = await call.Client.SearchAsync(call.Name, vectors, options, call.Cancellation);
        await new Reply(result)
        {
            WriteMore = json => TableRows.Of(result).InTimeZone(options.TimeZone).WriteJson(json, call.Cancellation),
            IsSmall = true,
            Warnings = result.Warnings,
        }.SendAsync(call);
    }

    /// <summary>The general reader makes an object of each number, which would take longer than the search.</summary>
    private static JsonElement? Take(JsonObject fields, string name) =>
        fields.TryGetPropertyValue(name, out JsonNode? value) && fields.Remove(name) ? value?.Deserialize<JsonElement>() : null;

    private static double[] Numbers(JsonElement list, string rule) => list.ValueKind != JsonValueKind.Array
        ? throw MiningException.Usage(rule)
        : [.. list.EnumerateArray().Select(item =>
            item.ValueKind == JsonValueKind.Number && item.TryGetDouble(out double number) && double.IsFinite(number)
                ? number
                : throw MiningException.Usage(rule))];
}
