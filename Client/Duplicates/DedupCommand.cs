using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;

namespace DistributedMining.Client.Duplicates;

internal sealed class DedupCommand() : JobCommand<DedupResult>(
    Section.Duplicates, "dedup", "Remove near-duplicate documents.", "dmine dedup crawl.jsonl --out clean.jsonl --removed why.csv")
{
    private const int BarWidth = 30, RowsBelow = 3;

    private readonly Option<double?> threshold = Flags.Share("--threshold", "The least similarity of a duplicate. Default: 0.8.");
    private readonly Option<string?> vector = Flags.Text("--vector", "COL", "Compare these embeddings by cosine, instead of texts.");
    private readonly Option<string?> against = Flags.Text("--against", "DATASET", "Also remove what is like a document of this corpus.");
    private readonly Option<string?> prefer = Flags.Text("--prefer", "COL", "Keep the document with the highest value, not the first.");
    private readonly Option<bool> transitive = Flags.Switch("--transitive", "Keep one document of each connected group.");
    private readonly Option<string?> removed = Flags.Text("--removed", "FILE", "Write each removed document's id, keeper and similarity.");
    private readonly Option<string?> pairs = Flags.Text("--pairs", "FILE", "Write every verified pair.");
    private readonly Option<long?> maxPairs =
        Flags.Number<long>("--max-pairs", "Refuse --pairs above this. Default: 20000000, or 20 a document.");

    protected override RowsAre Rows => RowsAre.OnRequest;

    protected override IEnumerable<Symbol> OwnFlags =>
        [threshold, .. DocumentFlags.All, vector, against, prefer, transitive, removed, pairs, maxPairs];

    protected override async Task<JobOptions<DedupResult>> OptionsAsync(Invocation run)
    {
        var options = (DedupOptions)DocumentFlags.Apply(run, new DedupOptions
        {
            Vector = run.Get(vector),
            Prefer = run.Get(prefer),
            Transitive = run.Get(transitive),
            ListRemoved = run.OutputPath(removed) is not null,
            ListPairs = run.OutputPath(pairs) is not null,
            MaxPairs = run.Get(maxPairs),
        });
        options = options with { Threshold = run.Get(threshold) ?? options.Threshold };
        options.Validate();
        return run.Get(against) is { } corpus ? options with { Against = await run.OpenAsync(corpus, plain: true) } : options;
    }

    protected override async Task WriteFilesAsync(Invocation run, DedupResult result)
    {
        await run.WriteAsync(removed, result.RemovedRows);
        await run.WriteAsync(pairs, result.PairRows);
    }

    protected override void Summarize(Invocation run, DedupResult result, Summary summary)
    {
        summary.Csv = new SummaryTable(
            ["documents", "kept", "removed", "empty", "bands", "band_rows", "recall_at_threshold", "pairs"],
            [[result.Documents, result.Kept, result.Removed, result.Empty, result.Bands, result.BandRows, result.RecallAtThreshold,
                result.Pairs]]);
        summary.Line($"Kept {result.Kept:N0} of {Cells.Count(result.Documents, "document")} and removed {result.Removed:N0}."
            + (result.Empty > 0 ? $" Empty, and kept: {result.Empty:N0}." : "")
            + (result.Pairs is long count ? $" Listed {Cells.Count(count, "pair")}." : ""));
        if (result.Threshold < 1)
        {
            summary.Line($"A pair {DocumentFlags.Promise(result.Threshold, result.RecallAtThreshold)} "
                + $"({Cells.Count(result.Bands, "band")} of {result.BandRows}), and every match is verified.");
            summary.Table(["similarity", "chance found", "removed", ""], SimilarityRows(result, run.Get(transitive)));
        }

        if (result.LargestGroups.Count > 0)
        {
            bool hasCorpus = run.Get(against) is not null;
            summary.Table(
                ["group size", "keeper", .. hasCorpus ? ["in"] : (string[])[], "begins"],
                result.LargestGroups.Select(group => (object?[])
                    [group.Size, group.Keeper, .. hasCorpus ? [group.KeeperSource] : (object[])[], group.Excerpt ?? ""]));
        }

        if (!IsKept(run) && run.Get(removed) is null && run.Get(pairs) is null)
        {
            summary.Line("Nothing was written. --out FILE gives the kept rows, and --removed FILE the reason for each removal.");
        }
    }

    /// <summary>The histogram beside the bands' curve, from a little below the threshold.</summary>
    private static IEnumerable<object?[]> SimilarityRows(DedupResult result, bool transitive)
    {
        long highest = Math.Max(1, result.Histogram.Max(bin => bin.Count));
        foreach (FindingChance point in result.Chances.Where(point => point.Similarity < result.Histogram[0].From).TakeLast(RowsBelow))
        {
            yield return [$"{point.Similarity:0.00}", new Figure(DocumentFlags.Percent(point.Chance)), new Figure(""), ""];
        }

        foreach (SimilarityBin bin in result.Histogram)
        {
            // Only a connected group reaches below the threshold.
            double from = transitive ? bin.From : Math.Max(bin.From, result.Threshold);
            double chance = from > bin.From
                ? result.RecallAtThreshold
                : result.Chances.FirstOrDefault(point => point.Similarity == from)?.Chance ?? double.NaN;
            yield return
            [
                from < 1 ? $"{from:0.00##} to {bin.To:0.00}" : "1",
                new Figure(double.IsNaN(chance) ? "" : DocumentFlags.Percent(chance)),
                new Figure($"{bin.Count:N0}"),
                new string('█', (int)Math.Ceiling((double)BarWidth * bin.Count / highest)),
            ];
        }
    }
}
