using DistributedMining.Formats.Clustering;

namespace DistributedMining;

/// <summary>The ways of clustering.</summary>
public static class ClusteringExtensions
{
    /// <summary>Finds k centres, each in the middle of the rows that are nearest to it.</summary>
    public static Task<KMeansResult> KMeansAsync(
        this Dataset dataset, KMeansOptions options, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        dataset.RunAsync(options, progress, cancellationToken);

    /// <summary>Fits a mixture of Gaussian or Poisson distributions.</summary>
    public static Task<MixtureResult> MixtureAsync(
        this Dataset dataset, MixtureOptions options, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        dataset.RunAsync(options, progress, cancellationToken);

    /// <summary>Finds the peaks of the rows' density.</summary>
    public static Task<MeanShiftResult> MeanShiftAsync(
        this Dataset dataset, MeanShiftOptions options, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        dataset.RunAsync(options, progress, cancellationToken);

    /// <summary>Finds clusters of any shape and of varied density, and leaves the other rows as noise.</summary>
    public static Task<HdbscanResult> HdbscanAsync(
        this Dataset dataset, HdbscanOptions options, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        dataset.RunAsync(options, progress, cancellationToken);

    /// <summary>Finds clusters of any shape above one density, and leaves the other rows as noise.</summary>
    public static Task<DbscanResult> DbscanAsync(
        this Dataset dataset, DbscanOptions options, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        dataset.RunAsync(options, progress, cancellationToken);

    /// <summary>Builds a tree of clusters, and cuts it.</summary>
    public static Task<HierarchyResult> HierarchyAsync(
        this Dataset dataset, HierarchyOptions options, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        dataset.RunAsync(options, progress, cancellationToken);

    /// <summary>Chooses the k rows with the least sum of distances from all the others.</summary>
    public static Task<CenterRowsResult> KMedoidsAsync(
        this Dataset dataset, KMedoidsOptions options, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        dataset.RunAsync(options, progress, cancellationToken);

    /// <summary>Chooses k rows such that no row is far from one.</summary>
    public static Task<CenterRowsResult> KCenterAsync(
        this Dataset dataset, KCenterOptions options, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        dataset.RunAsync(options, progress, cancellationToken);

    /// <summary>Writes a tree to a local file, whole or not at all. Returns any notices.</summary>
    /// <param name="tree">The tree.</param>
    /// <param name="path">
    /// <c>.csv</c> or <c>.npy</c> for SciPy's linkage matrix, <c>.nwk</c> for Newick, or <c>.cdt</c> for TreeView, which also writes a
    /// <c>.gtr</c> and needs <see cref="HierarchyOptions.KeepValues"/>.
    /// </param>
    /// <param name="cancellationToken">Stops it before the writing begins.</param>
    public static async Task<IReadOnlyList<string>> WriteAsync(
        this Dendrogram tree, string path, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(tree);
        List<string> notices = [];
        await Task.Run(() => TreeFile.Write(path, tree, notices.Add), cancellationToken).ConfigureAwait(false);
        return notices;
    }

    /// <summary>The files that <see cref="WriteAsync"/> writes for a path. A second one means that the tree needs its values.</summary>
    /// <exception cref="MiningException">The path's ending names no format for trees.</exception>
    public static IReadOnlyList<string> TreeFilesOf(string path)
    {
        TreeFile.CheckPath(path);
        return TreeFile.NeedsValues(path) ? [path, TreeFile.Companion(path)] : [path];
    }
}
