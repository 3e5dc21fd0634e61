using System.Text.RegularExpressions;
using DistributedMining.Core;
using DistributedMining.Core.Reports;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Duplicates;

internal sealed class DecontaminateRenderer : ReportRenderer<DecontaminateResult>
{
    protected override ReportSection Draw(DecontaminateResult result, Evidence evidence)
    {
        ContaminationExample[] examples = result.Examples ?? [];
        return new ReportSection(
            "Contamination", $"{Display.Whole(result.Removed)} of {Display.Count(result.Documents, "document")} removed for a test item.")
            .Fact("Kept", Display.Whole(result.Kept))
            .Fact("Removed", Display.Whole(result.Removed), Passages.ShareOf(result.Removed, result.Documents))
            .Fact("Items found", Display.Whole(result.ItemsFound), $"of {Display.Whole(result.Items)}")
            .Fact("Too short to judge", result.ItemsTooShort > 0 ? Display.Whole(result.ItemsTooShort) : null)
            .Fact("Threshold", Display.Number(result.Threshold), "the share of an item's words")
            .Figure(
                "Side by side",
                Markup.Join(examples.Select(example => Passages.Pair(
                    $"{Display.Percent(example.Share)} of the item",
                    Passages.Side($"Item: {Display.Value(example.Item.Id)}", example.Item.Stretches, "ins"),
                    Passages.Side($"Removed: {Display.Value(example.Document.Id)}", example.Document.Stretches, "ins")))),
                $"{Display.Whole(examples.Length)} of the {Display.Count(result.Removed, "removal")}, drawn at random. "
                + "The words that match are marked, and long stretches are shortened.",
                wide: true)
            .Figure(
                "The items found most",
                Tables.Of([Heading.Number("documents"), "item", "begins"], result.MostFound.Select(item =>
                    new[] { Display.Whole(item.Documents), Display.Value(item.Item), item.Excerpt })),
                "An item that very many documents contain may be a common phrase.",
                wide: true);
    }
}

internal sealed class RepeatsRenderer : ReportRenderer<RepeatsResult>
{
    protected override ReportSection Draw(RepeatsResult result, Evidence evidence)
    {
        MarkedText[] examples = result.Examples ?? [];
        return new ReportSection("Repeated text", $"{Display.Whole(result.Changed)} of {Display.Count(result.Documents, "document")} cut.")
            .Fact("Changed", Display.Whole(result.Changed), Passages.ShareOf(result.Changed, result.Documents))
            .Fact("Emptied", Display.Whole(result.Emptied))
            .Fact("Characters cut", Display.Whole(result.RemovedCharacters))
            .Fact("Unit", result.Unit.ToString().ToLowerInvariant(), $"of at least {Display.Count(result.MinWords, "word")}")
            .Figure(
                "Side by side",
                Markup.Join(examples.Select(example => Passages.Pair(
                    $"Document {Display.Value(example.Id)}",
                    Passages.Side("Before", example.Stretches, "del"),
                    Passages.Side("After", example.Stretches.Where(stretch => !stretch.IsMarked), "del")))),
                $"{Display.Whole(examples.Length)} of the {Display.Count(result.Changed, "changed document")}, drawn at random. "
                + "What was cut is marked, and long stretches are shortened.",
                wide: true)
            .Figure(
                "The most repeated",
                Tables.Of([Heading.Number("documents"), "first in", "text"], result.MostRepeated.Select(repeat =>
                    new[] { Display.Whole(repeat.Documents), Display.Value(repeat.First), repeat.Text })),
                "Each with the number of documents that had it.",
                wide: true);
    }
}

/// <summary>Texts with marked passages, side by side.</summary>
internal static partial class Passages
{
    public static string? ShareOf(long part, long all) => all > 0 ? Display.Percent((double)part / all) : null;

    public static Markup Pair(string heading, Markup left, Markup right) =>
        Markup.Of($"<div class=\"pair lines\"><h4>{heading}</h4>{left}{right}</div>");

    /// <param name="label">Says whose text it is.</param>
    /// <param name="stretches">The text.</param>
    /// <param name="mark">The element for the marked ones.</param>
    public static Markup Side(string label, IEnumerable<MarkedStretch> stretches, string mark) =>
        Markup.Of($"<p><small>{label}</small>{Markup.Join(stretches.Select(stretch => Show(stretch, mark)))}</p>");

    private static Markup Show(MarkedStretch stretch, string mark) => stretch.Text is not { } text
        ? Markup.Of($" <i>[…]</i> ")
        : stretch.IsMarked ? Markup.Of($"<{mark}>{Tidy(text)}</{mark}>") : Markup.Of($"{Tidy(text)}");

    /// <summary>Stripped HTML has long runs of blank lines.</summary>
    private static string Tidy(string text) => BlankLines().Replace(text.ReplaceLineEndings("\n"), "\n\n");

    [GeneratedRegex(@"\n\s*\n")]
    private static partial Regex BlankLines();
}
