using DistributedMining.Core;
using DistributedMining.Core.Reports;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Sampling;

internal sealed class SampleRenderer : ReportRenderer<SampleResult>
{
    private const string WeightName = "_weight";

    protected override ReportSection Draw(SampleResult result, Evidence evidence)
    {
        ReportSection section = new ReportSection(
            "Sample", $"{Display.Count(result.RowCount, "row")} of {Display.Whole(result.SourceRowCount)}{Design(evidence.Options)}.")
            .Fact("Rows drawn", Display.Whole(result.RowCount)).Fact("Rows in the source", Display.Whole(result.SourceRowCount))
            .Fact("Share", result.SourceRowCount > 0 ? Display.Percent((double)result.RowCount / result.SourceRowCount) : null);
        if (evidence.Output is not { } drawn || drawn.Find(WeightName)?.Numbers is not { } weights)
        {
            return section;
        }

        RowSample? source = evidence.Source;
        bool isUneven = weights.Max() > weights.Min() * 1.05, isAll = drawn.Count == drawn.Total;
        double total = weights.Sum(), effective = total * total / weights.Sum(weight => weight * weight) * drawn.Total / drawn.Count;
        section.Fact("Weights",
            weights.Max() > weights.Min() ? $"{Display.Number(weights.Min(), 3)} to {Display.Number(weights.Max(), 3)}" : Display.Number(
                weights[0]),
                "rows that each stands for")
            .Fact("Effective size", isUneven ? $"{(isAll ? "" : "about ")}{Display.Fixed(effective, 0)}" : null, "by Kish's formula");
        // A source that is a sample itself has weights of its own.
        Func<int, double>? sourceWeight = source?.Find(WeightName) is { Field.IsNumeric: true } own ? row => own.Numbers[row] : null;
        SampledColumn[] columns = [.. drawn.Columns.Where(column => column.Field.Name != WeightName)];
        (string, string)[] keys =
        [
            .. source is null ? [] : new[] { ("source", Colors.Grey) },
            (isUneven ? "sample, weighted" : "sample", Colors.Main),
            .. isUneven ? new[] { ("sample, as drawn", Colors.Second) } : [],
        ];
        return section.Figure(
            source is null ? "The sample" : "The sample against its source",
            Tables.Panels(columns.Select(column => Distribution.Panel([.. SeriesOf(column)])), Colors.Legend(keys)),
            (source is null ? "The source was a pipe, and its other rows were not kept. " : $"The source: {Origin(source)} ")
            + $"The sample: {Origin(drawn)}{Captions.LeftOut(columns.Length, drawn.ColumnCount - 1, "columns")}",
            wide: true);

        IEnumerable<Series> SeriesOf(SampledColumn column) =>
        [
            .. source?.Find(column.Field.Name) is { } whole && whole.Field.Type == column.Field.Type
                ? new[] { new Series(whole, Colors.Grey, sourceWeight) } : [],
            new Series(column, Colors.Main, row => weights[row]),
            .. isUneven ? new[] { new Series(column, Colors.Second) } : [],
        ];
    }

    private static string Origin(RowSample rows) => Captions.DrawnFrom(rows.Count, rows.Total).ToLowerInvariant();

    private static string Design(JobOptions? options) => options switch
    {
        SampleOptions { By.Count: > 0 } strata => $", stratified by {Display.List(strata.By)}",
        SampleOptions { ProportionalTo: { } size } => $", with chances in proportion to {size}",
        SampleOptions { Key: { } key } => $", as whole groups of {key}",
        _ => "",
    } + (options is SampleOptions { WithReplacement: true } ? ", with replacement" : "");
}

internal sealed class SplitRenderer : ReportRenderer<SplitResult>
{
    private const int MaxCompared = 4;

    protected override ReportSection Draw(SplitResult result, Evidence evidence)
    {
        IEnumerable<BarRow> sizes = result.Parts.Select((part, i) => new BarRow(
            part.Name, $"{Display.Whole(part.RowCount)} · {Display.Percent((double)part.RowCount / result.RowCount)}",
                new Bar(part.RowCount, ColorOf(i))));
        ReportSection section = new ReportSection(
            "Split", $"{Display.Count(result.RowCount, "row")} in {Display.Count(result.Parts.Count, "part")}.")
            .Fact("Rows", Display.Whole(result.RowCount)).Fact("Parts", Display.Whole(result.Parts.Count))
            .Figure("Rows in each part", Bars.Of(sizes), "Counted over all the rows.", wide: true);
        if (evidence.Output is not { } sample || sample.Find("_part") is not { } parts)
        {
            return section;
        }

        (string Name, string Color)[] compared = [.. result.Parts.Take(MaxCompared).Select((part, i) => (part.Name, ColorOf(i)))];
        IEnumerable<Markup> panels = sample.Columns.Where(column => column.Field != parts.Field).Select(column => Distribution.Panel(
            [.. compared.Select(
                part => new Series(column, part.Color, row => parts.Texts[row] == SampledColumn.Shorten(part.Name) ? 1 : 0))]));
        return section.Figure(
            "The parts against each other",
            Tables.Panels(panels, Colors.Legend(compared)),
            Captions.DrawnFrom(sample.Count, sample.Total) + " Small parts differ more by chance."
            + Captions.LeftOut(compared.Length, result.Parts.Count, "parts")
            + Captions.LeftOut(sample.Columns.Length - 1, sample.ColumnCount - 1, "columns"),
            wide: true);
    }

    private static string ColorOf(int part) => Colors.Of(part - 1);
}
