using System.Text.Json;
using DistributedMining.Client.Commands;

namespace DistributedMining.Client.Printing;

internal enum OutputFormat
{
    Table,
    Json,
    Csv,
}

/// <summary>What a command has to say.</summary>
/// <param name="Result">Its public properties are the JSON <c>result</c>.</param>
/// <param name="Summary">What the other formats show.</param>
internal sealed record Answer(object? Result, Summary Summary)
{
    public RunInfo? Run { get; init; }

    /// <summary>Rows to print, which in JSON are <c>result.columns</c> and <c>result.rows</c>.</summary>
    public TableRows? Rows { get; init; }

    /// <summary>Writes the properties of the JSON <c>result</c> that are too large to build first.</summary>
    public Action<Utf8JsonWriter>? WriteJson { get; init; }

    /// <summary>What the CSV format prints in place of the summary's table.</summary>
    public TableRows? Csv { get; init; }

    /// <summary>The columns that were guessed or left out.</summary>
    public IReadOnlyList<string> Notices { get; init; } = [];

    public IReadOnlyList<string> Warnings { get; init; } = [];

    public double Seconds { get; init; }
}

internal static class AnswerPrinter
{
    /// <summary>With <paramref name="outputIsTaken"/>, rows have gone to standard output, and the answer goes to standard error.</summary>
    public static void Print(Terminal terminal, OutputFormat format, Answer answer, bool outputIsTaken, Invocation run)
    {
        terminal.Flush();
        List<string> warnings = [.. answer.Warnings];
        bool isJsonOnStandardError = format == OutputFormat.Json && outputIsTaken;
        foreach (string notice in isJsonOnStandardError ? [] : answer.Notices)
        {
            terminal.Notice(TerminalText.Printable(notice));
        }

        if (format == OutputFormat.Json)
        {
            WriteJson(outputIsTaken ? terminal.ErrorStream : terminal.Output, answer, run);
            return;
        }

        if (outputIsTaken)
        {
            answer.Summary.WriteTo(terminal.Error);
        }
        else if (format == OutputFormat.Table)
        {
            if (answer.Rows is { } rows)
            {
                TextTable.Write(terminal.Out,
                    new SummaryTable([.. rows.Columns.Select(column => column.Name)],
                        rows.InTimeZone(run.TimeZone).ReadExact(run.Cancellation)));
                terminal.Out.WriteLine();
            }

            answer.Summary.WriteTo(terminal.Out);
        }
        else
        {
            TableRows rows = answer.Rows ?? answer.Csv ?? ToRows(answer.Summary.Csv ?? ScalarsOf(answer));
            warnings.AddRange(terminal.WriteCsv(rows, OutputFlags.ToWriteOptions(run), run.Cancellation));
        }

        terminal.Flush();
        warnings.ForEach(warning => terminal.Notice($"warning: {warning}"));
    }

    /// <summary>One row of the result's plain values, for a command that has no table.</summary>
    private static SummaryTable ScalarsOf(Answer answer)
    {
        JsonProperty[] values = [.. JsonElement.Parse(ResultJson.Serialize(answer.Result ?? new { answer.Run?.Job })).EnumerateObject()
            .Where(value => value.Value.ValueKind is not (JsonValueKind.Array or JsonValueKind.Object))];
        return new SummaryTable([.. values.Select(value => value.Name)], [[.. values.Select(value => value.Value.ValueKind switch
        {
            JsonValueKind.Number => value.Value.TryGetInt64(out long whole) ? whole : (object)value.Value.GetDouble(),
            JsonValueKind.True or JsonValueKind.False => value.Value.GetBoolean(),
            _ => value.Value.GetString(),
        })]]);
    }

    private static TableRows ToRows(SummaryTable table)
    {
        IReadOnlyList<object?>[] rows = [.. table.Rows];
        ColumnType[] types = [.. table.Headings.Select((_, column) => rows.Select(row => row[column]).OfType<object>().ToArray() switch
        {
            var values when values.All(value => value is long or int) => ColumnType.Integer,
            var values when values.All(value => value is double) => ColumnType.Double,
            _ => ColumnType.Text,
        })];
        IEnumerable<Field> columns = table.Headings.Zip(types, (name, type) => new Field(name, type));
        return TableRows.Of(columns, rows.Select(row => row.Select((value, column) => value switch
        {
            null or string => value,
            _ when types[column] != ColumnType.Text => value,
            double or double[] => JsonSerializer.Serialize(value, ResultJson.Options).Trim('"'),
            _ => TerminalText.Format(value),
        }).ToArray()));
    }

    private static void WriteJson(Stream stream, Answer answer, Invocation run)
    {
        using var json = new Utf8JsonWriter(stream, new JsonWriterOptions { Encoder = ResultJson.Options.Encoder, SkipValidation = true });
        json.WriteStartObject();
        json.WriteStartObject("result");
        JsonElement result = JsonSerializer.SerializeToElement(answer.Result ?? new object(), ResultJson.Options);
        foreach (JsonProperty property in result.EnumerateObject()
            .Where(property => answer.Rows is null || property.Name is not ("columns" or "rows")))
        {
            property.WriteTo(json);
        }

        answer.WriteJson?.Invoke(json);
        if (answer.Rows is { } rows)
        {
            rows.InTimeZone(run.TimeZone).WriteJson(json, run.Cancellation);
        }

        json.WriteEndObject();
        ResultJson.WriteRun(json, answer.Run ?? new RunInfo(null!, run.Seed, 0, 0, 0), answer.Seconds);
        if (answer.Notices.Count > 0)
        {
            json.WriteStartArray("notices");
            answer.Notices.Select(OptionNames.AsFlags).ToList().ForEach(json.WriteStringValue);
            json.WriteEndArray();
        }

        json.WriteStartArray("warnings");
        answer.Warnings.ToList().ForEach(json.WriteStringValue);
        json.WriteEndArray();
        json.WriteEndObject();
        json.Flush();
        stream.Write("\n"u8);
    }
}
