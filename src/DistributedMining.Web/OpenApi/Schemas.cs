using System.Reflection;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using DistributedMining.Web.Requests;
using DistributedMining.Web.Routes;

namespace DistributedMining.Web.OpenApi;

/// <summary>
/// JSON schemas from the serializers' own contracts. The framework's exporter names no types, which generated clients need, and does
/// not see the nulls inside lists.
/// </summary>
internal sealed class Schemas
{
    private readonly NullabilityInfoContext nullability = new();
    private readonly JsonSerializerOptions results = new(ResultJson.Options) { TypeInfoResolver = new DefaultJsonTypeInfoResolver() };
    private readonly Descriptions descriptions = new();

    public JsonObject Named { get; } = [];

    public static JsonObject Typed(string type, string? format = null) =>
        format is null ? new() { ["type"] = type } : new() { ["type"] = type, ["format"] = format };

    public static JsonObject ListOf(JsonNode items) => new() { ["type"] = "array", ["items"] = items };

    public static JsonObject Record(IEnumerable<(string Name, JsonNode Schema, bool Required)> fields)
    {
        (string Name, JsonNode Schema, bool Required)[] all = [.. fields];
        return new()
        {
            ["type"] = "object",
            ["properties"] = new JsonObject(all.Select(field => KeyValuePair.Create(field.Name, (JsonNode?)field.Schema))),
            ["required"] = Texts(all.Where(field => field.Required).Select(field => field.Name)),
        };
    }

    public JsonObject OfRequest(Type type) => Of(type, null, isRequest: true);

    public JsonObject OfResult(Type type) => Of(type, null, isRequest: false);

    /// <summary>The fields of some options, with their meanings and defaults, a type's own before those that it inherits.</summary>
    public IEnumerable<(string Name, JsonNode Schema, bool Required)> RequestFields(Type type)
    {
        object? usual = type.GetConstructor([])?.Invoke(null);
        foreach (JsonPropertyInfo field in RequestJson.FieldsOf(type))
        {
            JsonObject schema = Describe(OfRequest(field.PropertyType), (MemberInfo)field.AttributeProvider!);
            // A count of 0 stands for "not given".
            if (usual is not null && field.Get!(usual) is { } value and (ValueType or string) && !value.Equals(0))
            {
                schema["default"] = JsonSerializer.SerializeToNode(value, RequestJson.Options);
            }

            yield return (field.Name, schema, RequestJson.IsRequired(field));
        }
    }

    private static JsonArray Texts(IEnumerable<string> texts) => new([.. texts.Select(text => (JsonNode)text)]);

    private static JsonObject AnyOf(params JsonNode[] choices) => new() { ["anyOf"] = new JsonArray(choices) };

    private static JsonObject OrNull(JsonObject schema) => schema.Count == 0 ? schema : AnyOf(schema, Typed("null"));

    private JsonObject Describe(JsonObject schema, MemberInfo member)
    {
        if (descriptions.Of(member) is { } text)
        {
            schema["description"] = text;
        }

        return schema;
    }

    private JsonObject Of(Type type, NullabilityInfo? nulls, bool isRequest)
    {
        if (Nullable.GetUnderlyingType(type) is { } plain)
        {
            return isRequest ? Of(plain, null, isRequest) : OrNull(Of(plain, null, isRequest));
        }

        JsonTypeInfo shape = (isRequest ? RequestJson.Options : results).GetTypeInfo(type);
        NullabilityInfo? items = nulls?.ElementType ?? nulls?.GenericTypeArguments.LastOrDefault();
        JsonObject schema = Plain(type, isRequest) ?? shape.Kind switch
        {
            JsonTypeInfoKind.Enumerable => ListOf(Of(shape.ElementType!, items, isRequest)),
            JsonTypeInfoKind.Dictionary =>
                new() { ["type"] = "object", ["additionalProperties"] = Of(shape.ElementType!, items, isRequest) },
            JsonTypeInfoKind.Object => Refer(type.Name, () => Describe(isRequest ? Request(type) : Record(ResultFields(shape)), type)),
            _ => [],
        };
        return nulls?.ReadState == NullabilityState.Nullable ? OrNull(schema) : schema;
    }

    /// <summary>The types that have a form of their own in JSON.</summary>
    private JsonObject? Plain(Type type, bool isRequest) => type.Name switch
    {
        _ when type.IsEnum => new()
        {
            ["type"] = "string",
            ["enum"] = Texts(Enum.GetNames(type).Select(name =>
                isRequest ? RequestJson.WordOf(name) : JsonNamingPolicy.SnakeCaseLower.ConvertName(name))),
        },
        nameof(Boolean) => Typed("boolean"),
        nameof(Int32) => Typed("integer", "int32"),
        nameof(Int64) => Typed("integer", "int64"),
        nameof(String) or nameof(Char) => Typed("string"),
        nameof(DateTime) or nameof(DateTimeOffset) => Typed("string", "date-time"),
        nameof(TimeSpan) => Typed("number", "seconds"),
        nameof(Dataset) => Typed("string", "dataset"),
        nameof(Model) => Typed("string", "model"),
        nameof(Double) => isRequest
            ? Typed("number", "double")
            : Refer(
                "Number", () => AnyOf(Typed("number", "double"), new JsonObject { ["enum"] = Texts(["NaN", "Infinity", "-Infinity"]) })),
        nameof(Covariances) => Describe(ListOf(new JsonObject()), type),
        nameof(Interval) => Describe(ListOf(OfResult(typeof(double?))), type),
        nameof(Field) => Refer("Column", () => Record(
            [("name", Typed("string"), true), ("type", OfResult(typeof(ColumnType)), true),
                ("exact_type", Typed("string"), true),
            ("dimension", Typed("integer", "int32"), false)])),
        _ => null,
    };

    private JsonObject Request(Type type)
    {
        JsonObject source = Typed("string", "dataset");
        source["description"] = "The dataset to work on.";
        JsonObject schema = Record(JobKind.All.Any(kind => kind.Options == type && kind.HasSource)
            ? RequestFields(type).Prepend((JobKind.Source, source, true))
            : RequestFields(type));
        schema["additionalProperties"] = false;
        return schema;
    }

    private IEnumerable<(string Name, JsonNode Schema, bool Required)> ResultFields(JsonTypeInfo shape) =>
        from field in shape.Properties
        let property = (PropertyInfo)field.AttributeProvider!
        let ignored = property.GetCustomAttribute<JsonIgnoreAttribute>()?.Condition
        where ignored != JsonIgnoreCondition.Always
        let nulls = nullability.Create(property)
        select (field.Name, (JsonNode)Describe(Of(field.PropertyType, nulls, isRequest: false), property),
            nulls.ReadState != NullabilityState.Nullable);

    private JsonObject Refer(string name, Func<JsonObject> define)
    {
        if (Named.TryAdd(name, null))
        {
            Named[name] = define();
        }

        return new() { ["$ref"] = $"#/components/schemas/{name}" };
    }
}
