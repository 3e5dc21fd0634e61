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
        Markup head = Markup.Join(headings.Select(heading => Markup.Of($"<th class=\"{Style(heading, "")}\">{Say.Cut(heading.Text, 60)}</th>")));
        Markup body = Markup.Join(rows.Select(row => Markup.Of(
            $"<tr>{Markup.Join(headings.Zip(row, (heading, cell) => Markup.Of($"<td class=\"{Style(heading, cell)}\">{cell}</td>")))}</tr>")));
        return body.IsEmpty ? null
            : Markup.Of($"<div class=\"scroll\"><table class=\"data\"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>");

        static string Style(Heading heading, string cell) => heading.IsNumber ? "number" : cell.Length > LongText ? "long" : "short";
    }

    /// <summary>A table whose cells are coloured.</summary>
    public static Markup Heat(string corner, string[] rows, string[] columns, Func<int, int, (string Text, string Color)> cell)
    {
        string style = columns.Sum(name => Math.Max(5, name.Length)) > 56 && columns.Any(name => name.Length > 4) ? "turned" : "level";
        Markup head = Markup.Join(columns.Select(name => Markup.Of($"<th class=\"{style}\"><span>{Say.Cut(name, 24)}</span></th>")));
        Markup body = Markup.Join(rows.Select((name, i) => Markup.Of($"<tr><th>{Say.Cut(name, 24)}</th>"
            + $"{Markup.Join(columns.Select((_, j) => cell(i, j)).Select(own => Markup.Of($"<td class=\"{own.Color}\">{own.Text}</td>")))}</tr>")));
        return Markup.Of(
            $"<div class=\"scroll\"><table class=\"heat\"><thead><tr><th>{corner}</th>{head}</tr></thead><tbody>{body}</tbody></table></div>");
    }

    /// <summary>A small picture among several of one kind.</summary>
    public static Markup Panel(string heading, string aside, Markup? body, string? remark = null) => Markup.Of(
        $"<div><h4>{Say.Cut(heading, 60)} <span>{aside}</span></h4>{body}{(remark is null or "" ? null : Markup.Of($"<p>{remark}</p>"))}</div>");

    public static Markup? Panels(IEnumerable<Markup?> panels, Markup? legend = null, bool narrow = false) =>
        Markup.Join(panels) is { IsEmpty: false } all ? Markup.Of($"{legend}<div class=\"panels{(narrow ? " narrow" : "")}\">{all}</div>") : null;
}
