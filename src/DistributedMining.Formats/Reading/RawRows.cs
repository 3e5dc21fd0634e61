using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Reading;

/// <summary>A column's name in one file. One that was made up is left out of the table unless it holds a value.</summary>
internal readonly record struct ColumnName(string Text, bool IsMadeUp = false, double? Weight = null)
{
    public static bool LooksMadeUp(string name) =>
        name.StartsWith("column", StringComparison.Ordinal) && name["column".Length..] is [_, ..] number && number.All(char.IsAsciiDigit);

    /// <summary>Names the unnamed as DuckDB does, and numbers repeats.</summary>
    public static ColumnName[] Unique(IReadOnlyList<string> names, bool keepUnnamed = false)
    {
        HashSet<string> given = [.. names.Select(Names.Fold)], taken = [];
        Dictionary<string, int> repeats = [];
        return [.. names.Select((name, position) =>
        {
            string stem = name.Length > 0 ? name : Invariant($"column{position}"), unique = stem, key = Names.Fold(stem);
            while ((unique != name && given.Contains(Names.Fold(unique))) || !taken.Add(Names.Fold(unique)))
            {
                repeats[key] = repeats.GetValueOrDefault(key) + 1;
                unique = Invariant($"{stem}_{repeats[key]}");
            }

            return new ColumnName(unique, name.Length == 0 && !keepUnnamed);
        })];
    }
}

/// <summary>A row that can't be read.</summary>
internal sealed record BadRow(string File, string Unit, long Line, string Reason, string Remedy, string Text);

/// <summary>A chunk of one file, split into columns but not yet brought to the table's types.</summary>
internal sealed class RawRows(string file, ColumnName[] names, RawColumn[] columns, int rowCount) : IDisposable
{
    public string File { get; } = file;

    public ColumnName[] Names { get; set; } = names;

    public RawColumn[] Columns { get; set; } = columns;

    public int RowCount { get; } = rowCount;

    /// <summary>What <see cref="LineOf"/> counts.</summary>
    public string Unit { get; init; } = "line";

    public Func<int, long> LineOf { get; init; } = row => row + 1;

    /// <summary>A row as the file has it, where the file is text.</summary>
    public Func<int, string>? TextOf { get; init; }

    /// <summary>Whether the rows come from delimited text or a sheet, where people add totals, and codes look like numbers.</summary>
    public bool IsGrid { get; init; }

    /// <summary>Whether each record names its own columns, so that one may lack some.</summary>
    public bool HasKeys { get; init; }

    public List<BadRow> BadRows { get; init; } = [];

    public Notes Notes { get; init; } = new();

    /// <summary>Gives back the buffers that the columns point into.</summary>
    public Action? Release { get; init; }

    public static RawRows Empty(string file, Notes notes) => new(file, [], [], 0) { Notes = notes };

    public string Place(int row) => Invariant($"{File}, {Unit} {LineOf(row)}");

    public void Dispose() => Release?.Invoke();
}

/// <summary>Work that may run on any thread.</summary>
/// <param name="Parse">Called once.</param>
/// <param name="Share">How much of its file has been read by the chunk's end, from 0 to 1.</param>
internal readonly record struct Chunk(Func<RawRows> Parse, double Share);
