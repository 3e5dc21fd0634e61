namespace DistributedMining;

/// <summary>Topic models.</summary>
public static class TopicExtensions
{
    /// <summary>Finds the topics of texts, and each text's mixture of them.</summary>
    public static Task<TopicsResult> TopicsAsync(
        this Dataset dataset,
        TopicsOptions options,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellationToken = default) =>
        dataset.RunAsync(options, progress, cancellationToken);
}
