using DistributedMining.Formats.Delimited;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Values;
using ExcelDataReader;

namespace DistributedMining.Formats.Excel;

/// <summary>A sheet stores a merged cell's value in its first cell only. This repeats it in the others, as the sheet shows it.</summary>
internal sealed class MergedCells(CellRange[] ranges)
{
    private readonly ILookup<int, CellRange> byFirstRow = ranges.ToLookup(range => range.FromRow + 1);
    private readonly List<(CellRange Range, (string Text, CellKind Kind) Value)> open = [];
    private bool[] isUsed = [], isTyped = [];
    private bool hasRepeatedNumber;

    public IEnumerable<CellRange> StartingIn(SheetRow row) => byFirstRow[row.Number].Where(range => row.Has(range.FromColumn));

    /// <summary>Notes what the columns hold by themselves, from the first rows of data.</summary>
    public void Learn(SampleRow[] data)
    {
        int[] columns = [.. Enumerable.Range(0, byFirstRow.Count == 0 || data.Length == 0 ? 0 : data[0].Count)];
        isUsed = [.. columns.Select(column => data.Any(row => row.Cells[column].Length > 0))];
        isTyped = [.. columns.Select(column => data.Any(row => row.IsValue(column)))];
    }

    /// <summary>Takes the rows of data in order. A row with no value of its own never comes here, so no record is doubled.</summary>
    public SheetRow Fill(SheetRow row, string file, Notes notes)
    {
        open.RemoveAll(merge => merge.Range.ToRow + 1 < row.Number);
        open.AddRange(StartingIn(row).Select(range => (range, row[range.FromColumn])));
        if (open.Count == 0)
        {
            return row;
        }

        List<(string Text, CellKind Kind)> cells = [.. row.Cells];
        // A heading or a footnote across the table is no value of each column.
        bool isBanner = open.Count == 1 && open[0].Range.FromRow + 1 == row.Number && row.Filled == 1;
        foreach ((CellRange range, (string Text, CellKind Kind) value) in isBanner ? [] : open)
        {
            int last = Math.Min(range.ToColumn, Math.Max(range.FromColumn, isUsed.Length - 1));
            for (int column = range.FromColumn; column <= last; column++)
            {
                if (row.Has(column) || (column > range.FromColumn && !Suits(value.Kind, column, range.FromColumn)))
                {
                    continue;
                }

                cells.AddRange(Enumerable.Repeat(("", CellKind.Null), Math.Max(0, column + 1 - cells.Count)));
                cells[column] = value;
                Tell(value, row.Number, file, notes);
            }
        }

        return row with { Cells = [.. cells] };
    }

    /// <summary>A column that only widens its neighbour stays empty, and a remark must not turn a column of numbers into text.</summary>
    private bool Suits(CellKind kind, int column, int origin) =>
        isUsed[column] && (kind == CellKind.Bare ? !isTyped[column] : isTyped[column] == isTyped[origin]);

    private void Tell((string Text, CellKind Kind) value, int row, string file, Notes notes)
    {
        notes.Remark("merged cells repeated in each cell that they cover");
        if (value.Kind == CellKind.Number && !hasRepeatedNumber)
        {
            hasRepeatedNumber = true;
            notes.Warn("merged", Invariant($"{file}, row {row}: the number {value.Text} of a merged cell is repeated here, ")
                + "so a sum counts it more than once. If that is wrong, unmerge the cell.");
        }
    }
}
