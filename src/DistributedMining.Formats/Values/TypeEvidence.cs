namespace DistributedMining.Formats.Values;

/// <summary>The kinds of value met in a column. The union over all rows decides its type, in whatever chunks they came.</summary>
[Flags]
internal enum Seen : long
{
    None = 0,

    /// <summary>NA and the like: NULL among numbers, but a word among words.</summary>
    NullWord = 1L << 0,
    Boolean = 1L << 1,

    /// <summary>Yes, no, t and f, which are booleans only where both answers occur.</summary>
    Yes = 1L << 2,
    No = 1L << 3,
    Integer = 1L << 4,

    /// <summary>An integer that a double can't hold.</summary>
    LongInteger = 1L << 5,

    /// <summary>An integer beyond 64 bits.</summary>
    HugeInteger = 1L << 6,
    Fraction = 1L << 7,

    /// <summary>A number only if the decimal mark is a point, such as 1.5 or 1,234,567.</summary>
    PointOnly = 1L << 8,
    CommaOnly = 1L << 9,

    /// <summary>Like 1.234: a fraction or thousands, by the decimal mark.</summary>
    PointEither = 1L << 10,
    CommaEither = 1L << 11,
    Percent = 1L << 12,
    Dollar = 1L << 13,
    Euro = 1L << 14,
    Pound = 1L << 15,
    OtherCurrency = 1L << 16,

    /// <summary>Digits that would lose something as a number, such as 00501 or +4930123456.</summary>
    Code = 1L << 17,

    /// <summary>NaN or infinity as a JSON string: a number among numbers.</summary>
    NumberWord = 1L << 18,

    /// <summary>A number that also matches the given date format.</summary>
    DigitDate = 1L << 19,
    Date = 1L << 20,
    Time = 1L << 21,
    DayFirst = 1L << 22,
    MonthFirst = 1L << 23,
    EitherOrder = 1L << 24,

    /// <summary>A time with digits below the microsecond.</summary>
    FineTime = 1L << 25,
    Vector = 1L << 26,

    /// <summary>A vector that is a list in its file, not text in brackets.</summary>
    List = 1L << 27,

    /// <summary>Vectors of differing lengths.</summary>
    Ragged = 1L << 28,
    Json = 1L << 29,
    Text = 1L << 30,

    /// <summary>Bytes that are not UTF-8.</summary>
    Binary = 1L << 31,

    /// <summary>A value from a file whose delimiter suggests decimal commas.</summary>
    Semicolons = 1L << 32,

    /// <summary>A number with no sign of currency or percent.</summary>
    Unitless = 1L << 33,

    /// <summary>Like 192.168.100.200: a number only where something else shows that points group thousands.</summary>
    Address = 1L << 34,

    /// <summary>NaN written as text, which often stands for a missing value.</summary>
    NotANumber = 1L << 35,

    /// <summary>An empty list: NULL among vectors, but a value of its own elsewhere.</summary>
    EmptyList = 1L << 36,

    /// <summary>A date that the given or inherited pattern has read.</summary>
    Patterned = 1L << 37,

    /// <summary>Like 1.234 between commas, where that is not taken to show the decimal mark.</summary>
    BetweenCommas = 1L << 38,

    /// <summary>A time with an offset from UTC.</summary>
    Zoned = 1L << 39,

    /// <summary>A number that was rounded to fit a decimal or a 32-bit float.</summary>
    Rounded = 1L << 40,

    Booleans = Boolean | Yes | No,
    Numbers = Integer | LongInteger | HugeInteger | Fraction | PointEither | CommaEither,
    Currencies = Dollar | Euro | Pound | OtherCurrency,
    Dates = Date | Time,
    All = -1,
}

/// <summary>Where a kind of value first occurs.</summary>
internal sealed record Example(string Place, string Value);

/// <summary>What has been seen in a column, with the first example of each kind.</summary>
internal sealed class TypeEvidence(Seen known = Seen.None, int dimension = 0, Func<int, string>? placeOf = null)
{
    private readonly Seen known = known;
    private Func<int, string>? placeOf = placeOf;
    private int vectorCount, lastLength, irregularLists;
    private List<(Seen Kinds, Example Example)>? examples;

    public Seen Seen { get; private set; } = known;

