using DistributedMining.Core;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports;

/// <summary>Makes the section on one kind of result. Derive from <see cref="ReportRenderer{TResult}"/>; it is found by that type.</summary>
internal abstract class ReportRenderer
{
    private static readonly Dictionary<Type, ReportRenderer> ByResult = Plugins.Create<ReportRenderer>()
        .ToDictionary(each => each.ResultType);

    protected abstract Type ResultType { get; }

    /// <summary>That of the type itself, or else of its nearest base.</summary>
    public static ReportRenderer For(Type result) => ByResult.GetValueOrDefault(result) ?? For(result.BaseType!);

    /// <param name="result">What the job gave.</param>
    /// <param name="known">What is known of the job if it gathered no evidence itself.</param>
    /// <param name="command">The command line. Without one, the section gives the options.</param>
    public static ReportSection Describe(JobResult result, Evidence? known, string? command)
    {
        Evidence evidence = result.Evidence ?? known ?? new Evidence(null, null);
        ReportSection section = For(result.GetType()).DrawUntyped(result, evidence);
        section.Title += (known?.SourceName ?? evidence.SourceName) is { } name ? $" · {Display.Cut(name, 60)}" : "";
        section.Command = command ?? (evidence.Options is { } options ? RepeatCommand.Of(options) : null);
        if (evidence.Options?.Where is { } condition)
        {
            section.Note($"The job saw only the rows where {Display.Cut(condition, 500)}.");
        }

        if (result.Evidence is null && result is not QueryResult)
        {
            section.Note("The job was not asked for a report when it ran, so any pictures of its rows are missing.");
        }

        if (evidence.Trouble is { } trouble)
        {
            section.Note($"Some pictures are missing. {trouble}");
        }

        foreach (string notice in result.Notices)
        {
            section.Note(Display.Cut(notice, 600));
        }

        return section.Warn(result.Warnings);
    }

    protected abstract ReportSection DrawUntyped(JobResult result, Evidence evidence);
}

internal abstract class ReportRenderer<TResult> : ReportRenderer
    where TResult : JobResult
{
    protected sealed override Type ResultType => typeof(TResult);

    protected sealed override ReportSection DrawUntyped(JobResult result, Evidence evidence) => Draw((TResult)result, evidence);

    /// <summary>Any part of the evidence may be missing.</summary>
    protected abstract ReportSection Draw(TResult result, Evidence evidence);
}

/// <summary>Gives the plain figures of a result that has no pictures of its own.</summary>
internal sealed class PlainRenderer : ReportRenderer<JobResult>
{
    protected override ReportSection Draw(JobResult result, Evidence evidence)
    {
        var section = new ReportSection(evidence.Options?.Kind ?? "Job", "The job's figures.");
        foreach (var property in result.GetType().GetProperties().OrderBy(property => property.Name, StringComparer.Ordinal))
        {
            section.Fact(property.Name, property.GetValue(result) is { } value and (string or ValueType) ? Display.Value(value) : null);
        }

        return section;
    }
}
