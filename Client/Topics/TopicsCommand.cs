using System.CommandLine;
using DistributedMining.Client.Clustering;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;

namespace DistributedMining.Client.Topics;

internal sealed class TopicsCommand() : JobCommand<TopicsResult>(
    Section.Topics,
    "topics",
    "Find the topics of texts, and each text's mixture.",
    "dmine topics scripts/ -k 20 --drop-names --out mixtures.csv")
{
    private readonly Option<int?> count = Flags.Number<int>("-k", "The number of topics.");
    private readonly Option<string?> text = Flags.Text("--text", "COL", "The column of texts. Default: text, or the only text column.");
    private readonly Option<string?> id = Flags.Text("--id", "COL", "What names the typical documents. Default: id, or the row's number.");
    private readonly Option<string?> label = Flags.Text("--label", "COL", "Known classes to compare the topics with.");
    private readonly Option<string?> stopWords =
        Flags.Text("--stop-words", "english|none|FILE", "The words to leave out. Default: english.");
    private readonly Option<int?> minDocuments =
        Flags.Number<int>("--min-documents", "Leave out words in fewer documents. Default: up to 5.");
    private readonly Option<double?> maxShare = Flags.Share("--max-share", "Leave out words in more of the documents. Default: 50%.");
    private readonly Option<int?> maxWords = Flags.Number<int>("--max-words", "Keep only the commonest words. Default: 100000.");
    private readonly Option<bool> dropNames = Flags.Switch("--drop-names", "Leave out words that are mostly capitalised in mid-sentence.");
    private readonly Option<bool> stripHtml = Flags.Switch("--strip-html", "Remove tags, scripts and styles, and decode entities.");
    private readonly Option<int?> peel =
        Flags.Number<int>("--peel", "Set the dominant topics' documents aside and fit again, so many times.");
    private readonly Option<double?> alpha = Flags.Number<double>("--alpha", "The prior of the mixtures. Default: learnt.");
    private readonly Option<double?> eta = Flags.Number<double>("--eta", "The prior of the topics' words. Default: learnt.");
    private readonly Option<int?> maxIterations = ClusterFlags.MaxIterations(TopicsOptions.UsualIterations);
    private readonly Option<double?> tolerance = Flags.Number<double>("--tolerance", "The least gain of a round. Default: 0.0005.");
    private readonly Option<int?> topWords = Flags.Number<int>("--top-words", "The words to list for each topic. Default: 10.");
    private readonly Option<string?> topicWords = Flags.Text("--topic-words", "FILE", "Write every word's probability in every topic.");

    protected override RowsAre Rows => RowsAre.OnRequest;

    protected override IEnumerable<Symbol> OwnFlags =>
    [
        count, text, id, label, stopWords, minDocuments, maxShare, maxWords, dropNames, stripHtml, peel,
        alpha, eta, maxIterations, tolerance, topWords, topicWords, ClusterFlags.Save,
    ];

    protected override async Task<JobOptions<TopicsResult>> OptionsAsync(Invocation run)
    {
        var usual = new TopicsOptions { K = run.Get(count) ?? 0 };
        return usual with
        {
            Text = run.Get(text),
            Id = run.Get(id),
            Label = run.Get(label),
            StopWords = await ReadStopWordsAsync(run),
            MinDocuments = run.Get(minDocuments),
            MaxShare = run.Get(maxShare),
            MaxWords = run.Get(maxWords),
            DropNames = run.Get(dropNames),
            StripHtml = run.Get(stripHtml),
            Peel = run.Get(peel) ?? 0,
            Alpha = run.Get(alpha),
            Eta = run.Get(eta),
            MaxIterations = run.Get(maxIterations) ?? usual.MaxIterations,
            Tolerance = run.Get(tolerance) ?? usual.Tolerance,
            TopWords = run.Get(topWords) ?? usual.TopWords,
            ListTopicWords = run.OutputPath(topicWords) is not null,
            Save = run.Get(ClusterFlags.Save),
            Replace = OutputFlags.IsReplacing(run),
        };
    }

    protected override Task WriteFilesAsync(Invocation run, TopicsResult result) => run.WriteAsync(topicWords, result.TopicWords);

    protected override void Summarize(Invocation run, TopicsResult result, Summary summary)
    {
        summary.Line($"{Cells.Count(result.Topics.Count, "topic")} of {Cells.Count(result.Documents, "document")} over "
            + $"{Cells.Count(result.Vocabulary, "word")}, "
            + $"{(result.Converged ? "converged" : "stopped")} after {Cells.Count(result.Iterations, "iteration")}.");
        if (result.Perplexity is { } perplexity)
        {
            summary.Line($"Perplexity {perplexity:N1} on {Cells.Count(result.HeldOutTokens, "held-out token")}.");
        }

        if (result.Nmi is { } nmi)
        {
            summary.Line($"Against the labels: NMI {nmi:0.000}, top-two match {100 * result.TopTwoMatch:0.0}%.");
        }

        // Lines, as a table would cut the lists of words short.
        foreach ((int number, Topic topic) in result.Topics.Index())
        {
            summary.Line("").Line($"Topic {number}: {100 * topic.Share:0.0}% of the text, "
                + $"largest in {Cells.Count(topic.Documents, "document")}, coherence {topic.Coherence:0.00}"
                + (topic.Label is null ? "" : $", mostly {Cells.Printable(topic.Label)}")
                + (topic.Round == 0 ? "" : $", found in peeling round {topic.Round}"));
            summary.Line($"  probable     {Join(topic.Words)}").Line($"  distinctive  {Join(topic.DistinctiveWords)}");
            if (topic.TypicalDocuments is [var typical, ..])
            {
                summary.Line($"  typical      {Cells.Format(typical.Id)}: {typical.Excerpt}");
            }
        }

        if (run.Get(ClusterFlags.Save) is { } model)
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
