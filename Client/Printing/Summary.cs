namespace DistributedMining.Client.Printing;

/// <summary>Headings, and rows of values as <see cref="TerminalText.Format(object?)"/> takes them.</summary>
internal sealed record SummaryTable(IReadOnlyList<string> Headings, IEnumerable<IReadOnlyList<object?>> Rows);

/// <summary>What a command tells a person: lines and tables, in order.</summary>
internal sealed class Summary
{
    private readonly List<object> parts = [];

    /// <summary>What <c>--format csv</c> prints. By default it is the first table.</summary>
    public SummaryTable? Csv { get => field ?? parts.OfType<SummaryTable>().FirstOrDefault(); set; }

    public IEnumerable<string> Lines => parts.OfType<string>();

    public Summary Line(string text)
    {
        parts.Add(text);
        return this;
    }

    public Summary Table(IReadOnlyList<string> headings, IEnumerable<IReadOnlyList<object?>> rows)
    {
        parts.Add(new SummaryTable(headings, rows));
        return this;
    }

    public void WriteTo(TextWriter writer)
    {
        foreach ((int place, object part) in parts.Index())
        {
            if (place > 0 && (part is SummaryTable || parts[place - 1] is SummaryTable))
            {
                writer.WriteLine();
            }

            if (part is SummaryTable table)
            {
                TextTable.Write(writer, table);
            }
            else
            {
                writer.WriteLine(TerminalText.Printable((string)part, keepLines: true));
            }
        }
    }
}
