using DistributedMining.Core;
using DistributedMining.Core.Reports;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Clustering;

/// <summary>The top of a dendrogram, lying on its side, with a row of a heat map for each branch.</summary>
internal sealed class TreePicture(HierarchyResult result, int[] labels, Func<int, string> colorOf, BranchValues? values)
{
    // Across, in percent; downwards, in pixels.
    private const double Names = 87, AxisRoom = 42;
    private const double MaxDeviation = 2.5;
    private readonly Dendrogram tree = result.Tree;
    private readonly Branch[] branches = TreeTop.Of(result.Tree);

    private double TreeWidth => values is null ? Names - 1 : values.Means.Dimension < 6 ? 56 : 32;

    private int RowHeight => branches.Length > 40 ? 9 : branches.Length > 20 ? 14 : 22;

    private int Top => values is { Features: [_, ..] names } ? (IsLevel ? 20 : 12 + (6 * Math.Min(20, names.Max(name => name.Length)))) : 4;

    private int Height => branches.Length * RowHeight;

    private bool IsLevel => values!.Features.Length * values.Features.Max(name => name.Length + 2) <= 36;

    private bool ShowsCut => result.K > 1 && result.K <= branches.Length;

    public string Caption()
    {
        bool isWhole = branches.Length == tree.LeafCount;
        string merges = isWhole ? ""
            : $"The last {Display.Whole(branches.Length - 1)} of {Display.Count(tree.Merges.Count, "merge")}; "
                + "each line stands for a branch. ";
        return merges + (ShowsCut ? "The dashed line is the cut, and colours are the clusters. " : "") + values switch
        {
            null => "",
            { Features: [] } => "The heat map has the matrix's entries between a leaf of each branch, in one order; deeper is nearer.",
            _ => (isWhole ? "" : $"A cell is the mean of up to {Display.Count(values.LeavesEach, "leaf", "leaves")} of its branch. ")
                + "Red is above the column's mean, blue below, and grey a gap."
                + Captions.LeftOut(values.Features.Length, result.Learnt!.Space.Dimension, "features", "most varied"),
        };
    }

    public Markup ToMarkup()
    {
        TreeMerge[] merges = [.. tree.Merges.TakeLast(branches.Length - 1)];
        Axis axis = Axis.Over([0, .. merges.Select(merge => merge.Height)], "", margin: 0.02) with { TickCount = 4 };
        Dictionary<int, (double Height, double Y, int Cluster)> nodes = branches.Index()
            .ToDictionary(branch => branch.Item.Node, branch => (0.0, Middle(branch.Index), ClusterOf(branch.Item)));
        var drawn = new Markup();
        foreach ((int i, TreeMerge merge) in merges.Index())
        {
            var (left, right) = (nodes[merge.Left], nodes[merge.Right]);
            int cluster = left.Cluster == right.Cluster ? left.Cluster : -1;
            nodes[(2 * tree.LeafCount) - 1 - merges.Length + i] = (merge.Height, (left.Y + right.Y) / 2, cluster);
            drawn.Add($"{Twig(merge.Height, left.Y, merge.Height, right.Y, cluster)}"
                + $"{Twig(merge.Height, left.Y, left.Height, left.Y, left.Cluster)}"
                + $"{Twig(merge.Height, right.Y, right.Height, right.Y, right.Cluster)}");
        }

        if (ShowsCut)
        {
            double cut = X((tree.Merges[^(result.K - 1)].Height + (result.K < tree.LeafCount ? tree.Merges[^result.K].Height : 0)) / 2);
            drawn.Add($"<line class=\"whisker unbounded\" x1=\"{cut:0.##}%\" x2=\"{cut:0.##}%\" y1=\"{Top}\" y2=\"{Top + Height}\"/>");
        }

        double? top = tree.Leaves.Similarity;
        foreach (Tick tick in (top is null ? axis : axis with { Low = top.Value - axis.High, High = top.Value - axis.Low }).Ticks())
        {
            drawn.Add($"<text class=\"x\" x=\"{X(top - tick.Value ?? tick.Value):0.##}%\" "
                + $"y=\"{Top + Height + 18}\" text-anchor=\"middle\">{tick.Label}</text>");
        }

        return Markup.Of(
            $"<div class=\"scroll\"><svg class=\"tree\" height=\"{Top + Height + AxisRoom}\" role=\"img\" aria-label=\"Dendrogram\">{drawn}"
            + $"<line class=\"base\" x1=\"2%\" x2=\"{TreeWidth}%\" y1=\"{Top + Height + 4}\" y2=\"{Top + Height + 4}\"/>"
            + $"<text class=\"title\" x=\"{TreeWidth / 2}%\" y=\"{Top + Height + 36}\" "
            + $"text-anchor=\"middle\">{(top is null ? "height" : "similarity")}</text>"
            + $"{HeatMap()}{Markup.Join(branches.Select(Name))}</svg></div>");

        double X(double height) => double.Lerp(TreeWidth, 2, axis.Share(height));

        Markup Twig(double from, double fromY, double to, double toY, int cluster) => Markup.Of(
            $"<line class=\"twig {colorOf(cluster)}\" x1=\"{X(from):0.##}%\" y1=\"{fromY}\" x2=\"{X(to):0.##}%\" y2=\"{toY}\"/>");
    }

