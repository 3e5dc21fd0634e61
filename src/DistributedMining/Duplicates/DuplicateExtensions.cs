namespace DistributedMining;

/// <summary>Cleans a corpus of near-duplicates, test items and repeated passages.</summary>
public static class DuplicateExtensions
{
    /// <summary>Removes each document that is like an earlier kept one. Every removal is verified on the documents themselves.</summary>
    /// <param name="dataset">The documents.</param>
    /// <param name="options">How to compare them. Null takes the defaults, and gives the kept rows as the result's output.</param>
    /// <param name="progress">Told how far the job has come.</param>
    /// <param name="cancellationToken">Cancels the job.</param>
    public static Task<DedupResult> DedupAsync(
        this Dataset dataset, DedupOptions? options = null, IProgress<JobProgress>? progress = null,
            CancellationToken cancellationToken = default) =>
        dataset.RunAsync(options ?? new DedupOptions { Output = new RowOutput() }, progress, cancellationToken);

    /// <summary>Removes each document that contains an item of a test set.</summary>
    public static Task<DecontaminateResult> DecontaminateAsync(
        this Dataset dataset, DecontaminateOptions options, IProgress<JobProgress>? progress = null,
            CancellationToken cancellationToken = default) =>
        dataset.RunAsync(options, progress, cancellationToken);

    /// <summary>Cuts repeated paragraphs, lines or spans out of the documents.</summary>
    /// <param name="dataset">The documents.</param>
    /// <param name="options">What counts as a repeat. Null takes the defaults, and gives the rows as the result's output.</param>
    /// <param name="progress">Told how far the job has come.</param>
    /// <param name="cancellationToken">Cancels the job.</param>
    public static Task<RepeatsResult> RepeatsAsync(
        this Dataset dataset, RepeatsOptions? options = null, IProgress<JobProgress>? progress = null,
            CancellationToken cancellationToken = default) =>
        dataset.RunAsync(options ?? new RepeatsOptions { Output = new RowOutput() }, progress, cancellationToken);

    /// <summary>Finds the documents that are most like a text.</summary>
    public static Task<SimilarResult> SimilarAsync(
        this Dataset dataset, SimilarOptions options, IProgress<JobProgress>? progress = null,
            CancellationToken cancellationToken = default) =>
        dataset.RunAsync(options, progress, cancellationToken);
}
