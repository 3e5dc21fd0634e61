using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization;
using DistributedMining.Core.Features;
using DistributedMining.Core.Models;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Text;
using DistributedMining.Core.Topics;

namespace DistributedMining;

/// <summary>Topics, each a distribution over a vocabulary, which give any text its mixture.</summary>
[Stored("DistributedMining.TopicModel,DistributedMining.Core")]
public sealed class TopicModel : Model
{
    internal const string KindName = "topics";

    [Stored("reader")] private readonly TopicReader reader;
    [Stored("textColumn")] private readonly string textColumn;

    [NonSerialized]
    private string[]? vocabulary;

    internal TopicModel(TopicReader reader, string textColumn) => (this.reader, this.textColumn) = (reader, textColumn);

    /// <inheritdoc/>
    public override string Kind => KindName;

    /// <summary>The number of topics.</summary>
    public int K => reader.Table.Count;

    /// <summary>The words, those that were in the most documents first.</summary>
    public IReadOnlyList<string> Vocabulary => Array.AsReadOnly(
        vocabulary ??= [.. Enumerable.Range(0, reader.Words.Count).Select(word => Encoding.UTF8.GetString(reader.Words.Entries[word]))]);

    /// <summary>What the topics are called, or null if none was named. A topic without a name is "topic 3".</summary>
    public IReadOnlyList<string>? Names => reader.Names?.AsReadOnly();

    internal TopicReader Reader => reader;

    internal override int FormatVersion => reader.HasCurrentTokens ? 2 : 1;

    /// <summary>Each topic's most probable words, best first.</summary>
    public string[][] TopWords(int count)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(count, 1);
        IReadOnlyList<string> vocabulary = Vocabulary;
        return Array.ConvertAll(
            Keywords.Of(new TopicFit(reader.Table, reader.Table.Alpha, 0), count).Probable,
            words => Array.ConvertAll(words, word => vocabulary[word]));
    }

    /// <summary>A topic's probability for each word of the <see cref="Vocabulary"/>.</summary>
    public double[] WordProbabilities(int topic)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(topic);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(topic, K);
        return Array.ConvertAll(reader.Table.OfTopic(topic), probability => (double)probability);
    }

    /// <summary>Each topic's share of a text. A text without a known word gets the prior's shares.</summary>
    public double[] Predict(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        var rows = MemoryRows.OfText(text);
        var inference =
            new LdaInference(reader.Table, reader.ToBags(new DocumentReader(reader.Form, rows, [0]), rows), TopicReader.Tolerance);
        double[] mixture = new double[K];
        inference.Mix(0);
        inference.GetMixture(mixture);
        return mixture;
    }

    /// <summary>A text's mixture in words, such as "35% war, 19% romance": its largest topic, and the others that have a tenth.</summary>
    public string Describe(string text) => TopicReader.Describe(Predict(text), NamesOrNumbers());

    /// <summary>The same model with some topics named. Its predictions add <c>_topic_name</c> and <c>_mixture</c>.</summary>
    /// <exception cref="MiningException">There is no such topic, or a name is blank.</exception>
    public TopicModel WithNames(IReadOnlyDictionary<int, string> names)
    {
        ArgumentNullException.ThrowIfNull(names);
        string[] all = NamesOrNumbers();
        foreach ((int topic, string name) in names.OrderBy(pair => pair.Key))
        {
            if (topic < 0 || topic >= K)
            {
                throw MiningException.Usage($"There is no topic {topic}: the model's are 0 to {K - 1}.");
            }

            all[topic] = string.IsNullOrWhiteSpace(name)
                ? throw MiningException.Usage($"Topic {topic} needs a name that is not blank.")
                : name;
        }

        return new TopicModel(reader with { Names = all }, textColumn);
    }

    internal override object ToDocument() => new TopicDocument
    {
        Text = textColumn,
        StripHtml = reader.StripsHtml,
        Tokenizer = reader.HasCurrentTokens ? TopicDocument.CurrentTokenizer : null,
        Names = reader.Names,
        Alpha = reader.Table.Alpha,
        Vocabulary = [.. Vocabulary],
        Topics = [.. Enumerable.Range(0, K).Select(reader.Table.OfTopic)],
    };

    internal override IPredictor Bind(Schema schema, PredictionChoice choice)
    {
        if (choice.Text is null && TextForm.ColumnNames(textColumn, schema).Any(name =>
            schema.IndexOf(name) < 0 && schema.IndexOf(name.Split('.')[0]) >= 0))
        {
            throw MiningException.BadInput($"The model was fitted on the nested field '{textColumn}'. Add `Text = {textColumn}`.");
        }

        return new TopicPredictor(reader, TextColumnsIn(schema, choice));
    }

    internal override string[] Review(TablePreview table, PredictionChoice choice)
    {
        if (choice.Text is not null || HasOwnColumns(table.Schema))
        {
            return [];
        }

        Field guessed = table.Schema[TextColumnsIn(table.Schema, choice)[0]];
        TextGuess.Check(guessed, table, "id");
        return TextGuess.Notice(guessed, id: null);
    }

    private bool HasOwnColumns(Schema schema) => TextForm.ColumnNames(textColumn, schema).All(name => schema.IndexOf(name) >= 0);

    private int[] TextColumnsIn(Schema schema, PredictionChoice choice) =>
        TopicReader.TextColumnsOf(schema, choice.Text ?? (HasOwnColumns(schema) ? textColumn : null), "id");

    private string[] NamesOrNumbers() =>
        [.. reader.Names ?? Enumerable.Range(0, K).Select(topic => FormattableString.Invariant($"topic {topic}"))];
}

