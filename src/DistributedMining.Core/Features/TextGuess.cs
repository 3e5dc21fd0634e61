using System.Text;
using System.Text.Json;
using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Features;

/// <summary>Checks a column that was taken for the documents only because it is the one column of text.</summary>
internal static class TextGuess
{
    // Labels are short and repeat. The longer they are, the more they must repeat.
    private const double ShortLabelWords = 3, ShortLabelDistinctShare = 0.75, LongLabelWords = 8, LongLabelDistinctShare = 0.25;

    private const int RowsCompared = 200, RowsSearchedForRepeats = 20_000, PreviewCharacters = 1 << 22;

    // Scripts from here on are written without spaces, so each character counts as a word.
    private const char FirstUnspacedCharacter = '\u2E80';

    private static readonly string[] NamesOfProse =
        ["body", "content", "contents", "document", "doc", "message", "sentence", "comment", "review", "question", "prompt", "query"];

    /// <summary>Stops if the column is more likely an id or a tag, as comparing by it would remove or mislabel rows.</summary>
    /// <param name="guessed">The column.</param>
    /// <param name="table">The table that has it.</param>
    /// <param name="reserved">The columns that have another part in the job, such as the id.</param>
    public static void Check(Field guessed, TablePreview table, params string?[] reserved)
    {
        if (Names.Fold(guessed.Name) == "text" || table.Schema.Count == 1)
        {
            return;
        }

        Field[] taken = [.. reserved.OfType<string>().Select(table.Schema.IndexOf).Where(at => at >= 0).Select(at => table.Schema[at])];
        Field[] others = [.. table.Schema.Fields.Except([guessed, .. taken])];
        long words = Preview(guessed, table, RowsCompared).Distinct().Sum(CountWords);
        foreach (Field json in others.Where(field => field.Type == ColumnType.Json))
        {
            if (Preview(json, table, RowsCompared).SelectMany(StringsOf).Distinct().Sum(CountWords) > words)
            {
                throw Doubt(guessed, $"the JSON column '{json.Name}' holds more text", $"`Text = {json.Name}` or `Text = {guessed.Name}`");
            }
        }

        if (NamesOfProse.Contains(Names.Fold(guessed.Name)))
        {
            return;
        }

        string remedy = $"`Text = {guessed.Name}` if it is meant";
        if (taken.Contains(guessed))
        {
            throw Doubt(guessed, "it already names or labels the rows", remedy);
        }

        if (others.Length > 0 && AreTags(Preview(guessed, table, RowsSearchedForRepeats)))
        {
            throw Doubt(guessed, "its values are short and repeat, as tags do", remedy);
        }
    }

    /// <summary>Whether a column of text holds sentences or titles, and not names or tags.</summary>
    public static bool IsProse(Field field, TablePreview table) =>
        field.DataType == DataType.Text && Preview(field, table, RowsSearchedForRepeats) is [_, ..] texts
        && texts.Distinct().Average(CountWords) > ShortLabelWords && !AreTags(texts);

    /// <summary>The line that names the guessed columns, if there are any.</summary>
    /// <param name="content">The texts or vectors; null if the user named them.</param>
    /// <param name="id">The ids; null if the user named them, or the rows go by their numbers.</param>
    public static string[] Notice(Field? content, Field? id)
    {
        (string kind, string flag) = content?.Type == ColumnType.Vector ? ("Vectors", "`Vector`") : ("Texts", "`Text`");
        return (content, id) switch
        {
            (null, null) => [],
            (_, null) => [$"{kind}: '{content.Name}'. {flag} chooses another column."],
            (null, _) => [$"Ids: '{id.Name}'. `Id` chooses another column."],
            _ => [$"{kind}: '{content.Name}'. Ids: '{id.Name}'. {flag} and `Id` choose other columns."],
        };
    }

    private static MiningException Doubt(Field guessed, string reason, string flags) => MiningException.BadInput(
        $"The only text column is '{guessed.Name}', but {reason}. Name the documents' column: {flags}.");

    /// <summary>A tag, such as a source or a language, is short and repeated. The longer the texts, the more they must repeat.</summary>
    private static bool AreTags(string[] texts)
    {
        string[] distinct = [.. texts.Distinct()];
        if (distinct.Length == 0)
        {
            return false;
        }

        double meanWords = distinct.Average(CountWords), distinctShare = (double)distinct.Length / texts.Length;
        return (meanWords <= ShortLabelWords && distinctShare <= ShortLabelDistinctShare)
            || (meanWords <= LongLabelWords && distinctShare <= LongLabelDistinctShare);
    }

    private static string[] Preview(Field field, TablePreview table, int rows)
    {
        List<string> texts = [];
        long characters = 0;
        foreach (string text in table.Values(field, rows).OfType<string>())
        {
            texts.Add(text);
            characters += text.Length;
            if (characters > PreviewCharacters)
            {
                break;
            }
        }

        return [.. texts];
    }

    private static long CountWords(string text) => 1 + text.Count(letter => char.IsWhiteSpace(letter) || letter >= FirstUnspacedCharacter);

    /// <summary>A JSON value's strings of several words, without its keys. Single words are tags, ids or addresses.</summary>
    private static List<string> StringsOf(string json)
    {
        List<string> strings = [];
        var reader = new Utf8JsonReader(Encoding.UTF8.GetBytes(json), new JsonReaderOptions { MaxDepth = int.MaxValue });
        try
        {
            while (reader.Read())
            {
                if (reader.TokenType == JsonTokenType.String && reader.GetString() is { } text && CountWords(text) > 1)
                {
                    strings.Add(text);
                }
            }
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            // A value that strict JSON refuses, for a NaN or half a surrogate pair, counts up to that place.
        }

        return strings;
    }
}
