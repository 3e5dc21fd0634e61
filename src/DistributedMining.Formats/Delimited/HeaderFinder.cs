using System.Text.RegularExpressions;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Delimited;

/// <summary>Where a table starts among the first rows, and what its columns are called.</summary>
/// <param name="Names">A name for each field.</param>
/// <param name="FirstData">The index of the first row of data, which may be past the last row.</param>
/// <param name="Needed">How many fields a row must have: those up to the last that has a name.</param>
internal sealed record TableHead(ColumnName[] Names, int FirstData, int Needed)
{
    /// <summary>The <see cref="SampleRow.Number"/> of the last row to skip below the header, which may be past the first rows.</summary>
    public long LastSkipped { get; init; }
}

/// <summary>Finds the header of a text or a sheet, below any title.</summary>
internal static partial class HeaderFinder
{
    private const int MaxTitleRows = 40, RowsCompared = 30;

    public static TableHead Find(IReadOnlyList<SampleRow> rows, int width, OpenFile file)
    {
        ReadOptions options = file.Settings.Options;
        bool expectsNone = options.Header is null && file.Settings.IsForHeaderlessDataset;
        int top = options.Skip is null ? Top(rows, width, options.Header != false && !expectsNone) : 0;
        SampleRow first = rows[top];
        NoteTitles(top, file.Notes);
        bool isEvident = options.SkipAfterHeader > 0 || IsKnownHeader(first, file.Settings);
        if (!(options.Header ?? (isEvident || (expectsNone ? HasValuesBelowWords(rows, top) : IsHeader(rows, top)))))
        {
            file.Notes.Remark(expectsNone ? "no header as in the dataset" : "no header");
            // NumPy writes the names as a comment.
            string[] commented = top > 0 && rows[top - 1].IsComment ? CommentedNames(rows[top - 1]) : [];
            string[] made = commented.Length == width && options.Header is null ? commented : [.. Enumerable.Repeat("", width)];
            return new TableHead(ColumnName.Unique(made), top, width);
        }

        file.Notes.Guess("a header");
        // A character takes up to four bytes. This spares making strings of what is far too long.
        ReadLimits.CheckName(Enumerable.Range(0, first.Count).Max(column => first.Cells[column].Length) / 4, file.Name);
        List<string> names = [.. Enumerable.Range(0, first.Count).Select(column => Clean(first[column]))];
        if (first.IsComment && names[0] is "#" or ['#', ' ', ..] && (names[0].Length > 1 || first.Count == width + 1))
        {
            names = [.. CommentedNames(first)];
        }

        ReadLimits.CheckColumns(names.Count, file.Name);
        long lastSkipped = (long)first.Number + LabelRows.ToSkip(rows, top, file);
        SampleRow[] data = [.. rows.Skip(top + 1).SkipWhile(row => row.Number <= lastSkipped)];
        if (names.Count == width - 1 && data.Length > 1 && data.All(row => row.Count == width) && data.Any(row => row[width - 1].Length > 0)
            && data.DistinctBy(row => row[0]).Count() == data.Length)
        {
            file.Notes.Warn("row names", $"{file.Name}: the header has one name too few, "
                + "so the first column was taken for row names, as R writes them.");
            names.Insert(0, "");
        }

        ColumnName[] unique = ColumnName.Unique(names);
        string[] renamed = [.. unique.Select(name => name.Text).Where((name, column) => names[column].Length > 0 && name != names[column])];
        if (renamed.Length > 0)
        {
            file.Notes.Remark($"repeated names numbered as {Notes.List(renamed)}");
        }

        int needed = Math.Max(1, names.FindLastIndex(name => name.Length > 0) + 1);
        return new TableHead(unique, rows.Count - data.Length, needed) { LastSkipped = lastSkipped };
    }

    public static void NoteTitles(int count, Notes notes)
    {
        if (count > 0)
        {
            notes.Remark($"{Display.Count(count, "title row")} skipped");
        }
    }

    /// <summary>Whether the row has a word in some column that holds numbers or dates below it.</summary>
    public static bool HasValuesBelowWords(IReadOnlyList<SampleRow> rows, int row) => Enumerable.Range(0, rows[row].Count).Any(column =>
        rows[row].IsWord(column) && Below(rows, row).Count(below => below.IsValue(column)) is int values and > 0
        && values >= 4 * Below(rows, row).Count(below => below.IsWord(column)));

    /// <summary>Whether the row holds no values, apart from years or column numbers.</summary>
    public static bool IsAllNames(IReadOnlyList<SampleRow> rows, int row) =>
        !Enumerable.Range(0, rows[row].Count).Any(rows[row].IsValue) || HasNumbersAsNames(rows, row);

    /// <summary>Whether the row names a column that <c>Types</c> or an append's dataset has.</summary>
    public static bool IsKnownHeader(SampleRow row, ReadSettings settings)
    {
        IEnumerable<string> known =
            [.. settings.Options.AskedTypes().Select(asked => asked.Key),
                .. settings.Context.Target?.Fields.Select(field => field.Name) ?? []];
        HashSet<string> folded = [.. known.Select(Names.Fold)];
        return folded.Count > 0 && Enumerable.Range(0, row.Count).Any(column => folded.Contains(Names.Fold(row[column])));
    }

