using System.Text;
using System.Text.Json;
using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Text;
using DistributedMining.Engine.Output;
using DistributedMining.Jobs.Repeats;
using DistributedMining.Tests.Reports;
using DistributedMining.Tests.Support;
using static DistributedMining.Tests.Duplicates.DedupRig;
using static DistributedMining.Tests.Duplicates.PlainDedup;

namespace DistributedMining.Tests.Duplicates;

public class RepeatsTests(DedupRig rig) : IClassFixture<DedupRig>
{
    [Theory]
    [InlineData(1, 50, 2, KeptRepeat.First, 500), InlineData(2, 20, 3, KeptRepeat.First, 500), InlineData(3, 9, 2, KeptRepeat.None, 4)]
    [InlineData(4, 13, 1, KeptRepeat.First, 2), InlineData(5, 1, 2, KeptRepeat.First, 9000), InlineData(6, 2, 1, KeptRepeat.None, 200)]
    [InlineData(7, 8, 1, KeptRepeat.First, 1), InlineData(8, 33, 4, KeptRepeat.None, 50)]
    public async Task Spans_equal_brute_force_and_no_repeat_is_left(int seed, int length, int minDocuments, KeptRepeat keep, int vocabulary)
    {
        var random = new Random(seed);
        List<string[]> documents = [];
        for (int row = 0; row < 80; row++)
        {
            documents.Add([.. Enumerable.Range(0, random.Next(5)).SelectMany(_ => row == 0 || random.Next(2) == 0
                ? Enumerable.Range(0, random.Next(90)).Select(_ => $"wö{random.Next(vocabulary)}").ToArray()
                : documents[random.Next(Math.Min(row, 12))].Skip(random.Next(40)).Take(random.Next(140)))]);
        }

        var occurrences =
            documents.SelectMany((words, row) => SpansOf(words, length).Select((span, place) => (Span: span, Row: row, Place: place)));
        var repeats = occurrences.GroupBy(each => each.Span)
            .Where(span => span.Count() > 1 && span.DistinctBy(each => each.Row).Count() >= minDocuments).ToList();
        HashSet<(int, int)> cut = [.. repeats.SelectMany(span => span.Skip(keep == KeptRepeat.First ? 1 : 0))
            .SelectMany(each => Enumerable.Range(each.Place, length).Select(word => (each.Row, word)))];
        string[] texts = [.. documents.Select(words => string.Join(' ', words))];
        string[] expected = [.. documents.Select((words, row) => string.Join(' ', words.Where((_, word) => !cut.Contains((row, word)))))];

        (RepeatsResult result, string[] left) =
            await RunAsync(texts, new() { Unit = RepeatUnit.Span, MinWords = length, MinDocuments = minDocuments, Keep = keep });

        Assert.NotEmpty(cut);
        Assert.Equal(expected, left);
        Assert.Equal(texts.Zip(left).Count(pair => pair.First != pair.Second), result.Changed);
        Assert.Equal(texts.Zip(left).Count(pair => pair is ({ Length: > 0 }, "")), result.Emptied);
        Assert.Equal(texts.Sum(text => text.Length) - left.Sum(text => text.Length), result.RemovedCharacters);
        Assert.Equal(repeats.Max(span => span.DistinctBy(each => each.Row).Count()), result.MostRepeated[0].Documents);

        // Among very few distinct words, a cut's two sides may spell a repeat anew.
        ILookup<string, string> after = left.SelectMany(text => SpansOf(text.Split(' '), length)).ToLookup(span => span);
        Assert.All(vocabulary < 50 || length < 3 ? []
            : repeats, span => Assert.InRange(after[span.Key].Count(), 0, keep == KeptRepeat.First ? 1 : 0));
    }

