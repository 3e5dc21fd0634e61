using System.Text;
using DistributedMining.Core.Text;
using DistributedMining.Tests.Duplicates;

namespace DistributedMining.Tests.Text;

public class TokenizerTests
{
    // Models of the first version need its tokens unchanged.
    private readonly Tokenizer tokenizer = new(TokenRules.FirstVersion);

    [Theory]
    [InlineData("It's 9:30, O'Neil_x!", "it s 9 30 o neil x")]
    [InlineData("ﬁne ＡＢＣ１２ x² Ⅻ", "fine abc12 x2 xii")]
    [InlineData("Cafe\u0301 CAFÉ", "café café")]
    [InlineData("ΟΔΟΣ οδος İstanbul", "οδοσ οδοσ istanbul")]
    [InlineData("東京タワーはTokyo塔。", "東 京 タ ワ ー は tokyo 塔")]
    [InlineData("ｶﾞ 𠀋x", "ガ 𠀋 x")]
    [InlineData("น้ำ", "น ้ ํ า")]
    [InlineData("हिन्दी भाषा، مرحبا 한국어 말", "हिन्दी भाषा مرحبا 한국어 말")]
    [InlineData("❤️ ... don´t\uFFFEgo", "don t go")]
    [InlineData("", "")]
    public void Splits_any_script(string text, string tokens) => Assert.Equal(tokens, string.Join(' ', Split(text)));

    [Fact]
    public void Agrees_with_a_regular_expression_at_every_length_and_alignment()
    {
        string[] ascii = ["a", "Zq", "7", " ", "@", "[", "`", "{", "/", ":", "\0", "\u0010", "averyveryverylongwordindeed"];
        string[] mixed = [.. ascii, "É", "\u0301", "ß", "Ⱥ", "字", "ก", "，", "ﷺ", "😀", "𠀋", "\u00A0"];
        string[] normal = [.. ascii, "É", "ß", "Ⱥ", "字", "ก", "Жук", "한", "—"];
        var random = new Random(1);
        for (int trial = 0; trial < 3000; trial++)
        {
            string text = string.Concat(random.GetItems(new[] { ascii, mixed, normal }[trial % 3], trial % 211));
            Assert.Equal(PlainDedup.Tokens(text), Split(text));
        }
    }

    [Fact]
    public void No_character_that_skips_normalisation_could_be_changed_by_it()
    {
        Rune[] all =
            [.. Enumerable.Range(0, 0x110000).Where(value => Rune.IsValid(value) && value != 0xFFFE).Select(value => new Rune(value))];
        HashSet<Rune> settled = [.. all.Where(rune => rune.IsBmp && Characters.Current.Describe(rune.Value).IsSettled)];

        // Whatever can join the character before it stands last in the parts of some composed one.
        IEnumerable<Rune> joiners = all.Select(rune => rune.ToString().Normalize(NormalizationForm.FormD))
            .Where(parts => parts.EnumerateRunes().Count() > 1 && parts.Normalize().EnumerateRunes().Count() == 1)
            .Select(parts => parts.EnumerateRunes().Last());

        Assert.InRange(settled.Count, 50_000, 62_000);
        Assert.DoesNotContain(joiners, settled.Contains);
        Assert.True(string.Concat(settled).IsNormalized(NormalizationForm.FormKC));
    }

    [Fact]
    public void Hashes_are_equal_for_equal_tokens_only()
    {
        var random = new Random(2);
        string[] words = [.. Enumerable.Range(0, 100_000).Select(_ => new string(random.GetItems<char>("ab1", random.Next(1, 24))))];
        tokenizer.Split(Encoding.UTF8.GetBytes(string.Join(' ', words)));
        ulong[] hashes = tokenizer.Hashes().ToArray();
        Assert.Equal(words.Distinct().Count(), hashes.Distinct().Count());
        Assert.Equal(words.Distinct().Count(), words.Zip(hashes).Distinct().Count());
    }

    private string[] Split(string text) =>
        [.. Enumerable.Range(0, tokenizer.Split(Encoding.UTF8.GetBytes(text))).Select(token => Encoding.UTF8.GetString(tokenizer[token]))];
}
