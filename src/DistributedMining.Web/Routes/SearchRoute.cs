using System.ComponentModel;
using System.Text.Json;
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
        ReadOnlyMemory<byte> body = await call.ReadJsonAsync();
        double[]? vector = TakeVector(ref body);
        var options = (SearchBody)RequestJson.Read(ApiCall.ParseObject(body), typeof(SearchBody));
        double[][] vectors = (vector ?? options.Vector, options.Vectors) switch
        {
            ({ } one, null) => [one],
            (null, { } several) => several,
            _ => throw MiningException.Usage("Give either 'vector', a list of numbers, or 'vectors', a list of such lists."),
        };
        VectorSearchResult result = await call.Client.SearchAsync(call.Name, vectors, options, call.Cancellation);
        await new Reply(result)
        {
            WriteMore = json => TableRows.Of(result).InTimeZone(options.TimeZone).WriteJson(json, call.Cancellation),
            IsSmall = true,
            Warnings = result.Warnings,
        }.SendAsync(call);
    }

    /// <summary>
    /// Reads a sound 'vector', and leaves null in its place. The general reader, which names any mistake, makes an object of each number,
    /// and would take longer than the search.
    /// </summary>
    private static double[]? TakeVector(ref ReadOnlyMemory<byte> body)
    {
        var reader = new Utf8JsonReader(body.Span);
        try
        {
            while (reader.Read())
            {
                if (reader is { TokenType: JsonTokenType.PropertyName, CurrentDepth: 1 } && reader.ValueSpan.SequenceEqual("vector"u8)
                    && reader.Read() && reader.TokenType == JsonTokenType.StartArray)
                {
                    (int start, List<double> numbers) = ((int)reader.TokenStartIndex, []);
                    while (reader.Read() && reader.TokenType == JsonTokenType.Number && reader.TryGetDouble(out double number)
                        && double.IsFinite(number))
                    {
                        numbers.Add(number);
                    }

                    bool isSound = reader.TokenType == JsonTokenType.EndArray;
                    body = isSound ? (byte[])[.. body.Span[..start], .. "null"u8, .. body.Span[(int)reader.BytesConsumed..]] : body;
                    return isSound ? [.. numbers] : null;
                }
            }
        }
        catch (JsonException)
        {
            // The general reader says where.
        }

        return null;
    }
}
