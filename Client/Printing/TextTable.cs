using System.Data.SqlTypes;
using System.Text;
using Spectre.Console;

namespace DistributedMining.Client.Printing;

/// <summary>Aligned columns for any number of rows: the first ones set the widths, and the rest stream.</summary>
internal static class TextTable
{
    private const int RowsMeasured = 1000;
    private const int WidestCell = 60;

    public static void Write(TextWriter writer, SummaryTable table)
    {
        using IEnumerator<IReadOnlyList<object?>> rows = table.Rows.GetEnumerator();
        List<IReadOnlyList<object?>> head = [];
        while (head.Count < RowsMeasured && rows.MoveNext())
        {
            head.Add(rows.Current);
        }

        string[][] texts = [Texts(table.Headings), .. head.Select(Texts)];
        int[] widths = [.. table.Headings.Select((_, column) => texts.Max(row => WidthOf(row[column])))];
        bool[] numeric = [.. table.Headings.Select(
            (_, column) => head.Any(row => row[column] is long or int or double or float or decimal or SqlDecimal or Figure))];
        WriteLine(texts[0]);
        WriteLine([.. widths.Select(width => new string('─', width))]);
        Array.ForEach(texts[1..], WriteLine);
        while (head.Count == RowsMeasured && rows.MoveNext())
        {
            WriteLine(Texts(rows.Current));
        }

        void WriteLine(string[] cells) => writer.WriteLine(string.Join("  ", cells.Select((cell, column) =>
        {
            string padding = new(' ', Math.Max(0, widths[column] - WidthOf(cell)));
            return numeric[column] ? padding + cell : cell + padding;
        })).TrimEnd(' '));
    }

    private static string[] Texts(IReadOnlyList<object?> row) => [.. row.Select(
        value => Shorten(TerminalText.Format(value is string { Length: > WidestCell * 2 } text ? text[..(WidestCell * 2)] : value)))];

    private static string Shorten(string text) =>
        text.Length <= WidestCell ? text : text[..(char.IsLowSurrogate(text[WidestCell - 1]) ? WidestCell - 2 : WidestCell - 1)] + "…";

    private static int WidthOf(string text) => Ascii.IsValid(text) ? text.Length : WideWidthOf(text);

    // Apart, so that plain tables never load the width tables.
    private static int WideWidthOf(string text) =>
        text.All(letter => letter is < '\u007F' or '±' or '≈' or '─' or '…') ? text.Length : text.GetCellWidth();
}
