using DistributedMining.Core;
using DistributedMining.Core.Clustering;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Clustering;

internal sealed class HierarchyRenderer : ReportRenderer<HierarchyResult>
{
    private const int MinMerges = 30, MergesPastCut = 10, MaxMerges = 200;

    protected override ReportSection Draw(HierarchyResult result, Evidence evidence)
    {
        Dendrogram tree = result.Tree;
        int[] labels = result.Exact ? tree.Cut(result.K) : ((ExemplarRule)result.Learnt!.Rule).Labels;
        var map = ClusterMap.Of(
            evidence.Source, result.Model, labelOf: result.Exact ? row => labels[Array.BinarySearch(tree.Leaves.Rows, row)] : null);
        var figures = new ClusterFigures("Hierarchy", result, evidence, map);
        var picture = new TreePicture(result, labels, cluster => map?.ColorOf(cluster) ?? Colors.Of(cluster), evidence.Branches);
        figures.Section
            .Fact(
                "Leaves", Display.Whole(result.Leaves), result.Exact ? "the rows themselves" : "micro-clusters, so the tree is approximate")
            .Fact("Linkage", evidence.Options is HierarchyOptions options ? Display.Word(options.Linkage) : null)
            .Figure("The tree", picture.ToMarkup(), picture.Caption(), wide: true);
        (int K, double? Height)[] heights = [.. tree.Merges.Reverse().Take(Math.Max(MinMerges, result.K + MergesPastCut))
            .Select((merge, i) => (i + 2, (double?)(tree.Leaves.Similarity - merge.Height ?? merge.Height))).TakeLast(MaxMerges)];
        return figures.Overview().Section.Figure(
            "The choice of k",
            heights.Length < 2 ? null : ClusterFigures.Choice(heights, result.K, tree.Leaves.Similarity is null ? "height" : "similarity"),
            "The merge that would join two of k clusters. A long step to the next k marks a natural cut.");
    }
}
