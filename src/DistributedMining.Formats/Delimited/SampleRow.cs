using System.Text;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Delimited;

/// <summary>One of the first rows of a text or a sheet, from which the layout is guessed. Blank rows make none.</summary>
/// <param name="Cells">Its fields.</param>
/// <param name="Spelling">How the values are spelled.</param>
/// <param name="End">Where the next row starts.</param>
internal sealed record SampleRow(Cells Cells, Spelling Spelling, int End)
{
    private const Seen Values = Seen.Numbers | Seen.Dates | Seen.Boolean | Seen.DigitDate | Seen.Vector;

    private Seen[]? kinds;

    public int Count => Cells.Count;

    public int Filled { get; } = Enumerable.Range(0, Cells.Count).Count(column => Cells[column].Length > 0);

    /// <summary>Whether a quote in it does not end with its field.</summary>
    public bool HasLooseQuotes { get; init; }

    /// <summary>Its place among all rows, blank ones included.</summary>
    public int Number { get; init; }

    public bool FollowsBlank { get; init; }

    public bool IsComment => Cells[0].Kind == CellKind.Bare && Cells.Raw(Cells[0]) is [(byte)'#', ..] or [(byte)'/', (byte)'/', ..];

    public string this[int column] => column < Count ? Encoding.UTF8.GetString(Spelling.Trim(Cells.Text(Cells[column]))) : "";

    public Seen Kind(int column)
    {
        if (kinds is null)
        {
            var survey = new CellSurvey(Cells, Spelling, new TypeEvidence(Seen.All));
            kinds = [.. Enumerable.Range(0, Count).Select(index => survey.Add(index, Cells[index]))];
        }

        return column < Count ? kinds[column] : Seen.None;
    }

    /// <summary>Whether the cell is a number, a date or the like, and so hardly a name.</summary>
    public bool IsValue(int column) => (Kind(column) & Values) != 0;

    public bool IsWord(int column) => (Kind(column) & (Seen.Text | Seen.Yes | Seen.No)) != 0;
}
