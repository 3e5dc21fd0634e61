using System.Text.Json;
using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Json;

/// <summary>An array whose items are lists that stand for rows, as pandas' orient "values" writes: <c>[[1, "x"], [2, "y"]]</c>.</summary>
internal static class ListRows
{
    private const int RowsCompared = 100;

    /// <summary>The number of columns, judging by the first items; null if they are vectors, or lists of differing lengths.</summary>
    public static int? WidthOf(ReadOnlySpan<byte> items, OpenFile file)
    {
        (int width, int count, bool hasOnlyNumbers) = (0, 0, true);
        int start = JsonReader.NextValue(items, 0);
        while (count < RowsCompared && start < items.Length && items[start] != ']' && JsonReader.ValueEnd(items, start) is int end and > 0)
        {
            if (items[start] != '[' || KindsOf(items[start..end]) is not { Count: > 1 } kinds || (count > 0 && kinds.Count != width))
            {
                return null;
            }

            hasOnlyNumbers &= kinds.All(kind => kind is JsonTokenType.Number or JsonTokenType.StartArray);
            (width, count, start) = (kinds.Count, count + 1, JsonReader.NextValue(items, end));
        }

        if (hasOnlyNumbers || file.Settings.Context.Target?.IndexOf("value") >= 0)
        {
            return null;
        }

        ReadLimits.CheckColumns(width, file.Name);
        file.Notes.Remark("a list for each row, without names (`InputFormat = jsonl` keeps each list whole)");
        return width;
    }

    /// <summary>The first token of each item of a list; null if it is not valid.</summary>
    private static List<JsonTokenType>? KindsOf(ReadOnlySpan<byte> list)
    {
        List<JsonTokenType> kinds = [];
        var reader = new Utf8JsonReader(BareWords.Mask(list) ?? list, new JsonReaderOptions { MaxDepth = ReadLimits.Nesting });
        try
        {
            reader.Read();
            while (reader.Read() && reader.TokenType != JsonTokenType.EndArray)
            {
                kinds.Add(reader.TokenType);
                reader.Skip();
            }

            return kinds;
        }
        catch (JsonException)
        {
            return null;
        }
    }
}
