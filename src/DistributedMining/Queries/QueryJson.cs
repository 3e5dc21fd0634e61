using System.Text.Json;

namespace DistributedMining.Queries;

/// <summary>A query's JSON <c>result</c>, which may be too large to build first.</summary>
internal static class QueryJson
{
    /// <summary>Writes the properties that follow its first <paramref name="shown"/> rows.</summary>
    public static void WriteErrorsAndCounts(Utf8JsonWriter json, QueryResult result, long shown)
    {
        IEnumerable<long> numbers = Enumerable.InfiniteSequence(0L, 1L).TakeWhile(row => row < shown);
        ResultJson.WriteTable(json, "intervals", numbers, result.Columns.Count, (row, column) =>
        {
            if (result.EstimateAt(row, column).Interval is not { } interval)
            {
                json.WriteNullValue();
                return;
            }

            json.WriteStartArray();
            ResultJson.WriteCell(json, interval.Low, ColumnType.Double);
            ResultJson.WriteCell(json, interval.High, ColumnType.Double);
            json.WriteEndArray();
        });
        ResultJson.WriteTable(json, "standard_errors", numbers, result.Columns.Count, (row, column) =>
            ResultJson.WriteCell(json, result.EstimateAt(row, column).Error, ColumnType.Double));
        json.WritePropertyName("keys");
        JsonSerializer.Serialize(json, result.Keys, ResultJson.Options);
        json.WriteNumber("row_count", result.RowCount);
        json.WriteNumber("confidence", result.Confidence);
        json.WriteBoolean("exact", result.Exact);
        json.WriteBoolean("complete", result.Complete);
        if (result.MeasuredRecall is { } recall)
        {
            json.WriteNumber("measured_recall", recall);
        }
        json.WriteBoolean("is_preview", result.IsPreview);
        json.WriteNumber("rows_read", result.RowsRead);
        json.WriteNumber("source_row_count", result.SourceRowCount);
        if (result.Statement is not null)
        {
            json.WriteString("statement", result.Statement);
            json.WriteString("target", result.Target);
        }

        if (result.Plan is { } plan)
        {
            json.WriteNumber("rows_needed", result.RowsNeeded ?? 0);
            json.WritePropertyName("plan");
            JsonSerializer.Serialize(json, plan, ResultJson.Options);
        }
    }
}
