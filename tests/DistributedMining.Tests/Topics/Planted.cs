using System.Text;
using System.Text.Json;
using DistributedMining.Core.Text;
using DistributedMining.Core.Topics;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Topics;

/// <summary>Documents of known themes. Theme 3 has the words "t3w0", "t3w1" and so on, and all share "commonw0" and so on.</summary>
internal static class Planted
{
    public const int WordsPerTheme = 40;

    /// <param name="sizes">The documents whose main theme is each.</param>
    /// <param name="second">The share that a document gives to a second theme, drawn as its first was.</param>
    /// <param name="common">The share of tokens that are common words.</param>
    public static (int TopicVector, int Other, string Text)[] Documents(int[] sizes, double second = 0, double common = 0, int tokens = 60)
    {
        var random = new Random(1);
        int[] themes = [.. sizes.SelectMany((size, theme) => Enumerable.Repeat(theme, size))];
        random.Shuffle(themes);
        return Array.ConvertAll(themes, theme =>
        {
            int other = themes[random.Next(themes.Length)];
            return (theme, other, string.Join(' ', Enumerable.Range(0, tokens).Select(_ =>
                (random.NextDouble() < common ? "common" : $"t{(random.NextDouble() < second ? other : theme)}")
                + $"w{(int)(WordsPerTheme * Math.Pow(random.NextDouble(), 2))}")));
        });
    }

    /// <summary>The chance of a theme's word by its number.</summary>
    public static double Probability(int word) => Math.Sqrt((word + 1.0) / WordsPerTheme) - Math.Sqrt((double)word / WordsPerTheme);

    public static string Write(Scratch folder, string name, (int TopicVector, int Other, string Text)[] documents) => folder.Write(
        name, string.Concat(documents.Select((row, id) =>
            JsonSerializer.Serialize(new { id, theme = $"t{row.TopicVector}", text = row.Text }) + "\n")));

    public static string Write(Scratch folder, string name, params string[] texts) =>
        folder.Write(name, string.Concat(texts.Select(text => JsonSerializer.Serialize(new { text }) + "\n")));

    public static string[] Words(JsonElement topic, string list = "words") =>
        [.. topic.GetProperty(list).EnumerateArray().Select(word => word.GetProperty("word").GetString())];

    /// <summary>For each topic, the theme that has all of its five most distinctive words, or null.</summary>
    public static string[] TopicVectorsOf(JsonElement result) => [.. result.GetProperty("topics").EnumerateArray().Select(topic =>
        Words(topic, "distinctive_words").Take(5).Select(word => word.Split('w')[0]).Distinct().ToArray()
            is [string theme] ? theme : null)];

    public static BagReader Read(IEnumerable<string> texts, bool findsNames = false)
    {
        var reader = new BagReader(TokenRules.Words, findsNames, 0);
        texts.ToList().ForEach(text => reader.Add(Encoding.UTF8.GetBytes(text)));
        return reader;
    }
}