    private double Middle(int place) => Top + ((place + 0.5) * RowHeight);

    /// <summary>-1 if the cut runs through it.</summary>
    private int ClusterOf(Branch branch) => branch.Leaves.Select(leaf => labels[leaf]).Distinct().ToArray() is [int only] ? only : -1;

    private Markup Name(Branch branch, int place)
    {
        int leaf = branch.Leaves[0];
        string name = !result.Exact ? Display.Count((long)branch.Leaves.Sum(each => tree.Leaves.Weights![each]), "row")
            : branch.Leaves.Length > 1 ? Display.Count(branch.Leaves.Length, "row")
            : (tree.Leaves.Names ?? tree.Leaves.Captions)?[leaf] is { Length: > 0 } own ? own
            : $"row {Display.Value(tree.Leaves.Rows[leaf])}";
        return Markup.Of($"<text class=\"{(RowHeight < 12 ? "leaf tiny" : "leaf")}\" x=\"{Names + 0.6}%\" y=\"{Middle(place) + 3.2}\">"
            + $"{Display.Cut(name, 22)}</text>");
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
        var drawn = Markup.Of($"<svg x=\"{start}%\" y=\"{Top}\" width=\"{width}%\" height=\"{Height}\" "
            + $"viewBox=\"0 0 {means.Dimension} {means.Count}\" preserveAspectRatio=\"none\">");
        foreach (var same in Enumerable.Range(0, means.Values.Length).GroupBy(cell => Color(means.Values[cell], cell % means.Dimension)))
        {
            Markup cells = Markup.Join(same.Select(cell => Markup.Of($"M{cell % means.Dimension} {cell / means.Dimension}h1v1h-1z")));
            drawn.Add($"<path class=\"solid crisp {same.Key}\" d=\"{cells}\"/>");
        }

        drawn.Add($"</svg>");
        foreach ((int j, string name) in values.Features.Index())
        {
            string size = means.Dimension > 36 ? "tiny" : "name";
            Markup label = IsLevel ? Markup.Of($"<text text-anchor=\"middle\">{name}</text>")
                : Markup.Of($"<text class=\"{size}\" transform=\"rotate(-90)\" dy=\"3\">{Display.Cut(name, 20)}</text>");
            // A rotation can't be about a point in percent, so each label has a frame of its own.
            drawn.Add($"<svg class=\"loose\" x=\"{start + (width * (j + 0.5) / means.Dimension):0.##}%\" y=\"{Top - 5}\">{label}</svg>");
        }

        return drawn;

        string Color(double value, int j) => Colors.Diverging(
            values.Features.Length == 0 ? (tree.Leaves.Similarity is null ? range.Share(value) - 1 : -range.Share(value))
            : moments[j].Deviation > 0 ? (value - moments[j].Mean) / moments[j].Deviation / MaxDeviation
            : double.IsNaN(value) ? value : 0);
    }
}
