using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Excel;

/// <summary>A row of a sheet that has a value.</summary>
/// <param name="Number">From 1.</param>
/// <param name="Cells">Up to its last value.</param>
internal sealed record SheetRow(int Number, (string Text, CellKind Kind)[] Cells)
{
    public int Filled => Cells.Count(cell => cell.Text.Length > 0);

    public (string Text, CellKind Kind) this[int column] => column < Cells.Length ? Cells[column] : ("", CellKind.Null);

    public bool Has(int column) => this[column].Text.Length > 0;
}
