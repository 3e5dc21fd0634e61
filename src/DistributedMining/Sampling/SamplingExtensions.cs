namespace DistributedMining;

/// <summary>Samples and splits.</summary>
public static class SamplingExtensions
{
    /// <summary>Draws rows, each with the number of source rows that it stands for.</summary>
    public static Task<SampleResult> SampleAsync(
        this Dataset dataset, SampleOptions options, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        dataset.RunAsync(options, progress, cancellationToken);

    /// <summary>Assigns every row to one part at random.</summary>
    public static Task<SplitResult> SplitAsync(
        this Dataset dataset, SplitOptions options, IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        dataset.RunAsync(options, progress, cancellationToken);
}
