using System.Text;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Text;
using DistributedMining.Tests.Features;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Text;

public sealed class TextPipelineTests : IDisposable
{
    private readonly Scratch files = new();

    public void Dispose() => files.Dispose();

    [Theory]
    [InlineData("ILIK İSTANBUL ılık i\u0307stanbul", "ilik istanbul ilik istanbul")]
    [InlineData("Straße STRAẞE ΟΔΟΣ ᾳ ΑΙ ǰ J\u030C", "strasse strasse οδοσ αι αι j\u030C j\u030C")]
    [InlineData("soft\u00ADhyphen zero\u200Bwidth e\u200D\u0301", "softhyphen zerowidth é")]
    [InlineData("good👍🏽👍 ❤️ ©", "good 👍 👍 ❤")]
    [InlineData("東京タワーはTokyo塔。", "東京 京タ タワ ワー ーは tokyo 塔")]
    [InlineData("選手 が リーグ で 優勝", "選手 が リーグ で 優勝")]
    [InlineData("ฉัน รัก ภาษา ไทย", "ฉัน รัก ภาษา ไทย")]
    [InlineData("床前明月光 疑是地上霜", "床前 前明 明月 月光 疑是 是地 地上 上霜")]
    public void Words_are_folded_and_unspaced_text_gives_pairs(string text, string tokens) =>
        Assert.Equal(tokens, Split(TokenRules.Words, text));

    [Fact]
    public void Code_keeps_its_case_and_its_symbols() =>
        Assert.Equal("if ( max_N > = 2 ) { C + + }", Split(TokenRules.Code, "if (max_N>=2)\n{C++}"));

    [Fact]
    public void Every_character_is_split_as_its_other_case_is()
    {
        var tokenizer = new Tokenizer();
        foreach (Rune character in Enumerable.Range(0, 0x20000).Where(Rune.IsValid).Select(value => new Rune(value)))
        {
            string[] forms = [.. new[] { character, Rune.ToUpperInvariant(character), Rune.ToLowerInvariant(character) }.Select(
                form => Split(tokenizer, $"a{form}"))];
            Assert.True(forms.Distinct().Count() == 1 || character.Value == 0x345, $"U+{character.Value:X}: {string.Join(" | ", forms)}");
        }
    }

    [Theory]
    [InlineData("""[{"role": "user", "content": "a\nb \u0430\"", "n": NaN, "empty" : ""}]""", "user\n\na\nb а\"")]
    [InlineData("""{"half": "x\ud83d\/y"}""", "x\uFFFD/y")]
    [InlineData("[1, 2]", "")]
    public void Json_gives_its_decoded_strings_without_its_keys(string json, string text)
    {
        byte[] bytes = Encoding.UTF8.GetBytes(json);
        Assert.Equal(text, Encoding.UTF8.GetString(
            new DocumentReader(new TextForm(false), new TextColumn(DataType.Json, new[] { 0, bytes.Length }, bytes))[0]));
    }

    [Theory]
    [InlineData("--text a,b", 1), InlineData("--text a", 2), InlineData("--text a,b --strip-html --prefer n", 2)]
    [InlineData("--text a,b --tokens code", 0), InlineData("--text b,m.c --method identical", 0)]
    public async Task Dedup_reads_several_columns_as_one_text(string flags, int removed)
    {
        string file = files.Write("t.jsonl", """
            {"n": 1, "a": "if x", "b": "y > z", "m": {"c": "p"}}
            {"n": 2, "a": "if x", "b": "y < z", "m": {"c": "p"}}
            {"n": 3, "a": "if x", "b": "<b>y</b> z", "m": {"c": "p"}}
            """);
        Assert.Equal(removed, (await Dmine.JsonAsync(["dedup", file, "--threshold", 1, .. flags.Split(' ')])).Get<int>("removed"));
    }

    [Theory]
    [InlineData("wir ich man und der die das nicht ist mit auf sich", "german")]
    [InlineData("nous vous les des une est pas dans pour qui avec sur", "french")]
    [InlineData("что как это они был для все так его она мне уже", "russian")]
    public async Task Topics_leave_out_the_stop_words_of_the_texts_language(string common, string language)
    {
        var random = new Random(1);
        string file = files.Write("t.csv", "text\n" + string.Concat(Enumerable.Range(0, 200).Select(row =>
            string.Join(' ', random.GetItems(MixedRows.Words[row % 3], 12).Concat(random.GetItems(common.Split(' '), 4))) + "\n")));
        Outcome found = await Dmine.JsonAsync("topics", file, "-k", "2..5", "--top-words", 4);

        Assert.Equal([language], found.Get<string[]>("languages"));
        Assert.InRange(found.Get<int>("vocabulary"), 12, 13);
        Assert.Equal(4, found.Result.GetProperty("candidates").GetArrayLength());
        Assert.Equal(24, (await Dmine.JsonAsync("topics", file, "-k", 3, "--stop-words", "English")).Get<int>("vocabulary"));
    }

    [Fact]
    public void Every_language_has_stop_words() =>
        Assert.All(Languages.Names, name => Assert.InRange(Languages.StopWordsOf(name).Count, 30, 2000));

    [Theory, InlineData("", 0), InlineData("\"tokenizer\": 2,", 1)]
    public void A_topic_model_keeps_the_tokeniser_that_it_was_fitted_with(string version, int topic)
    {
        var model = (TopicModel)Model.FromJson($$$"""
            {"format": "dmine-model", "version": 1, "kind": "topics", "model": { {{{version}}} "text": "text", "alpha": [0.1, 0.1],
             "vocabulary": ["straße", "strasse"], "topics": [[1, 0], [0, 1]]}}
            """);
        Assert.InRange(((TopicModel)Model.FromJson(model.ToJson())).Predict("Straße Straße")[topic], 0.9, 1);
    }

    private static string Split(TokenRules rules, string text) => Split(new Tokenizer(rules), text);

    private static string Split(Tokenizer tokenizer, string text) => string.Join(
        ' ', Enumerable.Range(0, tokenizer.Split(Encoding.UTF8.GetBytes(text))).Select(token => Encoding.UTF8.GetString(tokenizer[token])));
}
