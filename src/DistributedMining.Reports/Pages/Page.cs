using System.Security.Cryptography;
using System.Text;

namespace DistributedMining.Reports.Pages;

/// <summary>
/// One file that is both HTML and XML. It has no script and names nothing outside itself, and its policy lets the browser run nothing
/// but its own style sheet. It holds no time or job id, so the same result gives the same bytes.
/// </summary>
internal static class Page
{
    private static readonly string Style = ReadStyle();

    public static string Of(ReportSection section) => Frame(section.Title, section.ToMarkup(0));

    public static string Of(string title, string lead, IReadOnlyList<ReportSection> sections)
    {
        Markup contents = Markup.Join(
            sections.Select((section, i) => Markup.Of($"<li><a href=\"#part-{i + 1}\">{section.Title}</a></li>")));
        return Frame(title, Markup.Of($"<header><h1>{title}</h1><p class=\"lead\">{lead}</p><nav><ol>{contents}</ol></nav></header>"
            + $"{Markup.Join(sections.Select((section, i) => section.ToMarkup(i + 1)))}"));
    }

    /// <summary>A section's figures alone, to stand in a frame of another page.</summary>
    public static string OfFigures(ReportSection section) =>
        Document(section.Title, Markup.Of($"<body class=\"embedded\">{section.Figures}</body>"));

    private static string Frame(string title, Markup body)
    {
        string version = typeof(Page).Assembly.GetName().Version!.ToString(3);
        return Document(title, Markup.Of($"<body><main><p class=\"brand\">dmine report</p>{body}\n"
            + $"<footer>Made by dmine {version}.</footer></main></body>"));
    }

    private static string Document(string title, Markup body)
    {
        string hash = Convert.ToBase64String(SHA256.HashData(Encoding.UTF8.GetBytes(Style)));
        Markup head = Markup.Of($"<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"/>\n"
            + $"<meta http-equiv=\"Content-Security-Policy\" "
            + $"content=\"default-src 'none'; style-src 'sha256-{hash}'; base-uri 'none'; form-action 'none'\"/>\n"
            + $"<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\"/><title>{title} · dmine</title>\n");
        return $"{head}<style>{Style}</style></head>\n{body}</html>\n";
    }

    private static string ReadStyle()
    {
        using var reader = new StreamReader(typeof(Page).Assembly.GetManifestResourceStream("report.css")!);
        // A browser hashes the sheet after it has changed the line ends.
        return reader.ReadToEnd().ReplaceLineEndings("\n");
    }
}
