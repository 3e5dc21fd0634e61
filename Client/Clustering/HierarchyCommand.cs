using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Formats.Clustering;

namespace DistributedMining.Client.Clustering;

internal sealed class HierarchyCommand() : ClusterCommand<HierarchyResult>(
    "hierarchy", "Build a tree of clusters, and cut it.",
    "dmine hierarchy genes.txt --metric correlation --linkage average --missing pairwise --tree genes.cdt")
{
    private readonly Option<Linkage?> linkage = Flags.Choice<Linkage>("--linkage", "The distance between clusters. Default: ward.");
    private readonly Option<double?> height =
        Flags.Number<double>("--height", "Cut here. With neither this nor -k, the cut is at the widest gap.");
    private readonly Option<MatrixKind?> matrix = Flags.Choice<MatrixKind>("--matrix", "The source is a square table of these.");
    private readonly Option<string?> tree =
        Flags.Text("--tree", "FILE", "Write the tree: .csv or .npy for SciPy, .nwk, or .cdt with its .gtr.");
    private readonly Option<int?> exactRows = Flags.Number<int>("--exact-rows", "Beyond this, build on micro-clusters. Default: 120000.");

    protected override IEnumerable<Symbol> MethodFlags =>
        [linkage, ClusterFlags.Metric, ClusterFlags.ColumnWeights, ClusterFlags.Count, height, matrix, tree, exactRows];

    protected override Task<ClusteringOptions<HierarchyResult>> MethodOptionsAsync(Invocation run) =>
        Task.FromResult<ClusteringOptions<HierarchyResult>>(new HierarchyOptions
        {
            Linkage = run.Get(linkage) ?? default,
            K = run.Get(ClusterFlags.Count),
            Height = run.Get(height),
            Matrix = run.Get(matrix),
            ExactRows = run.Get(exactRows) ?? new HierarchyOptions().ExactRows,
            KeepValues = TreePath(run) is { } path && TreeFile.NeedsValues(path),
        });

    protected override async Task WriteFilesAsync(Invocation run, HierarchyResult result)
    {
        if (TreePath(run) is { } path)
        {
            run.Warn(await result.Tree.WriteAsync(path, run.Cancellation));
        }
    }

    protected override void Describe(Invocation run, HierarchyResult result, Summary summary)
    {
        summary.Line($"A tree of {Cells.Count(result.Leaves, result.Exact ? "row" : "micro-cluster")}"
            + (result.Leaves > 1 ? $", whose last merges are at {string.Join(", ", result.TopHeights.Select(Cells.Format))}." : "."));
        if (run.Get(ClusterFlags.Count) is null && run.Get(height) is null)
        {
            summary.Line("Cut at its widest gap. Choose another cut with -k or --height.");
        }
    }

    private string? TreePath(Invocation run)
    {
        if (run.OutputPath(tree, isTable: false) is not { } path)
        {
            return null;
        }

        TreeFile.CheckPath(path);
        if (TreeFile.NeedsValues(path))
        {
            run.NoteOutput("The .gtr of --tree", TreeFile.Companion(path));
        }

        return path;
    }
}
