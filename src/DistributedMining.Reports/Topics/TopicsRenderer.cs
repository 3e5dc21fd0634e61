using DistributedMining.Core;
using DistributedMining.Core.Reports;
using DistributedMining.Core.Vectors;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Topics;

internal sealed class TopicsRenderer : ReportRenderer<TopicsResult>
{
    private const int MaxTopics = 30, MaxWords = 10;

    protected override ReportSection Draw(TopicsResult result, Evidence evidence)
    {
        Topic[] shown = [.. result.Topics.Take(MaxTopics)];
        string leftOut = Captions.LeftOut(shown.Length, result.Topics.Count, "topics", "largest");
        ReportSection section = new ReportSection(
            "Topics", $"{Display.Count(result.Topics.Count, "topic")} in {Display.Count(result.Documents, "document")}.")
            .Fact(
                "Documents",
                Display.Whole(result.Documents),
                result.Empty > 0 ? $"{Display.Whole(result.Empty)} without a known word" : null)
            .Fact("Vocabulary", Display.Whole(result.Vocabulary), Display.Count(result.Tokens, "token"))
            .Fact("Perplexity", result.Perplexity is { } perplexity ? Display.Number(perplexity) : null,
                $"on {Display.Count(result.HeldOutTokens, "held-out token")}")
            .Fact("Iterations", Display.Whole(result.Iterations), Clustering.ClusterFigures.Ending(result.Converged))
            .Fact("Against the labels", result.Nmi is { } nmi ? $"NMI {Display.Fixed(nmi, 3)}" : null)
            .Figure("Each topic's words", Tables.Panels(shown.Select(Words), narrow: true),
                $"A word's probability in its topic; each topic has a scale of its own. Shares are of all tokens.{leftOut}", wide: true);
        if (result.Candidates is { } candidates)
        {
            section.Figure(
                "The choice of k",
                Clustering.ClusterFigures.Choice(
                    candidates.Select(each => (each.K, (double?)each.Coherence)), candidates.MaxBy(each => each.Coherence)!.K, "coherence"),
                "The k with the most coherent topics is kept.");
        }

        Mixtures.AddTo(section, evidence.Source, result.Topics.Count, topic =>
            $"{Display.Whole(topic)} {string.Join(", ", result.Topics[topic].Words.Take(2).Select(word => word.Word))}");
        IEnumerable<string[]> typical = shown.Select((topic, number) => new[]
        {
            Display.Whole(number),
            Display.Whole(topic.Documents),
            Display.Fixed(topic.Coherence, 2),
            Display.List([.. topic.DistinctiveWords.Take(5).Select(word => word.Word)]),
            topic.TypicalDocuments is [{ } document, ..] ? $"{Display.Value(document.Id)}: {document.Excerpt}" : "",
        });
        return section.Figure(
            "What sets them apart",
            Tables.Of(
                ["topic", Heading.Number("documents"), Heading.Number("coherence"), "distinctive words", "a typical document"], typical),
            $"Documents are counted under their largest topic. Coherence runs from -1 to 1, and 0 is chance.{leftOut}",
            wide: true);
    }

    private static Markup Words(Topic topic, int number) => Tables.Panel(
        $"Topic {Display.Whole(number)}",
        Display.Percent(topic.Share) + (topic.Label is null ? "" : $" · mostly {Display.Cut(topic.Label, 30)}"),
        Bars.Of(topic.Words.Take(MaxWords).Select(word =>
            new BarRow(word.Word, Display.Percent(word.Probability), new Bar(word.Probability, Mixtures.ColorOf(number))))));
}

/// <summary>Documents as thin stacked columns.</summary>
internal static class Mixtures
{
    private const int MaxDocuments = 300;

    public static string ColorOf(int topic) => Colors.OfMany(topic);

    public static void AddTo(ReportSection section, RowSample? sample, int topics, Func<int, string> name)
    {
        if (sample?.Find("_topic")?.Numbers is not { } largest)
        {
            return;
        }

        int colored = Math.Min(topics, Colors.Many), step = (sample.Count + MaxDocuments - 1) / MaxDocuments;
        double[][] shares =
            [.. Enumerable.Range(0, topics).Select(topic => sample.Find(FormattableString.Invariant($"_p{topic}"))!.Numbers)];
        int[] drawn = [.. Enumerable.Range(0, sample.Count).Where(row => row % step == 0)];
        int[] order = [.. drawn.Where(row => !double.IsNaN(largest[row]))
            .OrderBy(row => largest[row]).ThenByDescending(row => shares[(int)largest[row]][row])];
        var plot = new Plot(
            new Axis(0, Math.Max(1, order.Length), "documents, by their largest topic") { TickCount = 0 },
                new Axis(0, 1, "share", Scale.Percent));
        double[] floors = new double[order.Length];
        for (int topic = 0; topic < Math.Min(topics, colored + 1); topic++)
        {
            double[] tops = [.. order.Select((row, i) => topic < colored ? floors[i] + shares[topic][row] : 1)];
            plot.Boxes(
                    tops.Select((top, i) => (From: new Point(i, floors[i]), To: new Point(i + 1, top)))
                        .Where(box => box.To.Y - box.From.Y > 0.001),
                    ColorOf(topic),
                    "solid crisp")
                .Key(topic < colored ? name(topic) : $"the other {Display.Whole(topics - colored)}", ColorOf(topic));
            floors = tops;
        }

        section.Figure("The documents' mixtures", order.Length == 0 ? null : plot.ToMarkup(),
            $"Each thin column is one document. {Captions.DrawnFrom(drawn.Length, sample.Total, "document")}", wide: true);
        AddMap(section, sample, shares, largest, name);
    }

    /// <summary>The roots of the shares make the straight line between two documents their Hellinger distance.</summary>
    private static void AddMap(ReportSection section, RowSample sample, double[][] shares, double[] largest, Func<int, string> name)
    {
        int[] rows = [.. Enumerable.Range(0, sample.Count).Where(row => !double.IsNaN(largest[row]))];
        if (shares.Length < 3 || rows.Length < Cloud.MinForUmap)
        {
            return;
        }

        Point[] places = Cloud.Umap(Matrix.Of(shares.Length, rows.Select(row => Array.ConvertAll(shares, own => Math.Sqrt(own[row])))));
        Plot plot = Cloud.MapPlot(places, "", "");
        foreach (IGrouping<int, Point> same in rows.Zip(places).GroupBy(pair => (int)largest[pair.First], pair => pair.Second)
            .OrderBy(own => own.Key))
        {
            plot.Dots(same, ColorOf(same.Key), "beads");
            if (same.Key < Colors.Many)
            {
                plot.Tag(Cloud.Middle([.. same]), Display.Whole(same.Key)).Key(name(same.Key), ColorOf(same.Key));
            }
        }

        section.Figure("A map of the documents", plot.ToMarkup(), $"{Captions.DrawnFrom(sample.Count, sample.Total, "document")} "
            + $"Each has the colour of its largest topic. {Cloud.UmapRemark("Their mixtures")}", wide: true);
    }
}
