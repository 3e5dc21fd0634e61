using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Clustering;

internal sealed class HierarchyCommand() : ClusterCommand<HierarchyOptions, HierarchyResult>(
    "hierarchy", "Build a tree of clusters, and cut it.",
    "dmine hierarchy genes.txt --metric correlation --linkage average --missing pairwise --tree genes.cdt")
{
    private readonly Option<string?> tree =
        Flags.Text("--tree", "FILE", "Write the tree: .csv or .npy for SciPy, .nwk, or .cdt with its .gtr.");

    protected override Option[] FlagsByHand => [tree];

    protected override Task<HierarchyOptions> OptionsAsync(Invocation run) =>
        Task.FromResult(Given(run) with { KeepValues = TreePath(run) is { } path && ClusteringExtensions.TreeFilesOf(path).Count > 1 });

    protected override async Task WriteFilesAsync(Invocation run, HierarchyResult result)
    {
        if (TreePath(run) is { } path)
        {
            run.Warn(await result.Tree.WriteAsync(path, run.Cancellation));
        }
    }

    protected override void Describe(Invocation run, HierarchyResult result, Summary summary)
    {
        summary.Line($"A tree of {Display.Count(result.Leaves, result.Exact ? "row" : "micro-cluster")}"
            + (result.Leaves > 1 ? $", whose last merges are at {string.Join(", ", result.TopHeights.Select(Display.Cell))}." : "."));
        if (Given(run) is { K: null, Height: null })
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

        if (ClusteringExtensions.TreeFilesOf(path) is [_, string companion])
        {
            run.NoteOutput("The .gtr of --tree", companion);
        }

        return path;
    }
}
