using System.Text.Json.Serialization;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>The topics of some texts.</summary>
[Stored("DistributedMining.TopicsResult,DistributedMining.Contracts")]
public sealed record TopicsResult : JobResult
{
    internal TopicsResult()
    {
    }

    /// <summary>The topics, the largest first.</summary>
    [Stored("Topics")]
    public IReadOnlyList<Topic> Topics { get; internal init; } = [];

    /// <summary>The number of words that the topics are made of.</summary>
    [Stored("Vocabulary")]
    public int Vocabulary { get; internal init; }

    /// <summary>
    /// Among how many equally likely words the model would be as unsure as it was of the tokens held out of the fit; lower is better.
    /// Null if the corpus is so small that none was.
    /// </summary>
    [Stored("Perplexity")]
    public double? Perplexity { get; internal init; }

    /// <summary>How many tokens <see cref="Perplexity"/> was measured on. The last round counts them too.</summary>
    [Stored("HeldOutTokens")]
    public long HeldOutTokens { get; internal init; }

    /// <summary>The number of rows.</summary>
    [Stored("Documents")]
    public long Documents { get; internal init; }

    /// <summary>The rows without a word of the vocabulary. Their <c>_topic</c> is NULL, and their mixture the prior's.</summary>
    [Stored("Empty")]
    public long Empty { get; internal init; }

    /// <summary>How often the vocabulary's words occur.</summary>
    [Stored("Tokens")]
    public long Tokens { get; internal init; }

    /// <summary>How many distinct words were left out, and why.</summary>
    [Stored("LeftOut")]
    public WordsLeftOut LeftOut { get; internal init; } = new(0, 0, 0, 0, 0);

    /// <summary>The prior of the mixtures, by topic.</summary>
    [Stored("Alpha")]
    public IReadOnlyList<double> Alpha { get; internal init; } = [];

    /// <summary>The prior of the topics' words.</summary>
    [Stored("Eta")]
    public double Eta { get; internal init; }

    /// <summary>The last fit's rounds over all documents, without the one that adds the held-out tokens.</summary>
    [Stored("Iterations")]
    public int Iterations { get; internal init; }

    /// <summary>Whether that fit ended by the tolerance.</summary>
    [Stored("Converged")]
    public bool Converged { get; internal init; }

    /// <summary>The mutual information of labels and largest topics over the mean of their entropies, from 0 to 1.</summary>
    [Stored("Nmi")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public double? Nmi { get; internal init; }

    /// <summary>The share of labelled documents whose label is the <see cref="Topic.Label"/> of one of their two largest topics.</summary>
    [Stored("TopTwoMatch")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public double? TopTwoMatch { get; internal init; }

    /// <summary>The languages whose stop words were left out; none if the stop words were listed.</summary>
    [Stored("Languages", Default = null)]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public IReadOnlyList<string>? Languages { get; internal init; }

    /// <summary>The scores of each k, if a range was tried.</summary>
    [Stored("Candidates", Default = null)]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public IReadOnlyList<TopicsCandidate>? Candidates { get; internal init; }

    /// <summary>The model, for new texts.</summary>
    [Stored("Model")]
    [JsonIgnore]
    public TopicModel Model { get; internal init; } = null!;

    /// <summary>The rows <c>topic</c>, <c>word</c> and <c>probability</c> for every word, if they were asked for.</summary>
    [Stored("TopicWords")]
    [JsonIgnore]
    public Dataset? TopicWords { get; internal init; }
}

/// <summary>How well one k of a range did.</summary>
/// <param name="K">The number of topics.</param>
/// <param name="Coherence">The topics' mean coherence, each weighed by its share.</param>
/// <param name="Perplexity">Of the held-out tokens.</param>
[Stored("TopicsCandidate")]
public sealed record TopicsCandidate(
    [Stored("K")] int K, [Stored("Coherence")] double Coherence, [Stored("Perplexity")] double? Perplexity);

/// <summary>One topic.</summary>
[Stored("Topic")]
public sealed record Topic
{
    internal Topic()
    {
    }

    /// <summary>Its share of all tokens.</summary>
    [Stored("Share")]
    public double Share { get; internal init; }

    /// <summary>Its most probable words.</summary>
    [Stored("Words")]
    public IReadOnlyList<TopicWord> Words { get; internal init; } = [];

    /// <summary>The words that are both probable in it and rare elsewhere.</summary>
    [Stored("DistinctiveWords")]
    public IReadOnlyList<TopicWord> DistinctiveWords { get; internal init; } = [];

    /// <summary>How much its ten most probable words share documents (their mean NPMI), from -1 to 1; 0 is chance.</summary>
    [Stored("Coherence")]
    public double Coherence { get; internal init; }

    /// <summary>The documents in which it is the largest topic.</summary>
    [Stored("Documents")]
    public long Documents { get; internal init; }

    /// <summary>Up to three of them that have most of it, short ones being marked down.</summary>
    [Stored("TypicalDocuments")]
    public IReadOnlyList<TypicalDocument> TypicalDocuments { get; internal init; } = [];

    /// <summary>The commonest label among its documents.</summary>
    [Stored("Label")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public string? Label { get; internal init; }

    /// <summary>How many rounds of peeling came before it was found.</summary>
    [Stored("Round")]
    public int Round { get; internal init; }
}

/// <summary>A word of a topic.</summary>
/// <param name="Word">The word.</param>
/// <param name="Probability">Its probability in the topic.</param>
/// <param name="Lift">That over its probability in the whole corpus.</param>
[Stored("TopicWord")]
public sealed record TopicWord([Stored("Word")] string Word, [Stored("Probability")] double Probability, [Stored("Lift")] double Lift);

/// <summary>A document that shows a topic well.</summary>
/// <param name="Id">Its id, or its row's number.</param>
/// <param name="Share">The topic's share of it.</param>
/// <param name="Excerpt">The start of its text.</param>
[Stored("TypicalDocument")]
public sealed record TypicalDocument([Stored("Id")] object? Id, [Stored("Share")] double Share, [Stored("Excerpt")] string Excerpt);

/// <summary>Counts of distinct words, each under the first reason that applies.</summary>
/// <param name="StopWords">On the list of stop words.</param>
/// <param name="Rare">In too few documents.</param>
/// <param name="Common">In too many.</param>
/// <param name="Names">Taken for names.</param>
/// <param name="Surplus">Beyond the most words allowed.</param>
[Stored("WordsLeftOut")]
public sealed record WordsLeftOut(
    [Stored("StopWords")] long StopWords,
    [Stored("Rare")] long Rare,
    [Stored("Common")] long Common,
    [Stored("Names")] long Names,
    [Stored("Surplus")] long Surplus);
