using System.Buffers;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace DistributedMining.Core.Models;

/// <summary>The one form in which models are stored, exported and imported.</summary>
internal static class ModelJson
{
    private const string Format = "dmine-model";
    private const int Version = 2;

    private static readonly Lazy<IModelReader[]> Readers = new(() => [.. typeof(Model).Assembly.GetTypes()
        .Where(type => type.IsClass && type.IsAssignableTo(typeof(IModelReader)))
        .Select(type => (IModelReader)Activator.CreateInstance(type)!)]);

    public static JsonSerializerOptions Options { get; } = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
        RespectNullableAnnotations = true,
        Converters = { new JsonStringEnumConverter(JsonNamingPolicy.SnakeCaseLower, allowIntegerValues: false) },
    };

    public static byte[] Write(Model model)
    {
        var bytes = new ArrayBufferWriter<byte>();
        using (var writer = new Utf8JsonWriter(bytes))
        {
            writer.WriteStartObject();
            writer.WriteString("format", Format);
            writer.WriteNumber("version", model.FormatVersion);
            writer.WriteString("kind", model.Kind);
            writer.WritePropertyName("model");
            JsonSerializer.Serialize(writer, model.ToDocument(), Options);
            writer.WriteEndObject();
        }

        return bytes.WrittenSpan.ToArray();
    }

    /// <param name="json">UTF-8.</param>
    /// <param name="source">How an error names where it came from.</param>
    public static Model Read(ReadOnlyMemory<byte> json, string source)
    {
        try
        {
            ModelFile? envelope = JsonSerializer.Deserialize<ModelFile>(json.Span[(json.Span.StartsWith("\uFEFF"u8) ? 3 : 0)..], Options);
            Require(envelope?.Format == Format, $"'format' is not '{Format}'");
            IModelReader? reader = Array.Find(Readers.Value, reader => reader.Kinds.Contains(envelope!.Kind));
            if (envelope!.Version > Version || reader is null)
            {
                throw new MiningException(
                    ErrorCodes.Incompatible,
                    $"{source} holds a '{envelope.Kind}' model of format {envelope.Version}, which this dmine does not know. "
                        + "Upgrade dmine.");
            }

            Require(envelope.Model.ValueKind == JsonValueKind.Object, "'model' is not an object");
            return reader.Read(envelope.Kind!, envelope.Model);
        }
        catch (JsonException problem)
        {
            throw MiningException.BadInput(
                $"{source} is not a valid model: {problem.Message.TrimEnd('.')}. Export the model again.", problem);
        }
    }

    public static void Require([System.Diagnostics.CodeAnalysis.DoesNotReturnIf(false)] bool condition, string problem)
    {
        if (!condition)
        {
            throw new JsonException(problem);
        }
    }

    private sealed record ModelFile(
        [property: JsonPropertyName("format")] string? Format,
        [property: JsonPropertyName("version")] int Version,
        [property: JsonPropertyName("kind")] string? Kind,
        [property: JsonPropertyName("model")] JsonElement Model);
}
