using DistributedMining.Core;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Drawing;

/// <summary>A table's column.</summary>
internal sealed record Heading(string Text, bool IsNumber = false)
{
    public static implicit operator Heading(string text) => new(text);

    public static Heading Number(string text) => new(text, IsNumber: true);
}

internal static class Tables
{
    private const int LongText = 24;

    /// <summary>Null if there is no row.</summary>
    public static Markup? Of(Heading[] headings, IEnumerable<string[]> rows)
    {
        Markup head = Markup.Join(headings.Select(heading => Cell("th", Style(heading, ""), Display.Cut(heading.Text, 60))));
        Markup body = Markup.Join(rows.Select(row => Row(headings.Zip(row, (heading, text) => Cell("td", Style(heading, text), text)))));
        return body.IsEmpty ? null : Table("data", head, body);

        static string Style(Heading heading, string cell) => heading.IsNumber ? "number" : cell.Length > LongText ? "long" : "short";
    }

    /// <summary>A table whose cells are coloured.</summary>
    public static Markup Heat(string corner, string[] rows, string[] columns, Func<int, int, (string Text, string Color)> cell)
    {
        string style = columns.Sum(name => Math.Max(5, name.Length)) > 56 && columns.Any(name => name.Length > 4) ? "turned" : "level";
        Markup head = Markup.Join(columns.Select(name => Markup.Of($"<th class=\"{style}\"><span>{Display.Cut(name, 24)}</span></th>")));
        Markup body = Markup.Join(rows.Select((name, i) => Row(columns.Select((_, j) => cell(i, j))
            .Select(own => Cell("td", own.Color, own.Text)).Prepend(Cell("th", "name", Display.Cut(name, 24))))));
        return Table("heat", Markup.Of($"<th>{corner}</th>{head}"), body);
    }

    /// <summary>A small picture among several of one kind.</summary>
    public static Markup Panel(string heading, string aside, Markup? body, string? remark = null)
    {
        Markup? below = remark is null or "" ? null : Markup.Of($"<p>{remark}</p>");
        return Markup.Of($"<div><h4>{Display.Cut(heading, 60)} <span>{aside}</span></h4>{body}{below}</div>");
    }

    public static Markup? Panels(IEnumerable<Markup?> panels, Markup? legend = null, bool narrow = false) =>
        Markup.Join(panels) is { IsEmpty: false } all
            ? Markup.Of($"{legend}<div class=\"panels{(narrow ? " narrow" : "")}\">{all}</div>") : null;

    private static Markup Cell(string tag, string style, string text) => Markup.Of($"<{tag} class=\"{style}\">{text}</{tag}>");

    private static Markup Row(IEnumerable<Markup> cells) => Markup.Of($"<tr>{Markup.Join(cells)}</tr>");

    private static Markup Table(string style, Markup head, Markup body) =>
        Markup.Of($"<div class=\"scroll\"><table class=\"{style}\"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>");
}
