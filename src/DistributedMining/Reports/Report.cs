using DistributedMining.Core.Streams;
using DistributedMining.Jobs.Streams;
using DistributedMining.Reports;
using DistributedMining.Reports.Pages;
using DistributedMining.Reports.Streams;

namespace DistributedMining;

/// <summary>The report on one job or stream, which can be amended and joined with others before it becomes a page.</summary>
public sealed class Report
{
    private readonly ReportSection section;

    private Report(ReportSection section) => this.section = section;

    /// <summary>The sentence below its title.</summary>
    public string Lead { get => section.Lead; set => section.Lead = value; }

    /// <summary>What repeats the job. By default it is the library's options, if they are known.</summary>
    public string? Command { get => section.Command; set => section.Command = value; }

    /// <summary>The report on a job. It has pictures of the rows if the job was run with <see cref="JobOptions.ForReport"/>.</summary>
    /// <param name="result">What the job gave.</param>
    /// <param name="sourceName">What the title calls its source.</param>
    /// <param name="warnings">Warnings that go before the job's own, such as those of reading its source.</param>
    public static Report Of(JobResult result, string? sourceName = null, IEnumerable<string>? warnings = null)
    {
        ArgumentNullException.ThrowIfNull(result);
        result = result with { Warnings = [.. (warnings ?? []).Union(result.Warnings)] };
        return new Report(ReportRenderer.Describe(result, new Evidence(null, sourceName), null));
    }

    /// <summary>The report on a stream as it was last committed.</summary>
    /// <param name="stream">The stream.</param>
    /// <param name="estimate">As for <see cref="StreamHandle.ShowAsync"/>.</param>
    /// <param name="warnings">Warnings to show, such as those of a feed.</param>
    /// <param name="cancellationToken">Stops the reading, which blocks.</param>
    public static Report Of(
        StreamHandle stream, string? estimate = null, IEnumerable<string>? warnings = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(stream);
        EstimatedExpression? expression = estimate is null ? null : EstimatedExpressions.Of(estimate);
        return new Report(StreamSection.Of(stream.Name, stream.View(cancellationToken), expression).Warn([.. warnings ?? []]));
    }

    /// <summary>Several reports as one page, with a table of contents.</summary>
    public static string ToHtml(string title, string lead, IEnumerable<Report> parts) =>
        Page.Of(title, lead, [.. parts.Select(part => part.section)]);

    /// <summary>Throws unless a page could be written to this path. Call it before a long job. It leaves nothing behind.</summary>
    public static void CheckPath(string path) => ReportFile.Check(path ?? throw new ArgumentNullException(nameof(path)));

    /// <summary>Writes a page to a local <c>.html</c> file, whole or not at all.</summary>
    public static void Write(string path, string html, CancellationToken cancellationToken = default)
    {
        CheckPath(path);
        ReportFile.Write(path, html, cancellationToken);
    }

    /// <summary>Adds a figure to those at its top.</summary>
    public void AddFact(string label, string value) => section.Fact(label, value);

    /// <summary>The page: one file, without scripts, that works offline.</summary>
    public string ToHtml() => Page.Of(section);
}
