using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using DistributedMining.Core.Tables;
using DistributedMining.Sql.Evaluation;
using static DistributedMining.Sql.Functions.Function;

namespace DistributedMining.Sql.Functions;

/// <summary>Functions of lists, which are JSON arrays. Positions count from 1, and negative ones from the end.</summary>
internal static class ListFunctions
{
    /// <summary>Makes a list of its elements' JSON, with commas between.</summary>
    public const string Bracket = "list of";

    /// <summary>An element's JSON, given its text and whether that needs no quotes.</summary>
    public const string Item = "list item";

    private const DataType Text = DataType.Text, Json = DataType.Json, Whole = DataType.Integer;

    public static IEnumerable<Function> All() =>
    [
        ByRow(Bracket, [Text], Json, (x, result, i) => result.SetText(i, [(byte)'[', .. x[0].Text(i), (byte)']'])),
        ByRow(Item, [Text, DataType.Boolean], Text, (x, result, i) => result.SetText(i, ItemOf(x[0], i, isBare: x[1].Slots[i] != 0)))
            with { SeesNulls = true },
        ByRow("string_split", [Text, Text], Json, (x, result, i) => result.Set(i, Split(x[0].Get<string>(i), x[1].Get<string>(i)))),
        ByRow("array_length", [Json], Whole, (x, result, i) => result.Output[i] = Elements(x[0].Text(i)).Count),
        ByRow("list_extract", [Json, Whole], Text, Extract),
        ByRow("list_slice", [Json, Whole, Whole], Json, Slice),
        ByRow(
            "list_contains", [Json, Text], DataType.Boolean, (x, result, i) => result.Set(i, Texts(x[0], i).Contains(x[1].Get<string>(i)))),
        ByRow("array_to_string", [Json, Text], Text, (x, result, i) => result.Set(i, string.Join(x[1].Get<string>(i), Texts(x[0], i)))),
    ];

    /// <summary>Where each element lies. Anything but an array has none.</summary>
    public static List<Range> Elements(ReadOnlySpan<byte> json)
    {
        List<Range> elements = [];
        var reader = new Utf8JsonReader(json, JsonPath.AnyDepth);
        bool isList = !json.IsEmpty && reader.Read() && reader.TokenType == JsonTokenType.StartArray;
        while (isList && reader.Read() && reader.TokenType != JsonTokenType.EndArray)
        {
            int start = (int)reader.TokenStartIndex;
            reader.Skip();
            elements.Add(start..(int)reader.BytesConsumed);
        }

        return elements;
    }

    /// <summary>A string without its quotes, and anything else as it is written. False for null.</summary>
    public static bool TryGetText(ReadOnlySpan<byte> element, out ReadOnlySpan<byte> text)
    {
        var reader = new Utf8JsonReader(element);
        text = element[0] == '"' && reader.Read() ? JsonPath.Unescape(ref reader) : element;
        return element[0] != 'n';
    }

    private static string Quote(string text) => $"\"{JsonEncodedText.Encode(text, JavaScriptEncoder.UnsafeRelaxedJsonEscaping)}\"";

    /// <summary>JSON has no number for <c>nan</c> and <c>inf</c>, so those get quotes too.</summary>
    private static ReadOnlySpan<byte> ItemOf(Values texts, int i, bool isBare) => texts.IsNull(i) ? "null"u8
        : isBare
        && texts.Text(i) is not ([(byte)'n', (byte)'a', ..] or [(byte)'i', ..] or [(byte)'-', (byte)'i' or (byte)'n', ..]) ? texts.Text(i)
        : Encoding.UTF8.GetBytes(Quote(texts.Get<string>(i)));

    private static string Split(string text, string separator)
    {
        IEnumerable<string> parts = separator.Length > 0 || text.Length == 0
            ? text.Split(separator)
            : text.EnumerateRunes().Select(rune => rune.ToString());
        return $"[{string.Join(',', parts.Select(Quote))}]";
    }

    private static IEnumerable<string> Texts(Values lists, int i) => Elements(lists.Text(i))
        .Select(element => TryGetText(lists.Text(i)[element], out ReadOnlySpan<byte> text) ? Encoding.UTF8.GetString(text) : null)
        .OfType<string>();

    private static long IndexOf(long position, int count) => position < 0 ? count + position : position - 1;

    private static void Extract(Values[] x, Values result, int i)
    {
        List<Range> elements = Elements(x[0].Text(i));
        long index = IndexOf(x[1].Slots[i], elements.Count);
        if (index >= 0 && index < elements.Count && TryGetText(x[0].Text(i)[elements[(int)index]], out ReadOnlySpan<byte> text))
        {
            result.SetText(i, text);
        }
        else
        {
            result.SetNull(i);
        }
    }

    private static void Slice(Values[] x, Values result, int i)
    {
        List<Range> elements = Elements(x[0].Text(i));
        long first = Math.Max(0, IndexOf(x[1].Slots[i], elements.Count)),
            last = Math.Min(elements.Count - 1, IndexOf(x[2].Slots[i], elements.Count));
        result.SetText(i, [(byte)'[', .. first > last ? [] : x[0].Text(i)[elements[(int)first].Start..elements[(int)last].End], (byte)']']);
    }
}
