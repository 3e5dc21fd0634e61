using DistributedMining.Reports.Queries;

namespace DistributedMining;

/// <summary>Reports: pages of figures and pictures that are one file each, have no script, and work offline.</summary>
public static class ReportExtensions
{
    /// <summary>The report on a job. It has pictures of the rows if the job was run with <see cref="JobOptions.ForReport"/>.</summary>
    public static string ToHtml(this JobResult result) => Report.Of(result).ToHtml();

    /// <summary>Writes <see cref="ToHtml"/> to a local <c>.html</c> file, whole or not at all.</summary>
    public static Task WriteReportAsync(this JobResult result, string path, CancellationToken cancellationToken = default) =>
        WriteAsync(path, result.ToHtml, cancellationToken);

    /// <summary>The charts that a query's report has, one for each measure. An answer that is only in a dataset has none.</summary>
    public static IEnumerable<QueryChart> ToCharts(this QueryResult result) =>
        EstimateChart.AllOf(result ?? throw new ArgumentNullException(nameof(result)))
            .Select(chart => new QueryChart(chart.Name, chart.ToPage(), chart.Height));

    /// <summary>The report on a stream as it was last committed: its history, changes, clusters and estimates.</summary>
    /// <param name="stream">The stream.</param>
    /// <param name="estimate">As for <see cref="StreamHandle.ShowAsync"/>.</param>
    /// <param name="cancellationToken">Stops the waiting.</param>
    public static Task<string> ToHtmlAsync(
        this StreamHandle stream, string? estimate = null, CancellationToken cancellationToken = default) =>
        Task.Run(() => Report.Of(stream, estimate, null, cancellationToken).ToHtml(), cancellationToken);

    /// <summary>Writes <see cref="ToHtmlAsync"/> to a local <c>.html</c> file, whole or not at all.</summary>
    public static Task WriteReportAsync(
        this StreamHandle stream, string path, string? estimate = null, CancellationToken cancellationToken = default) =>
        WriteAsync(path, () => Report.Of(stream, estimate, null, cancellationToken).ToHtml(), cancellationToken);

    private static Task WriteAsync(string path, Func<string> page, CancellationToken cancellation) =>
        Task.Run(() => Report.Write(path, page(), cancellation), cancellation);
}
