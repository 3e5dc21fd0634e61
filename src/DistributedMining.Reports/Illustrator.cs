using DistributedMining.Core;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports;

/// <summary>Makes the chapter on one kind of result. Derive from <see cref="Illustrator{TResult}"/>; it is found by that type.</summary>
internal abstract class Illustrator
{
    private static readonly Dictionary<Type, Illustrator> ByResult = Plugins.Create<Illustrator>().ToDictionary(each => each.ResultType);

    protected abstract Type ResultType { get; }

    /// <summary>That of the type itself, or else of its nearest base.</summary>
    public static Illustrator For(Type result) => ByResult.GetValueOrDefault(result) ?? For(result.BaseType!);

    /// <param name="result">What the job gave.</param>
    /// <param name="known">What is known of the job if it gathered no evidence itself.</param>
    /// <param name="command">The command line. Without one, the chapter gives the options.</param>
    public static Chapter Describe(JobResult result, Evidence? known, string? command)
    {
        Evidence evidence = result.Evidence ?? known ?? new Evidence(null, null);
        Chapter chapter = For(result.GetType()).DrawUntyped(result, evidence);
        chapter.Title += (known?.SourceName ?? evidence.SourceName) is { } name ? $" · {Display.Cut(name, 60)}" : "";
        chapter.Command = command ?? (evidence.Options is { } options ? Recipe.Of(options) : null);
        if (evidence.Options?.Where is { } condition)
        {
            chapter.Note($"The job saw only the rows where {Display.Cut(condition, 500)}.");
        }

        if (result.Evidence is null && result is not QueryResult)
        {
            chapter.Note("The job was not asked for a report when it ran, so any pictures of its rows are missing.");
        }

        if (evidence.Trouble is { } trouble)
        {
            chapter.Note($"Some pictures are missing. {trouble}");
        }

        foreach (string notice in result.Notices)
        {
            chapter.Note(Display.Cut(notice, 600));
        }

        return chapter.Warn(result.Warnings);
    }

    protected abstract Chapter DrawUntyped(JobResult result, Evidence evidence);
}

internal abstract class Illustrator<TResult> : Illustrator
    where TResult : JobResult
{
    protected sealed override Type ResultType => typeof(TResult);

    protected sealed override Chapter DrawUntyped(JobResult result, Evidence evidence) => Draw((TResult)result, evidence);

    /// <summary>Any part of the evidence may be missing.</summary>
    protected abstract Chapter Draw(TResult result, Evidence evidence);
}

/// <summary>Gives the plain figures of a result that has no pictures of its own.</summary>
internal sealed class PlainIllustrator : Illustrator<JobResult>
{
    protected override Chapter Draw(JobResult result, Evidence evidence)
    {
        var chapter = new Chapter(evidence.Options?.Kind ?? "Job", "The job's figures.");
        foreach (var property in result.GetType().GetProperties().OrderBy(property => property.Name, StringComparer.Ordinal))
        {
            chapter.Fact(property.Name, property.GetValue(result) is { } value and (string or ValueType) ? Display.Value(value) : null);
        }

        return chapter;
    }
}
