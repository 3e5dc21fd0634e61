using System.Text;
using DistributedMining.Core.Text;
using DistributedMining.Core.Topics;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Topics;

public sealed class PreparationTests
{
    [Theory]
    [InlineData("<p class=\"a>b\">Fish &amp; chips</p><br/>caf&eacute;&#33;", "Fish & chips café!")]
    [InlineData("a<script type='x'>if (b < c) { d('</p>') }</SCRIPT >e<style>p { f: g }</style>h", "a e h")]
    [InlineData("<!DOCTYPE html><?xml x?>a<!-- b <i>c</i> -->d<!-->e", "a d e")]
    [InlineData("1 < 2 and 3 > 2, so x<y", "1 < 2 and 3 > 2, so x<y")]
    [InlineData("<scripture>a</scripture><script src=b />c", "a c")]
    [InlineData("&lt;b&gt;a", "<b>a")]
    [InlineData("a<b c='d>e", "a")]
    public void HTML_leaves_the_text(string html, string text) => Assert.Equal(
        text,
        string.Join(' ', Encoding.UTF8.GetString(Strip(Encoding.UTF8.GetBytes(html)))
            .Split([' ', '\n'], StringSplitOptions.RemoveEmptyEntries)));

    [Fact]
    public void HTML_survives_any_markup()
    {
        string[] bits = ["<", ">", "script", "style", "!--", "-->", "=", "\"", "'", "/", " ", "&", "#", ";", "é"];
        var random = new Random(1);
        for (int trial = 0; trial < 20_000; trial++)
        {
            byte[] html = Encoding.UTF8.GetBytes("kept " + string.Concat(random.GetItems(bits, random.Next(12))));
            Assert.True(Strip(html).StartsWith("kept "u8));
        }
    }

    [Fact]
    public void Names_are_mostly_capitalised_in_mid_sentence()
    {
        WordCounts words = Planted.Read(
            ["Rain fell on Émile. The bill came, and Bill paid the bill. Then Mr. Blaine left.\nRICK\nplay it", "ALL IN CAPITALS"],
            findsNames: true).Words;
        Assert.Equal(["Blaine", "Mr", "Rick", "Émile"],
            Uses(words).Where(word => word.Use.Capitals > 0).Select(word => Capital(word.Word)));

        static string Capital(string word) => char.ToUpperInvariant(word[0]) + word[1..];
    }

    [Fact]
    public void Word_counts_match_a_plain_count_however_merged()
    {
        string[] texts = [.. Planted.Documents([20, 20], tokens: 15).Select(row => row.Text)];
        Assert.Equal(
            texts.SelectMany((text, row) => text.Split(' ').Select(word => (word, row))).GroupBy(token => token.word)
                .Select(word => (word.Key, new WordUse(word.Distinct().Count(), word.Count(), 0)))
                .OrderBy(word => word.Key, StringComparer.Ordinal),
            Uses(Planted.Read(texts).Words));
        foreach (int most in new[] { 50, 1000 })
        {
            MergeLaws.Check(
                texts.Length,
                (start, end) => new WordCounts(most).Merge(Planted.Read(texts[start..end]).Words),
                counts => (counts.IsOverfull, string.Join(' ', Uses(counts))));
        }
    }

    [Fact]
    public void Vocabulary_leaves_out_what_the_rules_say()
    {
        WordCounts counts = Planted.Read(
            ["the cat saw Tom x 1999 everywhere ubiquitous dog", "the cat cat met Tom ubiquitous dog 3d", "ubiquitous bird 3d"],
            findsNames: true).Words;
        Vocabulary chosen =
            new VocabularyBuilder(new WordRules(StopWords.Of(Languages.English), 2, 2, DropsNames: true, MaxWords: 2)).Add(counts).Build();
        Assert.Equal(["cat", "3d"], Enumerable.Range(0, 2).Select(word => Encoding.UTF8.GetString(chosen.Words.Entries[word])));
        Assert.Equal(
            new Vocabulary(chosen.Words, Tokens: 5, Stopped: 4, Names: 1, Rare: 3, Common: 1, Surplus: 1), chosen with { Documents = [] });
        Assert.Equal([2, 2], chosen.Documents);
    }

    [Fact]
    public void Hold_out_takes_its_share_and_loses_nothing()
    {
        BagsOfWords whole = Planted.Read(Planted.Documents([500, 500]).Select(row => row.Text)).ToBags();
        BagsOfWords cut = whole.Renumber(whole.Words.ToArray(), HoldOut.For(60_000, seed: 1));
        int[] held = [.. Enumerable.Range(0, cut.Count).Select(document => cut.HeldOut(document).Counts.ToArray().Sum())];
        Assert.All(Enumerable.Range(0, cut.Count), document =>
            Assert.Equal(60, held[document] + cut.Fitted(document).Counts.ToArray().Sum()));

        // Five binomial deviations: a false alarm in under one run of a million.
        Assert.InRange(held.Sum(), 3000 - 267, 3000 + 267);
    }

    private static (string Word, WordUse Use)[] Uses(WordCounts counts) => [.. Enumerable.Range(0, counts.Words.Count)
        .Select(word => (Word: Encoding.UTF8.GetString(counts.Words.Entries[word]), counts.Uses[word]))
        .OrderBy(word => word.Word, StringComparer.Ordinal)];

    private static ReadOnlySpan<byte> Strip(ReadOnlySpan<byte> html)
    {
        var text = new SourceMap();
        Html.Strip(html, text);
        return text.Text;
    }
}
