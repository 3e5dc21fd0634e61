using DistributedMining.Core.Serialization;

namespace DistributedMining.Formats.Reading;

/// <summary>The ways in which a column's values have been written. Both of a pair means that files have differed.</summary>
[Flags]
[Stored("Conventions")]
internal enum Conventions
{
    None = 0,
    DecimalPoint = 1,
    DecimalComma = 2,
    DayFirst = 4,
    MonthFirst = 8,
    Decimals = DecimalPoint | DecimalComma,
    Dates = DayFirst | MonthFirst,
}

/// <summary>
/// How a dataset's files were read: what they showed, and what the user said of them. It is stored with the dataset, and settles what an
/// appended file leaves ambiguous.
/// </summary>
[Stored("ReadHabits")]
internal sealed record ReadProfile
{
    private const string Property = "reading";

    public static ReadProfile None { get; } = new();

    /// <summary>For rows of whose reading there is no record.</summary>
    public static ReadProfile Unknown { get; } = new() { IsIncomplete = true };

    /// <summary>Whether the dataset has rows of whose reading there is no record.</summary>
    [Stored("IsIncomplete")]
    public bool IsIncomplete { get; init; }

    /// <summary>What holds for all columns.</summary>
    [Stored("Usual")]
    public Conventions Usual { get; init; }

    /// <summary>By folded name, where the columns of one file differed from each other.</summary>
    [Stored("Exceptions")]
    public Dictionary<string, Conventions> Exceptions { get; init; } = [];

    [Stored("DateFormat")]
    public string? DateFormat { get; init; }

    [Stored("Nulls")]
    public string[] Nulls { get; init; } = [];

    /// <summary>The code page of the last file whose encoding was given, or else of the first that was not Unicode; 0 if none.</summary>
    [Stored("CodePage")]
    public int CodePage { get; init; }

    [Stored("IsCodePageGiven")]
    public bool IsCodePageGiven { get; init; }

    [Stored("Delimiter")]
    public byte[]? Delimiter { get; init; }

    [Stored("NoQuotes")]
    public bool NoQuotes { get; init; }

    [Stored("Sheet")]
    public string? Sheet { get; init; }

    /// <summary>The number of rows that were skipped below the header.</summary>
    [Stored("LabelRows")]
    public int LabelRows { get; init; }

    /// <summary>A hash of their text, by which to know them again.</summary>
    [Stored("LabelHash")]
    public ulong LabelHash { get; init; }

    /// <summary>What a dataset's properties record.</summary>
    public static ReadProfile Of(KeyValuePair<string, string>[] properties) => Find(properties) ?? Unknown;

    /// <summary>Null if they record nothing.</summary>
    public static ReadProfile? Find(KeyValuePair<string, string>[] properties) =>
        Array.Find(properties, property => property.Key == Property).Value is { } text
            ? Codec.Decode<ReadProfile>(Convert.FromBase64String(text))
            : null;

    public KeyValuePair<string, string>[] AddTo(KeyValuePair<string, string>[] properties) =>
        [.. properties.Where(property => property.Key != Property), new(Property, Convert.ToBase64String(Codec.EncodeStored(this)))];

    public Conventions For(string column) => Usual | ExceptionFor(column);

    public Conventions ExceptionFor(string column) =>
        Exceptions.Count == 0 ? Conventions.None : Exceptions.GetValueOrDefault(Names.Fold(column));

    /// <summary>Whether the dataset may have had decimal commas in a column, without being sure of it.</summary>
    public bool IsUnsureOfDecimals(string column) => (For(column) & Conventions.Decimals) switch
    {
        Conventions.Decimals => true,
        Conventions.None => IsIncomplete,
        _ => false,
    };

    public bool HasAny(Conventions any) => (Usual & any) != 0 || Exceptions.Values.Any(conventions => (conventions & any) != 0);

    /// <summary>With what a later read has shown.</summary>
    public ReadProfile Merge(ReadProfile later)
    {
        Dictionary<string, Conventions> exceptions = new(Exceptions);
        foreach ((string column, Conventions conventions) in later.Exceptions)
        {
            exceptions[column] = exceptions.GetValueOrDefault(column) | conventions;
        }

        ReadProfile encoded = later.IsCodePageGiven || CodePage == 0 ? later : this;
        ReadProfile labelled = later.LabelRows > 0 ? later : this;
        return new ReadProfile
        {
            IsIncomplete = IsIncomplete || later.IsIncomplete,
            Usual = Usual | later.Usual,
            Exceptions = exceptions,
            DateFormat = later.DateFormat ?? DateFormat,
            Nulls = [.. Nulls.Union(later.Nulls)],
            CodePage = encoded.CodePage,
            IsCodePageGiven = encoded.IsCodePageGiven,
            Delimiter = later.Delimiter ?? Delimiter,
            NoQuotes = NoQuotes || later.NoQuotes,
            Sheet = later.Sheet ?? Sheet,
            LabelRows = labelled.LabelRows,
            LabelHash = labelled.LabelHash,
        };
    }
}
