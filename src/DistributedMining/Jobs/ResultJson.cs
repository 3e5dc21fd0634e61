using System.Data.SqlTypes;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Queries;

namespace DistributedMining;

/// <summary>How results appear in JSON: public properties in snake case, enums as words, NaN and infinities as strings.</summary>
public static class ResultJson
{
    private const int ChunkBytes = 1 << 16;

    /// <summary>The settings, which can't be changed. They only write.</summary>
    public static JsonSerializerOptions Options { get; } = ReadOnly(new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
        // Control characters are still escaped; only HTML's own are not, and this never lands in a page.
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
        Converters = { new JsonStringEnumConverter(JsonNamingPolicy.SnakeCaseLower), new FieldConverter() },
    });

    /// <summary>Any result but a query's, as the console prints it.</summary>
    public static string Serialize(object result) => JsonSerializer.Serialize(result, Options);

    /// <summary>Writes the properties of a query's result into an open object, and flushes as they grow.</summary>
    /// <param name="json">The writer.</param>
    /// <param name="result">The answer.</param>
    /// <param name="maxRows">How many of its rows to give at most.</param>
    /// <param name="cancellationToken">Stops the reading of a large answer.</param>
    public static void WriteQuery(Utf8JsonWriter json, QueryResult result, long maxRows, CancellationToken cancellationToken = default)
    {
        TableRows rows = TableRows.Of(result);
        long shown = Math.Min(maxRows, result.Held?.RowCount ?? result.Output?.RowCount ?? 0);
        // An output that was shaped may have other columns than the answer.
        (shown == 0 ? TableRows.Of(new Batch(new Schema(result.Columns), [], 0)) : rows.Slice(0, shown)).WriteJson(json, cancellationToken);
        QueryJson.WriteErrorsAndCounts(json, result, shown);
    }

    /// <summary>Writes the property <c>run</c>. <paramref name="seconds"/> is the whole time that the user has waited.</summary>
    public static void WriteRun(Utf8JsonWriter json, RunInfo run, double seconds)
    {
        ArgumentNullException.ThrowIfNull(json);
        ArgumentNullException.ThrowIfNull(run);
        json.WriteStartObject("run");
        json.WriteString("job", run.Job);
        json.WriteNumber("seed", run.Seed);
        json.WriteNumber("seconds", Math.Round(seconds, 6));
        json.WriteNumber("compute_seconds", Math.Round(run.ComputeSeconds, 6));
        json.WriteNumber("silos", run.Silos);
        json.WriteNumber("retries", run.Retries);
        json.WriteNumber("store_reads", run.StoreReads);
        json.WriteNumber("store_writes", run.StoreWrites);
        json.WriteNumber("store_bytes_read", run.StoreBytesRead);
        json.WriteNumber("store_bytes_written", run.StoreBytesWritten);
        json.WriteNumber("bytes_between_silos", run.BytesBetweenSilos);
        json.WriteNumber("queued_seconds", Math.Round(run.QueuedSeconds, 6));
        json.WriteEndObject();
    }

    /// <summary>Writes an array of arrays, which is sent on as it grows.</summary>
    internal static void WriteTable<T>(Utf8JsonWriter json, string name, IEnumerable<T> rows, int width, Action<T, int> writeCell)
    {
        json.WriteStartArray(name);
        foreach (T row in rows)
        {
            json.WriteStartArray();
            for (int column = 0; column < width; column++)
            {
                writeCell(row, column);
            }

            json.WriteEndArray();
            if (json.BytesPending > ChunkBytes)
            {
                json.Flush();
            }
        }

        json.WriteEndArray();
    }

    /// <summary>Writes a boxed value. That of a json column is written as the object or list that it is.</summary>
    internal static void WriteCell(Utf8JsonWriter writer, object? value, ColumnType type)
    {
        switch (value)
        {
            case null:
                writer.WriteNullValue();
                break;
            case long whole:
                writer.WriteNumberValue(whole);
                break;
            case double number when double.IsFinite(number):
                writer.WriteNumberValue(number);
                break;
            case double number:
                writer.WriteStringValue(number.ToString(CultureInfo.InvariantCulture));
                break;
            case SqlDecimal number:
                writer.WriteRawValue(number.ToString(), skipInputValidation: true);
                break;
            case string text when type == ColumnType.Json:
                // In valid JSON a line break can only be white space.
                writer.WriteRawValue(text.Replace('\n', ' ').Replace('\r', ' '), skipInputValidation: true);
                break;
            case string text:
                writer.WriteStringValue(text);
                break;
            default:
                writer.WriteRawValue(JsonSerializer.SerializeToUtf8Bytes(value, Options), skipInputValidation: true);
                break;
        }
    }

    private static JsonSerializerOptions ReadOnly(JsonSerializerOptions options)
    {
        options.MakeReadOnly(populateMissingResolver: true);
        return options;
    }

    private sealed class FieldConverter : JsonConverter<Field>
    {
        public override Field Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            throw new NotSupportedException("Results are only written.");

        public override void Write(Utf8JsonWriter writer, Field value, JsonSerializerOptions options)
        {
            writer.WriteStartObject();
            writer.WriteString("name", value.Name);
            writer.WriteString("type", value.TypeName);
            writer.WriteString("exact_type", value.ExactType);
            if (value.Type == ColumnType.Vector)
            {
                writer.WriteNumber("dimension", value.Dimension);
            }

            writer.WriteEndObject();
        }
    }
}
