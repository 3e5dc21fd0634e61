using DistributedMining.Formats.Delimited;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Values;
using ExcelDataReader;

namespace DistributedMining.Formats.Excel;

/// <summary>A header of several rows, held together by merged cells: 2024 across Q1 and Q2 gives "2024 Q1" and "2024 Q2".</summary>
internal static class StackedHeader
{
    private const int MaxRows = 4;

    /// <summary>Replaces such a header among the first rows by one row of joined names.</summary>
    public static void Join(List<SheetRow> rows, SampleRow[] sample, MergedCells merges, Notes notes)
    {
        int width = sample[0].Count, fullest = rows.Max(row => row.Filled), top = 0;
        while (top < rows.Count && !GoesOn(top, top))
        {
            // Only titles may stand above the header.
            if (rows[top].Filled > 1 && rows[top].Filled * 2 > fullest)
            {
                return;
            }

            top++;
        }

        if (top == rows.Count)
        {
            return;
        }

        int last = top + 1;
        while (last - top + 1 < MaxRows && GoesOn(top, last))
        {
            last++;
        }

        last += NamesTheIndex(last + 1) ? 1 : 0;
        SheetRow[] stack = [.. rows[top..(last + 1)]];
        var joined = new SheetRow(
            stack[^1].Number, [.. Enumerable.Range(0, width).Select(column => (NameOf(column, stack, merges), CellKind.String))]);
        rows.RemoveRange(top, stack.Length);
        rows.Insert(top, joined);
        notes.Remark(Invariant($"{stack.Length} header rows joined"));

        // pandas names the columns of its index in a row of their own, below an empty corner.
        bool NamesTheIndex(int row) => row + 1 < rows.Count && rows[row].Number == rows[row - 1].Number + 1
            && Enumerable.Range(0, rows[row].Cells.Length).All(column => sample[row].IsWord(column) && !rows[top].Has(column)
                && !rows[row - 1].Has(column));

        // Whether a header that starts at one row and has come as far as another takes in the next row too.
        bool GoesOn(int first, int row)
        {
            if (row + 1 == rows.Count || rows[row + 1].Number != rows[row].Number + 1)
            {
                return false;
            }

            SheetRow above = rows[row], below = rows[row + 1];
            bool reachesDown = rows[first..(row + 1)].SelectMany(merges.StartingIn).Any(range => range.ToRow + 1 >= below.Number);
            bool hasGroup = merges.StartingIn(above).Any(range => IsGroup(range, above, below, isTop: row == first));
            if (!(reachesDown || hasGroup) || !HeaderFinder.IsAllNames(sample, row + 1))
            {
                return false;
            }

            // In a table of texts the next row may as well be data, unless its shape shows otherwise.
            bool leavesGaps = Enumerable.Range(0, width).Any(column => above.Has(column) && !below.Has(column));
            return (hasGroup && leavesGaps) || (HeaderFinder.HasValuesBelowWords(sample, row + 1) && (hasGroup || above.Filled > 1));
        }
    }

    /// <summary>Whether a merged cell stands above several names, and is not a title above the whole table.</summary>
    private static bool IsGroup(CellRange range, SheetRow above, SheetRow below, bool isTop)
    {
        int covered = Enumerable.Range(0, below.Cells.Length).Count(at => at >= range.FromColumn && at <= range.ToColumn && below.Has(at));
        bool isTitle = isTop && above.Filled == 1 && !Enumerable.Range(0, range.FromColumn).Any(below.Has);
        return covered > 1 && !isTitle;
    }

    private static string NameOf(int column, SheetRow[] stack, MergedCells merges)
    {
        List<string> parts = [];
        for (int level = 0; level < stack.Length; level++)
        {
            SheetRow row = stack[level];
            // A column with no name of its own below a merged cell only widens its neighbour.
            CellRange? group = stack.Skip(level + 1).Any(lower => lower.Has(column))
                ? merges.StartingIn(row).FirstOrDefault(range => range.FromColumn <= column && column <= range.ToColumn)
                : null;
            if (row[group?.FromColumn ?? column].Text is { Length: > 0 } part)
            {
                parts.Add(part);
            }
        }

        return string.Join(' ', parts);
    }
}
