using System.Text.Json;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Topics;

public sealed class TopicsCommandTests : IDisposable
{
    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task Planted_topics_are_recovered_with_their_mixtures()
    {
        var documents = Planted.Documents([300, 250, 200, 150, 100], second: 0.3);
        string file = Planted.Write(folder, "five.jsonl", documents);
        JsonElement five = (await Dmine.JsonAsync(
            "topics", file, "-k", 5, "--label", "theme", "--max-share", 1, "--shard-rows", 300,
            "--out", folder["rows.jsonl"], "--topic-words", folder["words.jsonl"])).Result;
        JsonElement two = (await Dmine.JsonAsync("topics", file, "-k", 2, "--max-share", 1)).Result;

        Assert.Equal(["t0", "t1", "t2", "t3", "t4"], Planted.TopicVectorsOf(five));
        Assert.InRange(five.GetProperty("nmi").GetDouble(), 0.98, 1);
        Assert.Equal((1, 200), (five.GetProperty("top_two_match").GetDouble(), five.GetProperty("vocabulary").GetInt32()));

        // No model can beat the entropy of the one that made the documents, where four in five or so have a second theme.
        double entropy = -Enumerable.Range(0, Planted.WordsPerTheme).Select(Planted.Probability).Sum(p => p * Math.Log(p))
            - (documents.Average(row => row.TopicVector != row.Other ? 1 : 0) * ((0.3 * Math.Log(0.3)) + (0.7 * Math.Log(0.7))));
        double perplexity = five.GetProperty("perplexity").GetDouble();
        Assert.InRange(perplexity / Math.Exp(entropy), 0.95, 1.1);
        Assert.InRange(two.GetProperty("perplexity").GetDouble(), 1.2 * perplexity, 200);

        JsonElement[] words = Lines("words.jsonl"), rows = Lines("rows.jsonl");
        Assert.Equal(5 * 200, words.Length);
        Assert.All(words, row => Assert.Equal(
            row.GetProperty("word").GetString().Split('w') is [string theme, string word] && theme == $"t{row.GetProperty("topic")}"
                ? Planted.Probability(int.Parse(word, CultureInfo.InvariantCulture))
                : 0,
            row.GetProperty("probability").GetDouble(),
            0.02));
        Assert.Equal(Enumerable.Range(0, 1000), rows.Select(row => row.GetProperty("id").GetInt32()));
        Assert.All(rows, row => Assert.All(Enumerable.Range(0, 5), topic => Assert.Equal(
            row.GetProperty("text").GetString().Split(' ').Average(word => word.StartsWith($"t{topic}", StringComparison.Ordinal) ? 1 : 0),
            row.GetProperty($"_p{topic}").GetDouble(),
            0.02)));
        Assert.All(five.GetProperty("topics").EnumerateArray().Index(), topic => Assert.All(
            topic.Item.GetProperty("typical_documents").EnumerateArray(),
            typical => Assert.Equal(topic.Index, documents[typical.GetProperty("id").GetInt32()].TopicVector)));
    }

    [Fact]
    public async Task Start_on_a_sample_finds_small_themes_rather_than_splitting_large_ones()
    {
        string file = Planted.Write(folder, "many.jsonl", Planted.Documents([4000, 4000, 150, 150, 150], common: 0.3));
        Assert.InRange((await Dmine.JsonAsync("topics", file, "-k", 5, "--label", "theme")).Result.GetProperty("nmi").GetDouble(), 0.99, 1);
    }

    [Theory]
    [InlineData(4, 1, 0), InlineData(4, 1, 0.5), InlineData(6, 1, 0.3), InlineData(4, 2, 0.3)]
    public async Task Peel_finds_small_themes_under_large_ones(int k, int rounds, double common)
    {
        string file = Planted.Write(folder, "swamped.jsonl", Planted.Documents([2000, 1500, 45, 40, 20, 15], common: common));
        JsonElement peeled = (await Dmine.JsonAsync("topics", file, "-k", k, "--peel", rounds, "--label", "theme")).Result;
        Assert.Superset(new HashSet<string> { "t2", "t3", "t4", "t5" }, Planted.TopicVectorsOf(peeled).ToHashSet());
        Assert.InRange(peeled.GetProperty("top_two_match").GetDouble(), 0.995, 1);
        Assert.Contains(peeled.GetProperty("topics").EnumerateArray(), topic => topic.GetProperty("round").GetInt32() > 0);
    }

    [Fact]
    public async Task Peel_ends_when_nothing_is_left()
    {
        string file = Planted.Write(folder, "even.jsonl", Planted.Documents([50, 50]));
        Outcome outcome = await Dmine.JsonAsync("topics", file, "-k", 2, "--peel", 3);
        Assert.Equal(["t0", "t1"], Planted.TopicVectorsOf(outcome.Result).Order());
        Assert.Contains("Peeling ended after 0 of 3", Assert.Single(outcome.Warnings));
    }

