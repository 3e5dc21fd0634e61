using System.CommandLine;
using DistributedMining.Client.Clustering;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Topics;

internal sealed class TopicsCommand() : JobCommand<TopicsOptions, TopicsResult>(
    HelpSection.Topics,
    "topics",
    "Find the topics of texts, and each text's mixture.",
    "dmine topics scripts/ -k 20 --drop-names --out mixtures.csv")
{
    private static readonly Option<(int Least, int? Most)?> Counts = Flags.Parsed(
        "-k", "K|A..B", "The number of topics, or a range to choose from.", "a whole number or a range such as 5..15",
        ClusterFlags.ParseCounts);

    private readonly Option<string?> stopWords =
        Flags.Text("--stop-words", "auto|LANGUAGE|none|FILE", "The words to leave out. Default: auto, those of the texts' languages.");
    private readonly Option<string?> topicWords = Flags.Text("--topic-words", "FILE", "Write every word's probability in every topic.");

    protected override RowsAre Rows => RowsAre.OnRequest;

    protected override Option[] FlagsByHand => [Counts, stopWords, topicWords];

    protected override async Task<TopicsOptions> OptionsAsync(Invocation run)
    {
        // A word that is no file is a language, which the options check.
        string source = run.Get(stopWords) ?? "auto", word = source.ToLowerInvariant();
        bool isWord = word is "auto" or "none" or "english" || (source.All(char.IsAsciiLetter) && !File.Exists(source));
        return Given(run) with
        {
            K = run.Get(Counts)?.Least ?? 0,
            MaxK = run.Get(Counts)?.Most,
            StopWords = !isWord ? await ReadStopWordsAsync(run, source) : word == "none" ? [] : null,
            Language = isWord && word is not ("auto" or "none") ? source : null,
            ListTopicWords = run.OutputPath(topicWords) is not null,
        };
    }

    protected override Task WriteFilesAsync(Invocation run, TopicsResult result) => run.WriteAsync(topicWords, result.TopicWords);

    protected override void Summarize(Invocation run, TopicsResult result, Summary summary)
    {
        summary.Line($"{Display.Count(result.Topics.Count, "topic")} of {Display.Count(result.Documents, "document")} over "
            + $"{Display.Count(result.Vocabulary, "word")}, "
            + $"{(result.Converged ? "converged" : "stopped")} after {Display.Count(result.Iterations, "iteration")}.");
        if (result.Candidates is { } candidates)
        {
            summary.Table(
                ["k", "coherence", "perplexity"], candidates.Select(each => new object?[] { each.K, each.Coherence, each.Perplexity }));
        }

        if (result.Perplexity is { } perplexity)
        {
            summary.Line($"Perplexity {perplexity:N1} on {Display.Count(result.HeldOutTokens, "held-out token")}.");
        }

        if (result.Nmi is { } nmi)
        {
            summary.Line($"Against the labels: NMI {nmi:0.000}, top-two match {100 * result.TopTwoMatch:0.0}%.");
        }

        // Lines, as a table would cut the lists of words short.
        foreach ((int number, Topic topic) in result.Topics.Index())
        {
            summary.Line("").Line($"Topic {number}: {100 * topic.Share:0.0}% of the text, "
                + $"largest in {Display.Count(topic.Documents, "document")}, coherence {topic.Coherence:0.00}"
                + (topic.Label is null ? "" : $", mostly {TerminalText.Printable(topic.Label)}")
                + (topic.Round == 0 ? "" : $", found in peeling round {topic.Round}"));
            summary.Line($"  probable     {Join(topic.Words)}").Line($"  distinctive  {Join(topic.DistinctiveWords)}");
            if (topic.TypicalDocuments is [var typical, ..])
            {
                summary.Line($"  typical      {TerminalText.Format(typical.Id)}: {typical.Excerpt}");
            }
        }

        if (Given(run).Save is { } model)
        {
            summary.Line("").Line($"Saved the model as '{model}'. Name its topics with: dmine model name {model} 0=NAME 1=NAME");
        }

        summary.Csv = new SummaryTable(
            ["topic", "share", "documents", "coherence", "words", "distinctive_words"],
            result.Topics.Select((topic, number) =>
                new object?[] { number, topic.Share, topic.Documents, topic.Coherence, Join(topic.Words), Join(topic.DistinctiveWords) }));
    }

    private static string Join(IEnumerable<TopicWord> words) => string.Join(' ', words.Select(word => word.Word));

    private static async Task<string[]> ReadStopWordsAsync(Invocation run, string source)
    {
        try
        {
            string[] lines = await File.ReadAllLinesAsync(source, run.Cancellation);
            run.NoteInput(source);
            return lines.Any(line => line.Contains('\uFFFD', StringComparison.Ordinal))
                ? throw MiningException.BadInput($"The stop words in '{source}' are not UTF-8 text. Save the file as UTF-8.")
                : [.. lines.Where(line => !line.StartsWith('#'))];
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw Path.Exists(source)
                ? MiningException.BadInput($"Can't read the stop words in '{source}': {error.Message}", error)
                : MiningException.NotFound($"There is no file '{source}'. --stop-words takes auto, a language, none or a file of words.");
        }
    }
}
