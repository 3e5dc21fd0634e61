using System.CommandLine;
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
    private readonly Option<string?> stopWords =
        Flags.Text("--stop-words", "english|none|FILE", "The words to leave out. Default: english.");
    private readonly Option<string?> topicWords = Flags.Text("--topic-words", "FILE", "Write every word's probability in every topic.");

    protected override RowsAre Rows => RowsAre.OnRequest;

    protected override Option[] FlagsByHand => [stopWords, topicWords];

    protected override async Task<TopicsOptions> OptionsAsync(Invocation run) =>
        Given(run) with { StopWords = await ReadStopWordsAsync(run), ListTopicWords = run.OutputPath(topicWords) is not null };

    protected override Task WriteFilesAsync(Invocation run, TopicsResult result) => run.WriteAsync(topicWords, result.TopicWords);

    protected override void Summarize(Invocation run, TopicsResult result, Summary summary)
    {
        summary.Line($"{Display.Count(result.Topics.Count, "topic")} of {Display.Count(result.Documents, "document")} over "
            + $"{Display.Count(result.Vocabulary, "word")}, "
            + $"{(result.Converged ? "converged" : "stopped")} after {Display.Count(result.Iterations, "iteration")}.");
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

    private async Task<string[]?> ReadStopWordsAsync(Invocation run)
    {
        string source = run.Get(stopWords) ?? "english";
        if (source.ToLowerInvariant() is "english" or "none")
        {
            return source.Equals("none", StringComparison.OrdinalIgnoreCase) ? [] : null;
        }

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
                : MiningException.NotFound($"There is no file '{source}'. --stop-words takes english, none or a file of words.");
        }
    }
}