    [DataFact]
    public async Task News_falls_into_its_sections()
    {
        Dataset news = await (await Dmine.ClientAsync()).LoadAsync(ReferenceData.PathOf("text/bbc_news.jsonl.gz"));
        List<double> scores = [];
        for (int seed = 1; seed <= 10; seed++)
        {
            scores.Add((await news.TopicsAsync(new TopicsOptions { K = 5, Label = "label", Seed = seed })).Nmi.Value);
        }

        Assert.InRange(scores.Order().ElementAt(4), 0.85, 1);
    }

    [Fact]
    public async Task Saved_model_predicts_as_the_fit_did_and_takes_names()
    {
        string file = Planted.Write(folder, "two.jsonl", Planted.Documents([80, 40], second: 0.3)), name = Dmine.NewName();
        Assert.Equal(0, (await Dmine.RunAsync(
            "topics", file, "-k", 2, "--max-share", 1, "--save", name, "--out", folder["fit.csv"])).Status);
        Assert.Equal(0, (await Dmine.RunAsync("predict", name, file, "--shard-rows", 50, "--out", folder["new.csv"])).Status);
        Assert.Equal(File.ReadAllText(folder["fit.csv"]), File.ReadAllText(folder["new.csv"]));

        Assert.Equal(0, (await Dmine.RunAsync("model", "name", name, "0=war")).Status);
        Assert.Contains("war", (await Dmine.RunAsync("model", "name", name, "1=romance")).Out);
        Assert.Contains("0 to 1", (await Dmine.RunAsync("model", "name", name, "2=crime")).Error);
        Assert.Equal(2, (await Dmine.RunAsync("model", "name", name, "crime")).Status);
        string text = string.Concat(Enumerable.Repeat("T0W0 t0w1 t0w2 t1w0 unheard ", 200));
        string fresh = folder.Write("new.csv", $"a,b\nx,{text}\ny,unheard\n");
        JsonElement rows = (await Dmine.JsonAsync("predict", name, fresh, "--header", "--text", "b", "--select", "a")).Result
            .GetProperty("rows");
        Assert.StartsWith("""["x",0,"war","75% war, 25% romance",0.7""", rows[0].GetRawText());
        Assert.StartsWith("""["y",null,null,null,0.""", rows[1].GetRawText());

        var model = (TopicModel)Model.FromJson((await (await Dmine.ClientAsync()).OpenModelAsync(name)).ToJson());
        Assert.Equal([rows[0][4].GetDouble(), rows[0][5].GetDouble()], model.Predict(text));
        Assert.Equal("75% war, 25% romance", model.Describe(text));
        Assert.Equal(1, model.WordProbabilities(1).Sum(), 1e-6);
    }

    [Theory]
    [InlineData("""[1],"vocabulary":["a","b"],"topics":[[1]]""", "a probability for each word")]
    [InlineData("""[1],"vocabulary":["a","a"],"topics":[[0.5,0.5]]""", "distinct words")]
    [InlineData("""[0],"vocabulary":["a"],"topics":[[1]]""", "'alpha'")]
    [InlineData("""[1],"vocabulary":["a"],"topics":[null]""", "a probability for each word")]
    public void Damaged_model_is_refused(string rest, string problem) => Assert.Contains(problem, Assert.Throws<MiningException>(() =>
        Model.FromJson("""{"format":"dmine-model","version":1,"kind":"topics","model":{"text":"text","alpha":""" + rest + "}}")).Message);

    [Fact]
    public async Task Preparation_follows_the_flags()
    {
        string file = Planted.Write(folder, "pages.jsonl", "<p>The ship of Nemo sank</p>", "<p>The whale met Ahab</p>");
        Assert.Equal("ahab met nemo of p sank ship the whale", await VocabularyAsync("--stop-words", "none"));
        Assert.Equal("met sank ship whale", await VocabularyAsync("--drop-names"));
        Assert.Equal("met of sank the", await VocabularyAsync(
            "--stop-words", folder.Write("stop.txt", "# the\nShip, whale\r\n"), "--strip-html", "--drop-names"));
        Assert.Equal("p the", await VocabularyAsync("--stop-words", "none", "--min-documents", 2));
        Assert.Equal("ahab met", await VocabularyAsync("--stop-words", "none", "--max-share", "50%", "--max-words", 2));
        Assert.Contains("--strip-html", Assert.Single((await Dmine.JsonAsync("topics", file, "-k", 1)).Warnings));

        async Task<string> VocabularyAsync(params object[] flags) => string.Join(
            ' ', Planted.Words((await Dmine.JsonAsync(["topics", file, "-k", 1, .. flags])).Result.GetProperty("topics")[0])
                .Order(StringComparer.Ordinal));
    }

