using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Sources;

/// <summary>Columns whose values are not in a file, but in its folders' names or its table's log.</summary>
internal static class Partitions
{
    private const string HiveNull = "__HIVE_DEFAULT_PARTITION__";

    /// <summary>Spark and Hive keep a partition's values in folder names, as in <c>year=2024/part-0.parquet</c>.</summary>
    public static List<SourceFile> FromFolderNames(List<SourceFile> files, List<SelectionNote> notes)
    {
        PartitionValue[][] values = [.. files.Select(file => file.Plan is null ? Parse(file.RelativePath ?? "") : [])];
        string[] padded = [.. values.SelectMany(some => some).GroupBy(value => value.Name).Where(IsPaddedNumber).Select(key => key.Key)];
        if (padded.Length > 0)
        {
            notes.Add(new SelectionNote($"zero-padded folder names read as integers in {Notes.List(padded)}", IsWarning: false));
        }

        return [.. files.Zip(values, (file, own) => own.Length == 0 ? file : file with
        {
            Plan = new FilePlan { Partitions = [.. own.Select(Typed)] },
        })];

        PartitionValue Typed(PartitionValue value) => padded.Contains(value.Name) ? value with { Type = ColumnType.Integer } : value;
    }

    /// <summary>Adds a file's partition columns to its rows, and puts all in the order of its table's log, if it has one.</summary>
    public static void Apply(FilePlan plan, RawRows rows)
    {
        if (plan.Columns is not null)
        {
            Arrange(plan.Columns, plan.Partitions, rows);
            return;
        }

        foreach (PartitionValue value in plan.Partitions)
        {
            if (rows.Columns.Length > 0 && !rows.Names.Any(name => Names.Fold(name.Text) == Names.Fold(value.Name)))
            {
                rows.Names = [.. rows.Names, new ColumnName(value.Name)];
                rows.Columns = [.. rows.Columns, Repeat(value, rows.RowCount)];
                rows.Notes.Guess($"column {Notes.Quote(value.Name)} from folder names");
            }
        }
    }

    private static PartitionValue[] Parse(string relativePath) =>
    [
        .. from folder in relativePath.Split('/')[..^1]
           let parts = folder.Split('=', 2)
           where parts is [{ Length: > 0 }, _]
           select new PartitionValue(Uri.UnescapeDataString(parts[0]), parts[1] == HiveNull ? "" : Uri.UnescapeDataString(parts[1]), null),
    ];

    /// <summary>Months, days and hours are padded so that folders sort. Longer digits with a leading zero are codes.</summary>
    private static bool IsPaddedNumber(IGrouping<string, PartitionValue> key)
    {
        bool isDayOfYear = key.Key.Contains("day", StringComparison.OrdinalIgnoreCase) || Names.Fold(key.Key) == Names.Fold("doy");
        int maxDigits = isDayOfYear ? 3 : 2;
        return key.All(value => value.Text.Length <= maxDigits && value.Text.All(char.IsAsciiDigit))
            && key.Any(value => value.Text is ['0', _, ..]);
    }

    /// <summary>A file that is older than a column lacks it.</summary>
    private static void Arrange(TableColumn[] columns, PartitionValue[] partitions, RawRows rows)
    {
        Dictionary<string, RawColumn> present = [];
        foreach ((ColumnName name, RawColumn column) in rows.Names.Zip(rows.Columns))
        {
            present[Names.Fold(name.Text)] = column;
        }

        foreach (PartitionValue value in partitions)
        {
            present[Names.Fold(value.Name)] = Repeat(value, rows.RowCount);
        }

        rows.Names = [.. columns.Select(column => new ColumnName(column.Name))];
        rows.Columns =
            [.. columns.Select(column => present.GetValueOrDefault(Names.Fold(column.Name)) ?? Nulls(column.Type, rows.RowCount))];
    }

    private static RawColumn Nulls(ColumnType? type, int count)
    {
        RawColumn nulls = type is null ? Cells.Repeat("", count) : new Typed(Column.AllNull(new Field("", type.Value), count));
        nulls.FileType = FileType.Null;
        return nulls;
    }

    private static RawColumn Repeat(PartitionValue value, int count)
    {
        if (value.Text.Length == 0)
        {
            return Nulls(value.Type, count);
        }

        if (value.Type is not { } type || ValueOf(value.Text, type) is not { } parsed)
        {
            return Cells.Repeat(value.Text, count);
        }

        Column one = Batch.FromRows(new Schema([new Field(value.Name, type)]), [[parsed]]).Columns[0];
        return new Typed(one.Take(new int[count])) { ExactText = type == ColumnType.Text ? null : () => Cells.Repeat(value.Text, count) };
    }

    /// <summary>Null where the text is left to the usual rules, which read ISO dates and booleans, and warn of lost digits.</summary>
    private static object? ValueOf(string text, ColumnType type)
    {
        const int ExactDigits = 15;
        bool isShort = text.Length <= ExactDigits;
        return type switch
        {
            ColumnType.Text => text,
            ColumnType.Integer when long.TryParse(text, CultureInfo.InvariantCulture, out long integer) => integer,
            ColumnType.Double when isShort && double.TryParse(text, CultureInfo.InvariantCulture, out double real) => real,
            _ => null,
        };
    }
}
