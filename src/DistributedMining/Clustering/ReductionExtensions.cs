namespace DistributedMining;

/// <summary>The ways of reducing dimensions.</summary>
public static class ReductionExtensions
{
    /// <summary>Gives each row a few coordinates, by PCA or by UMAP.</summary>
    public static Task<ReduceResult> ReduceAsync(
        this Dataset dataset, ReduceOptions options, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        dataset.RunAsync(options, progress, cancellationToken);
}
