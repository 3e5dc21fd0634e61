namespace DistributedMining;

/// <summary>Nearest neighbours, and what is built on them.</summary>
public static class NeighborExtensions
{
    /// <summary>Finds the rows nearest to each query.</summary>
    public static Task<NeighborsResult> NeighborsAsync(
        this Dataset dataset,
        NeighborsOptions options,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) => dataset.RunAsync(options, progress, cancellationToken);

    /// <summary>Builds and stores the index that approximate searches would otherwise build at first need.</summary>
    public static Task<IndexResult> IndexAsync(
        this Dataset dataset,
        IndexOptions options,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) => dataset.RunAsync(options, progress, cancellationToken);

    /// <summary>Predicts a class or a number for each query from its neighbours.</summary>
    public static Task<KnnResult> KnnAsync(
        this Dataset dataset,
        KnnOptions options,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) => dataset.RunAsync(options, progress, cancellationToken);

    /// <summary>Scores every row by how unlike its neighbours it is, and explains the oddest.</summary>
    public static Task<OutliersResult> OutliersAsync(
        this Dataset dataset, OutliersOptions options, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        dataset.RunAsync(options, progress, cancellationToken);

    /// <summary>Estimates the density of the rows.</summary>
    public static Task<DensityResult> DensityAsync(
        this Dataset dataset,
        DensityOptions options,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) => dataset.RunAsync(options, progress, cancellationToken);
}
