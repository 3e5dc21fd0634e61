using DistributedMining.Core.Clustering;
using DistributedMining.Core.Reports;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Clustering;

internal sealed class HierarchyIllustrator : Illustrator<HierarchyResult>
{
    private const int MostMerges = 30;

    protected override Chapter Draw(HierarchyResult result, Evidence evidence)
    {
        Dendrogram tree = result.Tree;
        int[] labels = result.Exact ? tree.Cut(result.K) : ((ExemplarRule)result.Learnt!.Rule).Labels;
        var map = ClusterMap.Of(
            evidence.Source, result.Model, labelOf: result.Exact ? row => labels[Array.BinarySearch(tree.Leaves.Rows, row)] : null);
        var figures = new ClusterFigures("Hierarchy", result, evidence, map);
        var picture = new TreePicture(result, labels, cluster => map?.ColorOf(cluster) ?? Colors.Of(cluster), evidence.Branches);
        figures.Chapter
            .Fact("Leaves", Say.Whole(result.Leaves), result.Exact ? "the rows themselves" : "micro-clusters, so the tree is approximate")
            .Fact("Linkage", evidence.Options is HierarchyOptions options ? Say.Word(options.Linkage) : null)
            .Figure("The tree", picture.ToMarkup(), picture.Caption(), wide: true);
        (int K, double? Height)[] heights = [.. tree.Merges.Reverse().Take(MostMerges)
            .Select((merge, i) => (i + 2, (double?)(tree.Leaves.Similarity - merge.Height ?? merge.Height)))];
        return figures.Overview().Chapter.Figure(
            "The choice of k",
            heights.Length < 2 ? null : ClusterFigures.Choice(heights, result.K, tree.Leaves.Similarity is null ? "height" : "similarity"),
            "The merge that would join two of k clusters. A long step to the next k marks a natural cut.");
    }
}

/// <summary>The top of a dendrogram, lying on its side, with a row of a heat map for each branch.</summary>
internal sealed class TreePicture(HierarchyResult result, int[] labels, Func<int, string> colorOf, BranchValues? values)
{
    // Across, in percent; downwards, in pixels.
    private const double Names = 87, AxisRoom = 42;
    private const double DeepestDeviation = 2.5;
    private readonly Dendrogram tree = result.Tree;
    private readonly Branch[] branches = TreeTop.Of(result.Tree);

    private double TreeWidth => values is null ? Names - 1 : values.Means.Dimension < 6 ? 56 : 32;

    private int RowHeight => branches.Length > 40 ? 9 : branches.Length > 20 ? 14 : 22;

    private int Top => values is { Features: [_, ..] names } ? (IsLevel ? 20 : 12 + (6 * Math.Min(20, names.Max(name => name.Length)))) : 4;

    private int Height => branches.Length * RowHeight;

    private bool IsLevel => values!.Features.Length * values.Features.Max(name => name.Length + 2) <= 36;

    public string Caption() => (branches.Length < tree.LeafCount
            ? $"The last {Say.Whole(branches.Length - 1)} of {Say.Count(tree.Merges.Count, "merge")}: a line at the right stands for a whole branch. "
            : "")
        + (result.K > 1 && result.K <= branches.Length ? "The dashed line is the cut, and colours are the clusters. " : "")
        + values switch
        {
            null => "",
            { Features: [] } => "The heat map has the matrix's entries between a leaf of each branch, in the same order both ways; deeper is nearer.",
            _ => (branches.Length < tree.LeafCount ? $"A cell is a feature's mean over up to {Say.Count(values.LeavesEach, "leaf", "leaves")} of its branch. " : "")
                + "Red is above the column's mean, blue below, and grey a gap."
                + Say.LeftOut(values.Features.Length, result.Learnt!.Space.Dimension, "features", "most varied"),
        };