    /// <summary>The length of the first vector.</summary>
    public int Dimension { get; private set; } = dimension;

    public bool IsNew => Seen != known || FileTypes.Count > 0;

    /// <summary>The first of each different type that the column's files give it. Null stands for files without types.</summary>
    public List<FileType?> FileTypes => field ??= [];

    /// <summary>Takes the place of <see cref="Seen.Rounded"/>, where the other evidence is of no use.</summary>
    public Action<int, ReadOnlySpan<byte>>? OnRounding { get; init; }

    /// <summary>Whether the first text came among values that were mostly of another type.</summary>
    public bool TextIsStray { get; set; }

    /// <summary>Whether the first list that is no vector of the column's length came among many that are.</summary>
    public bool OddListIsStray { get; private set; }

    /// <summary>Whether values count even after the first text, because the column's type is fixed and text makes a bad row.</summary>
    public bool IsThorough { get; init; }

    /// <summary>The <see cref="NumberForm"/> of each cell of a chunk that was converted to doubles.</summary>
    public byte[]? Forms { get; set; }

    public bool Has(Seen any) => (Seen & any) != 0;

    public void Add(Seen kinds, int row, ReadOnlySpan<byte> value)
    {
        if ((kinds & ~Seen) != 0)
        {
            string text = System.Text.Encoding.UTF8.GetString(value[..Math.Min(value.Length, 256)]);
            (examples ??= []).Add((kinds & ~Seen, new Example(placeOf!(row), text)));
            Seen |= kinds;
        }
    }

    public void AddRounding(int row, ReadOnlySpan<byte> value)
    {
        OnRounding?.Invoke(row, value);
        Add(Seen.Rounded, row, value);
    }

    public void AddVector(Seen kinds, int length, int row, ReadOnlySpan<byte> value)
    {
        irregularLists += vectorCount > 0 && length != lastLength ? 1 : 0;
        (vectorCount, lastLength) = (vectorCount + 1, length);
        Dimension = Dimension == 0 ? length : Dimension;
        Add(kinds | Seen.Vector | (length == Dimension ? 0 : Seen.Ragged), row, value);
    }

    /// <summary>Counts a value in brackets that is no vector.</summary>
    public void CountOtherList() => irregularLists++;

    /// <summary>Adds what later rows showed. True if any of it is news.</summary>
    public bool Add(TypeEvidence later)
    {
        (Seen before, int typesBefore) = (Seen, FileTypes.Count);
        FileTypes.AddRange([.. later.FileTypes.ExceptBy(FileTypes.Select(type => type?.TypeName), type => type?.TypeName)]);
        if (later.Has(Seen.Text) && !Has(Seen.Text))
        {
            TextIsStray = later.TextIsStray || Has(Seen.Numbers | Seen.Dates | Seen.Booleans | Seen.Vector);
        }

        if (!Has(Seen.Ragged | Seen.Json))
        {
            // One odd list among vectors changes the length twice.
            bool areFew = later.irregularLists <= Math.Max(2, later.vectorCount / 10);
            OddListIsStray = areFew && (Has(Seen.Vector) || later.irregularLists < later.vectorCount - 1);
        }

        foreach ((Seen kinds, Example example) in later.examples ?? [])
        {
            Seen found = kinds | ((kinds & Seen.Vector) != 0 && Dimension != 0 && Dimension != later.Dimension ? Seen.Ragged : 0);
            if ((found & ~Seen) != 0)
            {
                (examples ??= []).Add((found & ~Seen, example));
                Seen |= found;
            }
        }

        Dimension = Dimension == 0 && later.Has(Seen.Vector) ? later.Dimension : Dimension;
        return Seen != before || FileTypes.Count > typesBefore;
    }

    /// <summary>The earliest example of any of these kinds.</summary>
    public Example First(Seen any) => examples!.First(entry => (entry.Kinds & any) != 0).Example;

    /// <summary>Of the earliest examples of some groups of kinds, the latest: the value that spoiled the column.</summary>
    public Example FirstOutside(params Seen[] groups) =>
        examples![groups.Max(group => examples.FindIndex(entry => (entry.Kinds & group) != 0))].Example;

    /// <summary>Lets go of the chunk.</summary>
    public TypeEvidence Detach()
    {
        (placeOf, Forms) = (null, null);
        return this;
    }
}
