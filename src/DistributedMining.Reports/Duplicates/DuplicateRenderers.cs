using DistributedMining.Core;
using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Reports;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Duplicates;

internal sealed class DedupRenderer : ReportRenderer<DedupResult>
{
    private const int CurveSteps = 200;

    protected override ReportSection Draw(DedupResult result, Evidence evidence)
    {
        bool isIdentical = evidence.Options is DedupOptions { Method: SimilarityMethod.Identical }
            || result is { Bands: 1, BandRows: 1, Threshold: 1 };
        bool hasBands = !isIdentical && result.Bands > 0;
        string bands = $"{Display.Count(result.Bands, "band")} of {Display.Count(result.BandRows, "hash", "hashes")}";
        ReportSection section = new ReportSection(
            "Near-duplicates", $"{Display.Whole(result.Removed)} of {Display.Count(result.Documents, "document")} removed.")
            .Fact("Kept", Display.Whole(result.Kept), result.Empty > 0 ? $"{Display.Whole(result.Empty)} of them empty" : null)
            .Fact("Removed", Display.Whole(result.Removed), Passages.ShareOf(result.Removed, result.Documents))
            .Fact("Threshold", isIdentical ? "identical" : Display.Number(result.Threshold), "every match is verified")
            .Fact("Recall at the threshold", Display.Percent(result.RecallAtThreshold), hasBands ? bands : CellsOf(result))
            .Fact("Measured recall", result.RecallPairs > 0 ? Display.Percent(result.MeasuredRecall!.Value) : null,
                $"on {Display.Count(result.RecallPairs ?? 0, "true pair")}")
            .Fact("Common shingles left out", result.CommonShingles is { } common ? Display.Whole(common) : null)
            .Fact("Pairs", result.Pairs is { } pairs ? Display.Whole(pairs) : null)
            .Figure("The chance of finding a pair", hasBands ? Curve(result) : null,
                $"The LSH curve for {bands}. A pair below the threshold may be compared, but is never a match.")
            .Figure("Removed documents by similarity", isIdentical ? null : Histogram(result), "To their keepers, over all the documents.");
        DuplicateExample[] examples = result.Examples ?? [];
        bool hasTexts = examples.Any(example => example.Keeper.Text is not null);
        return section
            .Figure(
                "Side by side",
                hasTexts ? Markup.Join(examples.Select(Pair)) : Tables.Of(
                    ["kept", "removed", Heading.Number("similarity")], examples.Select(example =>
                    new[] { Display.Value(example.Keeper.Id), Display.Value(example.Removed.Id), Similarity(example.Similarity) })),
                $"{Display.Whole(examples.Length)} of the {Display.Count(result.Removed, "removal")}, "
                + "drawn at random from across the similarities."
                + (hasTexts ? " Words that only one side has are marked, and long stretches are shortened." : ""),
                wide: true)
            .Figure(
                "The largest groups",
                Tables.Of([Heading.Number("documents"), "keeper", "in", "begins"], result.LargestGroups.Select(group =>
                    new[] { Display.Whole(group.Size), Display.Value(group.Keeper), group.KeeperSource, group.Excerpt ?? "" })),
                "A group is a kept document and those that it removes.",
                wide: true);
    }

    /// <summary>Rounded down, so that only a copy has 1.</summary>
    internal static string Similarity(double value) => Display.Fixed(Math.Floor((value * 1000) + 1e-9) / 1000, 3);

    private static string? CellsOf(DedupResult result) => result switch
    {
        { Cells: { } cells, CellsPerVector: { } each } => $"each vector in {Display.Whole(each)} of {Display.Count(cells, "cell")}",
        { MeasuredRecall: not null } => "every pair was compared",
        _ => null,
    };

    private static Markup Curve(DedupResult result)
    {
        var banding = new Banding(result.Bands, result.BandRows);
        // The result's own points tell which measure the bands are for.
        bool isJaccard = result.Chances.All(point => point.Chance == banding.Chance(point.Similarity));
        var measure = new SimilarityMeasure(isJaccard ? MeasureKind.Jaccard : MeasureKind.WordCosine, default, banding, 0);
        Point[] curve = [.. Enumerable.Range(0, CurveSteps + 1).Select(step => (double)step / CurveSteps)
            .Select(at => new Point(at, measure.Chance(at)))];
        Point promise = new(result.Threshold, result.RecallAtThreshold);
        return new Plot(new Axis(0, 1, isJaccard ? "Jaccard similarity" : "cosine similarity"),
            new Axis(0, 1.04, "chance of being compared", Scale.Percent))
            .Shape([promise with { Y = 0 }, promise, .. curve.Where(point => point.X > promise.X), new(1, 0)], Colors.Main, "band")
            .Line(curve, Colors.Main).Dots([promise], Colors.Alert, "beads")
            .Rule(promise.X, Colors.Alert, $"threshold {Display.Number(promise.X)}").ToMarkup();
    }

    private static Markup? Histogram(DedupResult result) => result.Removed == 0 ? null : Bars.Of(
        result.Histogram.Reverse().Select(bin => new BarRow(
            bin.From < 1 ? $"{Display.Fixed(bin.From, 2)} to {Display.Fixed(bin.To, 2)}" : "1", Display.Whole(bin.Count), new Bar(
                bin.Count))),
        Scale.Whole);

    private static Markup Pair(DuplicateExample example)
    {
        (Markup kept, Markup removed) = Differences.Mark(example.Keeper.Text ?? "", example.Removed.Text ?? "");
        string remark = example.Keeper.IsCut || example.Removed.IsCut ? "only the beginnings of these long texts are compared here"
            : example.Keeper.Text == example.Removed.Text ? "the same text" : "";
        return Markup.Of($"<div class=\"pair\"><h4>Similarity {Similarity(example.Similarity)} <span>{remark}</span></h4>"
            + $"<p><small>Kept{(example.Keeper.IsInCorpus ? ", in the corpus" : "")}: {Display.Value(example.Keeper.Id)}</small>{kept}</p>"
            + $"<p><small>Removed: {Display.Value(example.Removed.Id)}</small>{removed}</p></div>");
    }
}

internal sealed class SimilarRenderer : ReportRenderer<SimilarResult>
{
    private const int MaxMatches = 40;

    protected override ReportSection Draw(SimilarResult result, Evidence evidence)
    {
        SimilarDocument[] shown = [.. result.Matches.Take(MaxMatches)];
        string leftOut = Captions.LeftOut(shown.Length, result.Matches.Count, "matches");
        string like = evidence.Options is SimilarOptions options ? $" for “{Display.Cut(options.To.Trim(), 300)}”" : ".";
        return new ReportSection("Similar documents", Display.Count(result.Matches.Count, "match", "matches") + like)
            .Fact("Matches", Display.Whole(result.Matches.Count))
            .Fact("Best similarity", shown.Length > 0 ? DedupRenderer.Similarity(shown[0].Similarity) : null)
            .Fact("Recall", Display.Percent(result.RecallAtThreshold),
                result.Threshold == 0 ? "every document was compared" : $"at the threshold of {Display.Number(result.Threshold)}")
            .Figure(
                "Similarity to the text",
                Bars.Of(shown.Select(
                    match => new BarRow(Display.Value(match.Id), DedupRenderer.Similarity(match.Similarity), new Bar(match.Similarity))),
                    Scale.Number, upTo: 1),
                $"Each is computed in full, not estimated.{leftOut}")
            .Figure("How they begin", Tables.Of(["id", "text"], shown.Select(match => new[] { Display.Value(match.Id), match.Excerpt })),
                leftOut);
    }
}