    [Theory]
    [InlineData(RepeatUnit.Line, "\n", 2, KeptRepeat.First), InlineData(RepeatUnit.Line, "\r\n", 9, KeptRepeat.None)]
    [InlineData(RepeatUnit.Paragraph, "\n\n", 1, KeptRepeat.First), InlineData(RepeatUnit.Paragraph, "\r\n \r\n", 5, KeptRepeat.None)]
    public async Task Lines_and_paragraphs_equal_brute_force(RepeatUnit unit, string separator, int minDocuments, KeptRepeat keep)
    {
        var random = new Random(minDocuments);
        string inner = unit == RepeatUnit.Line ? ", " : "\n";
        string[][] documents = [.. Enumerable.Range(0, 150).Select(_ => Enumerable.Range(0, random.Next(1, 8))
            .Select(_ => (int)Math.Pow(900, random.NextDouble())).Select(kind => $"{Words($"u{kind}", 1 + (kind % 7))}{inner}end.")
            .ToArray())];
        HashSet<string> seen = [];
        string[] expected = [.. documents.Select(units => string.Join(separator, units.Where(each => Tokens(each).Length < 5
            || documents.Count(other => other.Contains(each)) < minDocuments || (keep == KeptRepeat.First && seen.Add(each)))))];

        (_, string[] left) = await RunAsync(
            documents.Select(units => string.Join(separator, units)), new() { Unit = unit, MinDocuments = minDocuments, Keep = keep });

        Assert.Equal(expected, left);
    }

    [Theory]
    [InlineData("Own text.  One two three. More\town.", "Own text.  More\town.")]
    [InlineData("“ONE, two—three”, she said", "“she said")]
    [InlineData("Größe ½ ﬁne e\u0301 one two three.", "Größe ½ ﬁne e\u0301.")]
    [InlineData("First one two three\r\n\r\nSecond", "First\r\n\r\nSecond")]
    [InlineData("東京one ｔｗｏ thr\u00ADee👍 x", "東京👍 x")]
    [InlineData(" (one two three!) ", "")]
    [InlineData("stone two three", "stone two three")]
    public async Task A_span_is_cut_at_word_boundaries_and_the_rest_stays_byte_for_byte(string text, string left) => Assert.Equal(
        ["one two three", left, null], (await RunAsync(["one two three", text, null], new() { Unit = RepeatUnit.Span, MinWords = 3 }))
            .Left);

    [Theory, InlineData(false), InlineData(true)]
    public void Every_token_is_located_where_its_own_characters_lie(bool isCode)
    {
        TokenRules rules = isCode ? TokenRules.Code : TokenRules.ForPassages;
        string[] letters =
            [.. "a B 7 _ ß İ ǰ ﬁ ½ ™ Ａ 東 ｶ ﾞ ก ำ ᄀ ᅡ ᆨ 한 👍 🏽 𝐀 \u0301 \u0307 \u00AD \u200D \u00A0 … - . \n \u0001".Split(' '), " ", " "];
        var random = new Random(1);
        (var tokenizer, var ofPart) = (new Tokenizer(rules), new Tokenizer(rules));
        var locator = new TokenLocator(tokenizer);
        for (int trial = 0; trial < 5000; trial++)
        {
            byte[] text = Encoding.UTF8.GetBytes(string.Concat(random.GetItems(letters, random.Next(25))));
            tokenizer.Split(text);
            foreach ((int token, TextRange range) in locator.Locate(text).ToArray().Index())
            {
                string[] own = [.. Enumerable.Range(0, ofPart.Split(range.Of(text))).Select(at => Encoding.UTF8.GetString(ofPart[at]))];
                Assert.True(own.Contains(Encoding.UTF8.GetString(tokenizer[token])),
                    $"Token {token} of {JsonSerializer.Serialize(Encoding.UTF8.GetString(text))}");
            }
        }
    }

    [Fact]
    public async Task A_chat_loses_its_prompt_and_keeps_its_roles_its_escapes_and_its_other_columns()
    {
        using var scratch = new Scratch();
        static string Chat(int id, string prompt) =>
            $$"""{"id":{{id}},"messages":[{"role":"system","content":"{{prompt}}"},{"role":"user","content":"q{{id}}\n"}],"n":1.50}""";
        const string Prompt = """Be \"kind\" and\nanswer in few words""";
        string file = scratch.Write("chats.jsonl", string.Join('\n', Chat(1, Prompt), Chat(2, Prompt), Chat(3, $"Hello\\t{Prompt}")));

        Outcome cut =
            await Dmine.JsonAsync("repeats", file, "--text", "messages", "--unit", "span", "--min-words", 4, "--out", scratch["o.jsonl"]);

        Assert.Equal([Chat(1, Prompt), Chat(2, ""), Chat(3, "Hello")], File.ReadAllLines(scratch["o.jsonl"]));
        Assert.Equal((2, 0, 33 + 34), (cut.Get<int>("changed"), cut.Get<int>("emptied"), cut.Get<int>("removed_characters")));
    }

