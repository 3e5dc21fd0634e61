using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Duplicates;

internal sealed class DedupCommand() : JobCommand<DedupOptions, DedupResult>(
    HelpSection.Duplicates, "dedup", "Remove near-duplicate documents.", "dmine dedup crawl.jsonl --out clean.jsonl --removed why.csv")
{
    private const int BarWidth = 30, RowsBelow = 3;

    private readonly Option<string?> removed = Flags.Text("--removed", "FILE", "Write each removed document's id, keeper and similarity.");
    private readonly Option<string?> pairs = Flags.Text("--pairs", "FILE", "Write every verified pair.");

    protected override RowsAre Rows => RowsAre.OnRequest;

    protected override Option[] FlagsByHand => [removed, pairs];

    protected override Task<DedupOptions> OptionsAsync(Invocation run) => Task.FromResult(
        Given(run) with { ListRemoved = run.OutputPath(removed) is not null, ListPairs = run.OutputPath(pairs) is not null });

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
        string documents = Display.Count(result.Documents, "document");
        summary.Line((Given(run).Annotate
                ? $"Marked {Display.Whole(result.Removed)} of {documents} as duplicates."
                : $"Kept {Display.Whole(result.Kept)} of {documents} and removed {Display.Whole(result.Removed)}.")
            + (result.CommonShingles is int common ? $" Left out {Display.Count(common, "common shingle")}." : "")
            + (result.Empty > 0 ? $" Empty, and kept: {result.Empty:N0}." : "")
            + (result.Pairs is long count ? $" Listed {Display.Count(count, "pair")}." : ""));
        if (result.MeasuredRecall is not null)
        {
            summary.Line(RecallText.OfCells(result));
            summary.Table(["similarity", "removed", ""],
                SimilarityRows(result, Given(run).Transitive).Select(row => (object?[])[row[0], .. row[2..]]));
        }
        else if (result.Threshold < 1)
        {
            summary.Line($"A pair {RecallText.Promise(result.Threshold, result.RecallAtThreshold)} "
                + $"({Display.Count(result.Bands, "band")} of {result.BandRows}), and every match is verified.");
            summary.Table(["similarity", "chance found", "removed", ""], SimilarityRows(result, Given(run).Transitive));
        }

        if (result.LargestGroups.Count > 0)
        {
            bool hasCorpus = Given(run).Against is not null;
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
            yield return [$"{point.Similarity:0.00}", new Figure(RecallText.Percent(point.Chance)), new Figure(""), ""];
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
                new Figure(double.IsNaN(chance) ? "" : RecallText.Percent(chance)),
                new Figure($"{bin.Count:N0}"),
                new string('█', (int)Math.Ceiling((double)BarWidth * bin.Count / highest)),
            ];
        }
    }
}