    private static IEnumerable<SampleRow> Below(IReadOnlyList<SampleRow> rows, int row) => rows.Skip(row + 1).Take(RowsCompared);

    /// <summary>Rows above the table are comments, or have fewer cells than a row of names that follows them.</summary>
    private static int Top(IReadOnlyList<SampleRow> rows, int width, bool mayHaveHeader)
    {
        int top = LeadingComments(rows, width);
        bool lacksOnlyIndexName = rows[top].Count == width && rows[top].Filled == width - 1 && rows[top][0].Length == 0;
        mayHaveHeader &= !(lacksOnlyIndexName && width > 2);
        int filledAbove = rows[top].Filled;
        for (int row = top + 1; mayHaveHeader && row < rows.Count && row < top + MaxTitleRows; row++)
        {
            SampleRow candidate = rows[row];
            int filledBelow = Below(rows, row).Select(below => below.Filled).DefaultIfEmpty().Max();
            bool standsOut = candidate.Filled > filledAbove
                || (candidate.FollowsBlank && candidate.Filled == filledAbove && rows[top].Filled < filledAbove);
            if (standsOut && candidate.Count >= width && candidate.Filled * 2 > filledBelow && IsHeaderBelowTitle(row))
            {
                top = row;
            }

            filledAbove = Math.Max(filledAbove, candidate.Filled);
        }

        return top;

        // It takes two of three signs: far more cells than the rows above, names only, and values of another kind below.
        bool IsHeaderBelowTitle(int row)
        {
            bool isFarFuller = filledAbove * 2 <= rows[row].Filled;
            return HasValuesBelowWords(rows, row) ? isFarFuller || IsAllNames(rows, row)
                : isFarFuller && IsAllNames(rows, row) && !lacksOnlyIndexName && row + 1 < rows.Count;
        }
    }

    /// <summary>A row that starts with # may also be the header, or data such as a colour or a hashtag.</summary>
    private static int LeadingComments(IReadOnlyList<SampleRow> rows, int width)
    {
        int plain = rows.TakeWhile(row => row.IsComment).Count();
        if (plain == rows.Count || (width == 1 && !rows[plain].IsValue(0) && !HasValuesBelowWords(rows, plain)))
        {
            return 0;
        }

        return HasValuesBelowWords(rows, plain) ? plain : rows.Take(plain)
            .TakeWhile((row, index) => row.Count != width || row.Filled == 1 || (row[0] is "#" or ['#', ' ', ..] && index + 1 < plain))
            .Count();
    }

    private static bool IsHeader(IReadOnlyList<SampleRow> rows, int top) => IsAllNames(rows, top) || HasValuesBelowWords(rows, top)
        || (top + 1 == rows.Count && rows[top].IsWord(0))
        || Enumerable.Range(0, rows[top].Count).Any(column => (rows[top].Kind(column) & Seen.Dates) != 0
            && Below(rows, top).Any() && Below(rows, top).All(below => (below.Kind(column) & Seen.Dates) == 0 && below.IsValue(column)));

    /// <summary>Rising years, or the 0, 1, 2 that pandas writes, above values of another kind.</summary>
    private static bool HasNumbersAsNames(IReadOnlyList<SampleRow> rows, int row)
    {
        int[] columns = [.. Enumerable.Range(0, rows[row].Count).Where(rows[row].IsValue)];
        int[] numbers = [.. columns.Select(column => Whole(rows[row], column))];
        if (numbers.Length == 0 || numbers.Zip(numbers.Skip(1)).Any(pair => pair.First >= pair.Second))
        {
            return false;
        }

        IEnumerable<int> below = Below(rows, row).SelectMany(next => columns.Where(next.IsValue).Select(column => Whole(next, column)));
        if (numbers.All(IsYear))
        {
            return numbers.Length > 1
                ? below.Count(IsYear) * 2 < below.Count()
                : columns[0] > 0 && below.Count() >= 3 && !below.Any(IsYear);
        }

        bool followsIndex = columns[0] == 1 && rows[row][0].Length == 0;
        return numbers[0] == 0 && numbers[^1] == numbers.Length - 1
            && (followsIndex || (numbers.Length > 1 && below.Any() && below.All(value => value < 0)));

        static bool IsYear(int number) => number is >= 1800 and <= 2100;

        static int Whole(SampleRow row, int column) =>
            int.TryParse(row[column], NumberStyles.None, CultureInfo.InvariantCulture, out int number) ? number : -1;
    }

    private static string[] CommentedNames(SampleRow row) =>
        [.. Enumerable.Range(0, row.Count).Select(column => Clean(column == 0 ? row[0].TrimStart('#') : row[column]))
            .Where((name, column) => column > 0 || name.Length > 0)];

    /// <summary>A name on one line.</summary>
    private static string Clean(string name) =>
        (name.AsSpan().ContainsAny('\r', '\n') ? LineBreaks().Replace(name, " ") : name).Trim().Trim('\uFEFF');

    [GeneratedRegex(@"[ \t]*[\r\n]+[ \t]*")]
    private static partial Regex LineBreaks();
}
