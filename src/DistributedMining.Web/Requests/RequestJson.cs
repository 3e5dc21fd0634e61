using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using DistributedMining.Core;

namespace DistributedMining.Web.Requests;

/// <summary>
/// Reads the library's options from JSON: their public properties in snake case, with datasets and models by name. Those that name a
/// path are internal or are left out here, so that no request can set one.
/// </summary>
internal static class RequestJson
{
    // Deserialising is synchronous, and converters get no state of their own.
    [ThreadStatic]
    private static MiningClient? opener;

    public static JsonSerializerOptions Options { get; } = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        Converters = { new Named<Dataset>(), new Named<Model>(), new Seconds(), new Instants(), new Words() },
        TypeInfoResolver = new DefaultJsonTypeInfoResolver { Modifiers = { KeepSettable } },
    };

    public static IList<JsonPropertyInfo> FieldsOf(Type type) => Options.GetTypeInfo(type).Properties;

    /// <summary>An enum's member as the console's flags spell it.</summary>
    public static string WordOf(object member) =>
        member.ToString()!.ToLowerInvariant().Replace("plusplus", "++", StringComparison.Ordinal);

    public static Type? ElementOf(Type type) => Options.GetTypeInfo(type).ElementType;

    /// <summary>It blocks while <paramref name="client"/> opens the datasets and models that the fields name.</summary>
    public static object Read(JsonObject fields, Type type, MiningClient? client = null)
    {
        Check(fields, type, "");
        opener = client;
        try
        {
            return fields.Deserialize(type, Options)!;
        }
        finally
        {
            opener = null;
        }
    }

    private static void KeepSettable(JsonTypeInfo type)
    {
        foreach (JsonPropertyInfo field in type.Properties.ToArray())
        {
            if (field.Set is null || (type.Type == typeof(ReadOptions) && field.Name == "rejects"))
            {
                type.Properties.Remove(field);
            }
        }
    }

    /// <summary>The serializer's own errors speak of .NET types, and it lets nulls into lists.</summary>
    private static void Check(JsonNode? value, Type type, string place)
    {
        type = Nullable.GetUnderlyingType(type) ?? type;
        JsonTypeInfo shape = Options.GetTypeInfo(type);
        switch (shape.Kind, value)
        {
            case (JsonTypeInfoKind.Object, JsonObject fields):
                CheckFields(fields, shape, place == "" ? "" : place + ".");
                break;
            case (JsonTypeInfoKind.Dictionary, JsonObject entries):
                entries.ToList().ForEach(entry => Check(entry.Value, shape.ElementType!, $"{place}.{entry.Key}"));
                break;
            case (JsonTypeInfoKind.Enumerable, JsonArray items):
                items.ToList().ForEach(item => Check(item, shape.ElementType!, $"{place}[]"));
                break;
            case (JsonTypeInfoKind.None, null) when type == typeof(object):
            case (JsonTypeInfoKind.None, JsonValue plain) when Fits(plain, type):
                break;
            default:
                throw MiningException.Usage($"'{place}' takes {Expected(shape)}, not {Excerpt(value)}.");
        }
    }

    /// <summary>A null field is as good as an absent one.</summary>
    private static void CheckFields(JsonObject fields, JsonTypeInfo shape, string prefix)
    {
        foreach ((string name, JsonNode? value) in fields.ToArray())
        {
            JsonPropertyInfo field = shape.Properties.FirstOrDefault(known => known.Name == name) ?? throw MiningException.Usage(
                $"There is no field '{prefix}{name}'. {Names.Suggest(name, shape.Properties.Select(known => known.Name))}");
            if (value is null)
            {
                fields.Remove(name);
            }
            else
            {
                Check(value, field.PropertyType, prefix + name);
            }
        }

        if (shape.Properties.FirstOrDefault(field => IsRequired(field) && !fields.ContainsKey(field.Name)) is { } missing)
        {
            throw MiningException.Usage($"Give '{prefix}{missing.Name}': {Expected(Options.GetTypeInfo(missing.PropertyType))}.");
        }
    }

    public static bool IsRequired(JsonPropertyInfo field) => field.IsRequired || field.AssociatedParameter is { HasDefaultValue: false };

    private static bool Fits(JsonValue value, Type type)
    {
        try
        {
            return value.Deserialize(type == typeof(Dataset) || type == typeof(Model) ? typeof(string) : type, Options)
                is not double number || double.IsFinite(number);
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or FormatException)
        {
            return false;
        }
    }

    private static string Excerpt(JsonNode? value) => value switch
    {
        null => "null",
        JsonArray => "a list",
        JsonObject => "an object",
        _ => (value.AsValue().TryGetValue(out JsonElement raw) ? raw.GetRawText() : value.ToString()) is var text && text.Length > 40
            ? text[..40] + "…"
            : text,
    };

    private static string Expected(JsonTypeInfo shape) => shape.Type switch
    {
        { IsEnum: true } type => $"one of {string.Join(", ", Enum.GetValues(type).Cast<object>().Select(WordOf))}",
        var type when type == typeof(Dataset) || type == typeof(Model) => $"the name of a {type.Name.ToLowerInvariant()}",
        var type when type == typeof(int) || type == typeof(long) => $"a whole number of {(type == typeof(int) ? 32 : 64)} bits",
        var type when type == typeof(double) => "a number",
        var type when type == typeof(TimeSpan) => "a number of seconds",
        var type when type == typeof(DateTimeOffset) => "a time such as 2024-01-31T14:30:00Z",
        var type when type == typeof(object) => "a text, a number, true, false or null",
        var type when type == typeof(bool) => "true or false",
        var type when type == typeof(char) => "one character",
        _ => shape.Kind switch { JsonTypeInfoKind.Enumerable => "a list", JsonTypeInfoKind.None => "a text", _ => "an object" },
    };

    private sealed class Named<T> : JsonConverter<T>
    {
        public override T Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            (T)(typeof(T) == typeof(Dataset)
                ? opener!.OpenAsync(reader.GetString()!).GetAwaiter().GetResult()
                : (object)opener!.OpenModelAsync(reader.GetString()!).GetAwaiter().GetResult());

        public override void Write(Utf8JsonWriter writer, T value, JsonSerializerOptions options) => throw new NotSupportedException();
    }

    /// <summary>A time without an offset is UTC, whatever the server's zone.</summary>
    private sealed class Instants : JsonConverter<DateTimeOffset>
    {
        public override DateTimeOffset Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            reader.GetDateTime() is { Kind: DateTimeKind.Unspecified } time ? new(time, TimeSpan.Zero) : reader.GetDateTimeOffset();

        public override void Write(Utf8JsonWriter writer, DateTimeOffset value, JsonSerializerOptions options) =>
            writer.WriteStringValue(value);
    }

    private sealed class Seconds : JsonConverter<TimeSpan>
    {
        public override TimeSpan Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            reader.GetDouble() is >= 0 and < 1e9 and double seconds ? TimeSpan.FromSeconds(seconds) : throw new JsonException();

        public override void Write(Utf8JsonWriter writer, TimeSpan value, JsonSerializerOptions options) =>
            writer.WriteNumberValue(value.TotalSeconds);
    }

    private sealed class Words : JsonConverterFactory
    {
        public override bool CanConvert(Type typeToConvert) => typeToConvert.IsEnum;

        public override JsonConverter CreateConverter(Type typeToConvert, JsonSerializerOptions options) =>
            (JsonConverter)Activator.CreateInstance(typeof(Word<>).MakeGenericType(typeToConvert))!;
    }

    private sealed class Word<T> : JsonConverter<T>
        where T : struct, Enum
    {
        public override T Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
        {
            string word = reader.GetString()!;
            return Enum.GetValues<T>().Where(member => WordOf(member).Equals(word, StringComparison.OrdinalIgnoreCase)).Cast<T?>()
                .FirstOrDefault() ?? throw new JsonException();
        }

        public override void Write(Utf8JsonWriter writer, T value, JsonSerializerOptions options) =>
            writer.WriteStringValue(WordOf(value));
    }
}