    public Markup ToMarkup()
    {
        TreeMerge[] merges = [.. tree.Merges.TakeLast(branches.Length - 1)];
        Axis axis = Axis.Over([0, .. merges.Select(merge => merge.Height)], "", margin: 0.02);
        Dictionary<int, (double Height, double Y, int Cluster)> nodes = branches.Index().ToDictionary(branch => branch.Item.Node, branch =>
            (0.0, Top + ((branch.Index + 0.5) * RowHeight), branch.Item.Leaves.DistinctBy(leaf => labels[leaf]).Count() == 1 ? labels[branch.Item.Leaves[0]] : -1));
        var drawn = new Markup();
        foreach ((int i, TreeMerge merge) in merges.Index())
        {
            var (left, right) = (nodes[merge.Left], nodes[merge.Right]);
            int cluster = left.Cluster == right.Cluster ? left.Cluster : -1;
            nodes[(2 * tree.LeafCount) - 1 - merges.Length + i] = (merge.Height, (left.Y + right.Y) / 2, cluster);
            drawn.Add($"{Twig(merge.Height, left.Y, merge.Height, right.Y, cluster)}{Twig(merge.Height, left.Y, left.Height, left.Y, left.Cluster)}"
                + $"{Twig(merge.Height, right.Y, right.Height, right.Y, right.Cluster)}");
        }

        if (result.K > 1 && result.K <= branches.Length)
        {
            double cut = X((tree.Merges[^(result.K - 1)].Height + (result.K < tree.LeafCount ? tree.Merges[^result.K].Height : 0)) / 2);
            drawn.Add($"<line class=\"whisker unbounded\" x1=\"{cut:0.##}%\" x2=\"{cut:0.##}%\" y1=\"{Top}\" y2=\"{Top + Height}\"/>");
        }

        double? top = tree.Leaves.Similarity;
        foreach (Tick tick in (top is null ? axis : new Axis(top.Value - axis.High, top.Value - axis.Low, "")).Ticks())
        {
            drawn.Add($"<text class=\"x\" x=\"{X(top - tick.Value ?? tick.Value):0.##}%\" y=\"{Top + Height + 18}\" text-anchor=\"middle\">{tick.Label}</text>");
        }

        return Markup.Of($"<div class=\"scroll\"><svg class=\"tree\" height=\"{Top + Height + AxisRoom}\" role=\"img\" aria-label=\"Dendrogram\">{drawn}"
            + $"<line class=\"base\" x1=\"2%\" x2=\"{TreeWidth}%\" y1=\"{Top + Height + 4}\" y2=\"{Top + Height + 4}\"/>"
            + $"<text class=\"title\" x=\"{TreeWidth / 2}%\" y=\"{Top + Height + 36}\" text-anchor=\"middle\">{(top is null ? "height" : "similarity")}</text>"
            + $"{HeatMap()}{Markup.Join(branches.Select(Name))}</svg></div>");

        double X(double height) => double.Lerp(TreeWidth, 2, axis.Share(height));

        Markup Twig(double from, double fromY, double to, double toY, int cluster) => Markup.Of(
            $"<line class=\"twig {colorOf(cluster)}\" x1=\"{X(from):0.##}%\" y1=\"{fromY}\" x2=\"{X(to):0.##}%\" y2=\"{toY}\"/>");
    }

    private Markup Name(Branch branch, int place)
    {
        int leaf = branch.Leaves[0];
        string name = !result.Exact ? Say.Count((long)branch.Leaves.Sum(each => tree.Leaves.Weights![each]), "row")
            : branch.Leaves.Length > 1 ? Say.Count(branch.Leaves.Length, "row")
            : tree.Leaves.Names?[leaf] ?? $"row {Say.Value(tree.Leaves.Rows[leaf])}";
        return Markup.Of($"<text class=\"{(RowHeight < 12 ? "leaf tiny" : "leaf")}\" x=\"{Names + 0.6}%\" y=\"{Top + ((place + 0.5) * RowHeight) + 3.2}\">"
            + $"{Say.Cut(name, 22)}</text>");
    }

    private Markup? HeatMap()
    {
        if (values is not { Means: var means })
        {
            return null;
        }

        double start = TreeWidth + 0.8, width = Names - start;
        (double Mean, double Deviation)[] moments = [.. Enumerable.Range(0, means.Dimension).Select(j => Cloud.Moments(means, j))];
        Axis range = Axis.Over(means.Values, "", margin: 0);
        IEnumerable<Markup> cells = means.Values.Index().GroupBy(cell => Color(cell.Item, cell.Index % means.Dimension)).Select(same => Markup.Of(
            $"<path class=\"solid crisp {same.Key}\" d=\"{Markup.Join(same.Select(cell => Markup.Of(
                $"M{cell.Index % means.Dimension} {cell.Index / means.Dimension}h1v1h-1z")))}\"/>"));
        IEnumerable<Markup> names = values.Features.Select((name, j) => Markup.Of(
            $"<svg class=\"loose\" x=\"{start + (width * (j + 0.5) / means.Dimension):0.##}%\" y=\"{Top - 5}\">"
            + $"{(IsLevel ? Markup.Of($"<text text-anchor=\"middle\">{name}</text>") : Markup.Of(
                $"<text class=\"{(means.Dimension > 36 ? "tiny" : "name")}\" transform=\"rotate(-90)\" dy=\"3\">{Say.Cut(name, 20)}</text>"))}</svg>"));
        return Markup.Of($"<svg x=\"{start}%\" y=\"{Top}\" width=\"{width}%\" height=\"{Height}\" viewBox=\"0 0 {means.Dimension} {means.Count}\" "
            + $"preserveAspectRatio=\"none\">{Markup.Join(cells)}</svg>{Markup.Join(names)}");

        string Color(double value, int j) => Colors.Diverging(
            values.Features.Length == 0 ? (tree.Leaves.Similarity is null ? range.Share(value) - 1 : -range.Share(value))
            : moments[j].Deviation > 0 ? (value - moments[j].Mean) / moments[j].Deviation / DeepestDeviation
            : value * 0);
    }
}
