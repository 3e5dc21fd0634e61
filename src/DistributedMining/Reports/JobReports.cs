using DistributedMining.Reports;
using DistributedMining.Reports.Pages;

namespace DistributedMining;

/// <summary>A job's report as the text of a page.</summary>
internal static class JobReports
{
    /// <summary>The pictures of rows need a job that was run with <see cref="JobOptions.ForReport"/>.</summary>
    /// <param name="client">The client that ran the job.</param>
    /// <param name="source">Its rows, unless the options name them.</param>
    /// <param name="options">The job.</param>
    /// <param name="result">Its result.</param>
    /// <param name="command">The command line to show, quoted already (see <see cref="RepeatCommand"/>); null shows the options.</param>
    /// <param name="cancellation">Stops the waiting.</param>
    internal static Task<string> RenderAsync(
        MiningClient client, Dataset? source, JobOptions? options, JobResult result, string? command, CancellationToken cancellation)
    {
        ArgumentNullException.ThrowIfNull(client);
        return Task.Run(() => Page.Of(ReportRenderer.Describe(result, new Evidence(options, source?.Name), command)), cancellation);
    }
}
