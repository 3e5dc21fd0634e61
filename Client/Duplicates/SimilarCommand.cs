using System.CommandLine;
using System.Text;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Duplicates;

internal sealed class SimilarCommand() : JobCommand<SimilarOptions, SimilarResult>(
    HelpSection.Duplicates, "similar", "Find the documents that are most like a text.", "dmine similar corpus --to-file suspect.txt -k 5")
{
    private const int MaxCharacters = 64 << 20;

    private readonly Option<string?> toFile = Flags.Text("--to-file", "FILE", "A file that holds the text to look for, or -.");

    protected override RowsAre Rows => RowsAre.Absent;

    protected override Option[] FlagsByHand => [toFile];

    protected override async Task<SimilarOptions> OptionsAsync(Invocation run)
    {
        SimilarOptions given = Given(run);
        UsageRules.Check((given.To is null == run.Get(toFile) is null, "Give the text to look for with either --to or --to-file."));
        return given with { To = given.To ?? await ReadTextAsync(run, run.Get(toFile)!) };
    }

    protected override void Summarize(Invocation run, SimilarResult result, Summary summary)
    {
        summary.Csv = new SummaryTable(
            ["id", "similarity", "excerpt"], result.Matches.Select(match => new[] { match.Id, match.Similarity, match.Excerpt }));
        if (result.Matches.Count > 0)
        {
            summary.Table(summary.Csv.Headings, summary.Csv.Rows);
        }
        else
        {
            summary.Line(result.Threshold == 0
                ? "No document has anything in common with it. For a short text, try --shingle word:1."
                : $"No document reaches the threshold of {Display.Number(result.Threshold)}.");
        }

        summary.Line(result.Threshold == 0
            ? "Every document was compared."
            : $"A document {RecallText.Promise(result.Threshold, result.RecallAtThreshold)}. --threshold 0 compares with every one.");
    }

    private static async Task<string> ReadTextAsync(Invocation run, string path)
    {
        run.Terminal.CheckInput(path);
        run.NoteInput(path);
        try
        {
            Stream file = path == "-" ? Console.OpenStandardInput() : File.OpenRead(path);
            using var reader = new StreamReader(file, new UTF8Encoding(false, throwOnInvalidBytes: true));
            var text = new StringBuilder();
            char[] block = new char[1 << 14];
            while (text.Length <= MaxCharacters && await reader.ReadAsync(block, run.Cancellation) is int count and > 0)
            {
                text.Append(block, 0, count);
            }

            return text.Length <= MaxCharacters
                ? text.ToString()
                : throw MiningException.Limit(
                    $"'{path}' has over {MaxCharacters:N0} characters. To compare many documents, use dedup --against.");
        }
        catch (DecoderFallbackException)
        {
            throw MiningException.BadInput($"'{path}' is not UTF-8 text. Convert it, or unpack it, first.");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw File.Exists(path)
                ? new MiningException(ErrorCodes.Storage, $"'{path}' can't be read: {error.Message}", error)
                : MiningException.NotFound($"There is no file '{path}'. Check --to-file, or give the text itself with --to.");
        }
    }
}
