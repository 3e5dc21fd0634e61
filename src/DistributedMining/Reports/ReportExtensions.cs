using DistributedMining.Reports;
using DistributedMining.Reports.Pages;

namespace DistributedMining;

/// <summary>Reports: pages of figures and pictures that are one file each, have no script, and work offline.</summary>
public static class ReportExtensions
{
    /// <summary>The report on a job. It has pictures of the rows if the job was run with <see cref="JobOptions.ForReport"/>.</summary>
    public static string ToHtml(this JobResult result) =>
        Page.Of(Illustrator.Describe(result ?? throw new ArgumentNullException(nameof(result)), null, null));

    /// <summary>Writes <see cref="ToHtml"/> to a local <c>.html</c> file, whole or not at all.</summary>
    public static Task WriteReportAsync(this JobResult result, string path, CancellationToken cancellationToken = default) =>
        WriteAsync(path, result.ToHtml, cancellationToken);

    private static Task WriteAsync(string path, Func<string> page, CancellationToken cancellation) => Task.Run(
        () =>
        {
            ReportFile.Check(path ?? throw new ArgumentNullException(nameof(path)));
            ReportFile.Write(path, page(), cancellation);
        },
        cancellation);
}
