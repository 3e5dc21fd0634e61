using DistributedMining.Core;

namespace DistributedMining.Reports.Pages;

/// <summary>What a page says of one job: its figures, its warnings, its pictures, and how to repeat it.</summary>
internal sealed class ReportSection(string title, string lead)
{
    private const int MaxWarnings = 20, MaxWarningLength = 600, MaxCommandLength = 20_000;
    private readonly Markup facts = new(), notes = new(), figures = new();

    public string Title { get; set; } = title;

    public string Lead { get; set; } = lead;

    /// <summary>The command line, or the library's options, that gives the same result.</summary>
    public string? Command { get; set; }

    public ReportSection Fact(string label, string? value, string? note = null)
    {
        if (value is not null)
        {
            facts.Add(
                $"<div><dt>{label}</dt><dd>{value}</dd>{(note is null ? null : Markup.Of($"<dd class=\"aside\">{note}</dd>"))}</div>");
        }

        return this;
    }

    public ReportSection Note(string text)
    {
        notes.Add($"<p class=\"note\">{text}</p>");
        return this;
    }

    public ReportSection Warn(IReadOnlyList<string> warnings)
    {
        foreach (string warning in warnings.Take(MaxWarnings))
        {
            notes.Add($"<p class=\"note warning\"><strong>Warning.</strong> {Display.Cut(warning, MaxWarningLength)}</p>");
        }

        return warnings.Count > MaxWarnings ? Note(Captions.LeftOut(MaxWarnings, warnings.Count, "warnings").Trim()) : this;
    }

    /// <summary>Adds a picture or a table, unless there is none. Two stand side by side, unless they are wide.</summary>
    public ReportSection Figure(string heading, Markup? body, string caption, bool wide = false)
    {
        if (body is { IsEmpty: false })
        {
            figures.Add($"\n<figure class=\"{(wide ? "wide" : "half")}\"><h3>{Display.Cut(heading, 120)}</h3>{body}"
                + $"<figcaption>{caption.Trim()}</figcaption></figure>");
        }

        return this;
    }

    public Markup Figures => Markup.Of($"<div class=\"figures\">{figures}</div>");

    /// <param name="number">Its place among several, from 1; 0 if it is the whole page.</param>
    public Markup ToMarkup(int number)
    {
        Markup heading = number == 0 ? Markup.Of($"<h1>{Title}</h1>") : Markup.Of($"<h2>{Title}</h2>");
        Markup? command = Command is null ? null
            : Markup.Of(
                $"<pre class=\"command\" aria-label=\"To reproduce it\"><code>{Display.Cut(Command, MaxCommandLength)}</code></pre>");
        return Markup.Of($"\n<section id=\"part-{number}\"><header>{heading}<p class=\"lead\">{Lead}</p>{command}</header>"
            + $"\n<dl class=\"facts\">{facts}</dl>{notes}{Figures}</section>");
    }
}