/// <summary>A topic model as it is stored.</summary>
internal sealed class TopicDocument
{
    public const int CurrentTokenizer = 2;

    /// <summary>Absent for <see cref="TokenRules.FirstVersion"/>.</summary>
    [JsonPropertyName("tokenizer")]
    public int? Tokenizer { get; init; }

    [JsonPropertyName("text")]
    public required string Text { get; init; }

    [JsonPropertyName("strip_html")]
    public bool StripHtml { get; init; }

    [JsonPropertyName("names")]
    public string[]? Names { get; init; }

    [JsonPropertyName("alpha")]
    public required double[] Alpha { get; init; }

    [JsonPropertyName("vocabulary")]
    public required string[] Vocabulary { get; init; }

    [JsonPropertyName("topics")]
    public required float[][] Topics { get; init; }
}

internal sealed class TopicModelReader : IModelReader
{
    public IReadOnlyList<string> Kinds => [TopicModel.KindName];

    public Model Read(string kind, JsonElement document)
    {
        TopicDocument model = document.Deserialize<TopicDocument>(ModelJson.Options)!;
        int k = model.Topics.Length;
        ModelJson.Require(k is >= 1 and <= TopicTable.MaxTopics, $"'topics' must hold 1 to {TopicTable.MaxTopics} topics");
        ModelJson.Require(
            model.Alpha.Length == k && model.Alpha.All(alpha => alpha is >= TopicTable.MinPrior and <= TopicTable.MaxPrior),
            "'alpha' must hold a number from 0.000001 to 1000 for each topic");
        ModelJson.Require(
            model.Names is null || (model.Names.Length == k && !model.Names.Any(string.IsNullOrWhiteSpace)),
            "'names' must name each topic");
        ModelJson.Require(
            model.Topics.All(topic => topic?.Length == model.Vocabulary.Length && topic.All(probability => probability is >= 0 and <= 1)),
            "each of 'topics' must hold a probability for each word of 'vocabulary'");
        var words = TextDictionary.Of(model.Vocabulary.Select(word => word ?? ""));
        ModelJson.Require(words.Count > 0 && words.Count == model.Vocabulary.Length, "'vocabulary' must hold distinct words");
        ModelJson.Require(model.Tokenizer is null or TopicDocument.CurrentTokenizer, "'tokenizer' must be 2, or absent");
        var reader = new TopicReader(TopicTable.Of(model.Topics, model.Alpha), words, model.StripHtml, model.Names);
        return new TopicModel(reader with { HasCurrentTokens = model.Tokenizer is not null }, model.Text);
    }
}