    [Fact]
    public async Task A_pages_blocks_are_its_paragraphs_and_its_markup_stays()
    {
        static string Page(string own, string footer) => $"<h1>{own}</h1><script>var a = 1</script><p class='f'>{footer}</p>{own} &amp; co";
        const string Footer = "&copy; All rights <a href='/'>are reserved</a> by us";

        (RepeatsResult result, string[] left) = await RunAsync([Page("A", Footer), Page("B", Footer)], new() { StripHtml = true });

        Assert.Equal([Page("A", Footer), Page("B", "<a href='/'></a>")], left);
        Assert.Equal(new RepeatedText("© All rights are reserved by us", 2, 0L), result.MostRepeated.Single());
    }

    [Fact]
    public async Task Code_repeats_only_with_its_case_and_symbols()
    {
        string[] texts = ["if (a > b) return a;\nx", "if (a < b) return a;\ny", "  if (a > b)  return a;\nz"];

        Assert.Equal([texts[0], texts[1], "z"], (await RunAsync(texts, new() { Unit = RepeatUnit.Line, Tokens = Tokenization.Code })).Left);
    }

    [Fact]
    public async Task Each_passage_is_listed_once_by_its_documents()
    {
        string[] texts =
            [.. Enumerable.Range(0, 30).Select(row => $"{Words("head", 70)} own{row} {(row % 3 == 1 ? Words("foot", 55) : "")}")];

        (RepeatsResult result, _) = await RunAsync(texts, new() { Unit = RepeatUnit.Span });

        Assert.Equal([("headw0", 30, 0L), ("footw0", 10, (object)1L)],
            result.MostRepeated.Select(top => (top.Text[..6], (int)top.Documents, top.First)));
    }

    [Fact]
    public async Task A_nested_field_is_cut_into_a_column_of_its_own_and_the_report_shows_before_and_after()
    {
        using var scratch = new Scratch();
        string file = scratch.Write("t.jsonl", """
            {"m": {"body": "one two three four five\r\n\r\nfirst"}}
            {"m": {"body": "second <b>\r\nline\r\n\r\nOne two three four five"}}
            """);

        ReportPage page = await ReportPage.OfAsync("repeats", file, "--text", "m.body", "--out", scratch["o.jsonl"]);

        Assert.Equal("second <b>\r\nline", JsonElement.Parse(File.ReadAllLines(scratch["o.jsonl"])[1]).GetProperty("m.body").GetString());
        Assert.Contains("new column 'm.body'", page.Outcome.Warnings.Single());
        Assert.Equal(
            ["Beforesecond <b>\nline\n\nOne two three four five", "Aftersecond <b>\nline"],
            page.Figure("Side by side").Descendants("p").Select(side => side.Value));
    }

    [Fact]
    public void Its_summary_merges_exactly() => MergeLaws.Check(
        60,
        (start, end) => Enumerable.Range(start, end - start).Aggregate(
            new CutSummary(0, 0, 0, new(5, []), new(3, []), new ShardFiles(0, null)),
            (all, shard) => all.Merge(new(
                1, shard % 2, shard, new(5, [new ScoredDocument(shard % 4, shard)]), new(3, [new ScoredDocument(shard * 7 % 13, shard)]),
                new ShardFiles(shard, new($"rows{shard}", 1, 1))))),
        summary => string.Join(
            ' ', [summary.Changed, summary.Emptied, summary.RemovedCharacters, .. summary.MostRepeated.Best, .. summary.Drawn.Best,
                .. summary.Files.InOrder]));

    private static IEnumerable<string> SpansOf(string[] words, int length) =>
        Enumerable.Range(0, Math.Max(0, words.Length - length + 1)).Select(start => string.Join(' ', words, start, length));

    private async Task<(RepeatsResult Result, string[] Left)> RunAsync(IEnumerable<string> texts, RepeatsOptions options)
    {
        RepeatsResult result = await (await rig.LoadTextsAsync(texts, shardRows: 11))
            .RepeatsAsync(options with { Output = new(), Limits = Tiny });
        return (result, await TextsAsync(result.Output));
    }
}
