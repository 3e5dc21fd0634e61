using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Reading;

/// <summary>A chunk's last row that has a number, and the sums above it, for each numeric column.</summary>
/// <param name="File">The chunk's file.</param>
/// <param name="Place">The row's place.</param>
/// <param name="Columns">By position in the table. <c>Last</c> is NaN for NULL.</param>
/// <param name="IsUnlabelled">Whether the row leaves empty a column of text or dates that the row above it fills.</param>
internal sealed record LastRow(string File, string Place, (int Position, ColumnSum Above, double Last)[] Columns, bool IsUnlabelled)
{
    /// <summary>Null if the chunk has no numbers. Rows without any, such as footnotes, may follow a row of totals.</summary>
    public static LastRow? Of(RawRows raw, Column?[] columns)
    {
        int[] numeric =
            [.. Enumerable.Range(0, columns.Length).Where(at => columns[at]?.Type.Plain is DataType.Integer or DataType.Double)];
        int row = numeric.Length == 0 ? -1 : raw.RowCount - 1;
        while (row >= 0 && numeric.All(at => columns[at]!.IsNull(row)))
        {
            row--;
        }

        if (row < 0)
        {
            return null;
        }

        var sums = new (int, ColumnSum, double)[numeric.Length];
        for (int i = 0; i < sums.Length; i++)
        {
            Column column = columns[numeric[i]]!.ToPlain();
            sums[i] = (numeric[i], ColumnSum.Of(column, row), ColumnSum.ValueOf(column, row));
        }

        bool isUnlabelled = row > 0
            && columns.Any(column => column?.Type.Plain is DataType.Text or DataType.Date && column.IsNull(row) && !column.IsNull(row - 1));
        return new LastRow(raw.File, raw.Place(row), sums, isUnlabelled);
    }
}

/// <summary>Warns of a file's last row if it looks like the sum of the others. The row is kept, since that is only a guess.</summary>
internal sealed class TotalsRow
{
    /// <summary>The evidence that a warning takes, in bits: about how unlikely the agreement is to be chance.</summary>
    private const double EnoughBits = 4, UnlabelledBits = 3;

    /// <summary>A row of totals may also hold means and ratios, but at least one column in so many must be a sum.</summary>
    private const int ColumnsPerSum = 4;

    private const double RoundingShare = 0.01, ArithmeticError = 1e-9;
    private const int MaxDecimals = 9;

    private readonly Dictionary<int, ColumnSum> earlier = [];
    private LastRow? latest;

    /// <summary>Goes by the row's first word alone, so that it also finds totals that don't add up.</summary>
    public static void CheckLabel(RawRows rows)
    {
        int last = rows.RowCount - 1;
        Cells? label = last < 1 ? null : rows.Columns.OfType<Cells>().FirstOrDefault(cells => cells[last].Length > 0);
        ReadOnlySpan<byte> text = label is null ? default : label.Raw(label[last]).TrimEnd((byte)':');
        text = text.Length > 6 && Spelling.IsAny(text[..5], "grand"u8) ? text[6..] : text;
        if (Spelling.IsAny(text, "total totals sum summe gesamt totaal totale"u8))
        {
            Warn(rows.Notes, rows.Place(last));
        }
    }

    /// <summary>Takes chunks in the order of the rows.</summary>
    public void Add(LastRow chunk, Notes notes)
    {
        if (latest?.File != chunk.File)
        {
            FinishFile(notes);
        }

        foreach ((int position, ColumnSum above, double last) in latest?.Columns ?? [])
        {
            earlier[position] = earlier.GetValueOrDefault(position).Add(above).Add(ColumnSum.Of(last));
        }

        latest = chunk;
    }

    public void FinishFile(Notes notes)
    {
        if (latest is not null && IsTotals(latest))
        {
            Warn(notes, latest.Place);
        }

        earlier.Clear();
        latest = null;
    }

    private static void Warn(Notes notes, string place) => notes.Warn(
        "totals", $"{place} looks like a row of totals, but was read as data. If it is one, remove it or leave it out with `Where`.");

    /// <summary>The evidence in bits that a value is the sum, perhaps rounded; null if it is not.</summary>
    private static double? Agreement(ColumnSum sum, double total)
    {
        double size = Math.Abs(total), gap = Math.Abs(sum.Total - total), unit = LastDigit(total);
        // The total may be rounded, and so may each term. Those errors grow with the root of their count.
        double allowed = Math.Min(unit * Math.Sqrt(sum.Rows), RoundingShare * size) + (ArithmeticError * size);
        if (!(gap <= allowed) || size == 0)
        {
            return null;
        }

        // Counting in even steps, as in 10, 20, 30, makes the third value the sum of two.
        if (sum.Terms == 2 && sum.Greatest == 2 * sum.Least)
        {
            return 0;
        }

        double digitsAlike = Math.Log2(size / Math.Max(unit, 4 * gap));
        return size > sum.Greatest ? digitsAlike + sum.Terms - 2 : digitsAlike - 2;
    }

    /// <summary>What the last decimal of a number is worth; 1 for a whole number.</summary>
    private static double LastDigit(double number)
    {
        int decimals = 0;
        while (decimals < MaxDecimals && Math.Round(number, decimals) != number)
        {
            decimals++;
        }

        return Math.Pow(10, -decimals);
    }

    private bool IsTotals(LastRow row)
    {
        (int compared, int sums, double bits) = (0, 0, 0);
        foreach ((int position, ColumnSum above, double last) in row.Columns)
        {
            ColumnSum sum = earlier.GetValueOrDefault(position).Add(above);
            if (sum.Terms < 2 || !double.IsFinite(last))
            {
                continue;
            }

            compared++;
            if (Agreement(sum, last) is { } agreement)
            {
                sums++;
                bits += agreement;
            }
        }

        if (sums == 0 || sums * ColumnsPerSum < compared)
        {
            return false;
        }

        // Each column that is no sum was one more chance of an agreement by luck.
        bits -= Math.Log2((double)compared / sums);
        return bits + (row.IsUnlabelled ? UnlabelledBits : 0) >= EnoughBits;
    }
}
