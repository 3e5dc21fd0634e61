using System.IO.Hashing;
using System.Text;
using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Delimited;

/// <summary>Rows between the header and the data, such as a survey's questions or a logger's units.</summary>
internal static class LabelRows
{
    private const int MaxLabelRows = 4, RowsCompared = 30, MinDataRows = 2;

    /// <summary>How many rows to skip below the header. Rows that only look like labels are kept, with a warning.</summary>
    public static int ToSkip(IReadOnlyList<SampleRow> rows, int header, OpenFile file)
    {
        if (file.Settings.Options.SkipAfterHeader is { } given)
        {
            file.Notes.Learn(new ReadProfile { LabelRows = given, LabelHash = HashOf(rows, header, given) });
            return given;
        }

        (SampleRow[] labels, string[] words) = Find(rows, header);
        int count = labels.Length == 0 ? 0 : labels[^1].Number - rows[header].Number;
        ReadProfile readProfile = file.Settings.ReadProfile;
        if (readProfile.LabelRows > 0
            && (count == readProfile.LabelRows || HashOf(rows, header, readProfile.LabelRows) == readProfile.LabelHash))
        {
            file.Notes.Follow($"{Display.Count(readProfile.LabelRows, "line")} below the header skipped");
            return readProfile.LabelRows;
        }

        if (count == 0)
        {
            return 0;
        }

        string subject = labels.Length == 1
            ? "the row below the header looks"
            : Invariant($"the {labels.Length} rows below the header look");
        file.Notes.Warn("labels", Invariant(
            $"{file.Name}: {subject} like labels or units, such as {Notes.Quote(words[0])} above numbers or dates. ")
            + Invariant($"Read as data, they make their columns text. To leave them out, give `SkipAfterHeader = {count}`."));
        file.Notes.Labels = words.ToHashSet();
        return 0;
    }

    private static ulong HashOf(IReadOnlyList<SampleRow> rows, int header, int count)
    {
        IEnumerable<string> cells = rows.Skip(header + 1).TakeWhile(row => row.Number - rows[header].Number <= count)
            .SelectMany(row => Enumerable.Range(0, row.Count).Select(column => row[column]));
        return XxHash64.HashToUInt64(Encoding.UTF8.GetBytes(string.Join('\n', cells)));
    }

    /// <summary>The rows that have only words in the columns of numbers or dates, and those words.</summary>
    private static (SampleRow[] Rows, string[] Words) Find(IReadOnlyList<SampleRow> rows, int header)
    {
        // Most tables show by their first row that they have none, which spares a look at every column.
        if (header + 1 == rows.Count || Enumerable.Range(0, rows[header].Count).Count(rows[header + 1].IsValue) * 2 > rows[header].Count)
        {
            return ([], []);
        }

        for (int count = 1; count <= MaxLabelRows && header + count + MinDataRows < rows.Count; count++)
        {
            SampleRow[] labels = [.. rows.Skip(header + 1).Take(count)], data = [.. rows.Skip(header + 1 + count).Take(RowsCompared)];
            int[] typed = [.. Enumerable.Range(0, rows[header].Count).Where(column => HoldsValues(data, column))];
            if (labels.Any(row => typed.Any(row.IsValue)))
            {
                break;
            }

            if (typed.Any(data[0].IsValue) && typed.Any(labels[^1].IsWord))
            {
                return (labels, [.. labels.SelectMany(row => typed.Where(row.IsWord).Select(column => row[column]))]);
            }
        }

        return ([], []);
    }

    private static bool HoldsValues(SampleRow[] data, int column)
    {
        int values = data.Count(row => row.IsValue(column));
        return values >= MinDataRows && values >= 10 * data.Count(row => row.IsWord(column));
    }
}