    [Fact]
    public async Task Vocabulary_is_the_same_when_counted_in_parts()
    {
        Dataset texts = await (await Dmine.ClientAsync()).LoadAsync(Planted.Write(folder, "parts.jsonl", Planted.Documents([30, 30, 30])));
        var options = new TopicsOptions { K = 3, MaxWords = 70, MinDocuments = 12 };
        (TopicsResult whole, TopicsResult parts) =
            (await texts.TopicsAsync(options), await texts.TopicsAsync(options with { WordsAtOnce = 20 }));
        Assert.Equal((70, whole.LeftOut, whole.Model.ToJson()), (parts.Vocabulary, parts.LeftOut, parts.Model.ToJson()));
    }

    [Fact]
    public async Task Empty_and_huge_documents_get_mixtures()
    {
        var documents = Planted.Documents([30, 30]);
        string huge = string.Join(' ', Enumerable.Repeat(string.Join(' ', documents.Select(row => row.Text)), 300));
        string file = Planted.Write(folder, "odd.jsonl", ["", null, "the of ...", huge, .. documents.Select(row => row.Text)]);
        Outcome outcome = await Dmine.JsonAsync("topics", file, "-k", 3, "--max-share", 1, "--select-none", "--out", folder["rows.jsonl"]);
        JsonElement[] rows = Lines("rows.jsonl");
        Assert.Contains(outcome.Warnings, warning => warning.StartsWith("3 of 64 documents have no word", StringComparison.Ordinal));
        Assert.Equal(Enumerable.Range(0, 64), rows.Select(row => row.GetProperty("_row").GetInt32()));
        Assert.Equal(3, rows.TakeWhile(row => row.GetProperty("_topic").ValueKind == JsonValueKind.Null).Count());
        Assert.All(rows, row => Assert.Equal(1, Enumerable.Range(0, 3).Sum(topic => row.GetProperty($"_p{topic}").GetDouble()), 1e-9));
        Assert.Equal(301 * 3600, outcome.Result.GetProperty("tokens").GetInt64());
    }

    [Theory]
    [InlineData(1, "word"), InlineData(2, "word|word"), InlineData(3, "cat dog|the|of"), InlineData(3, "cat dog|cat dog|cat dog|山 水")]
    public async Task Tiny_corpora_give_a_result(int k, string texts)
    {
        Dataset rows = await (await Dmine.ClientAsync()).LoadAsync(Planted.Write(folder, "tiny.jsonl", texts.Split('|')));
        for (int seed = 0; seed < 12; seed++)
        {
            TopicsResult result = await rows.TopicsAsync(new TopicsOptions { K = k, Seed = seed, Peel = seed % 2 });
            Assert.Equal(1, result.Topics.Sum(topic => topic.Share), 1e-9);
            Assert.All(result.Topics, topic => Assert.Equal(1, topic.Words.Sum(word => word.Probability), 1e-5));
            Assert.InRange(result.Perplexity ?? 1, 0.999, 1e9);
        }
    }

    [Theory]
    [InlineData("the of|and a", "-k 2", 1, "4 as stop words")]
    [InlineData("|...", "-k 1", 1, "No row has a word in 'text'")]
    [InlineData("cat|dog|", "-k 3", 1, "has only 2")]
    [InlineData("cat|dog", "-k 1 --min-documents 2", 1, "lower --min-documents")]
    [InlineData("cat|dog", "-k 1 --where text='x'", 1, "no documents")]
    [InlineData("cat|dog", "-k 1 --label kind", 1, "kind")]
    [InlineData("cat|dog", "-k 1 --stop-words klingon", 1, "no stop words for 'klingon'")]
    [InlineData("cat|dog", "--peel 1", 2, "-k 10")]
    [InlineData("cat|dog", "-k 600 --peel 1", 2, "1000 in all")]
    [InlineData("cat|dog", "-k 1 --alpha 0", 2, "--alpha")]
    public async Task Bad_input_says_what_to_do(string texts, string flags, int status, string message)
    {
        Outcome outcome = await Dmine.RunAsync(["topics", Planted.Write(folder, "bad.jsonl", texts.Split('|')), .. flags.Split(' ')]);
        Assert.Contains(message, outcome.Error);
        Assert.Equal(status, outcome.Status);
    }

    private JsonElement[] Lines(string name) => [.. File.ReadLines(folder[name]).Select(line => JsonElement.Parse(line))];
}
