using Microsoft.Extensions.Logging;

namespace DistributedMining.Grains;

internal static partial class Log
{
    [LoggerMessage(1, LogLevel.Information, "Job {Job} ({Kind}) started")]
    public static partial void JobStarted(this ILogger log, string job, string kind);

    [LoggerMessage(2, LogLevel.Information, "Job {Job} resumed from its checkpoint at {Progress:P0}")]
    public static partial void JobResumed(this ILogger log, string job, double progress);

    [LoggerMessage(3, LogLevel.Information, "Job {Job} ended as {State}. {Error}")]
    public static partial void JobEnded(this ILogger log, string job, JobState state, string error);

    [LoggerMessage(4, LogLevel.Warning, "Job {Job} takes {Count} tasks back from silo {Silo}: {Reason}")]
    public static partial void TasksReturned(this ILogger log, string job, int count, System.Net.IPEndPoint silo, string reason);

    [LoggerMessage(5, LogLevel.Warning, "{Action} failed, and will be tried again: {Reason}")]
    public static partial void MaintenanceFailed(this ILogger log, string action, string reason);

    [LoggerMessage(6, LogLevel.Information, "Swept {Bytes} bytes from the store")]
    public static partial void Swept(this ILogger log, long bytes);
}
