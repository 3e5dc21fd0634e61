using DistributedMining.Core;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Text;
using DistributedMining.Core.Topics;

namespace DistributedMining;

/// <summary>Finds topics by latent Dirichlet allocation. Per-row output adds <c>_topic</c>, <c>_p0</c>, <c>_p1</c> and so on.</summary>
[Stored("DistributedMining.TopicsOptions,DistributedMining.Contracts")]
public sealed record TopicsOptions : JobOptions<TopicsResult>
{
    internal const int UsualIterations = 200, UsualTopWords = 10, UsualMaxWords = 100_000;
    private const int MaxTopWords = 1000, MaxRange = 100;

    /// <summary>The number of topics, from 1 to 1,000. Each round of <see cref="Peel"/> may add as many.</summary>
    [Stored("K")]
    public required int K { get; init; }

    /// <summary>Fits every k from <see cref="K"/> up to this, and keeps the one whose topics are most coherent.</summary>
    [Stored("MaxK", Default = null)]
    [Flag("k")]
    public int? MaxK { get; init; }

    /// <summary>The column of texts, or several between commas. The default is <c>text</c>, or else the only text column.</summary>
    [Stored("Text")]
    [NamesColumns]
    public string? Text { get; init; }

    /// <summary>The column by which typical documents are reported. The default is <c>id</c>, or else the row's number.</summary>
    [Stored("Id")]
    [NamesColumns]
    public string? Id { get; init; }

    /// <summary>A column of known classes to compare the topics with. The fit doesn't use it.</summary>
    [Stored("Label")]
    [NamesColumns]
    public string? Label { get; init; }

    /// <summary>The most rounds over all documents, for each fit. The default is 200.</summary>
    [Stored("MaxIterations")]
    public int MaxIterations { get; init; } = UsualIterations;

    /// <summary>The fit ends when a round changes a token's mean log-likelihood by less. The default is 0.0005.</summary>
    [Stored("Tolerance")]
    public double Tolerance { get; init; } = 5e-4;

    /// <summary>The Dirichlet prior of a document's mixture: lower means fewer topics in each. By default each topic's is learnt.</summary>
    [Stored("Alpha")]
    public double? Alpha { get; init; }

    /// <summary>The Dirichlet prior of a topic's words: lower means fewer words in each. By default it is learnt.</summary>
    [Stored("Eta")]
    public double? Eta { get; init; }

    /// <summary>The words to leave out. The default, null, is those of <see cref="Language"/>, single letters and numbers.</summary>
    [Stored("StopWords")]
    public IReadOnlyList<string>? StopWords { get; init; }

    /// <summary>The English name of the language whose stop words to leave out. By default the texts' languages are detected.</summary>
    [Stored("Language", Default = null)]
    [Flag("stop-words")]
    public string? Language { get; init; }

    /// <summary>Leaves out words in fewer documents. The default is 5; below 500 documents it is 2, and below 20 it is 1.</summary>
    [Stored("MinDocuments")]
    public int? MinDocuments { get; init; }

    /// <summary>
    /// Leaves out words in a greater share of the documents. The default is 0.5; it is 0.9 with <see cref="Peel"/>, where one theme
    /// may fill most documents, and 1 below 20 documents.
    /// </summary>
    [Stored("MaxShare")]
    [Share]
    public double? MaxShare { get; init; }

    /// <summary>Keeps so many words at most, those in the most documents. The default is 100,000, and less beyond 200 topics.</summary>
    [Stored("MaxWords")]
    public int? MaxWords { get; init; }

    /// <summary>Whether to leave out the words that are capitalised in mid-sentence more often than they are in lower case.</summary>
    [Stored("DropNames")]
    public bool DropNames { get; init; }

    /// <summary>Whether to remove tags, comments, scripts and style sheets, and decode entities.</summary>
    [Stored("StripHtml")]
    public bool StripHtml { get; init; }

    /// <summary>How often to keep the dominant topics and fit <see cref="K"/> more to the other documents. The default is 0.</summary>
    [Stored("Peel")]
    public int Peel { get; init; }

    /// <summary>How many words to list for each topic. The default is 10.</summary>
    [Stored("TopWords")]
    public int TopWords { get; init; } = UsualTopWords;

    /// <summary>Whether to give <see cref="TopicsResult.TopicWords"/>.</summary>
    [Stored("ListTopicWords")]
    [Flag("topic-words")]
    public bool ListTopicWords { get; init; }

    /// <summary>Keeps the model in the store under this name.</summary>
    [Stored("Save")]
    [Flag(Value = "MODEL")]
    public string? Save { get; init; }

    /// <summary>Whether <see cref="Save"/> may replace a model of that name.</summary>
    [Stored("Replace")]
    public bool Replace { get; init; }

    /// <summary>How many distinct words are counted in one pass.</summary>
    [Stored("WordsAtOnce")]
    internal int WordsAtOnce { get; init; } = WordCounts.UsualLimit;

    internal int LargestK => MaxK ?? K;

    internal int MaxTopics => LargestK * (Peel + 1);

    internal override bool Publishes => base.Publishes || Save is not null;

    internal override void Validate()
    {
        // Not a usage error: on the command line the word may be a missing file's name, which exits with 1.
        if (Language is not null && !Languages.Names.Contains(Names.Fold(Language)))
        {
            throw MiningException.NotFound(
                $"There are no stop words for '{Language}'. `Language` takes {string.Join(", ", Languages.Names)}.");
        }

        UsageRules.Check(
            (K is < 1 or > TopicTable.MaxTopics, $"Give the number of topics, from 1 to {TopicTable.MaxTopics}, as in `K = 10`."),
            (MaxK < K || MaxK - K >= MaxRange, $"A range of k runs upwards over at most {MaxRange} values, as in `K = 5, MaxK = 15`."),
            (Language is not null && StopWords is not null, "Give either `Language` or `StopWords`."),
            (Peel < 0 || LargestK * (Peel + 1L) > TopicTable.MaxTopics,
                $"`Peel` takes 0 or more, and each round may add `K` topics, up to {TopicTable.MaxTopics} in all. Change `Peel` or `K`."),
            (MaxIterations < 1, $"`MaxIterations` takes at least 1, not {MaxIterations}."),
            (!(Tolerance >= 0), "`Tolerance` takes 0 or more."),
            (!IsPrior(Alpha), "`Alpha` takes a number from 0.000001 to 1000. Leave it out to have it learnt."),
            (!IsPrior(Eta), "`Eta` takes a number from 0.000001 to 1000. Leave it out to have it learnt."),
            (MinDocuments < 1, $"`MinDocuments` takes at least 1, not {MinDocuments}."),
            (MaxShare is not (null or (> 0 and <= 1)), "`MaxShare` takes a share above 0 and up to 1, such as 0.5 or 50%."),
            (MaxWords < 1 || (double?)MaxWords * LargestK * (Peel + 1.0) > TopicTable.MaxCells,
                "`MaxWords` takes at least 1, and words times topics can't pass 20 million. Change `MaxWords` or `K`."),
            (TopWords is < 1 or > MaxTopWords, $"`TopWords` takes 1 to {MaxTopWords}, not {TopWords}. `ListTopicWords` writes them all."),
            (Save is not null && Output?.As is { } name && Names.Fold(name) == Names.Fold(Save), "`Save` and `As` need different names."));
    }

    private static bool IsPrior(double? prior) => prior is null or (>= TopicTable.MinPrior and <= TopicTable.MaxPrior);
}
