using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization.Metadata;
using System.Text.RegularExpressions;
using DistributedMining.Core;
using Microsoft.AspNetCore.Http;

namespace DistributedMining.Web.Requests;

/// <summary>
/// Reads options from a URL by the rules of JSON bodies. A list repeats its parameter, and a map has <c>KEY=VALUE</c> items.
/// </summary>
internal static partial class QueryParameters
{
    public static void RefuseUnknown(IQueryCollection query, Type[] types)
    {
        string[] known = [.. types.SelectMany(RequestJson.FieldsOf).Select(field => field.Name)];
        if (query.Keys.FirstOrDefault(name => !known.Contains(name)) is { } unknown)
        {
            throw MiningException.Usage(
                $"There is no parameter '{unknown}'. {(known.Length == 0 ? "This route takes none." : Names.Suggest(unknown, known))}");
        }
    }

    public static T Read<T>(IQueryCollection query)
    {
        JsonObject fields = [];
        foreach (JsonPropertyInfo field in RequestJson.FieldsOf(typeof(T)).Where(field => query.ContainsKey(field.Name)))
        {
            string[] texts = query[field.Name].ToArray()!;
            Type? element = RequestJson.ElementOf(field.PropertyType);
            fields[field.Name] = RequestJson.Options.GetTypeInfo(field.PropertyType).Kind switch
            {
                JsonTypeInfoKind.Enumerable => new JsonArray([.. texts.Select(text => ValueOf(text, element!))]),
                JsonTypeInfoKind.Dictionary => MapOf(field.Name, texts),
                _ => texts is [string text]
                    ? ValueOf(text, Nullable.GetUnderlyingType(field.PropertyType) ?? field.PropertyType)
                    : throw MiningException.Usage($"The parameter '{field.Name}' is given {texts.Length} times. Give it once."),
            };
        }

        return (T)RequestJson.Read(fields, typeof(T));
    }

    /// <summary>Each side must be an item, so that a key or a type such as <c>decimal(10,2)</c> may hold commas.</summary>
    [GeneratedRegex("(?<==.*),(?=[^,=]*=)")]
    private static partial Regex CommaBetweenItems();

    private static JsonObject MapOf(string name, string[] texts)
    {
        JsonObject map = [];
        foreach (string pair in texts.SelectMany(text => CommaBetweenItems().Split(text)))
        {
            int equals = pair.LastIndexOf('=');
            UsageRules.Check((equals <= 0, $"'{name}' takes pairs such as zip=text, not '{pair}'."));
            map[pair[..equals]] = pair[(equals + 1)..];
        }

        return map;
    }

    /// <summary>A text that does not fit its type stays a text, which reading then refuses.</summary>
    private static JsonNode ValueOf(string text, Type type) => Type.GetTypeCode(type) switch
    {
        TypeCode.Boolean when text is "" or "true" or "false" => text != "false",
        TypeCode.Int32 or TypeCode.Int64 or TypeCode.Double
            when !type.IsEnum && decimal.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out decimal number) => number,
        TypeCode.Object => JsonSerializer.SerializeToNode(text.Split(','))!,
        _ => (JsonNode)text,
    };
}
